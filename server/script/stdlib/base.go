// Package stdlib is the part of Lua 5.1's standard library that Redis offers,
// with bit and struct. gopher-lua's own libraries differ from it in results and
// messages, and can be neither interrupted nor bounded.
//
// Its functions run on the goroutine that uses the VM.
package stdlib

import (
	"fmt"
	"math"
	"runtime"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// Open gives a VM the libraries.
func Open(vm *sandbox.VM) {
	next := sandbox.Function(next)
	element := sandbox.Function(nextElement)
	sandbox.Functions{
		"assert": assert, "error": raise, "pcall": pcall, "xpcall": xpcall,
		"getmetatable": getMetatable, "setmetatable": setMetatable, "rawequal": rawEqual, "rawget": rawGet, "rawset": rawSet,
		"select": selectValues, "unpack": unpack, "tonumber": toNumber, "tostring": toString, "type": typeName,
		"load": load, "loadstring": loadString, "collectgarbage": collectGarbage, "gcinfo": gcInfo,
		"pairs": iterate(next, lua.LNil), "ipairs": iterate(element, lua.LNumber(0)),
	}.AddTo(vm.Globals)
	vm.Globals.RawSetString("next", next)
	vm.Globals.RawSetString("_VERSION", lua.LString("Lua 5.1"))
	vm.OpenCoroutines()
	vm.Publish("string", stringLibrary())
	vm.Publish("table", tableLibrary.Table())
	vm.Publish("math", mathLibrary())
	vm.Publish("bit", bitLibrary.Table())
	vm.Publish("struct", structLibrary.Table())
	vm.SetStringMethods("string")
}

func assert(L *lua.LState) int {
	if lua.LVIsFalse(sandbox.Any(L, 1)) {
		return sandbox.Fail(L, sandbox.OptString(L, 2, "assertion failed!"))
	}
	return L.GetTop()
}

func raise(L *lua.LState) int {
	thrown, level := L.Get(1), sandbox.OptInt(L, 2, 1)
	if message, ok := sandbox.ToString(thrown); ok && level > 0 {
		thrown = lua.LString(sandbox.Where(L, level) + message)
	}
	sandbox.Throw(thrown)
	return 0
}

// protect calls a function with the arguments from first on. It pushes true and
// the results, or returns what was thrown.
func protect(L *lua.LState, fn lua.LValue, first int) (thrown lua.LValue) {
	vm := sandbox.Of(L)
	inner := vm.Enter()
	inner.Push(fn)
	for i := first; i <= L.GetTop(); i++ {
		inner.Push(L.Get(i))
	}
	if thrown = vm.Try(inner); thrown == nil {
		L.SetTop(0)
		L.Push(lua.LTrue)
		inner.XMoveTo(L, inner.GetTop())
	}
	vm.Leave()
	vm.RethrowAbort()
	return thrown
}

// pcall gives the text of an error table, as scripts written for Redis 6 expect.
func pcall(L *lua.LState) int {
	thrown := protect(L, sandbox.Any(L, 1), 2)
	if thrown == nil {
		return L.GetTop()
	}
	if t, ok := thrown.(*lua.LTable); ok {
		if text := L.GetField(t, "err"); lua.LVCanConvToString(text) {
			thrown = text
		}
	}
	return sandbox.Return(L, lua.LFalse, thrown)
}

func xpcall(L *lua.LState) int {
	handler := sandbox.Any(L, 2)
	thrown := protect(L, L.Get(1), L.GetTop()+1)
	if thrown == nil {
		return L.GetTop()
	}
	if L.Push(thrown); protect(L, handler, L.GetTop()) != nil {
		return sandbox.Return(L, lua.LFalse, lua.LString("error in error handling"))
	}
	return sandbox.Return(L, lua.LFalse, L.Get(2))
}

func getMetatable(L *lua.LState) int {
	v := sandbox.Any(L, 1)
	if t, ok := v.(*lua.LTable); ok {
		v = sandbox.Of(L).Contents(t)
	}
	return sandbox.Return(L, L.GetMetatable(v))
}

func setMetatable(L *lua.LState) int {
	sandbox.Table(L, 1)
	meta := L.Get(2)
	if L.GetTop() < 2 || meta != lua.LNil && meta.Type() != lua.LTTable {
		return sandbox.BadArgument(L, 2, "nil or table expected")
	}
	t := sandbox.TableToWrite(L, 1)
	if L.GetMetaField(t, "__metatable") != lua.LNil {
		return sandbox.Fail(L, "cannot change a protected metatable")
	}
	t.Metatable = meta
	return sandbox.Return(L, t)
}

func rawEqual(L *lua.LState) int {
	return sandbox.Return(L, lua.LBool(sandbox.Any(L, 1) == sandbox.Any(L, 2)))
}

func rawGet(L *lua.LState) int {
	return sandbox.Return(L, sandbox.Table(L, 1).RawGet(sandbox.Any(L, 2)))
}

func rawSet(L *lua.LState) int {
	t := sandbox.TableToWrite(L, 1)
	L.RawSet(t, sandbox.Any(L, 2), sandbox.Any(L, 3))
	return sandbox.Return(L, t)
}

func iterate(step *lua.LFunction, start lua.LValue) lua.LGFunction {
	return func(L *lua.LState) int {
		sandbox.Table(L, 1)
		return sandbox.Return(L, step, L.Get(1), start)
	}
}

func next(L *lua.LState) int {
	key, value := sandbox.Next(sandbox.Table(L, 1), L.Get(2))
	if key == lua.LNil {
		return sandbox.Return(L, key)
	}
	return sandbox.Return(L, key, value)
}

func nextElement(L *lua.LState) int {
	i := sandbox.Int(L, 2) + 1
	if v := sandbox.Index(sandbox.Table(L, 1), i); v != lua.LNil {
		return sandbox.Return(L, lua.LNumber(i), v)
	}
	return 0
}

func selectValues(L *lua.LState) int {
	top := L.GetTop()
	if text, ok := L.Get(1).(lua.LString); ok && strings.HasPrefix(string(text), "#") {
		return sandbox.Return(L, lua.LNumber(top-1))
	}
	i := min(sandbox.Int(L, 1), top)
	if i < 0 {
		i += top
	}
	if i < 1 {
		return sandbox.BadArgument(L, 1, "index out of range")
	}
	return top - i
}

// lastIndex is argument n, or else the length of a table.
func lastIndex(L *lua.LState, n int, t *lua.LTable) int {
	if L.Get(n) == lua.LNil {
		return sandbox.Length(t)
	}
	return sandbox.Int(L, n)
}

func unpack(L *lua.LState) int {
	t := sandbox.Table(L, 1)
	first, last := sandbox.OptInt(L, 2, 1), lastIndex(L, 3, t)
	count := max(last-first+1, 0)
	if count+L.GetTop() > sandbox.MaxResults {
		return sandbox.Fail(L, "too many results to unpack")
	}
	for i := first; i <= last; i++ {
		L.Push(sandbox.Index(t, i))
	}
	return count
}

func toNumber(L *lua.LState) int {
	base := sandbox.OptInt(L, 2, 10)
	if base == 10 {
		if f, ok := sandbox.ToNumber(sandbox.Any(L, 1)); ok {
			return sandbox.Return(L, lua.LNumber(f))
		}
		return sandbox.Return(L, lua.LNil)
	}
	text := strings.Trim(sandbox.String(L, 1), sandbox.Spaces)
	if base < 2 || base > 36 {
		return sandbox.BadArgument(L, 2, "base out of range")
	}
	digits, negative := strings.CutPrefix(text, "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	if base == 16 {
		digits = strings.TrimPrefix(strings.ToLower(digits), "0x")
	}
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil && n != math.MaxUint64 {
		return sandbox.Return(L, lua.LNil)
	}
	if negative && err == nil {
		n = -n
	}
	return sandbox.Return(L, lua.LNumber(n))
}

// Describe is tostring without the metatable.
func Describe(v lua.LValue) string {
	if text, ok := sandbox.ToString(v); ok {
		return text
	}
	switch v.Type() {
	case lua.LTNil, lua.LTBool:
		return v.String()
	case lua.LTUserData: // only cjson.null
		return "userdata: (nil)"
	default:
		return fmt.Sprintf("%s: %p", v.Type(), v)
	}
}

func toString(L *lua.LState) int {
	v := sandbox.Any(L, 1)
	if v.Type() == lua.LTString {
		return sandbox.Return(L, v)
	}
	if handler := L.GetMetaField(v, "__tostring"); handler != lua.LNil {
		return sandbox.Return(L, sandbox.Call(L, handler, v))
	}
	return sandbox.Return(L, lua.LString(Describe(v)))
}

var typeNames = func() (names [lua.LTChannel]lua.LValue) {
	for i := range names {
		names[i] = lua.LString(lua.LValueType(i).String())
	}
	return names
}()

func typeName(L *lua.LState) int { return sandbox.Return(L, typeNames[sandbox.Any(L, 1).Type()]) }

func compile(L *lua.LState, source, chunk string) int {
	const treeBytesPerByte = 64
	vm := sandbox.Of(L)
	vm.Afford(len(source) * treeBytesPerByte)
	fn, _, err := vm.Compile(source, chunk)
	if err != nil {
		return sandbox.Return(L, lua.LNil, lua.LString(err.Error()))
	}
	return sandbox.Return(L, fn)
}

func loadString(L *lua.LState) int {
	source := sandbox.String(L, 1)
	return compile(L, source, sandbox.OptString(L, 2, source))
}

func load(L *lua.LState) int {
	read, chunk := sandbox.Callback(L, 1), sandbox.OptString(L, 2, "=(load)")
	var source []byte
	for {
		if thrown := protect(L, read, L.GetTop()+1); thrown != nil {
			return sandbox.Return(L, lua.LNil, thrown)
		}
		piece, ok := sandbox.ToString(L.Get(2))
		if !ok && L.Get(2) != lua.LNil {
			return sandbox.Return(L, lua.LNil, lua.LString(sandbox.Where(L, 1)+"reader function must return a string"))
		}
		if piece == "" {
			return compile(L, string(source), chunk)
		}
		sandbox.Of(L).Grow(source, len(piece))
		source = append(source, piece...)
	}
}

func kilobytesUsed(L *lua.LState) float64 {
	return float64(sandbox.BaseSize+sandbox.Of(L).Growth()) / 1024
}

func gcInfo(L *lua.LState) int { return sandbox.Return(L, lua.LNumber(math.Floor(kilobytesUsed(L)))) }

// collectGarbage cannot tune or stop the collector, which is the whole server's.
func collectGarbage(L *lua.LState) int {
	const usualPace, worthCollecting = 200, 1 << 20
	switch option := sandbox.OptString(L, 1, "collect"); option {
	case "count":
		return sandbox.Return(L, lua.LNumber(kilobytesUsed(L)))
	case "step":
		return sandbox.Return(L, lua.LTrue)
	case "setpause", "setstepmul":
		return sandbox.Return(L, lua.LNumber(usualPace))
	case "collect":
		if sandbox.Of(L).Growth() > worthCollecting {
			runtime.GC()
		}
	case "stop", "restart":
	default:
		return sandbox.BadArgument(L, 1, "invalid option '"+option+"'")
	}
	return sandbox.Return(L, lua.LNumber(0))
}
