package tree

import (
	"bytes"
	"iter"

	"redrock/internal/part"
)

// Map is a sorted run of entries with ranks. It starts whole, as one leaf of its
// own that needs no pool. A Builder makes one that is in pages.
//
// Methods that read take the source of the pages, which may be nil for a caller
// that holds the engine lock. What they return points into a page, and is valid
// until the map changes or the command ends.
type Map struct {
	index Index[*note] // without a pool while the map is whole
	whole leaf
	width KeyWidth
	kind  part.Kind // of the leaves
}

// MaxWholeSize is the most that a whole map can hold.
const MaxWholeSize = maxLeafBytes

// NewMap returns an empty map that is whole.
func NewMap(width KeyWidth) Map { return Map{whole: newLeaf(width, 0), width: width} }

// LoadMap is LoadIndex for a map, whose values outside the leaves are of a kind too.
func LoadMap(d *Decoder, width KeyWidth, leaves, values part.Kind) Map {
	return Map{index: LoadIndex(d, leaves, func(d *Decoder) *note { return readNote(d, values) }), width: width, kind: leaves}
}

// Paged reports whether the map is in parts.
func (m *Map) Paged() bool { return m.index.pool != nil }

// Tree returns the pages of a paged map.
func (m *Map) Tree() Tree { return &m.index }

// Pool returns where the pages are, or nil.
func (m *Map) Pool() *part.Pool { return m.index.pool }

// Size is the memory of a whole map's leaf. That of pages is counted by their pool.
func (m *Map) Size() int { return cap(m.whole) }

// SizeWith is how long a whole map would be with one more entry.
func (m *Map) SizeWith(e *Entry) int { return len(m.whole) + e.size(m.width) }

// Len counts the entries.
func (m *Map) Len() int {
	if m.whole != nil {
		return m.whole.len()
	}
	return m.index.Len()
}

// Clone takes constant time, but for the one leaf of a whole map.
func (m *Map) Clone() Map {
	clone := *m
	clone.index, clone.whole = m.index.Clone(), bytes.Clone(m.whole)
	return clone
}

// Release gives up the pages, unread, and leaves a paged map empty.
func (m *Map) Release() { m.index.Release() }

// Place is where an entry is, or would be. It is valid until the map changes.
type Place struct {
	Entry // if Found
	Found bool
	Rank  int

	start int // the rank at which its leaf starts
	page  part.Ref
}

// Page is the part that a write at the place needs, or zero.
func (p *Place) Page() part.Ref { return p.page }

func (m *Map) read(src part.Source, ref part.Ref) (leaf, error) {
	if src == nil {
		return m.index.pool.Read(ref)
	}
	return src.Read(ref)
}

// seek returns the leaf that a key and a name belong in. It reads no page,
// unless names that have maxTie bytes in common lie in several.
func (m *Map) seek(src part.Source, key uint64, name []byte) (found link, start int, err error) {
	found, start = m.index.Seek(key, func(l link) bool {
		tie := l.Note.tieBreak()
		if len(tie) < maxTie || !bytes.HasPrefix(name, tie) || err != nil {
			return bytes.Compare(tie, name) <= 0
		}
		var page leaf
		if page, err = m.read(src, l.Part); err != nil {
			return false
		}
		first := page.entry(0)
		return first.compare(key, name) <= 0
	})
	return found, start, err
}

// PageOf returns the part that Find would read, or zero.
func (m *Map) PageOf(src part.Source, key uint64, name []byte) (part.Ref, error) {
	if m.index.root == nil {
		return 0, nil
	}
	l, _, err := m.seek(src, key, name)
	return l.Part, err
}

// LeafRanks returns the ranks that PageOf's leaf has: from one up to but not
// including another.
func (m *Map) LeafRanks(src part.Source, key uint64, name []byte) (from, to int, err error) {
	if m.index.root == nil {
		return 0, m.Len(), nil
	}
	l, start, err := m.seek(src, key, name)
	return start, start + l.Count, err
}

// likelySlots returns the run of a leaf's slots in which to look first for a key.
// Narrow keys are hashes, which lie evenly.
func (m *Map) likelySlots(l link, key uint64) (from, to int) {
	const margin = 15
	if m.width != Key32 || key < l.Key {
		return 0, l.Count
	}
	guess := int(min((key-l.Key)*uint64(m.index.Len())>>32, uint64(l.Count)))
	return max(guess-margin, 0), min(guess+margin, l.Count)
}

// Find looks an entry up.
func (m *Map) Find(src part.Source, key uint64, name []byte) (p Place, err error) {
	page := m.whole
	var l link
	var from, to int
	switch {
	case page != nil:
		to = page.len()
	case m.index.root == nil:
		return p, nil
	default:
		if l, p.start, err = m.seek(src, key, name); err == nil {
			page, err = m.read(src, l.Part)
		}
		if err != nil {
			return Place{}, err
		}
		from, to = m.likelySlots(l, key)
		page.prefetch(l.Count, m.width, from, to)
	}
	slot, found := page.search(key, name, from, to)
	if p.Rank, p.Found, p.page = p.start+slot, found, l.Part; found {
		p.Entry = page.entry(slot)
		p.Outside = l.Note.outsideAt(slot)
	}
	return p, nil
}

// At returns the entry of a rank that the map has.
func (m *Map) At(src part.Source, rank int) (p Place, err error) {
	page := m.whole
	var l link
	if page == nil {
		l, p.start = m.index.At(rank)
		if page, err = m.read(src, l.Part); err != nil {
			return Place{}, err
		}
	}
	p.Entry, p.Found, p.Rank, p.page = page.entry(rank-p.start), true, rank, l.Part
	p.Outside = l.Note.outsideAt(rank - p.start)
	return p, nil
}

// Parts yields the leaves that hold the ranks from one up to but not including
// another, and with values also the parts of those entries' values.
func (m *Map) Parts(from, to int, values bool) iter.Seq[part.Ref] {
	return func(yield func(part.Ref) bool) {
		for start, l := range m.index.Links(from, to, false) {
			if !yield(l.Part) {
				return
			}
			if outside := l.Note.Parts(); values && outside != nil {
				for _, ref := range outside[max(from-start, 0):min(to-start, l.Count)] {
					if ref != 0 && !yield(ref) {
						return
					}
				}
			}
		}
	}
}
