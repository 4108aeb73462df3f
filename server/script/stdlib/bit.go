package stdlib

import (
	"fmt"
	"math"
	"math/bits"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

var bitLibrary = sandbox.Functions{
	"tobit":   unaryBits(func(a uint32) uint32 { return a }),
	"bnot":    unaryBits(func(a uint32) uint32 { return ^a }),
	"bswap":   unaryBits(bits.ReverseBytes32),
	"band":    foldBits(func(a, b uint32) uint32 { return a & b }),
	"bor":     foldBits(func(a, b uint32) uint32 { return a | b }),
	"bxor":    foldBits(func(a, b uint32) uint32 { return a ^ b }),
	"lshift":  shiftBits(func(a uint32, n int) uint32 { return a << n }),
	"rshift":  shiftBits(func(a uint32, n int) uint32 { return a >> n }),
	"arshift": shiftBits(func(a uint32, n int) uint32 { return uint32(int32(a) >> n) }),
	"rol":     shiftBits(bits.RotateLeft32),
	"ror":     shiftBits(func(a uint32, n int) uint32 { return bits.RotateLeft32(a, -n) }),
	"tohex":   toHex,
}

// bitsOf rounds argument n to its low 32 bits: the sum has them at the end of
// its mantissa.
func bitsOf(ls *lua.LState, n int) uint32 {
	return uint32(math.Float64bits(sandbox.Number(ls, n) + (1<<52 + 1<<51)))
}

func returnBits(ls *lua.LState, result uint32) int {
	return sandbox.Return(ls, lua.LNumber(int32(result)))
}

func unaryBits(f func(uint32) uint32) lua.LGFunction {
	return func(ls *lua.LState) int { return returnBits(ls, f(bitsOf(ls, 1))) }
}

func foldBits(f func(a, b uint32) uint32) lua.LGFunction {
	return func(ls *lua.LState) int {
		result := bitsOf(ls, 1)
		for i := ls.GetTop(); i > 1; i-- {
			result = f(result, bitsOf(ls, i))
		}
		return returnBits(ls, result)
	}
}

func shiftBits(f func(a uint32, n int) uint32) lua.LGFunction {
	return func(ls *lua.LState) int { return returnBits(ls, f(bitsOf(ls, 1), int(bitsOf(ls, 2)&31))) }
}

func toHex(ls *lua.LState) int {
	const allDigits = 8
	value, digits, layout := bitsOf(ls, 1), allDigits, "%08x"
	if ls.GetTop() > 1 {
		digits = int(int32(bitsOf(ls, 2)))
	}
	if digits < 0 {
		digits, layout = -digits, "%08X"
	}
	return sandbox.Return(ls, lua.LString(fmt.Sprintf(layout, value)[allDigits-min(digits, allDigits):]))
}
