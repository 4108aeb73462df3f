package sandbox

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

// MaxResults is how many values a library function may return, with its arguments.
const MaxResults = 8000

// BadArgument throws Lua's error for argument n of the running Go function.
func BadArgument(L *lua.LState, n int, why string) int {
	callee := variable{name: "?"}
	if at := frameAt(L, 1); at.site.callee.name != "" && at.calling() {
		callee = at.site.callee
	}
	if callee.kind == method {
		if n--; n == 0 {
			return Fail(L, fmt.Sprintf("calling '%s' on bad self (%s)", callee.name, why))
		}
	}
	return Fail(L, fmt.Sprintf("bad argument #%d to '%s' (%s)", n, callee.name, why))
}

// WrongType is BadArgument for an argument of another type than expected.
func WrongType(L *lua.LState, n int, expected string) int {
	got := "no value"
	if n <= L.GetTop() {
		got = L.Get(n).Type().String()
	}
	return BadArgument(L, n, expected+" expected, got "+got)
}

// Any returns argument n, which may be nil but not missing.
func Any(L *lua.LState, n int) lua.LValue {
	if n > L.GetTop() {
		BadArgument(L, n, "value expected")
	}
	return L.Get(n)
}

// String returns argument n as a string.
func String(L *lua.LState, n int) string {
	text, ok := ToString(L.Get(n))
	if !ok {
		WrongType(L, n, "string")
	}
	return text
}

// OptString is String with a default.
func OptString(L *lua.LState, n int, missing string) string {
	if L.Get(n) == lua.LNil {
		return missing
	}
	return String(L, n)
}

// Number returns argument n as a number.
func Number(L *lua.LState, n int) float64 {
	f, ok := ToNumber(L.Get(n))
	if !ok {
		WrongType(L, n, "number")
	}
	return f
}

// Int returns argument n as C's int.
func Int(L *lua.LState, n int) int { return int(int32(Truncate(Number(L, n)))) }

// OptInt is Int with a default.
func OptInt(L *lua.LState, n, missing int) int { return int(int32(OptLong(L, n, missing))) }

// OptLong returns argument n as a 64-bit integer, or a default.
func OptLong(L *lua.LState, n, missing int) int {
	if L.Get(n) == lua.LNil {
		return missing
	}
	return int(Truncate(Number(L, n)))
}

func tableArgument(L *lua.LState, n int) *lua.LTable {
	t, ok := L.Get(n).(*lua.LTable)
	if !ok {
		WrongType(L, n, "table")
	}
	return t
}

// Table returns the contents of argument n, only to be read.
func Table(L *lua.LState, n int) *lua.LTable { return Of(L).Contents(tableArgument(L, n)) }

// TableToWrite returns argument n, a table that is not read-only.
func TableToWrite(L *lua.LState, n int) *lua.LTable { return Of(L).Writable(tableArgument(L, n)) }

// Callback returns argument n, a function.
func Callback(L *lua.LState, n int) *lua.LFunction {
	fn, ok := L.Get(n).(*lua.LFunction)
	if !ok {
		WrongType(L, n, "function")
	}
	return fn
}

// Return pushes the results of a Go function, and counts them.
func Return(L *lua.LState, results ...lua.LValue) int {
	for _, v := range results {
		L.Push(v)
	}
	return len(results)
}

// Call calls a function for one result.
func Call(L *lua.LState, fn lua.LValue, args ...lua.LValue) lua.LValue {
	L.Push(fn)
	L.Call(Return(L, args...), 1)
	result := L.Get(-1)
	L.Pop(1)
	return result
}
