package sandbox

import lua "github.com/yuin/gopher-lua"

// instruction is one word of gopher-lua's bytecode: an opcode and a register A,
// then two operands C and B, or one wide operand.
type instruction uint32

const (
	maxWide = 1<<18 - 1
	// constantBit marks an operand B or C that is a constant and not a register.
	constantBit = 0x100
)

func encode(opcode, a, wide int) uint32 { return uint32(opcode<<26 | a<<18 | wide) }

func (i instruction) opcode() int { return int(i >> 26) }
func (i instruction) a() int      { return int(i >> 18 & 0xff) }
func (i instruction) c() int      { return int(i >> 9 & 0x1ff) }
func (i instruction) b() int      { return int(i & 0x1ff) }
func (i instruction) wide() int   { return int(i & maxWide) }

// sizeEmptyTables gives each {} a little room. Without any, gopher-lua makes
// room for 32 elements or fields at the first that is stored.
func sizeEmptyTables(proto *lua.FunctionProto) {
	const elements, fields = 4, 1
	for pc, word := range proto.Code {
		if i := instruction(word); i.opcode() == lua.OP_NEWTABLE && i.wide() == 0 {
			proto.Code[pc] = encode(lua.OP_NEWTABLE, i.a(), fields<<9|elements)
		}
	}
}
