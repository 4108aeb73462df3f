package tree

import (
	"encoding/binary"
	"sync"

	"redrock/internal/part"
)

// packer makes leaves of entries that come in order.
type packer struct {
	pool   *part.Pool
	width  KeyWidth
	kind   part.Kind
	target int // a leaf is closed once it is this long

	// Of the open leaf.
	key     uint64
	tie     []byte
	entries []byte
	slots   []byte
	outside []part.Ref
	last    Entry
}

func newPacker(pool *part.Pool, width KeyWidth, kind part.Kind) packer {
	return packer{pool: pool, width: width, kind: kind, target: PageSize(pool)}
}

// splitters keeps the buffers of the packers that split pages, which would
// otherwise leave more garbage than the pages themselves.
var splitters = sync.Pool{New: func() any { return new(packer) }}

// add copies an entry. If that has to begin a new leaf, it returns the one before.
func (p *packer) add(e *Entry) (full link, closed bool) {
	size := headerBytes + len(p.entries) + len(p.slots)
	if closed = len(p.outside) > 0 && (size >= p.target || size+e.size(p.width) > PageSize(p.pool)); closed {
		tie := tieBetween(&p.last, e)
		full = p.close()
		p.key, p.tie, p.target = e.Key, tie, PageSize(p.pool)
	}
	p.slots = appendSlot(p.slots, headerBytes+len(p.entries), e.Key, p.width)
	p.entries, p.outside = e.appendTo(p.entries), append(p.outside, e.Outside)
	p.last = Entry{Key: e.Key, Name: p.entries[len(p.entries)-len(e.Value)-len(e.Name):][:len(e.Name)]}
	return full, closed
}

// close ends the open leaf, which must have an entry.
func (p *packer) close() link {
	page := append(append(newLeaf(p.width, len(p.entries)+len(p.slots)), p.entries...), p.slots...)
	binary.LittleEndian.PutUint16(page[2:], uint16(len(p.outside)))
	l := link{Key: p.key, Count: len(p.outside), Part: p.pool.New(p.kind, page), Note: newNote(p.tie, p.outside)}
	if p.entries, p.slots, p.outside = p.entries[:0], p.slots[:0], p.outside[:0]; l.Note.Parts() != nil {
		l.Note.outside = append([]part.Ref(nil), l.Note.outside...)
	}
	return l
}

// Builder makes a paged map of entries that come in order, and fills its pages.
type Builder struct {
	packer
	index Index[*note]
}

// NewBuilder starts a map whose leaves are parts of a kind.
func NewBuilder(pool *part.Pool, width KeyWidth, kind part.Kind) *Builder {
	return &Builder{newPacker(pool, width, kind), NewIndex[*note](pool)}
}

// Add copies an entry, and takes over the caller's hold on its Outside.
func (b *Builder) Add(e Entry) {
	if full, closed := b.add(&e); closed {
		b.index.Insert(b.index.Len(), full)
	}
}

// Map ends the building.
func (b *Builder) Map() Map {
	if len(b.outside) > 0 {
		b.index.Insert(b.index.Len(), b.close())
	}
	return Map{index: b.index, width: b.width, kind: b.kind}
}
