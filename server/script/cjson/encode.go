package cjson

import (
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

var escapes = func() (table [256]string) {
	for c := range ' ' {
		table[c] = fmt.Sprintf(`\u%04x`, c)
	}
	for c, escape := range map[byte]string{
		'\b': `\b`, '\t': `\t`, '\n': `\n`, '\f': `\f`, '\r': `\r`, '"': `\"`, '/': `\/`, '\\': `\\`, 0x7f: `\u007f`,
	} {
		table[c] = escape
	}
	return table
}()

type encoder struct {
	*module
	ls  *lua.LState
	vm  *sandbox.VM
	out []byte
}

func (m *module) encode(ls *lua.LState) int {
	checkOneArgument(ls)
	e := encoder{module: m, ls: ls, vm: sandbox.Of(ls), out: make([]byte, 0, 128)}
	e.value(ls.Get(1), 0)
	return sandbox.Return(ls, lua.LString(e.out))
}

func (e *encoder) refuse(v lua.LValue, why string) {
	sandbox.Fail(e.ls, "Cannot serialise "+v.Type().String()+": "+why)
}

func (e *encoder) add(text string) {
	const punctuation = 32
	e.vm.Grow(e.out, len(text)+punctuation)
	e.out = append(e.out, text...)
}

func (e *encoder) value(v lua.LValue, depth int) {
	switch v := v.(type) {
	case lua.LString:
		e.quoted(string(v))
	case lua.LNumber:
		e.number(float64(v))
	case lua.LBool:
		e.add(v.String())
	case *lua.LTable:
		if depth++; depth > min(e.encodeDepth, deepest) {
			sandbox.Fail(e.ls, fmt.Sprintf("Cannot serialise, excessive nesting (%d)", depth))
		}
		if t := e.vm.Contents(v); !e.array(t, depth) {
			e.object(t, depth)
		}
	default:
		if v != lua.LNil && v != e.null {
			e.refuse(v, "type not supported")
		}
		e.add("null")
	}
}

func (e *encoder) quoted(text string) {
	e.add(`"`)
	copied := 0
	for i := range len(text) {
		if escape := escapes[text[i]]; escape != "" {
			e.add(text[copied:i])
			e.out, copied = append(e.out, escape...), i+1
		}
	}
	e.add(text[copied:])
	e.out = append(e.out, '"')
}

func (e *encoder) number(f float64) {
	switch invalid := math.IsInf(f, 0) || math.IsNaN(f); {
	case invalid && e.encodeInvalid == off:
		e.refuse(lua.LNumber(f), "must not be NaN or Inf")
	case invalid && e.encodeInvalid == asNull:
		e.add("null")
	case math.IsNaN(f):
		e.add("nan")
	default:
		e.out = sandbox.AppendNumber(e.out, f, e.precision)
	}
}

// array writes a table whose keys are all positive integers, if it is one.
func (e *encoder) array(t *lua.LTable, depth int) bool {
	length, count := 0, 0
	for key := range sandbox.Pairs(t) {
		n, ok := key.(lua.LNumber)
		if !ok || n < 1 || n > math.MaxInt32 || n != lua.LNumber(int(n)) {
			return false
		}
		length, count = max(length, int(n)), count+1
	}
	sparse := e.sparseRatio > 0 && length > count*e.sparseRatio && length > e.sparseSafe
	if sparse && e.sparseConvert == off {
		e.refuse(t, "excessively sparse array")
	}
	if sparse || length == 0 {
		return false
	}
	separator := "["
	for i := range length {
		e.add(separator)
		e.value(sandbox.Index(t, i+1), depth)
		separator = ","
	}
	e.add("]")
	return true
}

func (e *encoder) object(t *lua.LTable, depth int) {
	e.add("{")
	separator := ""
	for key, value := range sandbox.Pairs(t) {
		e.add(separator)
		switch key := key.(type) {
		case lua.LString:
			e.quoted(string(key))
		case lua.LNumber:
			e.add(`"`)
			e.number(float64(key))
			e.add(`"`)
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.add(":")
		e.value(value, depth)
		separator = ","
	}
	e.add("}")
}
