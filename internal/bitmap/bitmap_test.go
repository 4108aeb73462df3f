package bitmap

import (
	"bytes"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

// patchy returns bytes with long runs of zeros and ones.
func patchy(random *rand.Rand, size int) []byte {
	data := bytes.Repeat([]byte{byte(-random.IntN(2))}, size)
	for range random.IntN(4) {
		data[random.IntN(size)] = byte(random.Uint32())
	}
	return data
}

func TestCountAndFindAgreeWithAWalkOfTheBits(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		data, on := patchy(random, 1+random.IntN(40)), random.IntN(2) == 0
		last := random.Int64N(int64(len(data)) * 8)
		first := random.Int64N(last + 1)
		count, found := int64(0), int64(-1)
		for at := last; at >= first; at-- {
			if Get(data, at) {
				count++
			}
			if Get(data, at) == on {
				found = at
			}
		}
		if c, f := Count(data, first, last), Find(data, on, first, last); c != count || f != found {
			t.Fatalf("%x from %d to %d: count %d, first %v at %d; want %d and %d", data, first, last, c, on, f, count, found)
		}
	}
}

func TestOperationsPadTheShorterOperandWithZeros(t *testing.T) {
	dst, src := bytes.Repeat([]byte{0b1100}, 12), bytes.Repeat([]byte{0b1010}, 11)
	for name, c := range map[string]struct {
		op         func(dst, src []byte)
		body, last byte
	}{"and": {And, 0b1000, 0}, "or": {Or, 0b1110, 0b1100}, "xor": {Xor, 0b0110, 0b1100}, "not": {Not, 0xf5, 0b1100}} {
		got := bytes.Clone(dst)
		if c.op(got, src); !bytes.Equal(got, append(bytes.Repeat([]byte{c.body}, 11), c.last)) {
			t.Errorf("%s gave %x", name, got)
		}
	}
}

func TestFieldArithmeticAgreesWithBigNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 20000 {
		f := Field{Offset: random.Int64N(9), Bits: 1 + random.IntN(64), Signed: random.IntN(2) == 0}
		f.Signed = f.Signed || f.Bits == 64
		data := patchy(random, 10)
		present, delta := f.Get(data), int64(random.Uint64())>>random.IntN(64)

		size, low := new(big.Int).Lsh(big.NewInt(1), uint(f.Bits)), new(big.Int)
		if f.Signed {
			low.Rsh(size, 1).Neg(low)
		}
		sum := new(big.Int).Add(big.NewInt(present), big.NewInt(delta))
		wrapped := new(big.Int).Sub(sum, low)
		wrapped.Mod(wrapped, size).Add(wrapped, low)
		saturated := sum
		if side := sum.Cmp(wrapped); side < 0 {
			saturated = low
		} else if side > 0 {
			saturated = size.Add(size, low).Sub(size, big.NewInt(1))
		}

		w, _ := f.Add(present, delta, Wrap)
		s, _ := f.Add(present, delta, Saturate)
		_, ok := f.Add(present, delta, Fail)
		if f.Set(data, w); f.Get(data) != wrapped.Int64() || s != saturated.Int64() || ok != (sum.Cmp(wrapped) == 0) {
			t.Fatalf("%+v: %d + %d wraps to %d, saturates at %d, fits %v", f, present, delta, w, s, ok)
		}
	}
}

func TestAssigningSaturates(t *testing.T) {
	for _, c := range []struct {
		field   Field
		n, want int64
	}{
		{Field{Bits: 8}, -1, 255},
		{Field{Bits: 63}, math.MinInt64, math.MaxInt64},
		{Field{Bits: 8, Signed: true}, -129, -128},
		{Field{Bits: 8, Signed: true}, math.MinInt64, 127},
		{Field{Bits: 1, Signed: true}, 1, 0},
	} {
		if got, _ := c.field.Fit(c.n, Saturate); got != c.want {
			t.Errorf("%d in %+v is %d, want %d", c.n, c.field, got, c.want)
		}
	}
}
