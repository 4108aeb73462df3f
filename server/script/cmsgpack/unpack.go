package cmsgpack

import (
	"fmt"
	"strings"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

const maxUnpackDepth = 4000

type unpacker struct {
	ls      *lua.LState
	vm      *sandbox.VM
	input   *strings.Reader
	decoder *msgpack.Decoder
}

// unpack returns all the values or, given a limit or an offset, the offset of
// what is left (-1 for nothing) and up to limit values.
func unpack(ls *lua.LState, limit, offset int) int {
	data, all := sandbox.String(ls, 1), limit == 0 && offset == 0
	if offset < 0 || limit < 0 {
		return sandbox.Fail(ls, fmt.Sprintf("Invalid request to unpack with offset of %d and limit of %d.", offset, len(data)))
	} else if offset > len(data) {
		return sandbox.Fail(ls, fmt.Sprintf("Start offset %d greater than input length %d.", offset, len(data)))
	}
	u := unpacker{ls, sandbox.Of(ls), strings.NewReader(data[offset:]), msgpack.GetDecoder()}
	u.vm.Afford(len(data))
	u.decoder.Reset(u.input)
	for ls.SetTop(0); u.input.Len() > 0 && (all || ls.GetTop() < limit); {
		if ls.GetTop() >= sandbox.MaxResults {
			return sandbox.Fail(ls, "stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)")
		}
		ls.Push(u.value(0))
	}
	msgpack.PutDecoder(u.decoder)
	if left := u.input.Len(); !all && left == 0 {
		ls.Insert(lua.LNumber(-1), 1)
	} else if !all {
		ls.Insert(lua.LNumber(len(data)-left), 1)
	}
	return ls.GetTop()
}

// read takes one item, whose code is known to suit, so only its end can be missing.
func read[T any](u unpacker, decode func() (T, error)) T {
	item, err := decode()
	if err != nil {
		sandbox.Fail(u.ls, "Missing bytes in input.")
	}
	return item
}

func (u unpacker) value(depth int) lua.LValue {
	if u.vm.Step(); depth > maxUnpackDepth {
		sandbox.Fail(u.ls, "stack overflow (MessagePack data is nested too deeply)")
	}
	d := u.decoder
	switch code := read(u, d.PeekCode); {
	case code == msgpcode.Nil:
		read(u, u.input.ReadByte)
		return lua.LNil
	case code == msgpcode.True || code == msgpcode.False:
		return lua.LBool(read(u, d.DecodeBool))
	case msgpcode.IsFixedNum(code) || code >= msgpcode.Float && code <= msgpcode.Int64:
		return lua.LNumber(read(u, d.DecodeFloat64))
	case msgpcode.IsFixedString(code) || code >= msgpcode.Str8 && code <= msgpcode.Str32:
		return lua.LString(read(u, d.DecodeString))
	case msgpcode.IsFixedArray(code) || code == msgpcode.Array16 || code == msgpcode.Array32:
		n := read(u, d.DecodeArrayLen)
		t := sandbox.NewTable(min(n, 16), 0)
		for i := range n {
			t.RawSetInt(i+1, u.value(depth+1))
		}
		return t
	case msgpcode.IsFixedMap(code) || code == msgpcode.Map16 || code == msgpcode.Map32:
		t := sandbox.NewTable(0, 1)
		for range read(u, d.DecodeMapLen) {
			u.ls.RawSet(t, u.value(depth+1), u.value(depth+1))
		}
		return t
	}
	sandbox.Fail(u.ls, "Bad data format in input.")
	return nil
}
