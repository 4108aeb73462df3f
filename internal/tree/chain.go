package tree

import (
	"encoding/binary"

	"redrock/internal/part"
)

// Chain is an Index that keeps its two end links outside the tree, for values that
// are mostly changed at their ends. A change there needs no descent and copies no
// node, and a chain of two links has no tree at all. The links' notes hold no parts.
type Chain[N Note] struct {
	first  Link[N] // zero unless there are two links or more
	last   Link[N] // zero while there is none
	middle Index[N]
	links  int
}

// NewChain returns an empty chain.
func NewChain[N Note](pool *part.Pool) Chain[N] { return Chain[N]{middle: NewIndex[N](pool)} }

// Len counts the elements.
func (c *Chain[N]) Len() int { return c.first.Count + c.middle.Len() + c.last.Count }

// Links counts the links.
func (c *Chain[N]) Links() int { return c.links }

// First returns the first link of a chain that has one. The caller may change it
// as in Change, until a link is next inserted or removed.
func (c *Chain[N]) First() *Link[N] {
	if c.links == 1 {
		return &c.last
	}
	return &c.first
}

// Last is First for the other end.
func (c *Chain[N]) Last() *Link[N] { return &c.last }

// Clone takes constant time.
func (c *Chain[N]) Clone() Chain[N] {
	for ref := range (chainEnds[N]{c}).EachPart {
		c.middle.pool.Retain(ref)
	}
	return Chain[N]{c.first, c.last, c.middle.Clone(), c.links}
}

// Release gives up all links, unread, and leaves the chain empty.
func (c *Chain[N]) Release() {
	c.middle.Release()
	c.drop(&c.first)
	c.drop(&c.last)
	c.links = 0
}

// At is Index.At.
func (c *Chain[N]) At(rank int) (link Link[N], start int) {
	if rank < c.first.Count {
		return c.first, 0
	}
	if start = c.Len() - c.last.Count; rank >= start {
		return c.last, start
	}
	link, start = c.middle.At(rank - c.first.Count)
	return link, start + c.first.Count
}

// Seek is Index.Seek.
func (c *Chain[N]) Seek(key uint64, begins func(Link[N]) bool) (link Link[N], start int) {
	reached := func(l *Link[N]) bool { return l.Key < key || l.Key == key && begins(*l) }
	if c.links == 1 || reached(&c.last) {
		return c.last, c.Len() - c.last.Count
	}
	if c.middle.root != nil {
		if link, start = c.middle.Seek(key, begins); start > 0 || reached(&link) {
			return link, start + c.first.Count
		}
	}
	return c.first, 0
}

// Change is Index.Change.
func (c *Chain[N]) Change(rank int, change func(Link[N]) Link[N]) {
	switch {
	case rank < c.first.Count:
		c.first = change(c.first)
	case rank >= c.Len()-c.last.Count:
		c.last = change(c.last)
	default:
		c.middle.Change(rank-c.first.Count, change)
	}
}

// Insert is Index.Insert.
func (c *Chain[N]) Insert(rank int, link Link[N]) {
	switch {
	case c.links == 0:
		c.last = link
	case c.links == 1 && rank == 0:
		c.first = link
	case c.links == 1:
		c.first, c.last = c.last, link
	case rank == 0:
		c.middle.Insert(0, c.first)
		c.first = link
	case rank == c.Len():
		c.middle.Insert(c.middle.Len(), c.last)
		c.last = link
	default:
		c.middle.Insert(rank-c.first.Count, link)
	}
	c.links++
}

// Remove is Index.Remove.
func (c *Chain[N]) Remove(from, to int) {
	if from >= to {
		return
	}
	reachesEnd := to == c.Len()
	if low, high := max(from-c.first.Count, 0), min(to-c.first.Count, c.middle.Len()); low < high {
		for range c.middle.Links(low, high, false) {
			c.links--
		}
		c.middle.Remove(low, high)
	}
	if from == 0 {
		c.drop(&c.first)
	}
	if reachesEnd {
		if c.drop(&c.last); c.middle.root != nil {
			c.last = c.take(c.middle.Len() - 1)
		} else {
			c.first, c.last = Link[N]{}, c.first
		}
	}
	if c.first.Part == 0 && c.middle.root != nil {
		c.first = c.take(0)
	}
}

func (c *Chain[N]) drop(end *Link[N]) {
	if end.Part != 0 {
		c.middle.pool.Release(end.Part)
		*end = Link[N]{}
		c.links--
	}
}

// take moves the link that holds a rank of the tree out of it.
func (c *Chain[N]) take(rank int) Link[N] {
	link, start := c.middle.At(rank)
	c.middle.pool.Retain(link.Part)
	c.middle.Remove(start, start+link.Count)
	return link
}

// EachPart implements Tree.
func (c *Chain[N]) EachPart(yield func(part.Ref) bool) {
	if c.links > 1 && !yield(c.first.Part) {
		return
	}
	for ref := range c.middle.EachPart {
		if !yield(ref) {
			return
		}
	}
	if c.links > 0 {
		yield(c.last.Part)
	}
}

// chainEnds is the end links as a commit sees them: a bottom node that is stored
// with the root.
type chainEnds[N Note] struct{ c *Chain[N] }

func (chainEnds[N]) IsRoot() bool                { return true }
func (chainEnds[N]) SetStored(part.Locator) bool { return false }

func (e chainEnds[N]) EachPart(yield func(part.Ref) bool) {
	if e.c.links > 1 && !yield(e.c.first.Part) {
		return
	}
	if e.c.links > 0 {
		yield(e.c.last.Part)
	}
}

func (e chainEnds[N]) AppendRecord(dst []byte) []byte {
	pool, ends := e.c.middle.pool, []Link[N]{e.c.first, e.c.last}[max(2-e.c.links, 0):]
	dst = binary.AppendUvarint(dst, uint64(len(ends)))
	for _, link := range ends {
		dst = link.appendTo(dst, pool, 0)
	}
	return dst
}

// Unstored implements Tree.
func (c *Chain[N]) Unstored(yield func(height int, n Node) bool) {
	if yield(0, chainEnds[N]{c}) {
		c.middle.Unstored(yield)
	}
}

// AppendRoot implements Tree. It appends the number of end links, those links,
// and the root of the tree between them.
func (c *Chain[N]) AppendRoot(dst []byte) []byte {
	return c.middle.AppendRoot(chainEnds[N]{c}.AppendRecord(dst))
}

// LoadChain is LoadIndex for a chain.
func LoadChain[N Note](d *Decoder, kind part.Kind, readNote func(*Decoder) N) Chain[N] {
	c, ends := NewChain[N](d.Pool), d.Uint()
	if ends > 2 {
		d.Fail(errMalformed)
	}
	for ; ends > 0 && d.Err == nil; ends-- {
		if link := readLink(d, kind, readNote, 0); link.Part != 0 {
			c.Insert(c.Len(), link)
		}
	}
	if c.middle = LoadIndex(d, kind, readNote); c.links < 2 && c.middle.root != nil {
		d.Fail(errMalformed)
	}
	for range c.middle.Links(0, c.middle.Len(), false) {
		c.links++
	}
	return c
}

// Census implements Tree.
func (c *Chain[N]) Census(census *part.Census) {
	for ref := range (chainEnds[N]{c}).EachPart {
		census.Holders[ref]++
	}
	c.middle.Census(census)
}
