package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/engine"
	"redrock/server/script/sandbox"
)

const maxReplyDepth = 2000

var lineEnds = strings.NewReplacer("\r", " ", "\n", " ")

// replier writes what a script has returned. It runs no Lua code.
type replier struct {
	call     *engine.Call
	vm       *sandbox.VM
	booleans bool  // the script has chosen RESP3
	end      int64 // the size of output at which to give up
	tooDeep  bool
	failed   bool
	err      error
}

func (r *replier) fail(text string, counted bool) {
	c := r.call
	if !r.failed {
		r.failed = true
		c.Command.Stats.Failed++
	}
	if text = strings.TrimRight(text, "\r\n"); counted {
		c.Reply.Error(text)
	} else {
		c.ReplyError(engine.Error(text))
	}
}

func (r *replier) value(v lua.LValue, depth int) {
	w := r.call.Reply
	if int64(w.Len()) > r.end {
		r.err = engine.Error("ERR the script's reply is too large")
		return
	}
	switch v := v.(type) {
	case lua.LString:
		w.BulkString(string(v))
	case lua.LNumber:
		w.Int(sandbox.Truncate(float64(v)))
	case lua.LBool:
		switch {
		case r.booleans:
			w.Bool(bool(v))
		case bool(v):
			w.Int(1)
		default:
			w.Null()
		}
	case *lua.LTable:
		// After one cycle no table is entered, or two would never end.
		if r.tooDeep = r.tooDeep || depth >= maxReplyDepth; r.tooDeep {
			r.fail("ERR reached lua stack limit", false)
		} else if t := r.vm.Contents(v); !r.scalar(t) {
			r.collection(t, depth+1)
		}
	default:
		w.Null()
	}
}

// scalar writes a table that stands for a single value, if it is one.
func (r *replier) scalar(t *lua.LTable) bool {
	w := r.call.Reply
	if text, ok := t.RawGetString("err").(lua.LString); ok {
		r.fail(string(text), t.RawGetString(countedField) == lua.LTrue)
	} else if text, ok := t.RawGetString("ok").(lua.LString); ok {
		w.Status(string(text))
	} else if f, ok := t.RawGetString("double").(lua.LNumber); ok {
		w.Double(float64(f))
	} else if digits, ok := t.RawGetString("big_number").(lua.LString); ok {
		w.BigNumber([]byte(lineEnds.Replace(string(digits))))
	} else {
		return r.verbatim(t)
	}
	return true
}

func (r *replier) verbatim(t *lua.LTable) bool {
	parts, ok := t.RawGetString("verbatim_string").(*lua.LTable)
	if !ok {
		return false
	}
	format, hasFormat := parts.RawGetString("format").(lua.LString)
	text, hasText := parts.RawGetString("string").(lua.LString)
	if hasFormat && hasText {
		r.call.Reply.Verbatim(string(format + "   ")[:3], string(text))
	}
	return hasFormat && hasText
}

func (r *replier) collection(t *lua.LTable, depth int) {
	w := r.call.Reply
	if pairs, ok := t.RawGetString("map").(*lua.LTable); ok {
		r.members(pairs, w.Map, true, depth)
		return
	}
	if set, ok := t.RawGetString("set").(*lua.LTable); ok {
		r.members(set, w.Set, false, depth)
		return
	}
	n := 0
	for sandbox.Index(t, n+1) != lua.LNil {
		n++
	}
	w.Array(n)
	for i := range n {
		r.value(sandbox.Index(t, i+1), depth)
	}
}

func (r *replier) members(t *lua.LTable, header func(int), withValues bool, depth int) {
	pairs, n := sandbox.Pairs(r.vm.Contents(t)), 0
	for range pairs {
		n++
	}
	header(n)
	for key, value := range pairs {
		if r.value(key, depth); withValues {
			r.value(value, depth)
		}
	}
}
