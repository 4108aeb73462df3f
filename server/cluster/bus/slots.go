package bus

import (
	"math/bits"

	"redrock/internal/keyspace"
)

const wordBits = 64

// SlotSet is a set of slots.
type SlotSet [keyspace.Slots / wordBits]uint64

// Has reports whether a slot is in the set.
func (s *SlotSet) Has(slot int) bool { return s[slot/wordBits]>>(slot%wordBits)&1 != 0 }

// Add puts a slot in the set.
func (s *SlotSet) Add(slot int) { s[slot/wordBits] |= 1 << (slot % wordBits) }

// Remove takes a slot out of the set.
func (s *SlotSet) Remove(slot int) { s[slot/wordBits] &^= 1 << (slot % wordBits) }

// All yields the slots in order. The one that is being yielded may be removed.
func (s *SlotSet) All(yield func(int) bool) {
	for i := range s {
		for word := s[i]; word != 0; word &= word - 1 {
			if !yield(i*wordBits + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

// Ranges yields the first and last slot of each run.
func (s *SlotSet) Ranges(yield func(first, last int) bool) {
	for first := s.next(0, 0); first < keyspace.Slots; {
		end := s.next(first, ^uint64(0))
		if !yield(first, end-1) {
			return
		}
		first = s.next(end, 0)
	}
}

// next finds the first slot from one on whose bit differs from those of skip.
func (s *SlotSet) next(from int, skip uint64) int {
	for ; from < keyspace.Slots; from += wordBits - from%wordBits {
		if word := (s[from/wordBits] ^ skip) >> (from % wordBits); word != 0 {
			return from + bits.TrailingZeros64(word)
		}
	}
	return keyspace.Slots
}
