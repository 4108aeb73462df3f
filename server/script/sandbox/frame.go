package sandbox

import (
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// frame is a running function. One written in Go has no proto.
type frame struct {
	debug *lua.Debug
	proto *lua.FunctionProto
	site  site
	instruction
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

func (f frame) calling() bool { return f.opcode() == lua.OP_CALL || f.opcode() == lua.OP_TAILCALL }

func (f frame) prefix() string {
	if f.proto == nil {
		return ""
	}
	return chunkID(f.proto.SourceName) + ":" + strconv.Itoa(f.site.line) + ": "
}

// Where is the prefix of a message about the function so many levels up.
func Where(ls *lua.LState, level int) string { return frameAt(ls, level).prefix() }

// ResultsIgnored reports whether the running Go function was called as a statement.
func ResultsIgnored(ls *lua.LState) bool {
	const noResults = 1
	caller := frameAt(ls, 1)
	return caller.opcode() == lua.OP_CALL && caller.c() == noResults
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
