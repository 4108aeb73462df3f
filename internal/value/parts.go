package value

import (
	"bytes"
	"errors"
)

// Locator says where a stored record is. The zero Locator means nowhere.
type Locator struct {
	ID   uint64
	Size int
}

// Disk is the cold tier as the holders of records see it.
type Disk interface {
	// Retain adds a holder to a record.
	Retain(Locator)
	// Release removes a holder. The record is dead once it has none.
	Release(Locator)
	// FetchPart returns the bytes of a cold part, which the caller may keep
	// and change if keep is true. It waits for the disk unless the part was
	// loaded ahead of the command. The stamp is the part's from before this use.
	FetchPart(at Locator, kind PartKind, stamp uint32) (data []byte, keep bool, err error)
	// TouchPart records a use of a part and returns its new LRU or LFU stamp.
	// The stamp of a new part is 0.
	TouchPart(kind PartKind, stamp uint32) uint32
}

// PartRef names one part. The zero PartRef names none.
type PartRef uint32

// PartKind tells the parts of hashes from the others, for ROCKSTAT.
type PartKind uint8

// The kinds of part.
const (
	NodePart  PartKind = iota // a node of a list or stream
	FieldPart                 // the value of a hash field
	partKinds
)

// PartSource reads parts in bulk without bringing them into the cache.
type PartSource interface {
	// ReadParts calls each for every part, in order. The bytes are valid
	// during that call only.
	ReadParts(refs []PartRef, each func(i int, data []byte) error) error
}

type part struct {
	data     []byte // nil while cold
	id       uint64 // 0 until stored, and again after a change
	size     uint32
	stamp    uint32
	resident uint32 // position in Parts.resident; the next free part when unused
	holders  uint16
	kind     PartKind
	writing  bool
}

const (
	partBytes     = 48
	partsPerPage  = 1024
	manyHolders   = 1<<16 - 1
	residentBytes = 4
)

// ErrNoDisk is returned for a cold part when Parts has no Disk.
var ErrNoDisk = errors.New("a part is cold and there is no disk to read it from")

// Parts holds the pieces of all big values. A part is a run of bytes that
// moves to disk by itself; what the bytes mean is up to its holders. Clones of
// a value share parts until one of them writes.
type Parts struct {
	// Disk may be nil as long as no part is made cold.
	Disk Disk

	pages     []*[partsPerPage]part
	next      PartRef
	free      PartRef
	resident  []PartRef
	extra     map[PartRef]int // holders beyond manyHolders
	spares    spares
	dismissed []dismissal
	hotBytes  int64
	hot       [partKinds]int
	cold      [partKinds]int
}

func (p *Parts) at(ref PartRef) *part {
	return &p.pages[ref/partsPerPage][ref%partsPerPage]
}

// New makes a part of data, which it keeps. The caller is its one holder.
func (p *Parts) New(kind PartKind, data []byte) PartRef {
	ref := p.free
	if ref != 0 {
		p.free = PartRef(p.at(ref).resident)
	} else {
		p.next++
		ref = p.next
		if int(ref/partsPerPage) == len(p.pages) {
			p.pages = append(p.pages, new([partsPerPage]part))
		}
	}
	pt := p.at(ref)
	*pt = part{holders: 1, kind: kind}
	p.cold[kind]++
	p.fill(ref, pt, data)
	p.touch(pt)
	return ref
}

// Len is the size of a part in bytes. It reads no disk.
func (p *Parts) Len(ref PartRef) int { return int(p.at(ref).size) }

// Cold reports whether reading the part needs the disk.
func (p *Parts) Cold(ref PartRef) bool { return p.at(ref).data == nil }

// Read returns the bytes of a part, which must not be changed. They are valid
// until the part is next written or the command ends.
func (p *Parts) Read(ref PartRef) ([]byte, error) {
	pt := p.at(ref)
	if pt.data != nil {
		p.touch(pt)
		return pt.data, nil
	}
	data, keep, err := p.fetch(pt)
	if keep {
		p.fill(ref, pt, data)
	}
	p.touch(pt)
	return data, err
}

// Edit returns the bytes of a part for the caller to change or append to, and
// then to hand to Put. After an Edit that succeeded, a second Edit or a Read
// of the part cannot fail in the same command.
func (p *Parts) Edit(ref PartRef) ([]byte, error) {
	pt := p.at(ref)
	if pt.data == nil {
		data, keep, err := p.fetch(pt)
		if err != nil {
			return nil, err
		}
		if !keep {
			data = bytes.Clone(data)
		}
		p.fill(ref, pt, data)
	}
	if pt.holders > 1 {
		return bytes.Clone(pt.data), nil
	}
	return pt.data, nil
}

// Put replaces the bytes of a part by data, which it keeps, and returns the
// reference to hold from now on. It reads no disk.
func (p *Parts) Put(ref PartRef, data []byte) PartRef {
	pt := p.at(ref)
	if pt.holders > 1 {
		p.Release(ref)
		return p.New(pt.kind, data)
	}
	p.forget(pt)
	p.fill(ref, pt, data)
	p.touch(pt)
	return ref
}

// Retain adds a holder to a part.
func (p *Parts) Retain(ref PartRef) {
	pt := p.at(ref)
	if pt.holders < manyHolders {
		pt.holders++
		return
	}
	if p.extra == nil {
		p.extra = map[PartRef]int{}
	}
	p.extra[ref]++
}

// Release removes a holder. The last one frees the part, unread.
func (p *Parts) Release(ref PartRef) {
	pt := p.at(ref)
	if pt.holders == manyHolders && p.extra[ref] > 0 {
		p.extra[ref]--
		return
	}
	if pt.holders--; pt.holders > 0 {
		return
	}
	p.forget(pt)
	if pt.data != nil {
		p.empty(pt)
	}
	p.cold[pt.kind]--
	pt.resident, p.free = uint32(p.free), ref
}

// ReadParts implements PartSource for a caller that holds the engine lock.
func (p *Parts) ReadParts(refs []PartRef, each func(i int, data []byte) error) error {
	for i, ref := range refs {
		pt := p.at(ref)
		data := pt.data
		if data == nil {
			var err error
			if data, _, err = p.fetch(pt); err != nil {
				return err
			}
		}
		if err := each(i, data); err != nil {
			return err
		}
	}
	return nil
}

func (p *Parts) fetch(pt *part) (data []byte, keep bool, err error) {
	if p.Disk == nil {
		return nil, false, ErrNoDisk
	}
	return p.Disk.FetchPart(pt.locator(), pt.kind, pt.stamp)
}

func (pt *part) locator() Locator {
	if pt.id == 0 {
		return Locator{}
	}
	return Locator{ID: pt.id, Size: int(pt.size)}
}

func (p *Parts) touch(pt *part) {
	if p.Disk != nil {
		pt.stamp = p.Disk.TouchPart(pt.kind, pt.stamp)
	}
}

// forget cuts a part off from its stored copy, and from a write in flight.
func (p *Parts) forget(pt *part) {
	if pt.id != 0 {
		p.Disk.Release(pt.locator())
	}
	pt.id, pt.writing = 0, false
}

func (p *Parts) fill(ref PartRef, pt *part, data []byte) {
	if data == nil {
		data = []byte{}
	}
	if pt.data == nil {
		pt.resident = uint32(len(p.resident))
		p.resident = append(p.resident, ref)
		p.hot[pt.kind]++
		p.cold[pt.kind]--
	}
	p.hotBytes += int64(cap(data) - cap(pt.data))
	pt.data, pt.size = data, uint32(len(data))
}

func (p *Parts) empty(pt *part) {
	last := p.resident[len(p.resident)-1]
	p.resident[pt.resident] = last
	p.at(last).resident = pt.resident
	p.resident = p.resident[:len(p.resident)-1]
	p.hotBytes -= int64(cap(pt.data))
	p.hot[pt.kind]--
	p.cold[pt.kind]++
	pt.data = nil
}
