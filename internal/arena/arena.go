// Package arena is memory outside the Go heap, so the collector never scans it
// and freed pages go back to the system. Blocks of one size share a slab.
//
// Callers hold the engine lock.
package arena

import (
	"encoding/binary"
	"unsafe"

	"redrock/internal/prefetch"
)

// Ref names a block in RefBytes bytes. The zero Ref names none.
type Ref uint64

// RefBytes is the width of a Ref.
const RefBytes = 5

// Pool separates blocks by purpose, so that blocks that stay do not pin the
// slabs of blocks that leave.
type Pool uint8

// The pools. In every pool but Index, the first byte of a block must not be
// zero: that is how a walk tells it from a free one.
const (
	Index   Pool = iota // buckets
	Fixed               // entries that eviction would not shrink
	Values              // entries that hold their value
	Handles             // entries whose value is on the Go heap
	pools
)

const (
	slabShift = 17
	slabSize  = 1 << slabShift
	refShift  = 1
	noBlock   = -1
)

type slab struct {
	size    int // of each block; 0 while the slab is unused
	live    int32
	bump    int32 // bytes handed out at least once
	free    int32 // offset of the first freed block
	partial int32 // position in the class's list; noBlock when not in it
	member  int32 // position in the pool's list
	class   uint8
	pool    Pool
}

func (s *slab) full() bool { return s.free == noBlock && int(s.bump)+s.size > slabSize }

type class struct {
	partial []int32 // slabs with room
	holes   int64   // bytes in freed blocks
}

type pool struct {
	classes [largeClass]class
	members []int32
	bytes   int64
	blocks  int
}

// Arena allocates blocks from one reserved range of addresses.
type Arena struct {
	pages
	slabs []slab
	pools [pools]pool
	holes int64
}

// New reserves the arena's addresses. No memory is used until blocks are.
func New() (*Arena, error) {
	a := &Arena{}
	return a, a.reserve()
}

// Pointer returns the address of a block.
func (a *Arena) Pointer(ref Ref) unsafe.Pointer { return unsafe.Add(a.base, ref<<refShift) }

// Prefetch starts loading the first bytes of a block.
func (a *Arena) Prefetch(ref Ref) { prefetch.Line(a.Pointer(ref)) }

// RefOf is the inverse of Pointer.
func (a *Arena) RefOf(p unsafe.Pointer) Ref { return Ref(uintptr(p)-uintptr(a.base)) >> refShift }

// Bytes returns a whole block, which may be longer than was asked for. The
// slice is valid until the block is freed.
func (a *Arena) Bytes(ref Ref) []byte {
	return unsafe.Slice((*byte)(a.Pointer(ref)), a.slabOf(ref).size)
}

// SlabOf returns the number of the slab in which a block lies.
func SlabOf(ref Ref) int32 { return int32(ref >> (slabShift - refShift)) }

func (a *Arena) slabOf(ref Ref) *slab { return &a.slabs[SlabOf(ref)] }

func blockRef(number, offset int32) Ref {
	return (Ref(number)<<slabShift + Ref(offset)) >> refShift
}

// Fits reports whether Alloc would give a block just like this one.
func (a *Arena) Fits(ref Ref, p Pool, size int) bool {
	s := a.slabOf(ref)
	return s.pool == p && size <= maxSmall && s.class == classOf(size)
}

// Alloc returns a block of at least size bytes, with any content.
func (a *Arena) Alloc(p Pool, size int) Ref {
	if size > maxSmall {
		return a.allocLarge(p, size)
	}
	id := classOf(size)
	c := &a.pools[p].classes[id]
	if len(c.partial) == 0 {
		a.list(c, a.adopt(a.takeSlab(), p, id, classSizes[id]))
	}
	number := c.partial[len(c.partial)-1]
	s := &a.slabs[number]
	offset := s.free
	if offset == noBlock {
		offset = s.bump
		s.bump += int32(s.size)
	} else {
		s.free = int32(binary.LittleEndian.Uint32(a.Bytes(blockRef(number, offset))[1:]))
		a.addHoles(c, -s.size)
	}
	s.live++
	a.pools[p].bytes += int64(s.size)
	a.pools[p].blocks++
	if s.full() {
		a.unlist(c, s)
	}
	a.prefetchNext(c)
	return blockRef(number, offset)
}

// prefetchNext starts loading the freed block that a class will hand out next.
func (a *Arena) prefetchNext(c *class) {
	if len(c.partial) > 0 {
		if number := c.partial[len(c.partial)-1]; a.slabs[number].free != noBlock {
			a.Prefetch(blockRef(number, a.slabs[number].free))
		}
	}
}

func (a *Arena) allocLarge(p Pool, size int) Ref {
	size = (size + pageSize - 1) &^ (pageSize - 1)
	number := a.adopt(a.takeRun(size), p, largeClass, size)
	a.slabs[number].live = 1
	a.pools[p].bytes += int64(size)
	a.pools[p].blocks++
	return blockRef(number, 0)
}

// Free gives a block back.
func (a *Arena) Free(ref Ref) {
	number := SlabOf(ref)
	s := &a.slabs[number]
	a.pools[s.pool].bytes -= int64(s.size)
	a.pools[s.pool].blocks--
	if s.class == largeClass {
		a.giveRun(number, s.size)
		a.disown(s)
		return
	}
	c := &a.pools[s.pool].classes[s.class]
	if s.full() {
		a.list(c, number)
	}
	block := a.Bytes(ref)
	scribble(block)
	block[0] = 0
	binary.LittleEndian.PutUint32(block[1:], uint32(s.free))
	s.free = int32(ref << refShift & (slabSize - 1))
	a.addHoles(c, s.size)
	if s.live--; s.live == 0 {
		a.addHoles(c, -int(s.bump))
		a.unlist(c, s)
		a.disown(s)
		a.giveSlab(number)
	}
}

func (a *Arena) addHoles(c *class, bytes int) {
	c.holes += int64(bytes)
	a.holes += int64(bytes)
}

func (a *Arena) adopt(number int32, p Pool, id uint8, size int) int32 {
	for int(number) >= len(a.slabs) {
		a.slabs = append(a.slabs, slab{})
	}
	members := &a.pools[p].members
	a.slabs[number] = slab{
		size: size, free: noBlock, partial: noBlock, member: int32(len(*members)), class: id, pool: p,
	}
	*members = append(*members, number)
	return number
}

func (a *Arena) disown(s *slab) {
	p := &a.pools[s.pool]
	last := p.members[len(p.members)-1]
	p.members[s.member], a.slabs[last].member = last, s.member
	p.members = p.members[:len(p.members)-1]
	*s = slab{}
}

func (a *Arena) list(c *class, number int32) {
	a.slabs[number].partial = int32(len(c.partial))
	c.partial = append(c.partial, number)
}

func (a *Arena) unlist(c *class, s *slab) {
	if s.partial == noBlock {
		return
	}
	last := c.partial[len(c.partial)-1]
	c.partial[s.partial], a.slabs[last].partial = last, s.partial
	c.partial = c.partial[:len(c.partial)-1]
	s.partial = noBlock
}

// Used returns the bytes in the live blocks of a pool.
func (a *Arena) Used(p Pool) int64 { return a.pools[p].bytes }

// Blocks returns the number of live blocks in a pool.
func (a *Arena) Blocks(p Pool) int { return a.pools[p].blocks }

// Holes returns the bytes in freed blocks whose slabs are still in use.
func (a *Arena) Holes() int64 { return a.holes }

// Resident estimates the memory that the arena takes from the system.
func (a *Arena) Resident() int64 {
	total := a.holes + int64(len(a.warm))*slabSize
	for p := range a.pools {
		total += a.pools[p].bytes
	}
	return total
}
