// Package cmsgpack is Lua's cmsgpack library, with the choices and the messages
// of version 0.4.0.
//
// Its functions run on the goroutine that uses the VM.
package cmsgpack

import (
	"math"

	"github.com/vmihailenco/msgpack/v5"
	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

// maxPackDepth is the level from which tables are packed as nil, which is how
// a cycle ends.
const maxPackDepth = 16

// Open gives a VM the library.
func Open(vm *sandbox.VM) {
	library := sandbox.Functions{
		"pack":         pack,
		"unpack":       func(ls *lua.LState) int { return unpack(ls, 0, 0) },
		"unpack_one":   func(ls *lua.LState) int { return unpack(ls, 1, sandbox.OptInt(ls, 2, 0)) },
		"unpack_limit": func(ls *lua.LState) int { return unpack(ls, sandbox.Int(ls, 2), sandbox.OptInt(ls, 3, 0)) },
	}.Table()
	library.RawSetString("_NAME", lua.LString("cmsgpack"))
	library.RawSetString("_VERSION", lua.LString("lua-cmsgpack 0.4.0"))
	vm.Publish("cmsgpack", library)
}

// packer is its own encoder's output. It throws rather than fail, so the
// encoder returns no error.
type packer struct {
	vm      *sandbox.VM
	encoder *msgpack.Encoder
	out     []byte
}

func (p *packer) Write(data []byte) (int, error) {
	p.vm.Grow(p.out, len(data))
	p.out = append(p.out, data...)
	return len(data), nil
}

func (p *packer) WriteByte(c byte) error {
	_, err := p.Write([]byte{c})
	return err
}

func pack(ls *lua.LState) int {
	if ls.GetTop() == 0 {
		return sandbox.BadArgument(ls, 0, "MessagePack pack needs input.")
	}
	p := &packer{vm: sandbox.Of(ls), encoder: msgpack.GetEncoder()}
	p.encoder.Reset(p)
	for i := 1; i <= ls.GetTop(); i++ {
		_ = p.value(ls.Get(i), 0)
	}
	msgpack.PutEncoder(p.encoder)
	return sandbox.Return(ls, lua.LString(p.out))
}

func (p *packer) value(v lua.LValue, depth int) error {
	switch v := v.(type) {
	case lua.LString:
		return p.encoder.EncodeString(string(v))
	case lua.LBool:
		return p.encoder.EncodeBool(bool(v))
	case lua.LNumber:
		return p.number(float64(v))
	case *lua.LTable:
		if depth < maxPackDepth {
			return p.table(p.vm.Contents(v), depth+1)
		}
	}
	return p.encoder.EncodeNil()
}

func (p *packer) number(f float64) error {
	if n := sandbox.Truncate(f); float64(n) == f {
		return p.encoder.EncodeInt(n)
	}
	if float64(float32(f)) == f {
		return p.encoder.EncodeFloat32(float32(f))
	}
	return p.encoder.EncodeFloat64(f)
}

func (p *packer) table(t *lua.LTable, depth int) error {
	count, highest := 0, 0.0
	for key := range sandbox.Pairs(t) {
		n, _ := key.(lua.LNumber)
		if n < 1 || float64(n) != math.Floor(float64(n)) {
			highest = math.Inf(1)
		}
		count, highest = count+1, max(highest, float64(n))
	}
	if highest == float64(count) {
		err := p.encoder.EncodeArrayLen(count)
		for i := range count {
			_ = p.value(sandbox.Index(t, i+1), depth)
		}
		return err
	}
	err := p.encoder.EncodeMapLen(count)
	for key, value := range sandbox.Pairs(t) {
		_, _ = p.value(key, depth), p.value(value, depth)
	}
	return err
}
