package dict

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

const (
	minBlock   = 128
	maxBlock   = 16 << 10
	maxPacked  = maxBlock / 8 // a longer record gets a block to itself
	blockBytes = 40
	idBytes    = 4
)

// place says where a record is.
type place struct{ block, offset uint32 }

type block struct {
	data   []byte
	live   int
	epoch  uint32
	queued bool // in records.sparse
}

// records holds keys and values in append-only blocks. A record is the length
// of the key, the length of the value, the key and the value. A block that is
// more than half dead is evacuated and dropped, which bounds both the waste
// and the work of any one step.
type records struct {
	blocks   []block
	unused   []uint32 // ids of dropped blocks
	sparse   []uint32 // ids of blocks to evacuate
	live     int      // bytes of all live records
	reserved int      // capacity of all blocks
	tail     uint32   // id plus one of the block that takes new records, or 0
	epoch    uint32   // blocks of earlier epochs may be shared with a clone
}

func (r *records) size() int {
	return r.reserved + cap(r.blocks)*blockBytes + (cap(r.unused)+cap(r.sparse))*idBytes
}

// clone leaves the room in the tail to the original.
func (r *records) clone() records {
	r.epoch++
	c := *r
	c.blocks, c.unused, c.sparse, c.tail = slices.Clone(r.blocks), slices.Clone(r.unused), nil, 0
	return c
}

func (r *records) get(at place) (key, value []byte) {
	data := r.blocks[at.block].data[at.offset:]
	keyLen, valueLen, head := uint64(data[0]), uint64(data[1]), 2
	if keyLen|valueLen >= 0x80 {
		var n int
		keyLen, head = binary.Uvarint(data)
		valueLen, n = binary.Uvarint(data[head:])
		head += n
	}
	data = data[head:]
	end := keyLen + valueLen
	return data[:keyLen:keyLen], data[keyLen:end:end]
}

func recordSize(key, value []byte) int {
	return uvarintSize(len(key)) + uvarintSize(len(value)) + len(key) + len(value)
}

func uvarintSize(n int) int { return (bits.Len(uint(n)|1) + 6) / 7 }

func (r *records) put(key, value []byte) place {
	size := recordSize(key, value)
	id := r.blockFor(size)
	b := &r.blocks[id]
	at := place{block: id, offset: uint32(len(b.data))}
	data := binary.AppendUvarint(b.data, uint64(len(key)))
	data = binary.AppendUvarint(data, uint64(len(value)))
	b.data = append(append(data, key...), value...)
	b.live += size
	r.live += size
	return at
}

// blockFor returns a block with room for a record. Blocks grow with the table.
func (r *records) blockFor(size int) uint32 {
	if size > maxPacked {
		return r.newBlock(size)
	}
	if r.tail != 0 {
		id := r.tail - 1
		if data := r.blocks[id].data; cap(data)-len(data) >= size {
			return id
		}
		r.tail = 0
		r.review(id)
	}
	id := r.newBlock(min(max(r.live/2/size*size, size, minBlock), maxBlock))
	r.tail = id + 1
	return id
}

func (r *records) newBlock(size int) uint32 {
	b := block{data: slices.Grow([]byte(nil), size), epoch: r.epoch}
	r.reserved += cap(b.data)
	if last := len(r.unused) - 1; last >= 0 {
		id := r.unused[last]
		r.blocks[id], r.unused = b, r.unused[:last]
		return id
	}
	r.blocks = append(r.blocks, b)
	return uint32(len(r.blocks) - 1)
}

func (r *records) replace(at place, value []byte) place {
	key, old := r.get(at)
	if len(old) == len(value) && r.blocks[at.block].epoch == r.epoch {
		copy(old, value)
		return at
	}
	moved := r.put(key, value)
	r.free(at)
	return moved
}

func (r *records) free(at place) {
	size := recordSize(r.get(at))
	r.blocks[at.block].live -= size
	r.live -= size
	r.review(at.block)
}

// review queues a block that is not worth keeping. The tail is allowed to fill
// up first, unless it dwarfs the table.
func (r *records) review(id uint32) {
	b := &r.blocks[id]
	if id+1 == r.tail {
		if cap(b.data) <= 8*(r.live+minBlock) {
			return
		}
		r.tail = 0
	} else if b.queued || 2*b.live >= len(b.data) {
		return
	}
	b.queued = true
	r.sparse = append(r.sparse, id)
}

// evacuate drops one sparse block. It asks owner for the reference to each
// record there, and moves the records that have one.
func (r *records) evacuate(owner func(key []byte, at place) *place) {
	last := len(r.sparse) - 1
	id := r.sparse[last]
	r.sparse = r.sparse[:last]
	for at, left := (place{block: id}), r.blocks[id].live; left > 0; {
		key, value := r.get(at)
		size := recordSize(key, value)
		if ref := owner(key, at); ref != nil {
			*ref = r.put(key, value)
			r.live -= size
			left -= size
		}
		at.offset += uint32(size)
	}
	r.reserved -= cap(r.blocks[id].data)
	r.blocks[id] = block{}
	r.unused = append(r.unused, id)
}
