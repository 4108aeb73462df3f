package value

import (
	"sort"

	"redrock/internal/listpack"
	"redrock/internal/part"
)

// listLink is what stays in memory of a node. The elements are a window of the
// part's bytes: a pop only narrows the window, so the stored copy stays good,
// and a push at either end writes into the room outside it.
type listLink struct {
	// first numbers the node's first element. Only differences matter, so a
	// change at one end renumbers no other node.
	first    int
	ref      part.Ref
	from, to uint32
	count    uint16
	plain    bool
}

const (
	listLinkBytes  = 24
	listChainBytes = 64
)

func (k *listLink) size() int { return int(k.to - k.from) }

func (k *listLink) node(data []byte) ListNode {
	return ListNode{Data: data[k.from:k.to], Count: int(k.count), Plain: k.plain}
}

// listChain is the skeleton of a long list: a deque of nodes, none of them empty.
type listChain struct {
	parts  *part.Pool
	room   []listLink // the storage that links is a window of
	links  []listLink
	popped [2]bool // at each ListEnd, ever
}

func (c *listChain) Len() int {
	if len(c.links) == 0 {
		return 0
	}
	last := &c.links[len(c.links)-1]
	return last.first + int(last.count) - c.links[0].first
}

func (c *listChain) Size() int { return listChainBytes + cap(c.room)*listLinkBytes }

func (c *listChain) Clone() Object {
	clone := &listChain{parts: c.parts, links: c.links, popped: c.popped}
	clone.recentre()
	for ref := range c.EachPart {
		c.parts.Retain(ref)
	}
	return clone
}

func (c *listChain) EachPart(yield func(part.Ref) bool) {
	for k := range c.links {
		if !yield(c.links[k].ref) {
			return
		}
	}
}

func (c *listChain) Release() {
	c.release(c.links)
	c.room, c.links = nil, nil
}

func (c *listChain) release(links []listLink) {
	for k := range links {
		c.parts.Release(links[k].ref)
	}
}

// recentre moves the links to fresh storage with room on both sides.
func (c *listChain) recentre() {
	margin := len(c.links)/4 + 1
	c.room = make([]listLink, len(c.links)+2*margin)
	c.links = append(c.room[margin:margin], c.links...)
}

// keep narrows the deque to some of its links and frees the others, unread.
func (c *listChain) keep(from, to int) {
	c.release(c.links[:from])
	c.release(c.links[to:])
	c.links = c.links[from:to]
	c.shrink()
}

func (c *listChain) shrink() {
	const slack = 16
	if len(c.room) > 4*len(c.links)+slack {
		c.recentre()
	}
}

// newLink copies a node into a part of its own.
func (c *listChain) newLink(node ListNode) listLink {
	node.Data = append([]byte(nil), node.Data...)
	return c.adopt(node)
}

// adopt makes a part of a node's bytes, which it keeps.
func (c *listChain) adopt(node ListNode) listLink {
	return listLink{
		ref: c.parts.New(part.Node, node.Data), to: uint32(len(node.Data)), count: uint16(node.Count), plain: node.Plain,
	}
}

// attach adds a node at one end.
func (c *listChain) attach(end ListEnd, link listLink) {
	n := len(c.links)
	if end == Tail || n == 0 {
		if n == cap(c.links) {
			c.recentre()
		}
		if n > 0 {
			link.first = c.links[0].first + c.Len()
		}
		c.links = append(c.links, link)
		return
	}
	if cap(c.links) == cap(c.room) {
		c.recentre()
	}
	link.first = c.links[0].first - int(link.count)
	c.links = c.room[cap(c.room)-cap(c.links)-1:][:n+1]
	c.links[0] = link
}

// replace puts other links in the place of links[from:to], whose parts the
// caller has dealt with.
func (c *listChain) replace(from, to int, links []listLink) {
	n := len(c.links) - (to - from) + len(links)
	after := c.links[to:]
	if n > cap(c.links) {
		c.room = make([]listLink, n+n/4)
		copy(c.room, c.links[:from])
		c.links = c.room
	}
	c.links = c.links[:n]
	copy(c.links[from+len(links):], after)
	copy(c.links[from:], links)
	c.renumber(from)
}

// renumber restores the numbering from link k on.
func (c *listChain) renumber(k int) {
	for k = max(k, 1); k < len(c.links); k++ {
		c.links[k].first = c.links[k-1].first + int(c.links[k-1].count)
	}
}

// outer returns the index of the link that lies depth links from one end.
func (c *listChain) outer(end ListEnd, depth int) int {
	if end == Head {
		return depth
	}
	return len(c.links) - 1 - depth
}

// locate finds the node that holds a position, and the place within it.
func (c *listChain) locate(i int) (k, skip int) {
	number := c.links[0].first + i
	if i >= int(c.links[0].count) {
		k = sort.Search(len(c.links), func(k int) bool { return c.links[k].first > number }) - 1
	}
	return k, number - c.links[k].first
}

// span yields the index of each node that holds one of the n elements from a
// position on, starting at the end named.
func (c *listChain) span(from ListEnd, start, n int, yield func(k int) bool) {
	if n == 0 {
		return
	}
	k, _ := c.locate(start)
	last, _ := c.locate(start + n - 1)
	step := 1
	if from == Tail {
		k, last, step = last, k, -1
	}
	for yield(k) && k != last {
		k += step
	}
}

// clip cuts node k down to those of the n elements from a position that it holds.
func (c *listChain) clip(k int, node ListNode, start, n int) ListNode {
	start -= c.links[k].first - c.links[0].first
	from := max(start, 0)
	return node.slice(from, min(start+n, node.Count)-from)
}

func (c *listChain) read(k int) (ListNode, error) {
	data, err := c.parts.Read(c.links[k].ref)
	if err != nil {
		return ListNode{}, err
	}
	return c.links[k].node(data), nil
}

// walk reads the nodes of a span until visit returns false.
func (c *listChain) walk(from ListEnd, start, n int, visit func(k int, node ListNode) bool) (err error) {
	visited, more := 0, true
	c.span(from, start, n, func(k int) bool {
		if visited++; visited <= listCachedNodes {
			var node ListNode
			node, err = c.read(k)
			return err == nil && visit(k, node)
		}
		err = c.parts.ReadParts([]part.Ref{c.links[k].ref}, func(_ int, data []byte) error {
			more = visit(k, c.links[k].node(data))
			return nil
		})
		return err == nil && more
	})
	return err
}

func (c *listChain) pop(end ListEnd) (listpack.Element, error) {
	k := c.outer(end, 0)
	node, err := c.read(k)
	if err != nil {
		return listpack.Element{}, err
	}
	c.popped[end] = true
	link, body, at := &c.links[k], listpack.Pack(node.Data), 0
	if end == Tail {
		at = body.Prev(len(body))
	}
	e, next := body.Get(at)
	switch link.count--; {
	case link.count == 0:
		c.parts.Discard(link.ref)
		if end == Head {
			c.links = c.links[1:]
		} else {
			c.links = c.links[:k]
		}
		c.shrink()
	case end == Head:
		link.first++
		link.from += uint32(next)
	default:
		link.to = link.from + uint32(at)
	}
	return e, nil
}

func (c *listChain) trim(start, n int) error {
	head, skip := c.locate(start)
	tail, last := c.locate(start + n - 1)
	from, err := c.boundary(head, skip)
	if err != nil {
		return err
	}
	to, err := c.boundary(tail, last+1)
	if err != nil {
		return err
	}
	c.links[tail].to, c.links[tail].count = to, uint16(last+1)
	c.links[head].from = from
	c.links[head].first += skip
	c.links[head].count -= uint16(skip)
	c.keep(head, tail+1)
	return nil
}

// boundary is where element i of node k starts in its part. Only a boundary
// inside the node needs a read.
func (c *listChain) boundary(k, i int) (uint32, error) {
	link := &c.links[k]
	switch i {
	case 0:
		return link.from, nil
	case int(link.count):
		return link.to, nil
	}
	node, err := c.read(k)
	if err != nil {
		return 0, err
	}
	return link.from + uint32(node.offset(i)), nil
}
