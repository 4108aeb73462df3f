package sandbox

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

const readOnly = "Attempt to modify a readonly table"

var refuseWrite = Function(func(ls *lua.LState) int { return Fail(ls, readOnly) })

// Freeze returns a read-only view of a table: an empty one that forwards reads.
// Whatever reads a script's table without its metatable goes through Contents,
// and whatever writes so goes through Writable.
func (vm *VM) Freeze(t *lua.LTable) *lua.LTable {
	view, meta := NewTable(0, 0), NewTable(0, 2)
	meta.RawSetString("__index", t)
	meta.RawSetString("__newindex", refuseWrite)
	view.Metatable, vm.frozen[view] = meta, t
	return view
}

// Contents returns the table behind a view, or else the table itself.
func (vm *VM) Contents(t *lua.LTable) *lua.LTable {
	if t.Metatable != lua.LNil {
		if behind := vm.frozen[t]; behind != nil {
			return behind
		}
	}
	return t
}

// Writable throws if a table is read-only.
func (vm *VM) Writable(t *lua.LTable) *lua.LTable {
	if vm.Contents(t) != t {
		Throw(lua.LString(readOnly))
	}
	return t
}

// Strict makes it an error to read a field that a table lacks.
func (vm *VM) Strict(t *lua.LTable) *lua.LTable {
	missing := Functions{"__index": func(ls *lua.LState) int {
		name, ok := ToString(ls.Get(2))
		if !ok {
			return Fail(ls, "Second argument to luaProtectedTableError must be a string or number")
		}
		return Fail(ls, "Script attempted to access nonexistent global variable '"+name+"'")
	}}
	meta := missing.Table()
	meta.RawSetString("__metatable", vm.Freeze(missing.Table()))
	t.Metatable = meta
	return t
}

// ShowGlobals puts a table behind _G: Globals, or another for a while.
func (vm *VM) ShowGlobals(t *lua.LTable) {
	vm.root.Env.Metatable.(*lua.LTable).RawSetString("__index", t)
}

// Index is t[i], without the metatable.
func Index(t *lua.LTable, i int) lua.LValue {
	if i > 0 && i < lua.MaxArrayIndex {
		return t.RawGetInt(i)
	}
	return t.RawGetH(lua.LNumber(i))
}

// Length is #t. Of a table with holes it gives a border, as Lua does: the last
// element if the table is mostly full, and otherwise the first hole.
func Length(t *lua.LTable) int {
	n := t.Len()
	t.Remove(n + 1) // a trailing nil, which every later Len would walk over
	switch {
	case n == lua.MaxArrayIndex-1:
		return borderFrom(t, n)
	case n > 4 && t.RawGetInt(n-1) == lua.LNil && t.RawGetInt(n/2) == lua.LNil:
		return borderFrom(t, 0)
	}
	return n
}

func borderFrom(t *lua.LTable, present int) int {
	absent := present + 1
	for absent < math.MaxInt32 && Index(t, absent) != lua.LNil {
		present, absent = absent, absent*2
	}
	for absent-present > 1 {
		if middle := (present + absent) / 2; Index(t, middle) == lua.LNil {
			absent = middle
		} else {
			present = middle
		}
	}
	return present
}

// Next is Lua's next.
func Next(t *lua.LTable, key lua.LValue) (nextKey, value lua.LValue) {
	// Length may have cut the array short of a key that has been cleared, and
	// gopher-lua would then skip the first field.
	if n, ok := key.(lua.LNumber); ok && n >= 1 && int(n) < lua.MaxArrayIndex && t.RawGetInt(int(n)) == lua.LNil && n == lua.LNumber(int(n)) {
		t.RawSetInt(int(n), lua.LNil)
	}
	return t.Next(key)
}

// Pairs yields the keys and values of a table in the order of next.
func Pairs(t *lua.LTable) func(yield func(key, value lua.LValue) bool) {
	return func(yield func(key, value lua.LValue) bool) {
		for key, value := t.Next(lua.LNil); key != lua.LNil && yield(key, value); {
			key, value = Next(t, key)
		}
	}
}
