package rock

import (
	"encoding/binary"
	"unsafe"

	"github.com/cespare/xxhash/v2"

	"redrock/internal/prefetch"
)

// The parts of RocksDB's block-based table format, version 5, that a point
// read needs. Nothing here reports why it fails: see table.go.

const (
	footerSize    = 53
	formatVersion = 5
	tableMagic    = 0x88e241b785f4cff7

	// A block is followed by its compression type and a checksum of both.
	trailerSize   = 5
	notCompressed = 0
	lz4Compressed = 4

	idSize = 8
	// A data key is the id, then the entry's type and a 7-byte sequence number.
	dataKeySize = idSize + 8
	typeValue   = 1

	guidedProbes = 3
)

// extent is where a block lies in its file, without the trailer.
type extent struct{ offset, size uint64 }

func (e extent) withTrailer() extent { return extent{e.offset, e.size + trailerSize} }

// parseFooter returns where the index block is.
func parseFooter(footer []byte) (index extent, ok bool) {
	tail := footer[footerSize-12:]
	if binary.LittleEndian.Uint32(tail) != formatVersion || binary.LittleEndian.Uint64(tail[4:]) != tableMagic {
		return extent{}, false
	}
	c := cursor{rest: footer[1:]} // past the checksum type
	c.extent()                    // of the meta index
	return c.extent(), !c.bad
}

// verifyBlock takes a block with its trailer and returns the block alone.
func verifyBlock(raw []byte) (contents []byte, compression byte, ok bool) {
	size := len(raw) - trailerSize
	return raw[:size], raw[size], uint32(xxhash.Sum64(raw[:size+1])) == binary.LittleEndian.Uint32(raw[size+1:])
}

// block is sorted entries, each of which leaves out the start of its key that
// the one before shares, and then the offsets of the entries that leave out
// nothing: the restarts.
type block []byte

// seek returns a cursor at the last restart that is not above id, or at the
// first. The key of a restart follows lengthsBeforeKey varints.
//
// Each probe misses the processor's cache, so the first few go at and next to
// where id would be if the block's ids were spread evenly over the given span.
func (b block) seek(id uint64, ids span, lengthsBeforeKey int) cursor {
	count := b.restarts()
	if count == 0 {
		return cursor{bad: true}
	}
	entries := len(b) - 4 - 4*count
	restart := func(i int) cursor {
		offset := min(int(binary.LittleEndian.Uint32(b[entries+4*i:])), entries)
		return cursor{rest: b[offset:entries]}
	}
	low, high := 0, count-1
	probe := ids.scale(id, count)
	for probes := 1; low < high; probes++ {
		probe = min(max(probe, low+1), high)
		c := restart(probe)
		for range lengthsBeforeKey {
			c.uvarint()
		}
		if len(c.rest) >= idSize && binary.BigEndian.Uint64(c.rest) <= id {
			low = probe
		} else {
			high = probe - 1
		}
		if probes >= guidedProbes {
			probe = (low + high + 1) / 2
		}
	}
	return restart(low)
}

// prefetch starts the cache misses of a locate, which reads from the restart
// before id's entry to the one after it.
func (b block) prefetch(id uint64, ids span, restarts int) {
	const line = 64
	entries := len(b) - 4 - 4*restarts
	guess := ids.scale(id, entries)
	for _, at := range [...]int{len(b) - 1, entries + 4*ids.scale(id, restarts), guess - line, guess, guess + line} {
		prefetch.Line(unsafe.Add(unsafe.Pointer(unsafe.SliceData(b)), min(max(at, 0), len(b)-1)))
	}
}

// restarts returns their number, or 0 if the block is malformed.
func (b block) restarts() int {
	if len(b) < 4 {
		return 0
	}
	if count := int(binary.LittleEndian.Uint32(b[len(b)-4:])); count < len(b)/4 {
		return count
	}
	return 0
}

// locate finds in an index block the data block that would hold id. The key of
// an index entry is the last id in its block.
func (b block) locate(id uint64, ids span) (extent, bool) {
	var last [idSize]byte
	var at extent
	for c := b.seek(id, ids, 2); len(c.rest) > 0; {
		shared, unshared := c.uvarint(), c.uvarint()
		c.key(last[:], shared, unshared)
		if shared == 0 {
			at = c.extent()
		} else {
			// The block follows the one before, and its size is a zigzag difference.
			change := c.uvarint()
			at = extent{at.offset + at.size + trailerSize, at.size + (change>>1 ^ -(change & 1))}
		}
		if binary.BigEndian.Uint64(last[:]) >= id {
			return at, !c.bad
		}
	}
	return extent{}, false
}

// record finds a record in a data block.
func (b block) record(id uint64) (record []byte, ok bool) {
	var key [dataKeySize]byte
	for c := b.seek(id, span{id, id}, 3); len(c.rest) > 0; {
		shared, unshared, size := c.uvarint(), c.uvarint(), c.uvarint()
		c.key(key[:], shared, unshared)
		record := c.take(size)
		if found := binary.BigEndian.Uint64(key[:]); found >= id {
			return record, found == id && key[idSize] == typeValue && !c.bad
		}
	}
	return nil, false
}

// firstID is that of a data block's first record.
func (b block) firstID() uint64 {
	var key [dataKeySize]byte
	c := cursor{rest: b}
	shared, unshared, _ := c.uvarint(), c.uvarint(), c.uvarint()
	c.key(key[:], shared, unshared)
	return binary.BigEndian.Uint64(key[:])
}

// cursor reads through bytes. Once it meets something malformed it is bad and
// has nothing left.
type cursor struct {
	rest []byte
	bad  bool
}

func (c *cursor) fail() { *c = cursor{bad: true} }

func (c *cursor) uvarint() uint64 {
	value, n := binary.Uvarint(c.rest)
	if n <= 0 {
		c.fail()
		return 0
	}
	c.rest = c.rest[n:]
	return value
}

func (c *cursor) extent() extent { return extent{offset: c.uvarint(), size: c.uvarint()} }

func (c *cursor) take(n uint64) []byte {
	if n > uint64(len(c.rest)) {
		c.fail()
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

// sized takes bytes that follow their length.
func (c *cursor) sized() []byte { return c.take(c.uvarint()) }

// key replaces the end of the key before with that of the next.
func (c *cursor) key(key []byte, shared, unshared uint64) {
	if shared > uint64(len(key)) || shared+unshared != uint64(len(key)) {
		c.fail()
		return
	}
	copy(key[shared:], c.take(unshared))
}
