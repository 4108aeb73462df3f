package bitmap

import (
	"math"

	"redrock/internal/number"
)

// Overflow says what becomes of a number that does not fit its field.
type Overflow uint8

// The ways to overflow.
const (
	Wrap     Overflow = iota // keep the low bits
	Saturate                 // stop at the nearest limit
	Fail                     // leave the field alone
)

// Field is an integer stored high bit first at any bit offset. It is 1 to 64
// bits wide, or to 63 if unsigned.
type Field struct {
	Offset int64
	Bits   int
	Signed bool
}

// End is the number of bytes that data needs to hold the field.
func (f Field) End() int64 { return (f.Offset + int64(f.Bits) + 7) >> 3 }

// Get reads the field.
func (f Field) Get(data []byte) int64 {
	var n int64
	for i := range int64(f.Bits) {
		n <<= 1
		if Get(data, f.Offset+i) {
			n |= 1
		}
	}
	return f.wrap(n)
}

// Set writes the low bits of n to the field, which must lie inside data.
func (f Field) Set(data []byte, n int64) {
	for i := range f.Bits {
		Set(data, f.Offset+int64(i), n>>(f.Bits-1-i)&1 != 0)
	}
}

// Fit returns what the field holds once n is assigned, and false if the
// assignment fails. As in Redis, a negative n counts as too large for an
// unsigned field, and so does one whose distance from the top overflows.
func (f Field) Fit(n int64, overflow Overflow) (int64, bool) {
	return f.settle(n, f.wrap(n) == n, !f.Signed || f.highest()-n < 0, overflow)
}

// Add returns what the field holds once delta is added to its present value,
// and false if the addition fails.
func (f Field) Add(present, delta int64, overflow Overflow) (int64, bool) {
	sum, ok := number.Add(present, delta)
	return f.settle(sum, ok && f.wrap(sum) == sum, delta > 0, overflow)
}

func (f Field) settle(n int64, fits, upward bool, overflow Overflow) (int64, bool) {
	if fits || overflow == Wrap {
		return f.wrap(n), true
	}
	var limit int64
	if upward {
		limit = f.highest()
	} else if f.Signed {
		limit = -f.highest() - 1
	}
	return limit, overflow == Saturate
}

func (f Field) highest() int64 {
	if f.Signed {
		return math.MaxInt64 >> (64 - f.Bits)
	}
	return math.MaxInt64 >> (63 - f.Bits)
}

// wrap returns the number that the field's width of low bits of n stands for.
func (f Field) wrap(n int64) int64 {
	spare := 64 - f.Bits
	if f.Signed {
		return n << spare >> spare
	}
	return int64(uint64(n) << spare >> spare)
}
