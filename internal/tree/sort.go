package tree

import (
	"bytes"
	"cmp"
	"slices"

	"redrock/internal/part"
)

const (
	// runPages is how many pages' worth of entries are sorted in memory at a time.
	runPages = 1024
	// mergePages bounds the leaves that are open together, one for each run.
	mergePages = 2048
	itemBytes  = 16
)

// Sorter puts any number of entries in order, in a few megabytes of memory. It
// keeps sorted runs of them as maps, whose pages go to disk like any others, and
// merges those. So a big value is written in order, not by random insertions.
type Sorter struct {
	pool  *part.Pool
	width KeyWidth
	step  func() error

	items   []item
	entries leaf // end to end, without header or slots
	runs    []run
}

type item struct {
	key     uint64
	at      uint32
	outside part.Ref
}

type run struct {
	Map
	widest int // of its leaves
}

// NewSorter returns an empty sorter. It calls step after each entry that it
// moves; step may make parts cold, and its error ends the work.
func NewSorter(pool *part.Pool, width KeyWidth, step func() error) *Sorter {
	return &Sorter{pool: pool, width: width, step: step}
}

// Add copies an entry, and takes over the caller's hold on its Outside.
func (s *Sorter) Add(e Entry) error {
	s.items, s.entries = append(s.items, item{e.Key, uint32(len(s.entries)), e.Outside}), e.appendTo(s.entries)
	if len(s.entries)+itemBytes*len(s.items) < runPages*PageSize(s.pool) {
		return nil
	}
	return s.closeRun(s.drainItems)
}

func (s *Sorter) entry(it item) Entry {
	nameLen, at := s.entries.uvarint(int(it.at))
	valueLen, at := s.entries.uvarint(at)
	middle := at + nameLen>>1
	return Entry{Key: it.key, Name: s.entries[at:middle], Value: s.entries[middle : middle+valueLen], Outside: it.outside}
}

// closeRun adds a run of the entries that fill gives, in order.
func (s *Sorter) closeRun(fill func(each func(Entry) error) error) error {
	b, widest := NewBuilder(s.pool, s.width, part.Page), PageSize(s.pool)
	err := fill(func(e Entry) error {
		if widest = max(widest, e.size(s.width)); e.Outside != 0 {
			s.pool.Retain(e.Outside)
		}
		b.Add(e)
		return nil
	})
	s.runs = append(s.runs, run{b.Map(), widest})
	return err
}

func (s *Sorter) drainItems(each func(Entry) error) (err error) {
	slices.SortFunc(s.items, func(a, b item) int {
		if a.key != b.key {
			return cmp.Compare(a.key, b.key)
		}
		return cmp.Or(bytes.Compare(s.entry(a).Name, s.entry(b).Name), cmp.Compare(a.at, b.at))
	})
	for i := 0; i < len(s.items) && err == nil; i++ {
		if err = each(s.entry(s.items[i])); err == nil {
			err = s.step()
		}
	}
	s.dropItems()
	return err
}

func (s *Sorter) dropItems() {
	for _, it := range s.items {
		if it.outside != 0 {
			s.pool.Release(it.outside)
		}
	}
	s.items, s.entries = s.items[:0], s.entries[:0]
}

// Drain calls each for all entries in order, and for equal ones in the order in
// which they were added. An entry is valid during that call, and each must retain
// an Outside that it keeps. The sorter is empty afterwards, also after an error.
func (s *Sorter) Drain(each func(Entry) error) (err error) {
	defer s.Release()
	if len(s.runs) == 0 {
		return s.drainItems(each)
	}
	if len(s.items) > 0 {
		err = s.closeRun(s.drainItems)
	}
	s.items, s.entries = nil, nil
	for err == nil && s.mergeable(s.runs) < len(s.runs) {
		err = s.mergeGroups()
	}
	if err != nil {
		return err
	}
	return s.merge(s.runs, each)
}

// Release drops all entries.
func (s *Sorter) Release() {
	s.dropItems()
	releaseRuns(s.runs)
	s.items, s.entries, s.runs = nil, nil, nil
}

func releaseRuns(runs []run) {
	for i := range runs {
		runs[i].Release()
	}
}

// mergeable returns how many of the first runs can be merged at once.
func (s *Sorter) mergeable(runs []run) int {
	room := mergePages * PageSize(s.pool)
	for i, r := range runs {
		if room -= r.widest; room < 0 && i >= 2 {
			return i
		}
	}
	return len(runs)
}

// mergeGroups makes fewer runs, each of a group of neighbours.
func (s *Sorter) mergeGroups() (err error) {
	rest := s.runs
	for s.runs = nil; len(rest) > 0 && err == nil; {
		group := rest[:s.mergeable(rest)]
		err = s.closeRun(func(each func(Entry) error) error { return s.merge(group, each) })
		releaseRuns(group)
		rest = rest[len(group):]
	}
	releaseRuns(rest)
	return err
}

// head is the next entry of a run, which is in the run's first leaf.
type head struct {
	Entry
	run   *run
	order int
	page  leaf
	note  *note
	slot  int
}

// advance reports false at the end of the run. It drops each leaf that it has
// passed, so that sorting takes little more room than the result.
func (h *head) advance() (more bool, err error) {
	if h.slot++; h.page == nil || h.slot == h.page.len() {
		if h.page != nil {
			h.run.index.Remove(0, h.slot)
		}
		if h.run.Len() == 0 {
			return false, nil
		}
		l, _ := h.run.index.At(0)
		if h.page, err = h.run.read(nil, l.Part); err != nil {
			return false, err
		}
		h.note, h.slot = l.Note, 0
	}
	h.Entry = h.page.entry(h.slot)
	h.Outside = h.note.outsideAt(h.slot)
	return true, nil
}

func (h *head) before(other *head) bool {
	if h.Key != other.Key {
		return h.Key < other.Key
	}
	return cmp.Or(bytes.Compare(h.Name, other.Name), h.order-other.order) < 0
}

func (s *Sorter) merge(runs []run, each func(Entry) error) error {
	heap := make([]*head, len(runs))
	for i := range runs {
		heap[i] = &head{run: &runs[i], order: i}
		if _, err := heap[i].advance(); err != nil {
			return err
		}
	}
	for i := len(heap)/2 - 1; i >= 0; i-- {
		sink(heap, i)
	}
	for len(heap) > 0 {
		if err := each(heap[0].Entry); err != nil {
			return err
		}
		more, err := heap[0].advance()
		if err == nil {
			err = s.step()
		}
		if err != nil {
			return err
		}
		if !more {
			heap[0], heap = heap[len(heap)-1], heap[:len(heap)-1]
		}
		sink(heap, 0)
	}
	return nil
}

// sink moves a head down a binary heap to where it belongs.
func sink(heap []*head, i int) {
	for child := 2*i + 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) && heap[child+1].before(heap[child]) {
			child++
		}
		if !heap[child].before(heap[i]) {
			return
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
}
