package number

import (
	"bytes"
	"math/big"
	"strconv"
)

// The x86 80-bit format. Exponents are those of big.Float, whose mantissa lies
// in [0.5, 1).
const (
	longMantissaBits = 64
	longMaxExponent  = 16384
	longMinExponent  = -16444 // of the smallest subnormal number
	longMaxText      = 5*1024 - 1
	longDecimals     = 17
	// longPrintsAsZero is an exponent below which all the decimals are zero.
	longPrintsAsZero = -64
	// longMaxScale is a power of two or ten that no mantissa of longMaxText
	// digits brings back into range.
	longMaxScale = 40_000
)

// LongDouble is an x86 80-bit float, in which Redis computes INCRBYFLOAT and
// HINCRBYFLOAT. It is immutable, and its zero value is 0.
//
// Subnormal numbers keep all 64 bits. They print as 0, so it does not show.
type LongDouble struct{ f *big.Float }

func newLong() *big.Float { return new(big.Float).SetPrec(longMantissaBits) }

func (d LongDouble) value() *big.Float {
	if d.f == nil {
		return newLong()
	}
	return d.f
}

// ParseLongDouble reads a long double by the rules of ParseFloat.
func ParseLongDouble(text []byte) (LongDouble, bool) {
	if n, ok := ParseInt(text); ok {
		return LongDouble{newLong().SetInt64(n)}, true
	}
	if len(text) > longMaxText {
		return LongDouble{}, false
	}
	l := scanLiteral(text)
	if l.size == 0 || l.size != len(text) {
		return LongDouble{}, false
	}
	f := newLong()
	switch {
	case l.infinite:
		f.SetInf(false)
	case !l.isZero() && !l.roundInto(f):
		return LongDouble{}, false
	}
	if l.negative {
		f.Neg(f)
	}
	return LongDouble{f}, true
}

// roundInto sets f to the magnitude of a finite literal other than zero, and
// reports whether that is in range.
func (l *literal) roundInto(f *big.Float) bool {
	base, scale := 10, l.exponent-len(l.fraction)
	if l.hex {
		base, scale = 16, l.exponent-4*len(l.fraction)
	}
	if max(scale, -scale) > longMaxScale {
		return false
	}
	digits, _ := new(big.Int).SetString(string(l.whole)+string(l.fraction), base)
	exact := new(big.Float).SetInt(digits)
	switch {
	case l.hex:
		f.Set(exact.SetMantExp(exact, scale))
	case scale < 0:
		f.Quo(exact, powerOfTen(-scale))
	default:
		f.Mul(exact, powerOfTen(scale))
	}
	exponent := f.MantExp(nil)
	if exponent == longMinExponent-1 {
		// Above half of the smallest number, it rounds up to that.
		return f.MinPrec() > 1 || f.Acc() == big.Below
	}
	return longMinExponent <= exponent && exponent <= longMaxExponent
}

func powerOfTen(n int) *big.Float {
	return new(big.Float).SetInt(new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(n)), nil))
}

// Add returns d+other, and whether that is a finite number.
func (d LongDouble) Add(other LongDouble) (sum LongDouble, finite bool) {
	if d.IsInf() || other.IsInf() {
		return LongDouble{}, false
	}
	f := newLong().Add(d.value(), other.value())
	if f.MantExp(nil) > longMaxExponent {
		return LongDouble{}, false
	}
	return LongDouble{f}, true
}

// IsInf reports whether d is infinite.
func (d LongDouble) IsInf() bool { return d.f != nil && d.f.IsInf() }

// Float64 returns the nearest double.
func (d LongDouble) Float64() float64 {
	f, _ := d.value().Float64()
	return f
}

// Append appends d as Redis stores it: 17 decimals without the trailing zeros,
// no exponent, and no sign on zero.
func (d LongDouble) Append(dst []byte) []byte {
	f := d.value()
	if f.IsInf() {
		return AppendFloat(dst, d.Float64())
	}
	if f.MantExp(nil) < longPrintsAsZero {
		return append(dst, '0')
	}
	return trimDecimals(f.Append(dst, 'f', longDecimals), len(dst))
}

// AppendDecimals appends a finite double in the form of a long double.
func AppendDecimals(dst []byte, f float64) []byte {
	return trimDecimals(strconv.AppendFloat(dst, f, 'f', longDecimals, 64), len(dst))
}

// trimDecimals shortens the number that begins at an offset and ends dst.
func trimDecimals(dst []byte, start int) []byte {
	dst = bytes.TrimSuffix(bytes.TrimRight(dst, "0"), []byte("."))
	if string(dst[start:]) == "-0" {
		return append(dst[:start], '0')
	}
	return dst
}
