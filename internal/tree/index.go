// Package tree is the counted, copy-on-write B+tree that holds big values.
//
// The leaves are parts, which go to disk one by one. The nodes above them stay
// in memory, so any element costs at most one read. An Index is those nodes, and
// does not look into its leaves. A Map is an Index whose leaves are sorted entries.
//
// A clone shares the root, and a write first copies the nodes on its path that
// are shared. So while its holder keeps a clone unchanged, any goroutine may
// read it. All else needs the engine lock.
package tree

import (
	"iter"

	"redrock/internal/part"
)

// DefaultPageSize is about one block of a disk.
const DefaultPageSize = 4 << 10

// PageSize is the size that leaves in a pool stay within. The pool may be nil.
func PageSize(pool *part.Pool) int {
	if pool == nil || pool.PageSize == 0 {
		return DefaultPageSize
	}
	return pool.PageSize
}

// Note is what the user of an Index keeps in memory about a leaf. What it points
// to must never change, as copies of a node share it.
type Note interface {
	comparable
	// Parts lists further parts that the leaf holds. Zero references are passed over.
	Parts() []part.Ref
	// Size is the heap memory that the note points to.
	Size() int
	// AppendTo appends the stored form of the note; see AppendPart.
	AppendTo(dst []byte, pool *part.Pool) []byte
}

// Link is one leaf as an Index knows it.
type Link[N Note] struct {
	Key   uint64 // for Seek; keys must not fall from one link to the next
	Count int    // the elements in the leaf: at least one
	Part  part.Ref
	Note  N
}

// Index is a sequence of links. Elements are numbered across the links, from 0,
// and that number is their rank. The index holds the parts of its links.
type Index[N Note] struct {
	pool *part.Pool
	root *node[N] // nil while there is no link
}

// NewIndex returns an empty index.
func NewIndex[N Note](pool *part.Pool) Index[N] { return Index[N]{pool: pool} }

// Pool returns where the parts are.
func (ix *Index[N]) Pool() *part.Pool { return ix.pool }

// Len counts the elements.
func (ix *Index[N]) Len() int {
	if ix.root == nil {
		return 0
	}
	return ix.root.count()
}

// Clone takes constant time.
func (ix *Index[N]) Clone() Index[N] {
	if ix.root != nil {
		ix.root.holders++
	}
	return *ix
}

// Release gives up all links, unread, and leaves the index empty.
func (ix *Index[N]) Release() {
	if ix.root != nil {
		ix.release(ix.root)
		ix.root = nil
	}
}

// At returns the link that holds a rank, and the rank at which the link starts.
// Past the end it returns the last link. The index must not be empty.
func (ix *Index[N]) At(rank int) (link Link[N], start int) {
	for n := ix.root; ; {
		slot := n.slotOf(rank - start)
		if start += n.start(slot); n.isBottom() {
			return n.link(slot), start
		}
		n = n.children[slot]
	}
}

// Seek is At for the last link that begins at or before a key, or else for the
// first link. Of a link with the very same Key, begins decides that.
func (ix *Index[N]) Seek(key uint64, begins func(Link[N]) bool) (link Link[N], start int) {
	for n := ix.root; ; {
		low := 1
		for left := len(n.keys) - 1; left > 0; left /= 2 {
			low += below(n.keys[low+left/2], key) & ((left + 1) / 2)
		}
		for high := len(n.keys); low < high && n.keys[low] == key; {
			middle := int(uint(low+high) / 2)
			if n.keys[middle] == key && begins(n.firstLink(middle)) {
				low = middle + 1
			} else {
				high = middle
			}
		}
		if start += n.start(low - 1); n.isBottom() {
			return n.link(low - 1), start
		}
		n = n.children[low-1]
	}
}

// Links yields the links that hold the ranks from one up to but not including
// another, each after the rank at which it starts. The index must not change meanwhile.
func (ix *Index[N]) Links(from, to int, reverse bool) iter.Seq2[int, Link[N]] {
	return func(yield func(int, Link[N]) bool) {
		if ix.root != nil && from < min(to, ix.Len()) {
			ix.root.eachLink(0, from, to, reverse, yield)
		}
	}
}

// EachPart yields the parts of all links, in order.
func (ix *Index[N]) EachPart(yield func(part.Ref) bool) {
	for _, link := range ix.Links(0, ix.Len(), false) {
		if !link.eachPart(yield) {
			return
		}
	}
}

func (l Link[N]) eachPart(yield func(part.Ref) bool) bool {
	if !yield(l.Part) {
		return false
	}
	for _, ref := range l.Note.Parts() {
		if ref != 0 && !yield(ref) {
			return false
		}
	}
	return true
}

// Change replaces the link that holds a rank by what change makes of it. No clone
// shares the link by then, so change may edit its part or release it: the index
// holds the parts of the result instead, and releases nothing itself.
func (ix *Index[N]) Change(rank int, change func(Link[N]) Link[N]) {
	ix.edit(rank, func(n *node[N], slot int) { ix.setLink(n, slot, change(n.link(slot))) })
}

// Insert adds a link at a rank, which is where another starts or the end. The
// index takes over the caller's hold on its parts.
func (ix *Index[N]) Insert(rank int, link Link[N]) {
	if ix.root == nil {
		ix.root = &node[N]{holders: 1}
		ix.insertLink(ix.root, 0, link)
		return
	}
	atEnd := rank == ix.Len()
	ix.edit(rank, func(n *node[N], slot int) {
		if atEnd {
			slot++
		}
		ix.insertLink(n, slot, link)
	})
}

// Remove drops the links between two ranks, each of which is where a link
// starts or the end. It reads none of them.
func (ix *Index[N]) Remove(from, to int) {
	if from == 0 && to == ix.Len() {
		ix.Release()
		return
	}
	for from < to {
		ix.edit(from, func(n *node[N], slot int) {
			end := slot
			for ; end < len(n.keys) && from < to; end++ {
				link := n.link(end)
				ix.releaseLink(link)
				to -= link.Count
			}
			n.deleteSlots(slot, end)
			ix.recount(n)
		})
	}
}
