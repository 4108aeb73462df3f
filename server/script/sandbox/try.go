package sandbox

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

const (
	maxFrames          = 20000
	maxCoroutineFrames = 2000
	// maxNesting bounds protected calls and coroutines, as Lua's C stack does.
	maxNesting = 200
	keptStates = 4
	// A state that fails below keptDepth calls may have grown large, and is dropped.
	keptDepth = 32
)

// A Failure is what a protected call has thrown.
type Failure struct {
	Thrown lua.LValue
	// Chunk and Line are where it stopped. Chunk is empty if that was outside Lua code.
	Chunk string
	Line  int
}

func (vm *VM) newState() *lua.LState {
	vm.root.Options.CallStackSize = maxFrames
	ls, _ := vm.root.NewThread()
	ls.SetContext(&hook{vm: vm, state: ls})
	return ls
}

// Enter returns a state for one Try, on which to push a function and its
// arguments. Leave must follow.
//
// Each protected call has a state of its own, because gopher-lua's recovery
// detaches every upvalue of a state from its variable, the callers' too.
func (vm *VM) Enter() (ls *lua.LState) {
	vm.checkNesting()
	if last := len(vm.idle) - 1; last >= 0 {
		ls, vm.idle = vm.idle[last], vm.idle[:last]
	} else {
		ls = vm.newState()
	}
	vm.active = append(vm.active, ls)
	ls.Push(vm.guard)
	return ls
}

func (vm *VM) checkNesting() {
	if len(vm.active) >= maxNesting {
		Throw(lua.LString("C stack overflow"))
	}
}

// Leave ends the use of the state that Enter returned last.
func (vm *VM) Leave() {
	last := len(vm.active) - 1
	ls := vm.active[last]
	vm.active[last], vm.active = nil, vm.active[:last]
	if !ls.Dead && len(vm.idle) < keptStates {
		ls.SetTop(0)
		vm.idle = append(vm.idle, ls)
	}
}

// Try makes the call that was pushed on a state from Enter. Unless it fails,
// the state then holds its results.
func (vm *VM) Try(ls *lua.LState) (failure *Failure) {
	depth := len(vm.active)
	if ls.PCall(ls.GetTop()-1, lua.MultRet, nil) != nil {
		failure, vm.failure, vm.active = vm.failure, nil, vm.active[:depth]
	}
	return failure
}

// errUnwind has PCall empty a state. It has a traceback, so that none is built.
var errUnwind = &lua.ApiError{Type: lua.ApiErrorRun, Object: lua.LNil, StackTrace: "none"}

// callGuarded notes a failure while its frames are still there.
func (vm *VM) callGuarded(ls *lua.LState) int {
	defer func() {
		if cause := recover(); cause != nil {
			vm.failure = failureOf(ls, cause)
			_, deep := ls.GetStack(keptDepth)
			_, orderly := cause.(*lua.ApiError)
			ls.Dead = deep || !orderly
			ls.Panic = func(*lua.LState) { panic(errUnwind) }
			ls.Error(lua.LNil, 0) // closes the upvalues, whose registers will be used again
		}
	}()
	ls.Panic = explain
	if fn := ls.Get(1); fn.Type() != lua.LTFunction && ls.GetMetaField(fn, "__call") == lua.LNil {
		Throw(lua.LString("attempt to call a " + fn.Type().String() + " value"))
	}
	ls.Call(ls.GetTop()-1, lua.MultRet)
	return ls.GetTop()
}

func failureOf(ls *lua.LState, cause any) *Failure {
	failure := &Failure{Thrown: thrownBy(ls, cause)}
	for level := range 3 {
		if f := frameAt(ls, level); f.proto != nil {
			failure.Chunk, failure.Line = f.proto.SourceName, f.site.line
			break
		}
	}
	return failure
}

func thrownBy(ls *lua.LState, cause any) lua.LValue {
	if err, ok := cause.(*lua.ApiError); ok && err.Object != nil {
		return err.Object
	}
	if cause == "lua callstack overflow" {
		return lua.LString(Where(ls, 0) + "stack overflow")
	}
	return lua.LString(fmt.Sprintf("%sinternal error in the Lua interpreter: %v", Where(ls, 0), cause))
}
