package sandbox

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// The rewriter calls an operator by a string constant, which link replaces with
// the function: no script can shadow it, and it costs no lookup.
const (
	concatOperator = "\x00\xffoperator .."
	lengthOperator = "\x00\xffoperator #"
	moduloOperator = "\x00\xffoperator %"
	forInitial     = "\x00\xffoperator for ="
	forLimit       = "\x00\xffoperator for limit"
	forStep        = "\x00\xffoperator for step"
)

var operators = map[string]*lua.LFunction{
	concatOperator: Function(concat),
	lengthOperator: Function(length),
	moduloOperator: coercing("__mod", func(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }),
	forInitial:     loopBound("initial value"),
	forLimit:       loopBound("limit"),
	forStep:        loopBound("step"),
}

func badOperand(L *lua.LState, verb string, operand int) int {
	return Fail(L, frameAt(L, 1).site.complaint(verb, operand-1, L.Get(operand).Type().String()))
}

func metamethod(L *lua.LState, event string, operands ...lua.LValue) lua.LValue {
	for _, v := range operands {
		if handler := L.GetMetaField(v, event); handler != lua.LNil && v.Type() != lua.LTString {
			return handler
		}
	}
	return nil
}

func concat(L *lua.LState) int {
	for last := L.GetTop(); last > 1; last = L.GetTop() {
		first := last + 1
		for first > 1 && lua.LVCanConvToString(L.Get(first-1)) {
			first--
		}
		var joined lua.LValue
		if first < last {
			joined = join(L, first, last)
		} else {
			first = last - 1
			joined = concatByMetamethod(L, first)
		}
		L.SetTop(first)
		L.Replace(first, joined)
	}
	return 1
}

func join(L *lua.LState, first, last int) lua.LString {
	const usualNumber = 8
	size := 0
	for i := first; i <= last; i++ {
		if text, ok := L.Get(i).(lua.LString); ok {
			size += len(text)
		} else {
			size += usualNumber
		}
	}
	Of(L).Reserve(size)
	var joined strings.Builder
	var room [32]byte
	joined.Grow(size)
	for i := first; i <= last; i++ {
		switch v := L.Get(i).(type) {
		case lua.LString:
			joined.WriteString(string(v))
		case lua.LNumber:
			joined.Write(AppendNumber(room[:0], float64(v), LuaDigits))
		}
	}
	return lua.LString(joined.String())
}

func concatByMetamethod(L *lua.LState, left int) lua.LValue {
	a, b := L.Get(left), L.Get(left+1)
	handler := metamethod(L, "__concat", a, b)
	if handler == nil && lua.LVCanConvToString(a) {
		badOperand(L, "concatenate", left+1)
	} else if handler == nil {
		badOperand(L, "concatenate", left)
	}
	return Call(L, handler, a, b)
}

func length(L *lua.LState) int {
	switch v := L.Get(1).(type) {
	case lua.LString:
		return Return(L, lua.LNumber(len(v)))
	case *lua.LTable:
		return Return(L, lua.LNumber(Length(v)))
	}
	return badOperand(L, "get length of", 1)
}

// coercing is an arithmetic operator that reads strings as Lua does.
func coercing(event string, operate func(a, b float64) float64) *lua.LFunction {
	return Function(func(L *lua.LState) int {
		left, right := L.Get(1), L.Get(L.GetTop())
		a, leftOK := ToNumber(left)
		b, rightOK := ToNumber(right)
		if leftOK && rightOK {
			return Return(L, lua.LNumber(operate(a, b)))
		}
		if handler := metamethod(L, event, left, right); handler != nil {
			return Return(L, Call(L, handler, left, right))
		}
		if leftOK {
			return badOperand(L, arithmetic, 2)
		}
		return badOperand(L, arithmetic, 1)
	})
}

func loopBound(name string) *lua.LFunction {
	return Function(func(L *lua.LState) int {
		if _, already := L.Get(1).(lua.LNumber); already {
			return 1
		}
		f, ok := ToNumber(L.Get(1))
		if !ok {
			return Fail(L, "'for' "+name+" must be a number")
		}
		return Return(L, lua.LNumber(f))
	})
}

// SetStringMethods makes a published library the methods of strings. Their
// metatable also takes over arithmetic, where gopher-lua would read "010" as 8.
func (vm *VM) SetStringMethods(library string) {
	view := vm.Globals.RawGetString(library).(*lua.LTable)
	meta, shown := NewTable(0, 0), NewTable(0, 1)
	shown.RawSetString("__index", view)
	meta.RawSetString("__metatable", vm.Freeze(shown))
	meta.RawSetString("__index", vm.Contents(view))
	for event, operate := range map[string]func(a, b float64) float64{
		"__add": func(a, b float64) float64 { return a + b },
		"__sub": func(a, b float64) float64 { return a - b },
		"__mul": func(a, b float64) float64 { return a * b },
		"__div": func(a, b float64) float64 { return a / b },
		"__unm": func(a, _ float64) float64 { return -a },
		"__pow": math.Pow,
	} {
		meta.RawSetString(event, coercing(event, operate))
	}
	vm.root.SetMetatable(lua.LString(""), meta)
}
