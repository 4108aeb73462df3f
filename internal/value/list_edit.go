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
		if data, err := c.parts.Edit(link.ref); err == nil {
			c.extend(link, data, end, e, size, limit)
			return
		}
	}
	link := listLink{count: 1, plain: limit.isPlain(textLen)}
	room := size
	if !link.plain {
		room = c.roomFor(link, size, limit)
	}
	data := c.parts.Spare(room)
	if clear(data); data == nil {
		data = listBuffer(room)
	}
	if end == Head {
		link.from = uint32(room - size)
	}
	link.to = link.from + uint32(e.Put(data[link.from:]))
	link.ref = c.parts.New(part.Node, data[:link.to])
	c.attach(end, link)
	// In a queue that memory cannot hold, the newest nodes are needed last.
	if c.popped[1-end] && !c.popped[end] && len(c.links) > max(len(c.parts.Resident()), listLongQueue) {
		c.parts.Dismiss(c.links[c.outer(end, 2)].ref)
	}
}

// pushTarget returns the end node if a push should go into it. A cold one is
// left alone, unless it and its neighbour are both sparse: otherwise a list
// that goes cold between pushes would pay for a link with every element.
func (c *listChain) pushTarget(end ListEnd, textLen int, limit listLimit) *listLink {
	if len(c.links) == 0 {
		return nil
	}
	link := &c.links[c.outer(end, 0)]
	if link.plain || !limit.admits(link.size(), int(link.count), textLen) {
		return nil
	}
	if !c.parts.Cold(link.ref) || len(c.links) > 1 && limit.sparse(link) && limit.sparse(&c.links[c.outer(end, 1)]) {
		return link
	}
	return nil
}

// roomFor is how many bytes to set aside beside a node for pushes of the given
// size: enough to double it, or in a long list to fill it.
func (c *listChain) roomFor(link listLink, size int, limit listLimit) int {
	pushes := min((limit.bytes-link.size())/size, limit.count)
	if len(c.links) < listLongChain {
		pushes = min(pushes, link.size()/size+1)
	}
	return max(pushes, 1) * size
}

// extend writes an element next to the window of an end node.
func (c *listChain) extend(link *listLink, data []byte, end ListEnd, e listpack.Element, size int, limit listLimit) {
	if end == Head && int(link.from) < size || end == Tail && cap(data)-int(link.to) < size {
		body, room, from := data[link.from:link.to], c.roomFor(*link, size, limit), 0
		if end == Head {
			from = room
		}
		data = listBuffer(len(body) + room)
		link.from, link.to = uint32(from), uint32(from+copy(data[from:], body))
	}
	if end == Head {
		link.first--
		link.from -= uint32(size)
		e.Put(data[link.from:link.to])
	} else {
		link.to += uint32(e.Put(data[link.to:cap(data)]))
	}
	link.count++
	link.ref = c.parts.Put(link.ref, data[:link.to])
}

// splice puts e in the place of the removed elements that begin at element i
// of node k, and divides the node if it has grown too big.
func (c *listChain) splice(k, i, removed int, e listpack.Element, limit listLimit) error {
	link := &c.links[k]
	data, err := c.parts.Edit(link.ref)
	if err != nil {
		return err
	}
	from := int(link.from) + link.node(data).offset(i)
	to, size := from, e.Size()
	if removed > 0 {
		to = listpack.Pack(data).Next(from)
	}
	after, end := data[to:link.to], int(link.to)+size-(to-from)
	data = slices.Grow(data[:from], end-from)[:end]
	copy(data[from+size:], after)
	e.Put(data[from:])

	node := ListNode{Data: data[link.from:], Count: int(link.count) + 1 - removed}
	wasteful := cap(data) > 2*max(len(node.Data), limit.bytes)
	if wasteful || !limit.holds(node) || limit.hasPlain(node) {
		old := link.ref
		c.replace(k, k+1, c.divide(nil, node, limit))
		c.parts.Release(old)
		return nil
	}
	link.ref, link.to = c.parts.Put(link.ref, data), uint32(end)
	link.count, link.plain = uint16(node.Count), false
	if removed == 0 {
		c.renumber(k)
	}
	return nil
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
	var (
		changed []int
		fresh   []listLink // for each changed node; the zero link if nothing is left of it
		removed int
	)
	err := c.walk(from, 0, c.Len(), func(k int, node ListNode) bool {
		if rest := node.without(unwanted, from, limit-removed); rest.Count < node.Count {
			var link listLink
			if rest.Count > 0 {
				link = c.adopt(rest)
				spill()
			}
			changed, fresh = append(changed, k), append(fresh, link)
			removed += node.Count - rest.Count
		}
		return removed < limit
	})
	if err != nil || removed == 0 {
		c.release(slices.DeleteFunc(fresh, listLinkIsEmpty))
		return 0, err
	}
	for i, k := range changed {
		c.parts.Release(c.links[k].ref)
		c.links[k] = fresh[i]
	}
	c.links = slices.DeleteFunc(c.links, listLinkIsEmpty)
	c.renumber(0)
	c.shrink()
	return removed, nil
}

func listLinkIsEmpty(link listLink) bool { return link.count == 0 }
