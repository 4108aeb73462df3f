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
func bitsOf(L *lua.LState, n int) uint32 {
	return uint32(math.Float64bits(sandbox.Number(L, n) + (1<<52 + 1<<51)))
}

func returnBits(L *lua.LState, result uint32) int {
	return sandbox.Return(L, lua.LNumber(int32(result)))
}

func unaryBits(f func(uint32) uint32) lua.LGFunction {
	return func(L *lua.LState) int { return returnBits(L, f(bitsOf(L, 1))) }
}

func foldBits(f func(a, b uint32) uint32) lua.LGFunction {
	return func(L *lua.LState) int {
		result := bitsOf(L, 1)
		for i := L.GetTop(); i > 1; i-- {
			result = f(result, bitsOf(L, i))
		}
		return returnBits(L, result)
	}
}

func shiftBits(f func(a uint32, n int) uint32) lua.LGFunction {
	return func(L *lua.LState) int { return returnBits(L, f(bitsOf(L, 1), int(bitsOf(L, 2)&31))) }
}

func toHex(L *lua.LState) int {
	const allDigits = 8
	value, digits, layout := bitsOf(L, 1), allDigits, "%08x"
	if L.GetTop() > 1 {
		digits = int(int32(bitsOf(L, 2)))
	}
	if digits < 0 {
		digits, layout = -digits, "%08X"
	}
	return sandbox.Return(L, lua.LString(fmt.Sprintf(layout, value)[allDigits-min(digits, allDigits):]))
}
