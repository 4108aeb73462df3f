package sandbox

import (
	"slices"

	lua "github.com/yuin/gopher-lua"
)

// yieldSource passes what a resume brings through a call that takes any number
// of values. gopher-lua would leave the missing ones unset rather than nil.
const yieldSource = `local yield, pass = ... return function(...) return pass(yield(...)) end`

// coroutines guards gopher-lua's own library.
type coroutines struct {
	vm                   *VM
	rawCreate, rawResume lua.LGFunction
}

// OpenCoroutines publishes the coroutine library.
func (vm *VM) OpenCoroutines() {
	lua.OpenCoroutine(vm.root)
	raw := vm.root.Get(-1).(*lua.LTable)
	c := coroutines{vm, raw.RawGetString("create").(*lua.LFunction).GFunction, raw.RawGetString("resume").(*lua.LFunction).GFunction}
	library := Functions{"create": c.create, "resume": c.resume, "wrap": c.wrap, "status": c.status, "running": c.running}.Table()
	maker, _, _ := vm.Compile(yieldSource, "=coroutine.yield") // the source is ours
	library.RawSetString("yield", Call(vm.root, maker, Function(c.yield), Function((*lua.LState).GetTop)))
	vm.Publish("coroutine", library)
}

func (c coroutines) create(L *lua.LState) int {
	if fn, ok := L.Get(1).(*lua.LFunction); !ok || fn.IsG {
		return BadArgument(L, 1, "Lua function expected")
	}
	root := c.vm.root
	root.Options.CallStackSize = maxCoroutineFrames
	root.SetTop(0)
	root.Push(L.Get(1))
	c.rawCreate(root)
	thread := root.Get(-1).(*lua.LState)
	root.SetTop(0)
	thread.SetContext(&hook{vm: c.vm, state: thread, coroutine: true})
	return Return(L, thread)
}

func threadArgument(L *lua.LState) *lua.LState {
	thread, ok := L.Get(1).(*lua.LState)
	if !ok {
		BadArgument(L, 1, "coroutine expected")
	}
	return thread
}

func (c coroutines) innermost() lua.LValue {
	for _, L := range slices.Backward(c.vm.active) {
		if L.Parent != nil {
			return L
		}
	}
	return lua.LNil
}

func (c coroutines) statusOf(thread *lua.LState) lua.LString {
	switch {
	case thread.Dead:
		return "dead"
	case c.innermost() == thread:
		return "running"
	case slices.Contains(c.vm.active, thread):
		return "normal"
	}
	return "suspended"
}

func (c coroutines) status(L *lua.LState) int { return Return(L, c.statusOf(threadArgument(L))) }

func (c coroutines) running(L *lua.LState) int { return Return(L, c.innermost()) }

func (c coroutines) resume(L *lua.LState) int {
	thread, vm := threadArgument(L), c.vm
	if status := c.statusOf(thread); status != "suspended" {
		return Return(L, lua.LFalse, "cannot resume "+status+" coroutine")
	}
	vm.checkNesting()
	depth := len(vm.active)
	vm.active, L.G.CurrentThread = append(vm.active, thread), L
	results := c.rawResume(L)
	vm.active = vm.active[:depth]
	vm.RethrowAbort()
	return results
}

func (c coroutines) wrap(L *lua.LState) int {
	c.create(L)
	thread := L.Get(-1)
	return Return(L, Function(func(L *lua.LState) int {
		L.Insert(thread, 1)
		results := c.resume(L)
		if L.Get(-results) == lua.LFalse {
			if message, ok := ToString(L.Get(-1)); ok {
				Fail(L, message)
			}
			Throw(L.Get(-1))
		}
		return results - 1
	}))
}

func (coroutines) yield(L *lua.LState) int {
	// Finding a frame takes time by its level, so only the nearest are checked.
	// A yield across a farther boundary ends the coroutine with an error.
	const checkedLevels = 32
	crosses := L.Parent == nil
	for level := 1; level <= checkedLevels && !crosses; level++ {
		f := frameAt(L, level)
		if f.debug == nil {
			break
		}
		crosses = !f.calling()
	}
	if crosses {
		Throw(lua.LString("attempt to yield across metamethod/C-call boundary"))
	}
	return -1
}
