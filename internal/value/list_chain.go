package value

import (
	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/tree"
)

// listWindow says which of a part's bytes are the elements of a node. A pop only
// narrows the window, so the stored copy stays good, and a push at either end
// writes into the room outside it.
type listWindow struct {
	from, to uint32
	plain    bool
}

// listLink is what stays in memory of a node.
type listLink = tree.Link[listWindow]

const (
	listLinkBytes  = 32
	listChainBytes = 112
)

func (w listWindow) size() int { return int(w.to - w.from) }

func listNodeOf(link *listLink, data []byte) ListNode {
	return ListNode{Data: data[link.Note.from:link.Note.to], Count: link.Count, Plain: link.Note.plain}
}

// listChain is a long list: a chain of nodes, none of them empty.
type listChain struct {
	parts  *part.Pool
	nodes  tree.Chain[listWindow]
	popped [2]bool // at each ListEnd, ever
}

func newListChain(parts *part.Pool) *listChain {
	return &listChain{parts: parts, nodes: tree.NewChain[listWindow](parts)}
}

func (c *listChain) Len() int                           { return c.nodes.Len() }
func (c *listChain) Size() int                          { return listChainBytes }
func (c *listChain) Clone() Object                      { return &listChain{c.parts, c.nodes.Clone(), c.popped} }
func (c *listChain) EachPart(yield func(part.Ref) bool) { c.nodes.EachPart(yield) }
func (c *listChain) Release()                           { c.nodes.Release() }
func (c *listChain) Trees() []tree.Tree                 { return []tree.Tree{&c.nodes} }

// newLink copies a node into a part of its own.
func (c *listChain) newLink(node ListNode) listLink {
	node.Data = append([]byte(nil), node.Data...)
	return c.adopt(node)
}

// adopt makes a part of a node's bytes, which it keeps.
func (c *listChain) adopt(node ListNode) listLink {
	window := listWindow{to: uint32(len(node.Data)), plain: node.Plain}
	return listLink{Count: node.Count, Part: c.parts.New(part.Node, node.Data), Note: window}
}

// attach adds a node at one end.
func (c *listChain) attach(end ListEnd, link listLink) {
	if end == Head {
		c.nodes.Insert(0, link)
	} else {
		c.nodes.Insert(c.Len(), link)
	}
}

// insert adds nodes at a position where one starts, or at the tail.
func (c *listChain) insert(at int, links []listLink) {
	for _, link := range links {
		c.nodes.Insert(at, link)
		at += link.Count
	}
}

// end returns the link at one end, which may be changed in place.
func (c *listChain) end(end ListEnd) *listLink {
	if end == Head {
		return c.nodes.First()
	}
	return c.nodes.Last()
}

// inner returns the link that lies depth links from one end.
func (c *listChain) inner(end ListEnd, depth int) (found listLink) {
	c.span(end, 0, c.Len(), func(_ int, link listLink) bool {
		found = link
		depth--
		return depth >= 0
	})
	return found
}

// span yields each node that holds one of the n elements from a position on, with
// the position at which the node starts. It begins at the end named.
func (c *listChain) span(from ListEnd, start, n int, yield func(at int, link listLink) bool) {
	for low, high := start, start+n; low < high; {
		next := low
		if from == Tail {
			next = high - 1
		}
		link, at := c.nodes.At(next)
		if !yield(at, link) {
			return
		}
		if from == Tail {
			high = at
		} else {
			low = at + link.Count
		}
	}
}

// clip cuts a node that starts at a position down to those of the n elements
// from another that it holds.
func (n ListNode) clip(at, start, count int) ListNode {
	from := max(start-at, 0)
	return n.slice(from, min(start-at+count, n.Count)-from)
}

func (c *listChain) read(link *listLink) (ListNode, error) {
	data, err := c.parts.Read(link.Part)
	if err != nil {
		return ListNode{}, err
	}
	return listNodeOf(link, data), nil
}

// walk reads the nodes of a span until visit returns false.
func (c *listChain) walk(from ListEnd, start, n int, visit func(at int, node ListNode) bool) (err error) {
	visited, more := 0, true
	c.span(from, start, n, func(at int, link listLink) bool {
		if visited++; visited <= listCachedNodes {
			var node ListNode
			node, err = c.read(&link)
			return err == nil && visit(at, node)
		}
		err = c.parts.ReadParts([]part.Ref{link.Part}, func(_ int, data []byte) error {
			more = visit(at, listNodeOf(&link, data))
			return nil
		})
		return err == nil && more
	})
	return err
}

func (c *listChain) pop(end ListEnd) (listpack.Element, error) {
	link := c.end(end)
	node, err := c.read(link)
	if err != nil {
		return listpack.Element{}, err
	}
	c.popped[end] = true
	body, at := listpack.Pack(node.Data), 0
	if end == Tail {
		at = body.Prev(len(body))
	}
	e, next := body.Get(at)
	switch {
	case link.Count == 1:
		c.discardEnd(end)
	case end == Head:
		link.Count--
		link.Note.from += uint32(next)
	default:
		link.Count--
		link.Note.to = link.Note.from + uint32(at)
	}
	return e, nil
}

// discardEnd removes an end node of one element, and lets its buffer be reused.
func (c *listChain) discardEnd(end ListEnd) {
	ref, at := c.end(end).Part, 0
	if end == Tail {
		at = c.Len() - 1
	}
	c.parts.Retain(ref)
	c.nodes.Remove(at, at+1)
	c.parts.Discard(ref)
}

func (c *listChain) trim(start, n int) error {
	head, headAt := c.nodes.At(start)
	tail, tailAt := c.nodes.At(start + n - 1)
	from, err := c.boundary(&head, start-headAt)
	if err != nil {
		return err
	}
	to, err := c.boundary(&tail, start+n-tailAt)
	if err != nil {
		return err
	}
	c.nodes.Remove(tailAt+tail.Count, c.Len())
	c.nodes.Remove(0, headAt)
	first, last := c.nodes.First(), c.nodes.Last()
	last.Note.to, last.Count = to, start+n-tailAt
	first.Note.from = from
	first.Count -= start - headAt
	return nil
}

// boundary is where element i of a node starts in its part. Only a boundary
// inside the node needs a read.
func (c *listChain) boundary(link *listLink, i int) (uint32, error) {
	switch i {
	case 0:
		return link.Note.from, nil
	case link.Count:
		return link.Note.to, nil
	}
	node, err := c.read(link)
	if err != nil {
		return 0, err
	}
	return link.Note.from + uint32(node.offset(i)), nil
}
