package sandbox

import (
	"errors"
	"math"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// Spaces are the bytes that C's isspace accepts.
const Spaces = " \t\n\v\f\r"

// LuaDigits is the precision with which Lua turns a number into a string.
const LuaDigits = 14

// AppendNumber is C's %.*g.
func AppendNumber(dst []byte, f float64, digits int) []byte {
	switch n := int64(f); {
	case float64(n) == f && n != 0 && digits >= LuaDigits && math.Abs(f) < 1e14:
		return strconv.AppendInt(dst, n, 10)
	case math.IsNaN(f) || math.IsInf(f, 0):
		if math.Signbit(f) {
			dst = append(dst, '-')
		}
		if math.IsNaN(f) {
			return append(dst, "nan"...)
		}
		return append(dst, "inf"...)
	}
	return strconv.AppendFloat(dst, f, 'g', digits, 64)
}

// ParseNumber reads a number as C's strtod does, with spaces allowed around it.
func ParseNumber(text string) (float64, bool) {
	if n, ok := parseDigits(text); ok {
		return n, true
	}
	text = strings.Trim(text, Spaces)
	unsigned := strings.TrimLeft(text, "+-")
	switch {
	case strings.Contains(text, "_") || len(text)-len(unsigned) > 1:
		return 0, false
	case strings.EqualFold(unsigned, "nan"):
		if text[0] == '-' {
			return math.Copysign(math.NaN(), -1), true
		}
		return math.NaN(), true
	case len(unsigned) > 2 && strings.EqualFold(unsigned[:2], "0x") && !strings.ContainsAny(text, "pP"):
		text += "p0"
	}
	f, err := strconv.ParseFloat(text, 64)
	return f, err == nil || errors.Is(err, strconv.ErrRange)
}

func parseDigits(text string) (float64, bool) {
	const exactDigits = 15
	if text == "" || len(text) > exactDigits {
		return 0, false
	}
	n := 0
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return 0, false
		}
		n = n*10 + int(text[i]-'0')
	}
	return float64(n), true
}

var smallNumbers = func() (boxed [1024]lua.LValue) {
	for n := range boxed {
		boxed[n] = lua.LNumber(n)
	}
	return boxed
}()

// Box makes a value of a number, and allocates nothing for a small count.
func Box(f float64) lua.LValue {
	if f > 0 && f < float64(len(smallNumbers)) && f == float64(int(f)) {
		return smallNumbers[int(f)]
	}
	return lua.LNumber(f)
}

// ToNumber converts a number, or a string that spells one.
func ToNumber(v lua.LValue) (float64, bool) {
	switch v := v.(type) {
	case lua.LNumber:
		return float64(v), true
	case lua.LString:
		return ParseNumber(string(v))
	}
	return 0, false
}

// ToString converts a string or a number.
func ToString(v lua.LValue) (string, bool) {
	switch v := v.(type) {
	case lua.LString:
		return string(v), true
	case lua.LNumber:
		var room [32]byte
		return string(AppendNumber(room[:0], float64(v), LuaDigits)), true
	}
	return "", false
}

// Truncate is C's cast to a 64-bit integer on x86-64, where whatever is out of
// range becomes the lowest.
func Truncate(f float64) int64 {
	if f >= math.MinInt64 && f < math.MaxInt64 {
		return int64(f)
	}
	return math.MinInt64
}

// TruncateUnsigned is C's cast to an unsigned 64-bit integer on x86-64.
func TruncateUnsigned(f float64) uint64 {
	if f >= 1<<63 {
		return uint64(Truncate(f-(1<<63))) ^ 1<<63
	}
	return uint64(Truncate(f))
}
