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

func badOperand(ls *lua.LState, verb string, operand int) int {
	return Fail(ls, frameAt(ls, 1).site.complaint(verb, operand-1, ls.Get(operand).Type().String()))
}

func metamethod(ls *lua.LState, event string, operands ...lua.LValue) lua.LValue {
	for _, v := range operands {
		if handler := ls.GetMetaField(v, event); handler != lua.LNil && v.Type() != lua.LTString {
			return handler
		}
	}
	return nil
}

func concat(ls *lua.LState) int {
	for last := ls.GetTop(); last > 1; last = ls.GetTop() {
		first := last + 1
		for first > 1 && lua.LVCanConvToString(ls.Get(first-1)) {
			first--
		}
		var joined lua.LValue
		if first < last {
			joined = join(ls, first, last)
		} else {
			first = last - 1
			joined = concatByMetamethod(ls, first)
		}
		ls.SetTop(first)
		ls.Replace(first, joined)
	}
	return 1
}

func join(ls *lua.LState, first, last int) lua.LString {
	const usualNumber = 8
	size := 0
	for i := first; i <= last; i++ {
		if text, ok := ls.Get(i).(lua.LString); ok {
			size += len(text)
		} else {
			size += usualNumber
		}
	}
	Of(ls).Reserve(size)
	var joined strings.Builder
	var room [32]byte
	joined.Grow(size)
	for i := first; i <= last; i++ {
		switch v := ls.Get(i).(type) {
		case lua.LString:
			joined.WriteString(string(v))
		case lua.LNumber:
			joined.Write(AppendNumber(room[:0], float64(v), LuaDigits))
		}
	}
	return lua.LString(joined.String())
}

func concatByMetamethod(ls *lua.LState, left int) lua.LValue {
	a, b := ls.Get(left), ls.Get(left+1)
	handler := metamethod(ls, "__concat", a, b)
	if handler == nil && lua.LVCanConvToString(a) {
		badOperand(ls, "concatenate", left+1)
	} else if handler == nil {
		badOperand(ls, "concatenate", left)
	}
	return Call(ls, handler, a, b)
}

func length(ls *lua.LState) int {
	switch v := ls.Get(1).(type) {
	case lua.LString:
		return Return(ls, Box(float64(len(v))))
	case *lua.LTable:
		return Return(ls, Box(float64(Length(v))))
	}
	return badOperand(ls, "get length of", 1)
}

// coercing is an arithmetic operator that reads strings as Lua does.
func coercing(event string, operate func(a, b float64) float64) *lua.LFunction {
	return Function(func(ls *lua.LState) int {
		left, right := ls.Get(1), ls.Get(ls.GetTop())
		a, leftOK := ToNumber(left)
		b, rightOK := ToNumber(right)
		if leftOK && rightOK {
			return Return(ls, Box(operate(a, b)))
		}
		if handler := metamethod(ls, event, left, right); handler != nil {
			return Return(ls, Call(ls, handler, left, right))
		}
		if leftOK {
			return badOperand(ls, arithmetic, 2)
		}
		return badOperand(ls, arithmetic, 1)
	})
}

func loopBound(name string) *lua.LFunction {
	return Function(func(ls *lua.LState) int {
		if _, already := ls.Get(1).(lua.LNumber); already {
			return 1
		}
		f, ok := ToNumber(ls.Get(1))
		if !ok {
			return Fail(ls, "'for' "+name+" must be a number")
		}
		return Return(ls, lua.LNumber(f))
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
