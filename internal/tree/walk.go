package tree

import "redrock/internal/part"

// readAhead is how many leaves are read together by a goroutine without the
// engine lock, or fewer if they are too long for a page.
const readAhead = 32

// Walk calls each for the entries from one rank up to but not including another,
// until it returns false. An entry is valid during that call, which may use the
// source. The map must not change meanwhile.
func (m *Map) Walk(src part.Source, from, to int, reverse bool, each func(Entry) bool) error {
	w := walk{from, to, reverse}
	if m.whole != nil {
		w.leaf(m.whole, nil, 0, each)
		return nil
	}
	if _, locked := src.(*part.Pool); !locked && src != nil {
		return w.ahead(m, src, each)
	}
	for w.from < w.to {
		rank := w.from
		if reverse {
			rank = w.to - 1
		}
		l, start := m.index.At(rank)
		page, err := m.read(src, l.Part)
		if err != nil || !w.leaf(page, l.Note, start, each) {
			return err
		}
	}
	return nil
}

// walk is the ranks that have yet to be visited.
type walk struct {
	from, to int
	reverse  bool
}

// leaf visits the next leaf, and reports whether to go on.
func (w *walk) leaf(page leaf, n *note, start int, each func(Entry) bool) bool {
	first, last := max(w.from-start, 0), min(w.to-start, page.len())-1
	for i := first; i <= last; i++ {
		slot := i
		if w.reverse {
			slot = first + last - i
		}
		e := page.entry(slot)
		if e.Outside = n.outsideAt(slot); !each(e) {
			return false
		}
	}
	if w.reverse {
		w.to = start
	} else {
		w.from = start + page.len()
	}
	return true
}

// ahead reads leaves in groups. It visits copies of them, since the source may
// not be used while it lends its own bytes.
func (w *walk) ahead(m *Map, src part.Source, each func(Entry) bool) error {
	type visit struct {
		note       *note
		start, end int // the leaf's first rank, and where its copy ends
	}
	var (
		refs   []part.Ref
		visits []visit
		copies []byte
	)
	for w.from < w.to {
		refs, visits, copies = refs[:0], visits[:0], copies[:0]
		for start, l := range m.index.Links(w.from, w.to, w.reverse) {
			// A leaf with a single entry may be of any size.
			if refs, visits = append(refs, l.Part), append(visits, visit{l.Note, start, 0}); len(refs) == readAhead || l.Count == 1 {
				break
			}
		}
		err := src.ReadParts(refs, func(i int, data []byte) error {
			copies = append(copies, data...)
			visits[i].end = len(copies)
			return nil
		})
		if err != nil {
			return err
		}
		at := 0
		for _, v := range visits {
			if !w.leaf(copies[at:v.end], v.note, v.start, each) {
				return nil
			}
			at = v.end
		}
	}
	return nil
}
