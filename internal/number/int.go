// Package number reads and writes numbers in the forms that Redis accepts and
// prints. Any goroutine may call it.
package number

import "math"

const maxIntDigits = 19

// ParseInt reads a 64-bit integer in its one canonical spelling: no sign but a
// minus, no spaces, no leading zeros and no "-0".
func ParseInt(text []byte) (n int64, ok bool) {
	digits := text
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		digits = text[1:]
	}
	if len(digits) == 0 || len(digits) > maxIntDigits || (digits[0] == '0' && len(text) > 1) {
		return 0, false
	}
	var magnitude uint64
	for _, c := range digits {
		if c -= '0'; c > 9 {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(c)
	}
	if negative {
		return -int64(magnitude), magnitude <= 1<<63
	}
	return int64(magnitude), magnitude <= math.MaxInt64
}

// Add returns a+b, and whether the sum fits in 64 bits.
func Add(a, b int64) (sum int64, ok bool) {
	sum = a + b
	return sum, (sum > a) == (b > 0)
}
