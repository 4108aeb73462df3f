package arena

import "math/rand/v2"

// sampleRun is how many neighbouring blocks one draw yields. Neighbours are
// cheap to read, and a short run keeps the draws many.
const sampleRun = 8

// blocks is the number of places in a slab that have ever held a block.
func (s *slab) blocks() int32 {
	if s.class == largeClass {
		return 1
	}
	return s.bump / int32(s.size)
}

func (a *Arena) live(ref Ref) bool { return *(*byte)(a.Pointer(ref)) != 0 }

// Holds reports whether ref, which was once a block, is now a live block of
// the pool, though perhaps another one.
func (a *Arena) Holds(p Pool, ref Ref) bool {
	s := a.slabOf(ref)
	if s.size == 0 || s.pool != p {
		return false
	}
	offset := int(ref << refShift & (slabSize - 1))
	return offset%s.size == 0 && offset/s.size < int(s.blocks()) && a.live(ref)
}

// Sample appends about n live blocks of a pool, drawn at random, with repeats.
// Every slab is as likely as any other, so large blocks are favoured.
func (a *Arena) Sample(dst []Ref, p Pool, n int) []Ref {
	members := a.pools[p].members
	for want := len(dst) + n; len(dst) < want && len(members) > 0; {
		number := members[rand.IntN(len(members))]
		s := &a.slabs[number]
		count := s.blocks()
		i := rand.Int32N(count)
		for run := min(sampleRun, s.live); run > 0; i++ {
			if i == count {
				i = 0
			}
			if ref := blockRef(number, i*int32(s.size)); a.live(ref) {
				dst = append(dst, ref)
				run--
			}
		}
	}
	return dst
}

// Walk yields the live blocks of a pool in address order, starting at from. If
// yield returns false, Walk returns the place to go on from; at the end it
// returns zero. Yield must not allocate or free blocks.
func (a *Arena) Walk(p Pool, from Ref, yield func(Ref) bool) Ref {
	for number := int32(from >> (slabShift - refShift)); int(number) < len(a.slabs); number++ {
		s := &a.slabs[number]
		if s.size == 0 || s.pool != p {
			continue
		}
		for i := range s.blocks() {
			if ref := blockRef(number, i*int32(s.size)); ref >= from && a.live(ref) && !yield(ref) {
				return ref + 1
			}
		}
	}
	return 0
}
