package value

import (
	"slices"

	"redrock/internal/listpack"
	"redrock/internal/part"
)

// listLongChain is the number of nodes from which a list is expected to fill
// its next node, which therefore gets all its memory at once.
const listLongChain = 4

// listLongQueue is the number of nodes from which a queue's backlog goes to disk
// before other values do.
const listLongQueue = 128

func (c *listChain) push(end ListEnd, e listpack.Element, textLen int, limit listLimit) {
	size := e.Size()
	if link := c.pushTarget(end, textLen, limit); link != nil {
		if data, err := c.parts.Edit(link.Part); err == nil {
			c.extend(link, data, end, e, size, limit)
			return
		}
	}
	window, room := listWindow{plain: limit.isPlain(textLen)}, size
	if !window.plain {
		room = c.roomFor(window, size, limit)
	}
	data := c.parts.Spare(room)
	if clear(data); data == nil {
		data = listBuffer(room)
	}
	if end == Head {
		window.from = uint32(room - size)
	}
	window.to = window.from + uint32(e.Put(data[window.from:]))
	c.attach(end, listLink{Count: 1, Part: c.parts.New(part.Node, data[:window.to]), Note: window})
	// In a queue that memory cannot hold, the newest nodes are needed last.
	if c.popped[1-end] && !c.popped[end] && c.nodes.Links() > max(len(c.parts.Resident()), listLongQueue) {
		c.parts.Dismiss(c.inner(end, 2).Part)
	}
}

// pushTarget returns the end node if a push should go into it. A cold one is
// left alone, unless it and its neighbour are both sparse: otherwise a list
// that goes cold between pushes would pay for a link with every element.
func (c *listChain) pushTarget(end ListEnd, textLen int, limit listLimit) *listLink {
	if c.nodes.Links() == 0 {
		return nil
	}
	link := c.end(end)
	if link.Note.plain || !limit.admits(link.Note.size(), link.Count, textLen) {
		return nil
	}
	if !c.parts.Cold(link.Part) {
		return link
	}
	if neighbour := c.inner(end, 1); c.nodes.Links() > 1 && limit.sparse(link) && limit.sparse(&neighbour) {
		return link
	}
	return nil
}

// roomFor is how many bytes to set aside beside a node for pushes of the given
// size: enough to double it, or in a long list to fill it.
func (c *listChain) roomFor(w listWindow, size int, limit listLimit) int {
	pushes := min((limit.bytes-w.size())/size, limit.count)
	if c.nodes.Links() < listLongChain {
		pushes = min(pushes, w.size()/size+1)
	}
	return max(pushes, 1) * size
}

// extend writes an element next to the window of an end node.
func (c *listChain) extend(link *listLink, data []byte, end ListEnd, e listpack.Element, size int, limit listLimit) {
	w := &link.Note
	if end == Head && int(w.from) < size || end == Tail && cap(data)-int(w.to) < size {
		body, room, from := data[w.from:w.to], c.roomFor(*w, size, limit), 0
		if end == Head {
			from = room
		}
		data = listBuffer(len(body) + room)
		w.from, w.to = uint32(from), uint32(from+copy(data[from:], body))
	}
	if end == Head {
		w.from -= uint32(size)
		e.Put(data[w.from:w.to])
	} else {
		w.to += uint32(e.Put(data[w.to:cap(data)]))
	}
	link.Count++
	link.Part = c.parts.Put(link.Part, data[:w.to])
}

// splice is List.splice. It divides the node if that has grown too big.
func (c *listChain) splice(i, past, removed int, e listpack.Element, limit listLimit) error {
	old, at := c.nodes.At(i)
	if err := c.parts.Hold(old.Part); err != nil {
		return err
	}
	var pieces []listLink
	c.nodes.Change(at, func(link listLink) listLink {
		data, _ := c.parts.Edit(link.Part) // only a cold part can fail
		data = spliceWindow(&link, data, i-at+past, removed, e)
		node := ListNode{Data: data[link.Note.from:], Count: link.Count + 1 - removed}
		wasteful := cap(data) > 2*max(len(node.Data), limit.bytes)
		if wasteful || !limit.holds(node) || limit.hasPlain(node) {
			pieces = c.divide(nil, node, limit)
			c.parts.Release(link.Part)
			return pieces[0]
		}
		window := listWindow{from: link.Note.from, to: uint32(len(data))}
		return listLink{Count: node.Count, Part: c.parts.Put(link.Part, data), Note: window}
	})
	if len(pieces) > 1 {
		c.insert(at+pieces[0].Count, pieces[1:])
	}
	return nil
}

// spliceWindow puts e in the place of the removed elements that begin at element
// i of a node. The bytes that it returns end with the node.
func spliceWindow(link *listLink, data []byte, i, removed int, e listpack.Element) []byte {
	from := int(link.Note.from) + listNodeOf(link, data).offset(i)
	to, size := from, e.Size()
	if removed > 0 {
		to = listpack.Pack(data).Next(from)
	}
	after, end := data[to:link.Note.to], int(link.Note.to)+size-(to-from)
	data = slices.Grow(data[:from], end-from)[:end]
	copy(data[from+size:], after)
	e.Put(data[from:])
	return data
}

// divide copies a run of elements into nodes within the limit, by halving it,
// and appends their links.
func (c *listChain) divide(links []listLink, node ListNode, limit listLimit) []listLink {
	plain := limit.hasPlain(node)
	if node.Count == 1 || limit.holds(node) && !plain {
		node.Plain = plain
		return append(links, c.newLink(node))
	}
	half := node.Count / 2
	links = c.divide(links, node.slice(0, half), limit)
	return c.divide(links, node.slice(half, node.Count-half), limit)
}

// remove builds the nodes that change beside the old ones, and swaps them in
// only once every read has succeeded.
func (c *listChain) remove(unwanted listpack.Element, from ListEnd, limit int, spill func()) (int, error) {
	type swap struct {
		at, count int      // of the old node
		fresh     listLink // zero if nothing is left of it
	}
	var swaps []swap
	removed := 0
	err := c.walk(from, 0, c.Len(), func(at int, node ListNode) bool {
		if rest := node.without(unwanted, from, limit-removed); rest.Count < node.Count {
			s := swap{at: at, count: node.Count}
			if rest.Count > 0 {
				s.fresh = c.adopt(rest)
				spill()
			}
			swaps = append(swaps, s)
			removed += node.Count - rest.Count
		}
		return removed < limit
	})
	if from == Head { // a swap moves the positions after it
		slices.Reverse(swaps)
	}
	for _, s := range swaps {
		switch {
		case err == nil && s.fresh.Part == 0:
			c.nodes.Remove(s.at, s.at+s.count)
		case err == nil:
			c.nodes.Change(s.at, func(old listLink) listLink {
				c.parts.Release(old.Part)
				return s.fresh
			})
		case s.fresh.Part != 0:
			c.parts.Release(s.fresh.Part)
		}
	}
	if err != nil {
		return 0, err
	}
	return removed, nil
}
