package part

import (
	"bytes"
	"errors"
)

// part has no pointer, so that millions of cold ones cost the collector nothing.
type part struct {
	id      uint64 // 0 until stored, and again after a change
	size    uint32 // while unused: the next free Ref
	stamp   uint32
	place   uint32 // on its shelf, counting from 1; 0 while cold
	holders uint16
	kind    Kind
	writing bool
}

const (
	partBytes     = 24
	partsPerBlock = 1024
	manyHolders   = 1<<16 - 1
	placeBytes    = 28
)

// A shelf lists parts that are in memory, with their bytes.
type shelf struct {
	refs    []Ref
	buffers [][]byte
	bytes   int64
}

// ErrNoDisk is returned for a cold part when the Pool has no Disk.
var ErrNoDisk = errors.New("a part is cold and there is no disk to read it from")

// Pool holds all parts. Clones of a value share parts until one of them writes.
type Pool struct {
	// Disk may be nil as long as no part is made cold.
	Disk Disk
	// PageSize is the size that the leaves of trees stay within; 0 is the default.
	PageSize int

	blocks    []*[partsPerBlock]part
	next      Ref
	free      Ref
	movable   shelf
	pinned    shelf
	extra     map[Ref]int // holders beyond manyHolders
	spares    spares
	dismissed []dismissal
	charged   int64
	hot       [kinds]int
	cold      [kinds]int
}

func (p *Pool) at(ref Ref) *part { return &p.blocks[ref/partsPerBlock][ref%partsPerBlock] }

func (p *Pool) shelfOf(pt *part) *shelf {
	if pt.kind == Names {
		return &p.pinned
	}
	return &p.movable
}

// data returns nil for a cold part.
func (p *Pool) data(pt *part) []byte {
	if pt.place == 0 {
		return nil
	}
	return p.shelfOf(pt).buffers[pt.place-1]
}

// New makes a part of data, which it keeps. The caller is its one holder.
func (p *Pool) New(kind Kind, data []byte) Ref {
	ref := p.NewCold(kind, Locator{})
	p.fill(ref, p.at(ref), data)
	p.touch(p.at(ref))
	return ref
}

// NewCold makes a part of a stored record, of which it becomes a holder.
func (p *Pool) NewCold(kind Kind, at Locator) Ref {
	ref := p.free
	if ref != 0 {
		p.free = Ref(p.at(ref).size)
	} else {
		p.next++
		ref = p.next
		if int(ref/partsPerBlock) == len(p.blocks) {
			p.blocks = append(p.blocks, new([partsPerBlock]part))
		}
	}
	*p.at(ref) = part{id: at.ID, size: uint32(at.Size), holders: 1, kind: kind}
	p.cold[kind]++
	return ref
}

// Len is the size of a part in bytes. It reads no disk.
func (p *Pool) Len(ref Ref) int { return int(p.at(ref).size) }

// Cold reports whether reading the part needs the disk.
func (p *Pool) Cold(ref Ref) bool { return p.at(ref).place == 0 }

// Read implements Source. A cold part stays in memory if it has earned a place.
func (p *Pool) Read(ref Ref) ([]byte, error) {
	pt := p.at(ref)
	if pt.place != 0 {
		p.touch(pt)
		return p.data(pt), nil
	}
	data, keep, err := p.fetch(pt)
	if keep {
		p.fill(ref, pt, data)
	}
	p.touch(pt)
	return data, err
}

// Touch counts a use of a part that is read through another Source.
func (p *Pool) Touch(ref Ref) { p.touch(p.at(ref)) }

// Hold brings a part into memory. Reading or editing it then cannot fail until
// the command ends or calls Shed.
func (p *Pool) Hold(ref Ref) error {
	pt := p.at(ref)
	if pt.place != 0 {
		return nil
	}
	data, keep, err := p.fetch(pt)
	if err != nil {
		return err
	}
	if !keep {
		data = bytes.Clone(data)
	}
	p.fill(ref, pt, data)
	return nil
}

// Edit is Hold that returns the bytes for the caller to change or append to,
// and then to hand to Put.
func (p *Pool) Edit(ref Ref) ([]byte, error) {
	if err := p.Hold(ref); err != nil {
		return nil, err
	}
	pt := p.at(ref)
	if pt.holders > 1 {
		return bytes.Clone(p.data(pt)), nil
	}
	return p.data(pt), nil
}

// Put replaces the bytes of a part by data, which it keeps, and returns the
// reference to hold from now on. It reads no disk.
func (p *Pool) Put(ref Ref, data []byte) Ref {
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

// Reclassify changes the kind of a part between Field and Page.
func (p *Pool) Reclassify(ref Ref, kind Kind) {
	pt, counts := p.at(ref), &p.hot
	if pt.place == 0 {
		counts = &p.cold
	}
	counts[pt.kind]--
	counts[kind]++
	pt.kind = kind
}

// Retain adds a holder to a part.
func (p *Pool) Retain(ref Ref) {
	pt := p.at(ref)
	if pt.holders < manyHolders {
		pt.holders++
		return
	}
	if p.extra == nil {
		p.extra = map[Ref]int{}
	}
	p.extra[ref]++
}

// Release removes a holder. The last one frees the part, unread.
func (p *Pool) Release(ref Ref) {
	pt := p.at(ref)
	if pt.holders == manyHolders && p.extra[ref] > 0 {
		p.extra[ref]--
		return
	}
	if pt.holders--; pt.holders > 0 {
		return
	}
	p.forget(pt)
	if pt.place != 0 {
		p.empty(pt)
	}
	p.cold[pt.kind]--
	pt.size, p.free = uint32(p.free), ref
}

// ReadParts implements Source.
func (p *Pool) ReadParts(refs []Ref, each func(i int, data []byte) error) error {
	for i, ref := range refs {
		pt := p.at(ref)
		data := p.data(pt)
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

// Shed keeps a long command within the memory limit, by moving parts to disk.
// Bytes that have been read stay valid, but any part may be cold afterwards.
func (p *Pool) Shed() {
	if p.Disk != nil {
		p.Disk.ShedParts()
	}
}

func (p *Pool) fetch(pt *part) (data []byte, keep bool, err error) {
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

func (p *Pool) touch(pt *part) {
	if p.Disk != nil {
		pt.stamp = p.Disk.TouchPart(pt.kind, pt.stamp)
	}
}

// forget cuts a part off from its stored copy, and from a write in flight.
func (p *Pool) forget(pt *part) {
	if pt.id != 0 {
		p.Disk.Release(pt.locator())
	}
	pt.id, pt.writing = 0, false
}

func (p *Pool) fill(ref Ref, pt *part, data []byte) {
	if data == nil {
		data = []byte{}
	}
	s := p.shelfOf(pt)
	if pt.place == 0 {
		s.refs, s.buffers = append(s.refs, ref), append(s.buffers, nil)
		pt.place = uint32(len(s.refs))
		p.hot[pt.kind]++
		p.cold[pt.kind]--
	}
	buffer := &s.buffers[pt.place-1]
	s.bytes += int64(cap(data) - cap(*buffer))
	*buffer, pt.size = data, uint32(len(data))
}

func (p *Pool) empty(pt *part) {
	s := p.shelfOf(pt)
	gap, last := pt.place-1, len(s.refs)-1
	s.bytes -= int64(cap(s.buffers[gap]))
	p.at(s.refs[last]).place = pt.place
	s.refs[gap], s.buffers[gap] = s.refs[last], s.buffers[last]
	s.buffers[last] = nil
	s.refs, s.buffers = s.refs[:last], s.buffers[:last]
	p.hot[pt.kind]--
	p.cold[pt.kind]++
	pt.place = 0
}
