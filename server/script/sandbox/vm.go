// Package sandbox makes gopher-lua behave as the Lua 5.1 inside Redis: the same
// numbers and error messages, read-only tables, and a watchdog that bounds a
// script's time and memory. It knows nothing of Redis's commands.
//
// Only one goroutine at a time may use a VM.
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
)

// BaseSize is about the memory of an idle VM with its libraries.
const BaseSize = 96 << 10

func init() {
	// gopher-lua fills a table's array up to any smaller index that is stored.
	// Larger ones go to its hash part, where Index and Length find them.
	lua.MaxArrayIndex = 1 << 17
}

// VM is one set of globals, and the states that run code against them.
type VM struct {
	// Globals is the table behind the read-only _G.
	Globals *lua.LTable
	watchdog

	root   *lua.LState
	idle   []*lua.LState
	active []*lua.LState // the protected calls and coroutines that have not returned
	frozen map[*lua.LTable]*lua.LTable
}

// New returns a VM with no globals but _G.
func New() *VM {
	vm := &VM{frozen: map[*lua.LTable]*lua.LTable{}}
	vm.root = lua.NewState(lua.Options{
		SkipOpenLibs: true, MinimizeStackMemory: true,
		RegistrySize: 256, RegistryGrowStep: 4096, RegistryMaxSize: 1 << 19,
	})
	vm.root.G.MainThread = vm.root
	vm.Globals = vm.Strict(NewTable(0, 0))
	vm.root.Env = vm.Freeze(vm.Globals)
	vm.Globals.RawSetString("_G", vm.root.Env)
	return vm
}

// Of returns the VM that a state belongs to.
func Of(ls *lua.LState) *VM { return ls.Context().(*hook).vm }

// NewTable returns a table with room for so many elements and fields.
func NewTable(elements, fields int) *lua.LTable {
	return (*lua.LState)(nil).CreateTable(elements, fields)
}

// Function makes a Go function callable from Lua.
func Function(f lua.LGFunction) *lua.LFunction { return &lua.LFunction{IsG: true, GFunction: f} }

// Functions are a library's functions, by name.
type Functions map[string]lua.LGFunction

// Table returns a new table of the functions.
func (fs Functions) Table() *lua.LTable {
	t := NewTable(0, len(fs))
	fs.AddTo(t)
	return t
}

// AddTo sets a field for each function.
func (fs Functions) AddTo(t *lua.LTable) {
	for name, f := range fs {
		t.RawSetString(name, Function(f))
	}
}

// Publish makes a table a read-only global.
func (vm *VM) Publish(name string, t *lua.LTable) { vm.Globals.RawSetString(name, vm.Freeze(t)) }

func (vm *VM) newState(frames int) *lua.LState {
	vm.root.Options.CallStackSize = frames
	ls, _ := vm.root.NewThread()
	ls.Panic = explain
	ls.SetContext(&hook{vm: vm, state: ls})
	return ls
}

// Enter returns an empty state for one Try. Leave must follow.
//
// Each protected call has a state of its own, and one that fails is dropped.
// gopher-lua's own recovery would detach the callers' upvalues from their
// variables, and build a traceback every time.
func (vm *VM) Enter() (ls *lua.LState) {
	vm.checkNesting()
	if last := len(vm.idle) - 1; last >= 0 {
		ls, vm.idle = vm.idle[last], vm.idle[:last]
	} else {
		ls = vm.newState(maxFrames)
	}
	vm.active = append(vm.active, ls)
	return ls
}

func (vm *VM) checkNesting() {
	if len(vm.active) >= maxNesting {
		Throw(lua.LString("C stack overflow"))
	}
}

// Leave ends the use of the state that Enter returned last.
func (vm *VM) Leave() {
	if ls := vm.popActive(); !ls.Dead && len(vm.idle) < keptStates {
		ls.SetTop(0)
		vm.idle = append(vm.idle, ls)
	}
}

func (vm *VM) popActive() *lua.LState {
	last := len(vm.active) - 1
	ls := vm.active[last]
	vm.active[last], vm.active = nil, vm.active[:last]
	return ls
}

// Try calls the first value on a state from Enter with the others as arguments.
// The results take their place, or else it returns what was thrown and leaves
// the state as it was then, for Origin.
func (vm *VM) Try(ls *lua.LState) (thrown lua.LValue) {
	depth := len(vm.active)
	defer func() {
		if cause := recover(); cause != nil {
			ls.Dead, vm.active = true, vm.active[:depth]
			thrown = thrownBy(ls, cause)
		}
	}()
	if fn := ls.Get(1); fn.Type() != lua.LTFunction && ls.GetMetaField(fn, "__call") == lua.LNil {
		return lua.LString("attempt to call a " + fn.Type().String() + " value")
	}
	ls.Call(ls.GetTop()-1, lua.MultRet)
	return nil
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
