package keyspace

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"unsafe"

	"redrock/internal/arena"
	"redrock/internal/prefetch"
)

const (
	segmentBuckets = 256
	splitLoad      = 7 // entries for each bucket, above which the table grows
	mergeLoad      = 3
	// chainGuess is the length of chain up to which random is exactly fair.
	chainGuess = 2 * splitLoad
)

// A table is a hash table that grows and shrinks one bucket at a time (linear
// hashing), so no operation waits for a rehash.
type table struct {
	arena    *arena.Arena
	segments []arena.Ref
	buckets  uint64
	mask     uint64 // one less than buckets rounded up to a power of two
	count    int
}

// indexOf maps a hash or a cursor to its bucket. A bucket that has not been
// split yet also serves the hashes of its future twin.
func (t *table) indexOf(hash uint64) uint64 {
	i := hash & t.mask
	if i >= t.buckets {
		i &= t.mask >> 1
	}
	return i
}

func (t *table) bucket(i uint64) *bucket {
	return (*bucket)(unsafe.Add(t.arena.Pointer(t.segments[i/segmentBuckets]), i%segmentBuckets*bucketBytes))
}

// head returns the first bucket for a hash, or nil if the table is empty.
func (t *table) head(hash uint64) *bucket {
	if t.buckets == 0 {
		return nil
	}
	return t.bucket(t.indexOf(hash))
}

func (t *table) next(b *bucket) *bucket {
	if !b.linked {
		return nil
	}
	return (*bucket)(t.arena.Pointer(b.refs[linkSlot].get()))
}

func (t *table) entry(b *bucket, slot int) Entry { return Entry{t.arena.Pointer(b.refs[slot].get())} }

func (t *table) find(k Key) Entry {
	for b := t.head(k.hash); b != nil; b = t.next(b) {
		for found := b.matches(tagOf(k.hash)); found != 0; found &= found - 1 {
			if e := t.entry(b, firstSlot(found)); string(e.Key()) == string(k.Name) {
				return e
			}
		}
	}
	return Entry{}
}

// place returns the slot that holds a reference, or nil.
func (t *table) place(hash uint64, ref arena.Ref) *packedRef {
	if b, slot := t.slotOf(hash, ref); b != nil {
		return &b.refs[slot]
	}
	return nil
}

func (t *table) slotOf(hash uint64, ref arena.Ref) (*bucket, int) {
	for b := t.head(hash); b != nil; b = t.next(b) {
		for found := b.matches(tagOf(hash)); found != 0; found &= found - 1 {
			if slot := firstSlot(found); b.refs[slot].get() == ref {
				return b, slot
			}
		}
	}
	return nil, 0
}

func (t *table) insert(seed maphash.Seed, hash uint64, ref arena.Ref) {
	if t.count++; uint64(t.count) > t.buckets*splitLoad {
		t.split(seed)
	}
	t.push(t.head(hash), tagOf(hash), ref)
}

func (t *table) push(b *bucket, tag byte, ref arena.Ref) {
	for b.linked {
		b = t.next(b)
	}
	if b.count == bucketSlots {
		link := t.arena.Alloc(arena.Index, bucketBytes)
		overflow := (*bucket)(t.arena.Pointer(link))
		*overflow = bucket{}
		overflow.push(b.pop())
		b.refs[linkSlot].set(link)
		b.linked = true
		b = overflow
	}
	b.push(tag, ref)
}

// remove fills the hole with the last reference of the chain.
func (t *table) remove(hash uint64, ref arena.Ref) {
	hole, slot := t.slotOf(hash, ref)
	var before *bucket
	last := t.head(hash)
	for last.linked {
		before, last = last, t.next(last)
	}
	tag, moved := last.pop()
	hole.tags[slot] = tag
	hole.refs[slot].set(moved)
	if before != nil && last.count == 1 {
		link := before.refs[linkSlot].get()
		before.linked = false
		before.push(last.pop())
		t.arena.Free(link)
	}
	t.count--
	for t.buckets > 1 && uint64(t.count) < (t.buckets-1)*mergeLoad {
		t.merge()
	}
	if t.count == 0 {
		t.dropBucket()
	}
}

// drain empties a chain, and hands over its references.
func (t *table) drain(head *bucket, each func(tag byte, ref arena.Ref)) {
	b := *head
	*head = bucket{}
	for {
		for slot := range b.count {
			each(b.tags[slot], b.refs[slot].get())
		}
		if !b.linked {
			return
		}
		link := b.refs[linkSlot].get()
		b = *t.next(&b)
		t.arena.Free(link)
	}
}

func (t *table) split(seed maphash.Seed) {
	added := t.addBucket()
	if added == 0 {
		return
	}
	source := t.bucket(added & (t.mask >> 1))
	t.drain(source, func(tag byte, ref arena.Ref) {
		t.push(t.head(maphash.Bytes(seed, Entry{t.arena.Pointer(ref)}.Key())), tag, ref)
	})
	// The next split is a few inserts away, and must hash the keys of its bucket.
	for b := t.bucket(t.buckets &^ (1 << (bits.Len64(t.buckets) - 1))); b != nil; b = t.next(b) {
		for slot := range b.count {
			t.arena.Prefetch(b.refs[slot].get())
		}
	}
}

// prefetchBucket starts loading the first bucket for a hash, and returns it.
func (t *table) prefetchBucket(hash uint64) *bucket {
	b := t.head(hash)
	prefetch.Line(unsafe.Pointer(b))
	return b
}

// prefetchFrom starts loading the entries of a bucket that may have the hash.
// If there are none it does so for the next bucket, and returns that.
func (t *table) prefetchFrom(b *bucket, hash uint64) (next *bucket) {
	found := b.matches(tagOf(hash))
	if found == 0 && b.linked {
		next = t.next(b)
		prefetch.Line(unsafe.Pointer(next))
	}
	for ; found != 0; found &= found - 1 {
		t.arena.Prefetch(b.refs[firstSlot(found)].get())
	}
	return next
}

func (t *table) merge() {
	last := t.buckets - 1
	twin := t.bucket(last & (t.mask >> 1))
	t.drain(t.bucket(last), func(tag byte, ref arena.Ref) { t.push(twin, tag, ref) })
	t.dropBucket()
}

func (t *table) setBuckets(n uint64) {
	t.buckets, t.mask = n, 1<<bits.Len64(max(n, 1)-1)-1
}

func (t *table) addBucket() (added uint64) {
	added = t.buckets
	switch {
	case added == 0:
		t.segments = []arena.Ref{t.arena.Alloc(arena.Index, bucketBytes)}
	case added%segmentBuckets == 0:
		t.segments = append(t.segments, t.arena.Alloc(arena.Index, segmentBuckets*bucketBytes))
	case added < segmentBuckets && added&(added-1) == 0:
		t.resizeFirstSegment(2 * added)
	}
	t.setBuckets(added + 1)
	*t.bucket(added) = bucket{}
	return added
}

// dropBucket removes the last bucket, which must be empty.
func (t *table) dropBucket() {
	t.setBuckets(t.buckets - 1)
	switch n := t.buckets; {
	case n%segmentBuckets == 0:
		t.arena.Free(t.segments[n/segmentBuckets])
		t.segments = t.segments[:n/segmentBuckets]
	case n < segmentBuckets && n&(n-1) == 0:
		t.resizeFirstSegment(n)
	}
}

// resizeFirstSegment keeps small tables small: a cluster node has thousands.
func (t *table) resizeFirstSegment(buckets uint64) {
	resized := t.arena.Alloc(arena.Index, int(buckets)*bucketBytes)
	copy(t.arena.Bytes(resized), t.arena.Bytes(t.segments[0]))
	t.arena.Free(t.segments[0])
	t.segments[0] = resized
}

// scan appends the entries of the bucket at a cursor and returns the next
// cursor. Counting with the bits reversed means that a split or a merge
// between two calls never hides an entry.
func (t *table) scan(dst []Entry, cursor uint64) ([]Entry, uint64) {
	for b := t.head(cursor); b != nil; b = t.next(b) {
		for slot := range int(b.count) {
			dst = append(dst, t.entry(b, slot))
		}
	}
	mask := t.mask
	if twin := cursor&(mask>>1) | (mask>>1 + 1); twin >= t.buckets {
		mask >>= 1
	}
	return dst, bits.Reverse64(bits.Reverse64(cursor|^mask) + 1)
}

func (t *table) each(yield func(Entry) bool) bool {
	for i := range t.buckets {
		for b := t.bucket(i); b != nil; b = t.next(b) {
			for slot := range int(b.count) {
				if !yield(t.entry(b, slot)) {
					return false
				}
			}
		}
	}
	return true
}

// random picks an entry of a table that has one.
func (t *table) random() Entry {
	for {
		head := t.bucket(rand.Uint64N(t.buckets))
		length := 0
		for b := head; b != nil; b = t.next(b) {
			length += int(b.count)
		}
		slot := rand.IntN(max(length, chainGuess))
		for b := head; b != nil; b = t.next(b) {
			if slot < int(b.count) {
				return t.entry(b, slot)
			}
			slot -= int(b.count)
		}
	}
}

// clear takes the table apart from its end, until about limit references have
// been handed over, and returns what is left of the limit. Between calls the
// entries that remain can still be found by place.
func (t *table) clear(limit int, each func(arena.Ref)) int {
	for t.buckets > 0 && limit > 0 {
		t.drain(t.bucket(t.buckets-1), func(_ byte, ref arena.Ref) {
			each(ref)
			t.count--
			limit--
		})
		t.dropBucket()
	}
	return limit
}
