package main

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
)

// A value is its stamp, which tells it from all others, and then a stretch of
// noise that the stamp picks. So any value can be checked, with one comparison,
// against memory that stays in the processor's cache.

const (
	stampSize    = 8
	noiseStarts  = 1 << 19
	maxValueSize = 8 * mb
)

var noise = randomBytes(noiseStarts + maxValueSize)

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b) // never fails
	return b
}

func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

func noiseOf(stamp uint64, size int) []byte {
	return noise[(stamp*0x9e3779b97f4a7c15>>32)%noiseStarts:][:size-stampSize]
}

// appendValue appends a value as a word of a command.
func appendValue(dst []byte, stamp uint64, size int) []byte {
	dst = binary.LittleEndian.AppendUint64(appendLength(dst, '$', size), stamp)
	return append(append(dst, noiseOf(stamp, size)...), '\r', '\n')
}

// stampOf returns the stamp of an intact value.
func stampOf(value []byte, size int) (stamp uint64, intact bool) {
	if len(value) != size {
		return 0, false
	}
	stamp = binary.LittleEndian.Uint64(value)
	return stamp, bytes.Equal(value[stampSize:], noiseOf(stamp, size))
}

func isValue(value []byte, stamp uint64, size int) bool {
	found, intact := stampOf(value, size)
	return intact && found == stamp
}
