// Package nameset is a set of byte strings that only grows. It holds no Go pointer
// for each name, and grows in small steps, so millions of names cause no pause.
//
// One goroutine at a time may use a Set.
package nameset

import (
	"hash/maphash"
	"math/bits"
)

var seed = maphash.MakeSeed()

// link is the position of an entry plus one. Zero ends a chain.
type link uint32

// entry is a name, and the head of one bucket: there are as many buckets as names.
type entry struct {
	hash               uint32
	next, head         link
	block, offset, end uint32
}

const (
	entryBytes = 24
	pageLen    = 1024
	maxBlock   = 16 << 10
)

// Set is names in the order of their insertion. The zero Set is empty and ready for use.
//
// The buckets follow linear hashing: each new name splits one, so the table is
// never rehashed as a whole.
type Set struct {
	pages  [][]entry
	blocks [][]byte
	len    int
	bytes  int // the capacity of all blocks
}

// Len is the number of names.
func (s *Set) Len() int { return s.len }

// Size is about the heap memory held. It takes constant time.
func (s *Set) Size() int { return s.len*entryBytes + s.bytes }

func (s *Set) entry(i int) *entry { return &s.pages[i/pageLen][i%pageLen] }

// At returns the name at a position, which must not be changed.
func (s *Set) At(i int) []byte {
	e := s.entry(i)
	return s.blocks[e.block][e.offset:e.end:e.end]
}

// topBit is the bit that tells a bucket from the one it was split from.
func topBit(bucket int) int { return 1 << bits.Len(uint(bucket)) >> 1 }

func (s *Set) head(hash uint32) *link {
	bucket := int(hash) & (1<<bits.Len(uint(s.len-1)) - 1)
	if bucket >= s.len {
		bucket -= topBit(bucket)
	}
	return &s.entry(bucket).head
}

// Find returns the position of a name, or -1.
func (s *Set) Find(name []byte) int { return s.find(uint32(maphash.Bytes(seed, name)), name) }

func (s *Set) find(hash uint32, name []byte) int {
	if s.len == 0 {
		return -1
	}
	for l := *s.head(hash); l != 0; {
		e := s.entry(int(l - 1))
		if e.hash == hash && string(s.At(int(l-1))) == string(name) {
			return int(l - 1)
		}
		l = e.next
	}
	return -1
}

// Add copies a name in, and reports whether it is new.
func (s *Set) Add(name []byte) (added bool) {
	hash := uint32(maphash.Bytes(seed, name))
	if s.find(hash, name) >= 0 {
		return false
	}
	if s.len%pageLen == 0 {
		s.pages = append(s.pages, make([]entry, 0, min(s.len, pageLen)))
	}
	page := &s.pages[len(s.pages)-1]
	*page = append(*page, s.keep(name))
	s.len++
	s.split(s.len - 1)
	e, head := s.entry(s.len-1), s.head(hash)
	e.hash, e.next, *head = hash, *head, link(s.len)
	return true
}

// keep copies a name into a block. Blocks grow with the set.
func (s *Set) keep(name []byte) entry {
	last := len(s.blocks) - 1
	if last < 0 || cap(s.blocks[last])-len(s.blocks[last]) < len(name) {
		size := max(min(s.bytes, maxBlock), 4*min(len(name), maxBlock/4), len(name))
		s.blocks, s.bytes, last = append(s.blocks, make([]byte, 0, size)), s.bytes+size, last+1
	}
	offset := len(s.blocks[last])
	s.blocks[last] = append(s.blocks[last], name...)
	return entry{block: uint32(last), offset: uint32(offset), end: uint32(offset + len(name))}
}

// split moves to a new bucket the entries that now belong there.
func (s *Set) split(bucket int) {
	bit := topBit(bucket)
	to := &s.entry(bucket).head
	for from := &s.entry(bucket - bit).head; *from != 0; {
		e := s.entry(int(*from - 1))
		if e.hash&uint32(bit) == 0 {
			from = &e.next
			continue
		}
		*from, e.next, *to = e.next, *to, *from
	}
}
