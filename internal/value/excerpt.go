package value

import (
	"slices"

	"redrock/internal/listpack"
	"redrock/internal/part"
)

// An Excerpt is a hold on some elements of a parted value, as they were when it
// was made. Making one reads no part, and costs in proportion to the elements,
// however long the value. Any goroutine may read one through a part.Source.
type Excerpt interface {
	// Size is the heap memory held, not counting parts.
	Size() int
	// Release gives up the parts.
	Release()
}

// ListExcerpt is a run of a list's elements.
type ListExcerpt struct {
	*listChain
	skip, n int
}

// Excerpt takes, from a list in parts, the n elements from a position on. There
// must be at least one.
func (l List) Excerpt(start, n int) ListExcerpt {
	chain := l.chain()
	first, skipped := chain.locate(start)
	last, _ := chain.locate(start + n - 1)
	span := listChain{parts: chain.parts, links: chain.links[first : last+1]}
	return ListExcerpt{span.Clone().(*listChain), skipped, n}
}

// Walk calls each for the elements, in order.
func (x ListExcerpt) Walk(source part.Source, each func(listpack.Element)) error {
	return List{v: &Value{Object: x.listChain}}.walkSource(source, Head, x.skip, x.n, func(node ListNode) error {
		node.each(Head, func(e listpack.Element) bool {
			each(e)
			return true
		})
		return nil
	})
}

// Excerpt returns a stream that has the entries of a range, and perhaps a few
// around them, but no groups or counters.
func (s *Stream) Excerpt(r StreamRange) *Stream {
	nodes := 0
	s.eachNode(&r, func(*StreamNode) bool {
		nodes++
		return true
	})
	x := &Stream{parts: s.parts, nodes: make([]StreamNode, 0, nodes)}
	s.eachNode(&r, func(n *StreamNode) bool {
		s.parts.Retain(n.Part)
		x.nodes = append(x.nodes, *n)
		x.length += int(n.Live)
		return true
	})
	if r.Reverse {
		slices.Reverse(x.nodes)
	}
	return x
}
