package cjson

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

type decoder struct {
	*module
	ls *lua.LState
	vm *sandbox.VM
	scanner
}

func (m *module) decode(ls *lua.LState) int {
	checkOneArgument(ls)
	text := sandbox.String(ls, 1)
	if len(text) >= 2 && (text[0] == 0 || text[1] == 0) {
		return sandbox.Fail(ls, "JSON parser does not support UTF-16 or UTF-32")
	}
	d := decoder{m, ls, sandbox.Of(ls), scanner{text: text, lenient: m.decodeInvalid == on}}
	d.vm.Afford(len(text))
	v := d.value(d.next(), 0)
	d.expect(d.next(), endOfText, "the end")
	return sandbox.Return(ls, v)
}

func (d *decoder) expect(found token, kind tokenKind, description string) {
	if found.kind != kind {
		d.unexpected(found, description)
	}
}

func (d *decoder) unexpected(found token, expected string) {
	sandbox.Fail(d.ls, fmt.Sprintf("Expected %s but found %s at character %d", expected, found.kind, found.at+1))
}

func (d *decoder) value(t token, depth int) lua.LValue {
	d.vm.Step()
	switch {
	case t.value != nil:
		return t.value
	case t.kind == nullWord:
		return d.null
	case t.kind != objectBegin && t.kind != arrayBegin:
		d.unexpected(t, "value")
	case depth >= min(d.decodeDepth, deepest):
		sandbox.Fail(d.ls, fmt.Sprintf("Found too many nested data structures (%d) at character %d", depth+1, d.at))
	}
	if t.kind == arrayBegin {
		return d.array(depth + 1)
	}
	return d.object(depth + 1)
}

// members calls read with the first token of each member of an array or object.
func (d *decoder) members(end tokenKind, of string, read func(first token)) {
	t := d.next()
	if t.kind == end {
		return
	}
	for ; ; t = d.next() {
		read(t)
		if t = d.next(); t.kind == end {
			return
		} else if t.kind != comma {
			d.unexpected(t, "comma or "+of+" end")
		}
	}
}

func (d *decoder) array(depth int) *lua.LTable {
	t, n := sandbox.NewTable(4, 0), 0
	d.members(arrayEnd, "array", func(first token) {
		n++
		t.RawSetInt(n, d.value(first, depth))
	})
	return t
}

func (d *decoder) object(depth int) *lua.LTable {
	t := sandbox.NewTable(0, 1)
	d.members(objectEnd, "object", func(key token) {
		d.expect(key, stringToken, "object key string")
		d.expect(d.next(), colon, "colon")
		t.RawSet(key.value, d.value(d.next(), depth))
	})
	return t
}
