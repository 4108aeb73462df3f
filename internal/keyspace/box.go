package keyspace

import (
	"bytes"

	"redrock/internal/value"
)

// boxID numbers a box, so that the arena holds no Go pointer. Zero is none.
type boxID uint32

// A box holds a value that lives on the Go heap: an object, or packed bytes
// too long for an entry. Copies of a key, snapshots and the sweeper share a
// box, and whoever writes to a shared one takes a copy first.
type box struct {
	bytes   []byte
	object  value.Object
	size    int64 // as last counted
	holders int32
	shares  int32 // the holders that are not entries
	orphan  bool  // no entry holds it, so no eviction can free it
	parted  bool
	byField bool // it is a value.Hash.ByField
	table   bool // it is any other paged collection, or a string in chunks
}

const (
	boxBytes     = 64
	boxesPerPage = 512
)

type boxes struct {
	pages        []*[boxesPerPage]box
	next         boxID
	free         []boxID
	movable      int64
	fixed        int64
	partedHashes int
	tables       int
}

func (bs *boxes) at(id boxID) *box { return &bs.pages[id/boxesPerPage][id%boxesPerPage] }

// add boxes a value, whose bytes it keeps.
func (bs *boxes) add(v *value.Value) (id boxID) {
	if n := len(bs.free); n > 0 {
		id, bs.free = bs.free[n-1], bs.free[:n-1]
	} else {
		bs.next++
		id = bs.next
		if int(id/boxesPerPage) == len(bs.pages) {
			bs.pages = append(bs.pages, new([boxesPerPage]box))
		}
	}
	b := bs.at(id)
	*b = box{object: v.Object, holders: 1}
	if v.Object == nil {
		b.bytes = v.Bytes
	}
	if _, b.parted = v.Object.(value.Parted); b.parted {
		held := value.Value{Object: v.Object}
		b.byField = value.AsHash(&held, nil).ByField()
		b.table = !b.byField && value.AsCollection(&held, nil).Paged() || value.AsString(&held).Chunked()
		bs.count(b, 1)
	}
	bs.recount(b)
	return id
}

func (bs *boxes) count(b *box, n int) {
	if b.byField {
		bs.partedHashes += n
	} else if b.table {
		bs.tables += n
	}
}

// Tables counts the paged sets, hashes, sorted sets and strings that have a page in
// memory and those that have none. It looks at the first pages of a sample of them, so
// with many it is an estimate.
func (ks *Keyspace) Tables() (hot, cold int) {
	const sampleBoxes, samplePages = 2048, 64
	bs := &ks.boxes
	for id := boxID(1); id <= bs.next && bs.tables > 0; id += 1 + bs.next/sampleBoxes {
		if b := bs.at(id); b.table {
			looked, anyHot := 0, false
			for ref := range b.object.(value.Parted).EachPart {
				if looked, anyHot = looked+1, !ks.Parts.Cold(ref); anyHot || looked == samplePages {
					break
				}
			}
			if anyHot {
				hot++
			} else {
				cold++
			}
		}
	}
	cold = bs.tables * cold / max(hot+cold, 1)
	return bs.tables - cold, cold
}

func (b *box) measure() int64 {
	if b.object != nil {
		return int64(boxBytes + b.object.Size())
	}
	return int64(boxBytes + cap(b.bytes))
}

func (bs *boxes) recount(b *box) { bs.resize(b, b.measure()) }

func (bs *boxes) resize(b *box, size int64) {
	if b.parted || b.orphan {
		bs.fixed += size - b.size
	} else {
		bs.movable += size - b.size
	}
	b.size = size
}

func (bs *boxes) release(id boxID) {
	b := bs.at(id)
	if b.holders--; b.holders > 0 {
		if size := b.size; b.holders == b.shares {
			bs.resize(b, 0)
			b.orphan = true
			bs.resize(b, size)
		}
		return
	}
	if parted, ok := b.object.(value.Parted); ok {
		parted.Release()
		bs.count(b, -1)
	}
	bs.resize(b, 0)
	*b = box{}
	bs.free = append(bs.free, id)
}

// private returns a box with the same value that its holder may change.
func (bs *boxes) private(id boxID, typ value.Type) boxID {
	b := bs.at(id)
	if b.holders == 1 {
		return id
	}
	v := value.Value{Type: typ, Bytes: bytes.Clone(b.bytes)}
	if b.object != nil {
		v.Object = b.object.Clone()
	}
	bs.release(id)
	return bs.add(&v)
}

func (bs *boxes) shrink() {
	if len(bs.free) == int(bs.next) {
		*bs = boxes{}
	}
}

// Shared is a hold on a value of the Go heap. Until Release, the value does
// not change, and any goroutine may read it.
type Shared struct {
	value.Value
	box boxID
}

// Share takes a hold on the value of an entry for which Boxed is true.
func (ks *Keyspace) Share(e Entry) Shared {
	_, at := e.locate()
	id := e.boxAt(at)
	ks.boxes.at(id).holders++
	ks.boxes.at(id).shares++
	return Shared{Value: ks.Value(e), box: id}
}

// Release ends a hold. It does nothing for the zero Shared.
func (ks *Keyspace) Release(s Shared) {
	if s.box != 0 {
		ks.boxes.at(s.box).shares--
		ks.boxes.release(s.box)
	}
}

// Boxed reports whether the value is on the Go heap.
func (e Entry) Boxed() bool { return e.has(boxedFlag) }
