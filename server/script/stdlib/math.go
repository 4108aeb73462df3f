package stdlib

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

const radiansPerDegree = math.Pi / 180

func mathLibrary() *lua.LTable {
	generator := &rand48{state: 0x1234abcd330e}
	functions := sandbox.Functions{
		"pow": binary(math.Pow), "atan2": binary(math.Atan2), "fmod": binary(math.Mod), "mod": binary(math.Mod),
		"ldexp": binary(func(fraction, exponent float64) float64 {
			return math.Ldexp(fraction, int(int32(sandbox.Truncate(exponent))))
		}),
		"min": extreme(func(a, b float64) bool { return a < b }), "max": extreme(func(a, b float64) bool { return a > b }),
		"modf": splitFraction, "frexp": splitExponent, "random": generator.random, "randomseed": generator.seed,
	}
	for name, f := range map[string]func(float64) float64{
		"abs": math.Abs, "ceil": math.Ceil, "floor": math.Floor, "sqrt": math.Sqrt, "exp": math.Exp, "log": math.Log, "log10": log10,
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh,
		"deg": func(x float64) float64 { return x / radiansPerDegree }, "rad": func(x float64) float64 { return x * radiansPerDegree },
	} {
		functions[name] = func(ls *lua.LState) int { return sandbox.Return(ls, sandbox.Box(f(sandbox.Number(ls, 1)))) }
	}
	library := functions.Table()
	library.RawSetString("pi", lua.LNumber(math.Pi))
	library.RawSetString("huge", lua.LNumber(math.Inf(1)))
	return library
}

// log10 is exact for powers of ten, as C's is and Go's is not: scripts count
// digits with it.
func log10(x float64) float64 {
	result := math.Log10(x)
	if whole := math.Round(result); math.Abs(whole) < 309 && math.Pow10(int(whole)) == x {
		return whole
	}
	return result
}

func binary(f func(a, b float64) float64) lua.LGFunction {
	return func(ls *lua.LState) int {
		b := sandbox.Number(ls, 2) // Redis's compiler checks this one first
		return sandbox.Return(ls, lua.LNumber(f(sandbox.Number(ls, 1), b)))
	}
}

func extreme(beats func(a, b float64) bool) lua.LGFunction {
	return func(ls *lua.LState) int {
		best := sandbox.Number(ls, 1)
		for i := 2; i <= ls.GetTop(); i++ {
			if x := sandbox.Number(ls, i); beats(x, best) {
				best = x
			}
		}
		return sandbox.Return(ls, sandbox.Box(best))
	}
}

func splitFraction(ls *lua.LState) int {
	whole, fraction := math.Modf(sandbox.Number(ls, 1))
	if math.IsInf(whole, 0) {
		fraction = math.Copysign(0, whole)
	}
	return sandbox.Return(ls, lua.LNumber(whole), lua.LNumber(fraction))
}

func splitExponent(ls *lua.LState) int {
	fraction, exponent := math.Frexp(sandbox.Number(ls, 1))
	return sandbox.Return(ls, lua.LNumber(fraction), lua.LNumber(exponent))
}

// rand48 is POSIX's lrand48, so that a seed gives the numbers it does in Redis.
type rand48 struct{ state uint64 }

func (r *rand48) seed(ls *lua.LState) int {
	r.state = uint64(uint32(sandbox.Int(ls, 1)))<<16 | 0x330e
	return 0
}

func (r *rand48) random(ls *lua.LState) int {
	r.state = (r.state*0x5deece66d + 0xb) & (1<<48 - 1)
	share := float64(r.state>>17%math.MaxInt32) / math.MaxInt32
	low, top := 1, ls.GetTop()
	switch {
	case top == 0:
		return sandbox.Return(ls, lua.LNumber(share))
	case top == 2:
		low = sandbox.Int(ls, 1)
	case top > 2:
		return sandbox.Fail(ls, "wrong number of arguments")
	}
	high := sandbox.Int(ls, top)
	if low > high {
		return sandbox.BadArgument(ls, top, "interval is empty")
	}
	return sandbox.Return(ls, lua.LNumber(math.Floor(share*float64(high-low+1))+float64(low)))
}
