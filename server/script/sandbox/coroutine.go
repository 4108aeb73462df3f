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

func (c coroutines) create(ls *lua.LState) int {
	if fn, ok := ls.Get(1).(*lua.LFunction); !ok || fn.IsG {
		return BadArgument(ls, 1, "Lua function expected")
	}
	root := c.vm.root
	root.Options.CallStackSize = maxCoroutineFrames
	root.SetTop(0)
	root.Push(ls.Get(1))
	c.rawCreate(root)
	thread := root.Get(-1).(*lua.LState)
	root.SetTop(0)
	thread.SetContext(&hook{vm: c.vm, state: thread, coroutine: true})
	return Return(ls, thread)
}

func threadArgument(ls *lua.LState) *lua.LState {
	thread, ok := ls.Get(1).(*lua.LState)
	if !ok {
		BadArgument(ls, 1, "coroutine expected")
	}
	return thread
}

func (c coroutines) innermost() lua.LValue {
	for _, ls := range slices.Backward(c.vm.active) {
		if ls.Parent != nil {
			return ls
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

func (c coroutines) status(ls *lua.LState) int { return Return(ls, c.statusOf(threadArgument(ls))) }

func (c coroutines) running(ls *lua.LState) int { return Return(ls, c.innermost()) }

func (c coroutines) resume(ls *lua.LState) int {
	thread, vm := threadArgument(ls), c.vm
	if status := c.statusOf(thread); status != "suspended" {
		return Return(ls, lua.LFalse, "cannot resume "+status+" coroutine")
	}
	vm.checkNesting()
	depth := len(vm.active)
	vm.active, ls.G.CurrentThread = append(vm.active, thread), ls
	results := c.rawResume(ls)
	vm.active = vm.active[:depth]
	vm.RethrowAbort()
	return results
}

func (c coroutines) wrap(ls *lua.LState) int {
	c.create(ls)
	thread := ls.Get(-1)
	return Return(ls, Function(func(ls *lua.LState) int {
		ls.Insert(thread, 1)
		results := c.resume(ls)
		if ls.Get(-results) == lua.LFalse {
			if message, ok := ToString(ls.Get(-1)); ok {
				Fail(ls, message)
			}
			Throw(ls.Get(-1))
		}
		return results - 1
	}))
}

func (coroutines) yield(ls *lua.LState) int {
	// Finding a frame takes time by its level, so only the nearest are checked.
	// A yield across a farther boundary ends the coroutine with an error.
	const checkedLevels = 32
	crosses := ls.Parent == nil
	for level := 1; level <= checkedLevels && !crosses; level++ {
		f := frameAt(ls, level)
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
