package sandbox

import (
	"regexp"
	"strconv"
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

// frame is a running function. One written in Go has no proto.
type frame struct {
	debug       *lua.Debug
	proto       *lua.FunctionProto
	site        site
	instruction uint32
}

func frameAt(ls *lua.LState, level int) frame {
	debug, ok := ls.GetStack(level)
	if !ok {
		return frame{}
	}
	fn, _ := ls.GetInfo("fl", debug, nil) // it fails only for other letters
	f := frame{debug: debug, proto: fn.(*lua.LFunction).Proto}
	if f.proto != nil {
		f.site, f.instruction = decodePosition(f.proto, debug.CurrentLine)
	}
	return f
}

func (f frame) opcode() int { return int(f.instruction >> 26) }

func (f frame) calling() bool { return f.opcode() == lua.OP_CALL || f.opcode() == lua.OP_TAILCALL }

func (f frame) prefix() string {
	if f.proto == nil {
		return ""
	}
	return chunkID(f.proto.SourceName) + ":" + strconv.Itoa(f.site.line) + ": "
}

// Where is the prefix of a message about the function so many levels up.
func Where(ls *lua.LState, level int) string { return frameAt(ls, level).prefix() }

// Origin returns the chunk and the line at which a failed Try stopped.
func Origin(ls *lua.LState) (chunk string, line int, ok bool) {
	for level := range 3 {
		if f := frameAt(ls, level); f.proto != nil {
			return f.proto.SourceName, f.site.line, true
		}
	}
	return "", 0, false
}

// chunkID is a chunk's name as messages show it.
func chunkID(name string) string {
	const longest = 43
	if strings.HasPrefix(name, "@") || strings.HasPrefix(name, "=") {
		return name[1:]
	}
	shown := name[:min(len(name), longest)]
	if end := strings.IndexAny(shown, "\r\n"); end >= 0 {
		shown = shown[:end]
	}
	if len(shown) < len(name) {
		shown += "..."
	}
	return `[string "` + shown + `"]`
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
	typeIn := func(register uint32) string {
		if f.proto == nil {
			return "nil"
		}
		_, v := ls.GetLocal(f.debug, int(register)+1)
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
		return f.site.callee.complaint("call", typeIn(f.instruction>>18&0xff))
	case "__unm undefined":
		if operand := f.instruction & 0x1ff; operand < 0x100 {
			return f.site.complaint(arithmetic, 0, typeIn(operand))
		}
	}
	if reworded, ok := rewordings[message]; ok {
		return reworded
	}
	return message
}
