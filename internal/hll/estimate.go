package hll

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// rankBits is how many bits of a hash are left once the register is chosen.
const rankBits = 64 - indexBits

// place returns the register of an element and the rank that it offers.
func place(element []byte) (index int, rank uint8) {
	h := hash(element)
	return int(h % RegisterCount), uint8(bits.TrailingZeros64(h>>indexBits|1<<rankBits) + 1)
}

// hash is MurmurHash64A with the seed that the format fixes.
func hash(data []byte) uint64 {
	const seed, factor, shift = 0xadc83b19, 0xc6a4a7935bd1e995, 47
	h := seed ^ uint64(len(data))*factor
	for ; len(data) >= 8; data = data[8:] {
		word := binary.LittleEndian.Uint64(data) * factor
		h = (h ^ (word^word>>shift)*factor) * factor
	}
	if len(data) > 0 {
		var last [8]byte
		copy(last[:], data)
		h = (h ^ binary.LittleEndian.Uint64(last[:])) * factor
	}
	h = (h ^ h>>shift) * factor
	return h ^ h>>shift
}

// Count estimates the number of distinct elements with Otmar Ertl's improved
// raw estimator. The conversions to float64 here and below forbid fused
// multiply-adds, which would round differently on some processors.
func (r *Registers) Count() uint64 {
	const m, alpha = float64(RegisterCount), 0.5 / math.Ln2
	var histogram [registerMax + 1]int
	for _, rank := range r {
		histogram[rank]++
	}
	sum := float64(m * tau(1-float64(histogram[rankBits+1])/m))
	for rank := rankBits; rank > 0; rank-- {
		sum = (sum + float64(histogram[rank])) / 2
	}
	sum += float64(m * sigma(float64(histogram[0])/m))
	return uint64(min(math.Round(alpha*m*m/sum), 1<<63))
}

// sigma corrects for the share x of registers that are zero.
func sigma(x float64) float64 {
	if x == 1 {
		return math.Inf(1)
	}
	for sum, weight := x, 1.0; ; weight *= 2 {
		x *= x
		next := sum + float64(x*weight)
		if next == sum {
			return sum
		}
		sum = next
	}
}

// tau corrects for saturated registers; x is the share that are not.
func tau(x float64) float64 {
	if x == 0 || x == 1 {
		return 0
	}
	for sum, weight := 1-x, 0.5; ; weight /= 2 {
		x = math.Sqrt(x)
		next := sum - float64((1-x)*(1-x)*weight)
		if next == sum {
			return sum / 3
		}
		sum = next
	}
}
