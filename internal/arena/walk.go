package arena

import (
	"math/rand/v2"
	"slices"
)

const (
	// One draw yields so many neighbouring blocks, which are cheap to read.
	drawnRun = 4
	// sampleStep is how many blocks are on their way from memory together.
	sampleStep = 64
	// A walk loads the block that is so many places ahead.
	walkAhead = 16
)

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
		drawn := len(dst)
		for len(dst) < min(want, drawn+sampleStep) {
			dst = a.drawRun(dst, members[rand.IntN(len(members))])
		}
		dst = dst[:drawn+len(slices.DeleteFunc(dst[drawn:], func(ref Ref) bool { return !a.live(ref) }))]
	}
	return dst
}

// drawRun appends neighbouring places of a slab, and starts loading them. Some
// may be free: a sparse slab gets a longer run to make up for that.
func (a *Arena) drawRun(dst []Ref, number int32) []Ref {
	s := &a.slabs[number]
	count := s.blocks()
	i := rand.Int32N(count)
	for range min(drawnRun*count/s.live, count) {
		ref := blockRef(number, i*int32(s.size))
		a.Prefetch(ref)
		dst = append(dst, ref)
		if i++; i == count {
			i = 0
		}
	}
	return dst
}

// Walk yields the live blocks of a pool in address order, starting at from. If
// yield returns false, Walk returns the place to go on from; at the end it
// returns zero. Yield must not allocate or free blocks.
func (a *Arena) Walk(p Pool, from Ref, yield func(Ref) bool) Ref {
	for number := SlabOf(from); int(number) < len(a.slabs); number++ {
		if s := &a.slabs[number]; s.size != 0 && s.pool == p {
			if next := a.WalkSlab(number, from, yield); next != 0 {
				return next
			}
		}
	}
	return 0
}

// WalkSlab is Walk within one slab that is in use.
func (a *Arena) WalkSlab(number int32, from Ref, yield func(Ref) bool) Ref {
	count, size := a.slabs[number].blocks(), int32(a.slabs[number].size)
	for i := range min(walkAhead, count) {
		a.Prefetch(blockRef(number, i*size))
	}
	for i := range count {
		if i+walkAhead < count {
			a.Prefetch(blockRef(number, (i+walkAhead)*size))
		}
		if ref := blockRef(number, i*size); ref >= from && a.live(ref) && !yield(ref) {
			return ref + 1
		}
	}
	return 0
}
