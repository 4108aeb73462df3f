package keyspace

import (
	"encoding/binary"
	"math/bits"

	"redrock/internal/arena"
)

const (
	bucketSlots = 10
	bucketBytes = 64
	linkSlot    = bucketSlots - 1
)

// A bucket is one cache line of entry references, each with a byte of its
// key's hash. When it overflows, its last slot links to another bucket. Every
// bucket of a chain but the last is full, and the last holds at least two.
type bucket struct {
	tags   [bucketSlots]byte
	count  uint8
	linked bool
	refs   [bucketSlots]packedRef
	_      [2]byte
}

type packedRef [arena.RefBytes]byte

func (p *packedRef) get() arena.Ref {
	return arena.Ref(binary.LittleEndian.Uint32(p[:])) | arena.Ref(p[4])<<32
}

func (p *packedRef) set(ref arena.Ref) {
	binary.LittleEndian.PutUint32(p[:], uint32(ref))
	p[4] = byte(ref >> 32)
}

func tagOf(hash uint64) byte { return byte(hash >> 56) }

// matches returns a bit for each slot in use that has the tag.
func (b *bucket) matches(tag byte) uint {
	const ones, low7, gather = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f, 0x0102040810204080
	x := binary.LittleEndian.Uint64(b.tags[:]) ^ ones*uint64(tag)
	zeros := ^(x&low7 + low7 | x | low7)
	found := uint((zeros >> 7) * gather >> 56)
	if b.tags[8] == tag {
		found |= 1 << 8
	}
	if b.tags[9] == tag {
		found |= 1 << 9
	}
	return found & (1<<b.count - 1)
}

func firstSlot(found uint) int { return bits.TrailingZeros(found) }

func (b *bucket) push(tag byte, ref arena.Ref) {
	b.tags[b.count] = tag
	b.refs[b.count].set(ref)
	b.count++
}

func (b *bucket) pop() (tag byte, ref arena.Ref) {
	b.count--
	return b.tags[b.count], b.refs[b.count].get()
}
