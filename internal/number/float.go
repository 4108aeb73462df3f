package number

import (
	"bytes"
	"math"
	"strconv"
)

const (
	floatDigits = 17
	// plainIntLimit is where %.17g starts to use an exponent.
	plainIntLimit = 1e17
)

// ParseFloat reads a double as Redis reads a command argument: decimal,
// hexadecimal or "inf", with nothing around it. It refuses NaN, and a number so
// large or small that it would become infinity or zero.
func ParseFloat(text []byte) (float64, bool) {
	if n, ok := ParseInt(text); ok {
		return float64(n), true
	}
	l := scanLiteral(text)
	if l.size == 0 || l.size != len(text) {
		return 0, false
	}
	f := l.float64(text)
	if math.IsInf(f, 0) && !l.infinite || f == 0 && !l.isZero() {
		return 0, false
	}
	return f, true
}

// ParseFloatLoosely reads a double where Redis leaves the checks to strtod, as
// in score ranges: the text ends at a NUL, may start with white space, is zero
// if empty, and may overflow to infinity or underflow to zero. NaN is refused.
func ParseFloatLoosely(text []byte) (float64, bool) {
	if n, ok := ParseInt(text); ok {
		return float64(n), true
	}
	if end := bytes.IndexByte(text, 0); end >= 0 {
		text = text[:end]
	}
	if len(text) == 0 {
		return 0, true
	}
	text = bytes.TrimLeft(text, " \t\n\v\f\r")
	l := scanLiteral(text)
	if l.size == 0 || l.size != len(text) {
		return 0, false
	}
	return l.float64(text), true
}

// float64 converts the literal, which is all of text.
func (l *literal) float64(text []byte) float64 {
	if l.hex && !l.hasExponent {
		text = append(text[:len(text):len(text)], "p0"...)
	}
	// The syntax is known to be good, and an overflow shows in the result.
	f, _ := strconv.ParseFloat(string(text), 64)
	return f
}

// AppendFloat appends f as Redis prints it in a reply: C's "%.17g".
func AppendFloat(dst []byte, f float64) []byte {
	if n := int64(f); float64(n) == f && n != 0 && math.Abs(f) < plainIntLimit {
		return strconv.AppendInt(dst, n, 10)
	}
	switch {
	case math.IsInf(f, 1):
		return append(dst, "inf"...)
	case math.IsInf(f, -1):
		return append(dst, "-inf"...)
	case math.IsNaN(f):
		return append(dst, "nan"...)
	}
	return strconv.AppendFloat(dst, f, 'g', floatDigits, 64)
}
