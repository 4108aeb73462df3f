// Package bitmap treats a byte slice as a row of bits, numbered from the high
// bit of the first byte. Bits past the end read as zero. Any goroutine may call it.
package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
	"math/bits"
)

const wordBytes = 8

// Get returns one bit.
func Get(data []byte, at int64) bool {
	return at>>3 < int64(len(data)) && data[at>>3]&(0x80>>(at&7)) != 0
}

// Set changes one bit, which must lie inside data.
func Set(data []byte, at int64, on bool) {
	if on {
		data[at>>3] |= 0x80 >> (at & 7)
	} else {
		data[at>>3] &^= 0x80 >> (at & 7)
	}
}

// Count returns how many of the bits from first to last are set. Both must
// lie inside data.
func Count(data []byte, first, last int64) int64 {
	data = data[first>>3 : last>>3+1]
	count := -bits.OnesCount8(data[0]&^(0xff>>(first&7))) - bits.OnesCount8(data[len(data)-1]&(0x7f>>(last&7)))
	for ; len(data) >= wordBytes; data = data[wordBytes:] {
		count += bits.OnesCount64(binary.LittleEndian.Uint64(data))
	}
	for _, b := range data {
		count += bits.OnesCount8(b)
	}
	return int64(count)
}

// Find returns the first bit from first to last that has the wanted state, or
// -1. Both must lie inside data.
func Find(data []byte, on bool, first, last int64) int64 {
	var other uint64 // a word with no wanted bit
	if !on {
		other = ^other
	}
	data = data[:last>>3+1]
	at := int(first >> 3)
	hits := (data[at] ^ byte(other)) & (0xff >> (first & 7))
	for hits == 0 {
		at++
		for at+wordBytes <= len(data) && binary.LittleEndian.Uint64(data[at:]) == other {
			at += wordBytes
		}
		if at == len(data) {
			return -1
		}
		hits = data[at] ^ byte(other)
	}
	if found := int64(at)<<3 + int64(bits.LeadingZeros8(hits)); found <= last {
		return found
	}
	return -1
}

// And leaves in dst the bits that are also set in src, which is no longer.
func And(dst, src []byte) {
	clear(dst[len(src):])
	combine(dst, src, func(a, b uint64) uint64 { return a & b })
}

// Or sets in dst the bits that are set in src, which is no longer.
func Or(dst, src []byte) { combine(dst, src, func(a, b uint64) uint64 { return a | b }) }

// Xor flips in dst the bits that are set in src, which is no longer.
func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

// Not writes the opposite of src to dst, which is as long.
func Not(dst, src []byte) { combine(dst, src, func(_, b uint64) uint64 { return ^b }) }

func combine(dst, src []byte, op func(a, b uint64) uint64) {
	order := binary.LittleEndian
	for ; len(src) >= wordBytes; dst, src = dst[wordBytes:], src[wordBytes:] {
		order.PutUint64(dst, op(order.Uint64(dst), order.Uint64(src)))
	}
	for i, b := range src {
		dst[i] = byte(op(uint64(dst[i]), uint64(b)))
	}
}
