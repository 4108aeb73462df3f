package sandbox

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

// MaxResults is how many values a library function may return, with its arguments.
const MaxResults = 8000

// BadArgument throws Lua's error for argument n of the running Go function.
func BadArgument(ls *lua.LState, n int, why string) int {
	callee := variable{name: "?"}
	if at := frameAt(ls, 1); at.site.callee.name != "" && at.calling() {
		callee = at.site.callee
	}
	if callee.kind == method {
		if n--; n == 0 {
			return Fail(ls, fmt.Sprintf("calling '%s' on bad self (%s)", callee.name, why))
		}
	}
	return Fail(ls, fmt.Sprintf("bad argument #%d to '%s' (%s)", n, callee.name, why))
}

// WrongType is BadArgument for an argument of another type than expected.
func WrongType(ls *lua.LState, n int, expected string) int {
	got := "no value"
	if n <= ls.GetTop() {
		got = ls.Get(n).Type().String()
	}
	return BadArgument(ls, n, expected+" expected, got "+got)
}

// Any returns argument n, which may be nil but not missing.
func Any(ls *lua.LState, n int) lua.LValue {
	if n > ls.GetTop() {
		BadArgument(ls, n, "value expected")
	}
	return ls.Get(n)
}

// String returns argument n as a string.
func String(ls *lua.LState, n int) string {
	text, ok := ToString(ls.Get(n))
	if !ok {
		WrongType(ls, n, "string")
	}
	return text
}

// OptString is String with a default.
func OptString(ls *lua.LState, n int, missing string) string {
	if ls.Get(n) == lua.LNil {
		return missing
	}
	return String(ls, n)
}

// Number returns argument n as a number.
func Number(ls *lua.LState, n int) float64 {
	f, ok := ToNumber(ls.Get(n))
	if !ok {
		WrongType(ls, n, "number")
	}
	return f
}

// Int returns argument n as C's int.
func Int(ls *lua.LState, n int) int { return int(int32(Truncate(Number(ls, n)))) }

// OptInt is Int with a default.
func OptInt(ls *lua.LState, n, missing int) int { return int(int32(OptLong(ls, n, missing))) }

// OptLong returns argument n as a 64-bit integer, or a default.
func OptLong(ls *lua.LState, n, missing int) int {
	if ls.Get(n) == lua.LNil {
		return missing
	}
	return int(Truncate(Number(ls, n)))
}

func tableArgument(ls *lua.LState, n int) *lua.LTable {
	t, ok := ls.Get(n).(*lua.LTable)
	if !ok {
		WrongType(ls, n, "table")
	}
	return t
}

// Table returns the contents of argument n, only to be read.
func Table(ls *lua.LState, n int) *lua.LTable { return Of(ls).Contents(tableArgument(ls, n)) }

// TableToWrite returns argument n, a table that is not read-only.
func TableToWrite(ls *lua.LState, n int) *lua.LTable { return Of(ls).Writable(tableArgument(ls, n)) }

// Callback returns argument n, a function.
func Callback(ls *lua.LState, n int) *lua.LFunction {
	fn, ok := ls.Get(n).(*lua.LFunction)
	if !ok {
		WrongType(ls, n, "function")
	}
	return fn
}

// Return pushes the results of a Go function, and counts them.
func Return(ls *lua.LState, results ...lua.LValue) int {
	for _, v := range results {
		ls.Push(v)
	}
	return len(results)
}

// Call calls a function for one result.
func Call(ls *lua.LState, fn lua.LValue, args ...lua.LValue) lua.LValue {
	ls.Push(fn)
	ls.Call(Return(ls, args...), 1)
	result := ls.Get(-1)
	ls.Pop(1)
	return result
}
