package stdlib

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

var tableLibrary = sandbox.Functions{
	"insert": insert, "remove": remove, "concat": concat, "sort": sort, "maxn": maxIndex,
	"foreach": forEach, "foreachi": forEachElement,
	"getn": func(L *lua.LState) int { return sandbox.Return(L, lua.LNumber(sandbox.Length(sandbox.Table(L, 1)))) },
	"setn": func(L *lua.LState) int {
		sandbox.Table(L, 1)
		return sandbox.Fail(L, "'setn' is obsolete")
	},
}

func insert(L *lua.LState) int {
	vm, end := sandbox.Of(L), sandbox.Length(sandbox.Table(L, 1))+1
	at := end
	if L.GetTop() == 3 {
		at = sandbox.Int(L, 2)
	} else if L.GetTop() != 2 {
		return sandbox.Fail(L, "wrong number of arguments to 'insert'")
	}
	t := sandbox.TableToWrite(L, 1)
	for i := end; i > at; i-- {
		vm.Step()
		t.RawSetInt(i, sandbox.Index(t, i-1))
	}
	t.RawSetInt(at, L.Get(-1))
	return 0
}

func remove(L *lua.LState) int {
	vm, t := sandbox.Of(L), sandbox.Table(L, 1)
	last := sandbox.Length(t)
	at := sandbox.OptInt(L, 2, last)
	if at < 1 || at > last {
		return 0
	}
	removed := sandbox.Index(t, at)
	for ; at < last; at++ {
		vm.Step()
		t.RawSetInt(at, sandbox.Index(t, at+1))
	}
	t.RawSetInt(last, lua.LNil)
	return sandbox.Return(L, removed)
}

func concat(L *lua.LState) int {
	separator, t, vm := sandbox.OptString(L, 2, ""), sandbox.Table(L, 1), sandbox.Of(L)
	var out []byte
	for i, last := sandbox.OptInt(L, 3, 1), lastIndex(L, 4, t); i <= last; i++ {
		v := sandbox.Index(t, i)
		text, ok := sandbox.ToString(v)
		if !ok {
			return sandbox.Fail(L, fmt.Sprintf("invalid value (%s) at index %d in table for 'concat'", v.Type(), i))
		}
		vm.Grow(out, len(text)+len(separator))
		if out = append(out, text...); i < last {
			out = append(out, separator...)
		}
	}
	return sandbox.Return(L, lua.LString(out))
}

func maxIndex(L *lua.LState) int {
	var highest lua.LNumber
	for key := range sandbox.Pairs(sandbox.Table(L, 1)) {
		if n, ok := key.(lua.LNumber); ok {
			highest = max(highest, n)
		}
	}
	return sandbox.Return(L, highest)
}

func forEach(L *lua.LState) int { return visit(L, sandbox.Pairs(sandbox.Table(L, 1))) }

func forEachElement(L *lua.LState) int {
	t := sandbox.Table(L, 1)
	return visit(L, func(yield func(key, value lua.LValue) bool) {
		for i := range sandbox.Length(t) {
			if !yield(lua.LNumber(i+1), sandbox.Index(t, i+1)) {
				return
			}
		}
	})
}

// visit calls the second argument for each pair, until it returns something.
func visit(L *lua.LState, pairs func(yield func(key, value lua.LValue) bool)) int {
	fn := sandbox.Callback(L, 2)
	for key, value := range pairs {
		if result := sandbox.Call(L, fn, key, value); result != lua.LNil {
			return sandbox.Return(L, result)
		}
	}
	return 0
}
