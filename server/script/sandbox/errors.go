package sandbox

import (
	"regexp"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Throw raises a Lua error with any value.
func Throw(v lua.LValue) { panic(&lua.ApiError{Type: lua.ApiErrorRun, Object: v}) }

// Fail throws a message from a Go function, with the place of its caller. It
// does not return.
func Fail(ls *lua.LState, message string) int {
	Throw(lua.LString(Where(ls, 1) + message))
	return 0
}

var (
	badIndex      = regexp.MustCompile(`^attempt to index a non-table object\((\w+)\)`)
	badArithmetic = regexp.MustCompile(`^cannot perform \w+ operation between (\w+) and (\w+)`)
	badComparison = regexp.MustCompile(`^attempt to compare (\w+) with (\w+)`)
	rewordings    = map[string]string{
		"too many recursions in gettable": "loop in gettable",
		"too many recursions in settable": "loop in settable",
		"registry overflow":               "stack overflow",
	}
)

// explain throws an error of gopher-lua's own again, in Lua's words.
func explain(ls *lua.LState) {
	message := strings.TrimPrefix(ls.Get(-1).String(), ls.Where(0)+" ")
	for level := 1; level < 3 && frameAt(ls, level-1).proto == nil; level++ {
		message = strings.TrimPrefix(message, ls.Where(level)+" ")
	}
	f := frameAt(ls, 0)
	Throw(lua.LString(f.prefix() + f.reword(ls, strings.TrimSpace(message))))
}

func (f frame) reword(ls *lua.LState, message string) string {
	typeIn := func(register int) string {
		if f.proto == nil {
			return "nil"
		}
		_, v := ls.GetLocal(f.debug, register+1)
		return v.Type().String()
	}
	if m := badIndex.FindStringSubmatch(message); m != nil {
		return f.site.complaint("index", 0, m[1])
	}
	if m := badArithmetic.FindStringSubmatch(message); m != nil {
		if m[1] == "number" {
			return f.site.complaint(arithmetic, 1, m[2])
		}
		return f.site.complaint(arithmetic, 0, m[1])
	}
	if m := badComparison.FindStringSubmatch(message); m != nil && m[1] == m[2] {
		return "attempt to compare two " + m[1] + " values"
	}
	switch message {
	case "attempt to call a non-function object":
		return f.site.callee.complaint("call", typeIn(f.a()))
	case "__unm undefined":
		if operand := f.b(); operand < constantBit {
			return f.site.complaint(arithmetic, 0, typeIn(operand))
		}
	}
	if reworded, ok := rewordings[message]; ok {
		return reworded
	}
	return message
}
