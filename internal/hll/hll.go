// Package hll keeps HyperLogLog sketches in the very bytes that Redis does, so
// that they can be exchanged as strings. Any goroutine may call it.
package hll

import (
	"encoding/binary"
	"errors"
)

const (
	indexBits    = 14
	registerBits = 6
	registerMax  = 1<<registerBits - 1

	// RegisterCount is the number of registers in a sketch.
	RegisterCount = 1 << indexBits

	// HeaderSize is the length of what precedes the registers.
	HeaderSize = 16

	// The header is the magic, the encoding, three spare bytes and the cached
	// count, whose top bit says that it is stale.
	magic      = "HYLL"
	encodingAt = 4
	cacheAt    = 8
	staleBit   = 0x80

	encodingDense  = 0
	encodingSparse = 1

	denseSize = HeaderSize + RegisterCount*registerBits/8
)

// ErrCorrupt is returned for a sparse sketch whose runs do not cover exactly
// its registers.
var ErrCorrupt = errors.New("corrupted HyperLogLog")

// Sketch is a string with a valid header. It follows the rules of append:
// methods that change it return the slice to use from then on.
type Sketch []byte

// Registers holds the registers of a sketch, or of a union, a byte each.
type Registers [RegisterCount]uint8

// New returns an empty sketch in the storage of buf, which may be nil.
func New(buf []byte) Sketch {
	header := [HeaderSize]byte{encodingAt: encodingSparse}
	copy(header[:], magic)
	return appendRun(append(buf[:0], header[:]...), 0, RegisterCount)
}

// Valid reports whether a string of a length, which begins with header, has the
// header and, if dense, the size of a sketch.
func Valid(header []byte, length int) bool {
	return length >= HeaderSize && string(header[:len(magic)]) == magic &&
		(header[encodingAt] == encodingSparse || header[encodingAt] == encodingDense && length == denseSize)
}

// Dense reports whether every register is stored, as opposed to runs of them.
func (s Sketch) Dense() bool { return s[encodingAt] == encodingDense }

// Cached returns the count that the header remembers, if it is current.
func (s Sketch) Cached() (count uint64, ok bool) {
	return binary.LittleEndian.Uint64(s[cacheAt:]), s[HeaderSize-1]&staleBit == 0
}

// SetCached remembers a count in the header.
func (s Sketch) SetCached(count uint64) { binary.LittleEndian.PutUint64(s[cacheAt:], count) }

// Invalidate marks the remembered count as stale.
func (s Sketch) Invalidate() { s[HeaderSize-1] |= staleBit }

// Add records an element and reports whether a register rose. A sparse sketch
// that would grow past sparseMax bytes becomes dense.
func (s Sketch) Add(element []byte, sparseMax int) (_ Sketch, changed bool, _ error) {
	index, rank := place(element)
	return s.raise(index, rank, sparseMax)
}

// Absorb raises every register to at least its value in other.
func (s Sketch) Absorb(other *Registers, sparseMax int) (_ Sketch, err error) {
	for index, rank := range other {
		if rank == 0 {
			continue
		}
		if s, _, err = s.raise(index, rank, sparseMax); err != nil {
			return s, err
		}
	}
	s.Invalidate()
	return s, nil
}

func (s Sketch) raise(index int, rank uint8, sparseMax int) (_ Sketch, changed bool, err error) {
	switch {
	case !s.Dense():
		s, changed, err = s.raiseSparse(index, rank, sparseMax)
	case s.register(index) < rank:
		s.setRegister(index, rank)
		changed = true
	}
	if changed {
		s.Invalidate()
	}
	return s, changed, err
}

// MergeInto raises each of the registers to at least its value in the sketch.
func (s Sketch) MergeInto(union *Registers) error {
	if s.Dense() {
		for index, body := 0, s[HeaderSize:]; index < RegisterCount; index, body = index+4, body[3:] {
			group := uint32(body[0]) | uint32(body[1])<<8 | uint32(body[2])<<16
			for i := range 4 {
				union[index+i] = max(union[index+i], uint8(group>>(i*registerBits))&registerMax)
			}
		}
		return nil
	}
	index := 0
	for at := HeaderSize; at < len(s); {
		r := s.runAt(at)
		if index+r.length > RegisterCount {
			return ErrCorrupt
		}
		for i := index; r.rank > 0 && i < index+r.length; i++ {
			union[i] = max(union[i], r.rank)
		}
		index, at = index+r.length, at+r.size
	}
	if index != RegisterCount {
		return ErrCorrupt
	}
	return nil
}

// Count estimates the number of distinct elements, ignoring the cached count.
func (s Sketch) Count() (uint64, error) {
	var registers Registers
	if err := s.MergeInto(&registers); err != nil {
		return 0, err
	}
	return registers.Count(), nil
}

// ToDense returns the sketch in the dense encoding.
func (s Sketch) ToDense() (Sketch, error) {
	if s.Dense() {
		return s, nil
	}
	var registers Registers
	if err := s.MergeInto(&registers); err != nil {
		return s, err
	}
	s = append(s[:HeaderSize], make([]byte, denseSize-HeaderSize)...)
	s[encodingAt] = encodingDense
	for index, rank := range &registers {
		if rank > 0 {
			s.setRegister(index, rank)
		}
	}
	return s, nil
}

// Dense registers are packed from the low bit of each byte upward.
func (s Sketch) register(index int) uint8 {
	at, shift := HeaderSize+index*registerBits/8, index*registerBits%8
	rank := s[at] >> shift
	if shift+registerBits > 8 {
		rank |= s[at+1] << (8 - shift)
	}
	return rank & registerMax
}

func (s Sketch) setRegister(index int, rank uint8) {
	at, shift := HeaderSize+index*registerBits/8, index*registerBits%8
	s[at] = s[at]&^(registerMax<<shift) | rank<<shift
	if shift+registerBits > 8 {
		s[at+1] = s[at+1]&^(registerMax>>(8-shift)) | rank>>(8-shift)
	}
}
