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

func assert(ls *lua.LState) int {
	if lua.LVIsFalse(sandbox.Any(ls, 1)) {
		return sandbox.Fail(ls, sandbox.OptString(ls, 2, "assertion failed!"))
	}
	return ls.GetTop()
}

func raise(ls *lua.LState) int {
	thrown, level := ls.Get(1), sandbox.OptInt(ls, 2, 1)
	if message, ok := sandbox.ToString(thrown); ok && level > 0 {
		thrown = lua.LString(sandbox.Where(ls, level) + message)
	}
	sandbox.Throw(thrown)
	return 0
}

// protect calls a function with the arguments from first on. It pushes true and
// the results, or returns what was thrown.
func protect(ls *lua.LState, fn lua.LValue, first int) (thrown lua.LValue) {
	vm := sandbox.Of(ls)
	inner := vm.Enter()
	inner.Push(fn)
	for i := first; i <= ls.GetTop(); i++ {
		inner.Push(ls.Get(i))
	}
	if failure := vm.Try(inner); failure != nil {
		thrown = failure.Thrown
	} else {
		ls.SetTop(0)
		ls.Push(lua.LTrue)
		inner.XMoveTo(ls, inner.GetTop())
	}
	vm.Leave()
	vm.RethrowAbort()
	return thrown
}

// pcall gives the text of an error table, as scripts written for Redis 6 expect.
func pcall(ls *lua.LState) int {
	thrown := protect(ls, sandbox.Any(ls, 1), 2)
	if thrown == nil {
		return ls.GetTop()
	}
	if t, ok := thrown.(*lua.LTable); ok {
		if text := ls.GetField(t, "err"); lua.LVCanConvToString(text) {
			thrown = text
		}
	}
	return sandbox.Return(ls, lua.LFalse, thrown)
}

func xpcall(ls *lua.LState) int {
	handler := sandbox.Any(ls, 2)
	thrown := protect(ls, ls.Get(1), ls.GetTop()+1)
	if thrown == nil {
		return ls.GetTop()
	}
	if ls.Push(thrown); protect(ls, handler, ls.GetTop()) != nil {
		return sandbox.Return(ls, lua.LFalse, lua.LString("error in error handling"))
	}
	return sandbox.Return(ls, lua.LFalse, ls.Get(2))
}

func getMetatable(ls *lua.LState) int {
	v := sandbox.Any(ls, 1)
	if t, ok := v.(*lua.LTable); ok {
		v = sandbox.Of(ls).Contents(t)
	}
	return sandbox.Return(ls, ls.GetMetatable(v))
}

func setMetatable(ls *lua.LState) int {
	sandbox.Table(ls, 1)
	meta := ls.Get(2)
	if ls.GetTop() < 2 || meta != lua.LNil && meta.Type() != lua.LTTable {
		return sandbox.BadArgument(ls, 2, "nil or table expected")
	}
	t := sandbox.TableToWrite(ls, 1)
	if ls.GetMetaField(t, "__metatable") != lua.LNil {
		return sandbox.Fail(ls, "cannot change a protected metatable")
	}
	t.Metatable = meta
	return sandbox.Return(ls, t)
}

func rawEqual(ls *lua.LState) int {
	return sandbox.Return(ls, lua.LBool(sandbox.Any(ls, 1) == sandbox.Any(ls, 2)))
}

func rawGet(ls *lua.LState) int {
	return sandbox.Return(ls, sandbox.Table(ls, 1).RawGet(sandbox.Any(ls, 2)))
}

func rawSet(ls *lua.LState) int {
	t := sandbox.TableToWrite(ls, 1)
	ls.RawSet(t, sandbox.Any(ls, 2), sandbox.Any(ls, 3))
	return sandbox.Return(ls, t)
}

func iterate(step *lua.LFunction, start lua.LValue) lua.LGFunction {
	return func(ls *lua.LState) int {
		sandbox.Table(ls, 1)
		return sandbox.Return(ls, step, ls.Get(1), start)
	}
}

func next(ls *lua.LState) int {
	key, value := sandbox.Next(sandbox.Table(ls, 1), ls.Get(2))
	if key == lua.LNil {
		return sandbox.Return(ls, key)
	}
	return sandbox.Return(ls, key, value)
}

func nextElement(ls *lua.LState) int {
	i := sandbox.Int(ls, 2) + 1
	if v := sandbox.Index(sandbox.Table(ls, 1), i); v != lua.LNil {
		return sandbox.Return(ls, sandbox.Box(float64(i)), v)
	}
	return 0
}

func selectValues(ls *lua.LState) int {
	top := ls.GetTop()
	if text, ok := ls.Get(1).(lua.LString); ok && strings.HasPrefix(string(text), "#") {
		return sandbox.Return(ls, lua.LNumber(top-1))
	}
	i := min(sandbox.Int(ls, 1), top)
	if i < 0 {
		i += top
	}
	if i < 1 {
		return sandbox.BadArgument(ls, 1, "index out of range")
	}
	return top - i
}

// lastIndex is argument n, or else the length of a table.
func lastIndex(ls *lua.LState, n int, t *lua.LTable) int {
	if ls.Get(n) == lua.LNil {
		return sandbox.Length(t)
	}
	return sandbox.Int(ls, n)
}

func unpack(ls *lua.LState) int {
	t := sandbox.Table(ls, 1)
	first, last := sandbox.OptInt(ls, 2, 1), lastIndex(ls, 3, t)
	count := max(last-first+1, 0)
	if count+ls.GetTop() > sandbox.MaxResults {
		return sandbox.Fail(ls, "too many results to unpack")
	}
	for i := first; i <= last; i++ {
		ls.Push(sandbox.Index(t, i))
	}
	return count
}

func toNumber(ls *lua.LState) int {
	base := sandbox.OptInt(ls, 2, 10)
	if base == 10 {
		if f, ok := sandbox.ToNumber(sandbox.Any(ls, 1)); ok {
			return sandbox.Return(ls, sandbox.Box(f))
		}
		return sandbox.Return(ls, lua.LNil)
	}
	text := strings.Trim(sandbox.String(ls, 1), sandbox.Spaces)
	if base < 2 || base > 36 {
		return sandbox.BadArgument(ls, 2, "base out of range")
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
		return sandbox.Return(ls, lua.LNil)
	}
	if negative && err == nil {
		n = -n
	}
	return sandbox.Return(ls, lua.LNumber(n))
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

func toString(ls *lua.LState) int {
	v := sandbox.Any(ls, 1)
	if v.Type() == lua.LTString {
		return sandbox.Return(ls, v)
	}
	if handler := ls.GetMetaField(v, "__tostring"); handler != lua.LNil {
		return sandbox.Return(ls, sandbox.Call(ls, handler, v))
	}
	return sandbox.Return(ls, lua.LString(Describe(v)))
}

var typeNames = func() (names [lua.LTChannel]lua.LValue) {
	for i := range names {
		names[i] = lua.LString(lua.LValueType(i).String())
	}
	return names
}()

func typeName(ls *lua.LState) int { return sandbox.Return(ls, typeNames[sandbox.Any(ls, 1).Type()]) }

func compile(ls *lua.LState, source, chunk string) int {
	const treeBytesPerByte = 64
	vm := sandbox.Of(ls)
	vm.Afford(len(source) * treeBytesPerByte)
	fn, _, err := vm.Compile(source, chunk)
	if err != nil {
		return sandbox.Return(ls, lua.LNil, lua.LString(err.Error()))
	}
	return sandbox.Return(ls, fn)
}

func loadString(ls *lua.LState) int {
	source := sandbox.String(ls, 1)
	return compile(ls, source, sandbox.OptString(ls, 2, source))
}

func load(ls *lua.LState) int {
	read, chunk := sandbox.Callback(ls, 1), sandbox.OptString(ls, 2, "=(load)")
	var source []byte
	for {
		if thrown := protect(ls, read, ls.GetTop()+1); thrown != nil {
			return sandbox.Return(ls, lua.LNil, thrown)
		}
		piece, ok := sandbox.ToString(ls.Get(2))
		if !ok && ls.Get(2) != lua.LNil {
			return sandbox.Return(ls, lua.LNil, lua.LString(sandbox.Where(ls, 1)+"reader function must return a string"))
		}
		if piece == "" {
			return compile(ls, string(source), chunk)
		}
		sandbox.Of(ls).Grow(source, len(piece))
		source = append(source, piece...)
	}
}

func kilobytesUsed(ls *lua.LState) float64 {
	return float64(sandbox.BaseSize+sandbox.Of(ls).Growth()) / 1024
}

func gcInfo(ls *lua.LState) int {
	return sandbox.Return(ls, lua.LNumber(math.Floor(kilobytesUsed(ls))))
}

// collectGarbage cannot tune or stop the collector, which is the whole server's.
func collectGarbage(ls *lua.LState) int {
	const usualPace, worthCollecting = 200, 1 << 20
	switch option := sandbox.OptString(ls, 1, "collect"); option {
	case "count":
		return sandbox.Return(ls, lua.LNumber(kilobytesUsed(ls)))
	case "step":
		return sandbox.Return(ls, lua.LTrue)
	case "setpause", "setstepmul":
		return sandbox.Return(ls, lua.LNumber(usualPace))
	case "collect":
		if sandbox.Of(ls).Growth() > worthCollecting {
			runtime.GC()
		}
	case "stop", "restart":
	default:
		return sandbox.BadArgument(ls, 1, "invalid option '"+option+"'")
	}
	return sandbox.Return(ls, lua.LNumber(0))
}
