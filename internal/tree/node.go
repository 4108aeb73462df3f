package tree

import (
	"slices"
	"unsafe"

	"redrock/internal/part"
)

// node has a slot for each child or, at the bottom, for each link. Only a node
// that is being changed is ever empty.
type node[N Note] struct {
	keys     []uint64 // of the first link in each slot
	ends     []int    // running totals of elements
	children []*node[N]
	parts    []part.Ref
	notes    []N // nil while all are zero

	stored  part.Locator // its record, if nothing under it has changed since that was written
	holders int32        // indexes and parents
	size    int32        // as last charged to the pool
}

func (n *node[N]) isBottom() bool { return n.children == nil }

func (n *node[N]) start(slot int) int {
	if slot == 0 {
		return 0
	}
	return n.ends[slot-1]
}

func (n *node[N]) count() int { return n.start(len(n.ends)) }

// slotOf returns the slot that holds a rank, or else the last one.
func (n *node[N]) slotOf(rank int) (slot int) {
	for left := len(n.ends) - 1; left > 0; left /= 2 {
		slot += ((n.ends[slot+left/2] - rank - 1) >> 63) & ((left + 1) / 2) // moves on if that slot ends by the rank, without a branch
	}
	return slot
}

func (n *node[N]) link(slot int) Link[N] {
	link := Link[N]{Key: n.keys[slot], Count: n.ends[slot] - n.start(slot), Part: n.parts[slot]}
	if n.notes != nil {
		link.Note = n.notes[slot]
	}
	return link
}

func (n *node[N]) firstLink(slot int) Link[N] {
	for !n.isBottom() {
		n, slot = n.children[slot], 0
	}
	return n.link(slot)
}

// eachLink is Links for a node that starts at the rank base.
func (n *node[N]) eachLink(base, from, to int, reverse bool, yield func(int, Link[N]) bool) bool {
	first, last := n.slotOf(from-base), n.slotOf(to-1-base)
	for i := first; i <= last; i++ {
		slot := i
		if reverse {
			slot = first + last - i
		}
		start := base + n.start(slot)
		if n.isBottom() && !yield(start, n.link(slot)) || !n.isBottom() && !n.children[slot].eachLink(start, from, to, reverse, yield) {
			return false
		}
	}
	return true
}

// setCount changes how many elements a slot has.
func (n *node[N]) setCount(slot, count int) {
	if delta := n.start(slot) + count - n.ends[slot]; delta != 0 {
		ends := n.ends[slot:]
		for i := range ends {
			ends[i] += delta
		}
	}
}

// insertAt grows a slice in small steps, as nodes are most of what a cold value costs.
func insertAt[E any](s []E, at int, e E) []E {
	if len(s) == cap(s) {
		s = append(slices.Grow([]E(nil), len(s)+len(s)/8+1), s...)
	}
	return slices.Insert(s, at, e)
}

func (n *node[N]) openSlot(slot int, key uint64, count int) {
	n.keys, n.ends = insertAt(n.keys, slot, key), insertAt(n.ends, slot, n.start(slot))
	n.setCount(slot, count)
}

func (n *node[N]) insertLink(slot int, link Link[N]) {
	if n.notes != nil {
		n.notes = insertAt(n.notes, slot, link.Note)
	}
	n.parts = insertAt(n.parts, slot, link.Part)
	n.openSlot(slot, link.Key, link.Count)
	n.setNote(slot, link.Note)
}

// setNote reports whether the note is a different one.
func (n *node[N]) setNote(slot int, note N) (changed bool) {
	var old N
	if n.notes != nil {
		old = n.notes[slot]
	} else if note != old {
		n.notes = make([]N, len(n.parts))
	}
	if changed = note != old; changed {
		n.notes[slot] = note
	}
	return changed
}

func (n *node[N]) insertChild(slot int, child *node[N]) {
	n.children = insertAt(n.children, slot, child)
	n.openSlot(slot, child.keys[0], child.count())
}

func (n *node[N]) deleteSlots(from, to int) {
	removed := n.start(to) - n.start(from)
	if n.isBottom() {
		n.parts = slices.Delete(n.parts, from, to)
	} else {
		n.children = slices.Delete(n.children, from, to)
	}
	if n.notes != nil {
		n.notes = slices.Delete(n.notes, from, to)
	}
	n.keys, n.ends = slices.Delete(n.keys, from, to), slices.Delete(n.ends, from, to)
	for i := from; i < len(n.ends); i++ {
		n.ends[i] -= removed
	}
}

// section returns a new node with a copy of a run of slots. It adds no holders
// to what they refer to.
func (n *node[N]) section(from, to int) *node[N] {
	s := &node[N]{keys: slices.Clone(n.keys[from:to]), ends: slices.Clone(n.ends[from:to]), holders: 1}
	for i := range s.ends {
		s.ends[i] -= n.start(from)
	}
	if n.isBottom() {
		s.parts = slices.Clone(n.parts[from:to])
	} else {
		s.children = slices.Clone(n.children[from:to])
	}
	if n.notes != nil {
		s.notes = slices.Clone(n.notes[from:to])
	}
	return s
}

func (n *node[N]) footprint() int {
	var note N
	size := int(unsafe.Sizeof(*n)) + 8*(cap(n.keys)+cap(n.ends)+cap(n.children)) + 4*cap(n.parts) + cap(n.notes)*int(unsafe.Sizeof(note))
	for _, note := range n.notes {
		size += note.Size()
	}
	return size
}
