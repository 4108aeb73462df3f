package script

import (
	"bytes"

	lua "github.com/yuin/gopher-lua"

	"redrock/internal/number"
	"redrock/server/script/sandbox"
)

// countedField marks an error table that INFO errorstats has counted.
const countedField = "ignore_error_stats_update"

func tagged(name string, v lua.LValue) *lua.LTable {
	t := sandbox.NewTable(0, 1)
	t.RawSetString(name, v)
	return t
}

func errorTable(text string) *lua.LTable { return tagged("err", lua.LString(text)) }

// readReply converts a reply of this server's own, so it checks nothing.
func readReply(reply []byte) lua.LValue {
	if len(reply) == 0 {
		return lua.LFalse
	}
	r := replyReader{reply}
	return r.value()
}

type replyReader struct{ rest []byte }

func (r *replyReader) take(n int) []byte {
	text := r.rest[:n]
	r.rest = r.rest[n+len("\r\n"):]
	return text
}

func (r *replyReader) value() lua.LValue {
	line := r.take(bytes.IndexByte(r.rest, '\r'))
	kind, text := line[0], line[1:]
	switch kind {
	case '+':
		return tagged("ok", lua.LString(text))
	case '-':
		t := sandbox.NewTable(0, 2)
		t.RawSetString(countedField, lua.LTrue)
		t.RawSetString("err", lua.LString(text))
		return t
	case '_':
		return lua.LNil
	case '#':
		return lua.LBool(text[0] == 't')
	case ',':
		f, _ := sandbox.ParseNumber(string(text))
		return tagged("double", lua.LNumber(f))
	case '(':
		return tagged("big_number", lua.LString(text))
	}
	n, _ := number.ParseInt(text)
	switch {
	case kind == ':':
		return sandbox.Box(float64(n))
	case n < 0:
		return lua.LFalse
	}
	return r.sized(kind, int(n))
}

func (r *replyReader) sized(kind byte, n int) lua.LValue {
	switch kind {
	case '$':
		return lua.LString(r.take(n))
	case '=':
		format, text, _ := bytes.Cut(r.take(n), []byte(":"))
		t := tagged("string", lua.LString(text))
		t.RawSetString("format", lua.LString(format))
		return tagged("verbatim_string", t)
	case '%':
		return tagged("map", r.pairs(n, r.value))
	case '~':
		return tagged("set", r.pairs(n, func() lua.LValue { return lua.LTrue }))
	case '|':
		r.pairs(n, r.value)
		return r.value()
	}
	t := sandbox.NewTable(min(n, lua.MaxArrayIndex), 0)
	for i := range n {
		t.RawSetInt(i+1, r.value())
	}
	return t
}

func (r *replyReader) pairs(n int, value func() lua.LValue) *lua.LTable {
	t := sandbox.NewTable(0, n)
	for range n {
		if k, v := r.value(), value(); k != lua.LNil {
			t.RawSet(k, v)
		}
	}
	return t
}
