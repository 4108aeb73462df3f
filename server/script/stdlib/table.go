package stdlib

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

var tableLibrary = sandbox.Functions{
	"insert": insert, "remove": remove, "concat": concat, "sort": sort, "maxn": maxIndex,
	"foreach": forEach, "foreachi": forEachElement,
	"getn": func(ls *lua.LState) int { return sandbox.Return(ls, lua.LNumber(sandbox.Length(sandbox.Table(ls, 1)))) },
	"setn": func(ls *lua.LState) int {
		sandbox.Table(ls, 1)
		return sandbox.Fail(ls, "'setn' is obsolete")
	},
}

func insert(ls *lua.LState) int {
	vm, end := sandbox.Of(ls), sandbox.Length(sandbox.Table(ls, 1))+1
	at := end
	if ls.GetTop() == 3 {
		at = sandbox.Int(ls, 2)
	} else if ls.GetTop() != 2 {
		return sandbox.Fail(ls, "wrong number of arguments to 'insert'")
	}
	t := sandbox.TableToWrite(ls, 1)
	for i := end; i > at; i-- {
		vm.Step()
		t.RawSetInt(i, sandbox.Index(t, i-1))
	}
	t.RawSetInt(at, ls.Get(-1))
	return 0
}

func remove(ls *lua.LState) int {
	vm, t := sandbox.Of(ls), sandbox.Table(ls, 1)
	last := sandbox.Length(t)
	at := sandbox.OptInt(ls, 2, last)
	if at < 1 || at > last {
		return 0
	}
	removed := sandbox.Index(t, at)
	for ; at < last; at++ {
		vm.Step()
		t.RawSetInt(at, sandbox.Index(t, at+1))
	}
	t.RawSetInt(last, lua.LNil)
	return sandbox.Return(ls, removed)
}

func concat(ls *lua.LState) int {
	separator, t, vm := sandbox.OptString(ls, 2, ""), sandbox.Table(ls, 1), sandbox.Of(ls)
	var out []byte
	for i, last := sandbox.OptInt(ls, 3, 1), lastIndex(ls, 4, t); i <= last; i++ {
		v := sandbox.Index(t, i)
		text, ok := sandbox.ToString(v)
		if !ok {
			return sandbox.Fail(ls, fmt.Sprintf("invalid value (%s) at index %d in table for 'concat'", v.Type(), i))
		}
		vm.Grow(out, len(text)+len(separator))
		if out = append(out, text...); i < last {
			out = append(out, separator...)
		}
	}
	return sandbox.Return(ls, lua.LString(out))
}

func maxIndex(ls *lua.LState) int {
	var highest lua.LNumber
	for key := range sandbox.Pairs(sandbox.Table(ls, 1)) {
		if n, ok := key.(lua.LNumber); ok {
			highest = max(highest, n)
		}
	}
	return sandbox.Return(ls, highest)
}

func forEach(ls *lua.LState) int { return visit(ls, sandbox.Pairs(sandbox.Table(ls, 1))) }

func forEachElement(ls *lua.LState) int {
	t := sandbox.Table(ls, 1)
	return visit(ls, func(yield func(key, value lua.LValue) bool) {
		for i := range sandbox.Length(t) {
			if !yield(lua.LNumber(i+1), sandbox.Index(t, i+1)) {
				return
			}
		}
	})
}

// visit calls the second argument for each pair, until it returns something.
func visit(ls *lua.LState, pairs func(yield func(key, value lua.LValue) bool)) int {
	fn := sandbox.Callback(ls, 2)
	for key, value := range pairs {
		if result := sandbox.Call(ls, fn, key, value); result != lua.LNil {
			return sandbox.Return(ls, result)
		}
	}
	return 0
}
