package tree

import "redrock/internal/part"

const (
	minFanout = 8
	maxFanout = 64
	// maxNodeBytes splits a node whose notes are large, since a write beside a
	// clone copies a node whole and a commit writes it whole.
	maxNodeBytes = 12 << 10
)

// fanout falls with the page size, so that small pages give deep trees.
func (ix *Index[N]) fanout() int { return min(max(PageSize(ix.pool)/64, minFanout), maxFanout) }

func (ix *Index[N]) isFull(n *node[N]) bool {
	return len(n.keys) > ix.fanout() || n.size > maxNodeBytes && len(n.keys) > 1
}

// edit makes the path to a rank private, has apply change the bottom node, and
// repairs the nodes above.
func (ix *Index[N]) edit(rank int, apply func(bottom *node[N], slot int)) {
	ix.root = ix.own(ix.root)
	ix.editUnder(ix.root, rank, apply)
	if ix.isFull(ix.root) {
		top := &node[N]{holders: 1}
		top.insertChild(0, ix.root)
		ix.root = top
		ix.split(top, 0)
	}
	for len(ix.root.children) == 1 {
		top := ix.root
		ix.root = top.children[0]
		ix.root.holders++
		ix.release(top)
	}
}

func (ix *Index[N]) editUnder(n *node[N], rank int, apply func(*node[N], int)) {
	slot := n.slotOf(rank)
	if n.isBottom() {
		apply(n, slot)
		return
	}
	child := ix.ownChild(n, slot)
	slots := len(child.keys)
	ix.editUnder(child, rank-n.start(slot), apply)
	if len(child.keys) == 0 {
		ix.release(child)
		n.deleteSlots(slot, slot+1)
		return
	}
	n.keys[slot] = child.keys[0]
	n.setCount(slot, child.count())
	if ix.isFull(child) {
		ix.split(n, slot)
	} else if len(child.keys) < min(slots, ix.fanout()/4) && !ix.merge(n, slot) {
		ix.merge(n, slot-1)
	}
}

// own returns a node that only the caller holds and that may be changed, in
// exchange for the caller's hold on n.
func (ix *Index[N]) own(n *node[N]) *node[N] {
	if n.holders == 1 {
		ix.forgetRecord(n)
		return n
	}
	n.holders--
	twin := n.section(0, len(n.keys))
	for _, child := range twin.children {
		child.holders++
	}
	for slot := range twin.parts {
		twin.link(slot).eachPart(func(ref part.Ref) bool {
			ix.pool.Retain(ref)
			return true
		})
	}
	ix.recount(twin)
	return twin
}

func (ix *Index[N]) ownChild(n *node[N], slot int) *node[N] {
	child := ix.own(n.children[slot])
	if child != n.children[slot] {
		n.children[slot] = child
	}
	return child
}

func (ix *Index[N]) forgetRecord(n *node[N]) {
	if n.stored.ID != 0 {
		ix.pool.Disk.Release(n.stored)
		n.stored = part.Locator{}
	}
}

func (ix *Index[N]) release(n *node[N]) {
	if n.holders--; n.holders > 0 {
		return
	}
	for _, child := range n.children {
		ix.release(child)
	}
	for slot := range n.parts {
		ix.releaseLink(n.link(slot))
	}
	ix.forgetRecord(n)
	ix.pool.Charge(-int(n.size))
}

func (ix *Index[N]) releaseLink(link Link[N]) {
	link.eachPart(func(ref part.Ref) bool {
		ix.pool.Release(ref)
		return true
	})
}

func (ix *Index[N]) recount(n *node[N]) {
	size := n.footprint()
	ix.pool.Charge(size - int(n.size))
	n.size = int32(size)
}

func (ix *Index[N]) setLink(n *node[N], slot int, link Link[N]) {
	n.keys[slot], n.parts[slot] = link.Key, link.Part
	n.setCount(slot, link.Count)
	if n.setNote(slot, link.Note) {
		ix.recount(n)
	}
}

func (ix *Index[N]) insertLink(n *node[N], slot int, link Link[N]) {
	n.insertLink(slot, link)
	ix.recount(n)
}

// split halves the private child in a slot.
func (ix *Index[N]) split(n *node[N], slot int) {
	child := n.children[slot]
	half := len(child.keys) / 2
	lower, upper := child.section(0, half), child.section(half, len(child.keys))
	ix.pool.Charge(-int(child.size))
	n.children[slot] = lower
	n.setCount(slot, lower.count())
	n.insertChild(slot+1, upper)
	ix.recount(lower)
	ix.recount(upper)
	ix.recount(n)
}

// merge joins the child in a slot with the next one, if there are both and the
// result has room to grow.
func (ix *Index[N]) merge(n *node[N], slot int) bool {
	if slot < 0 || slot+1 >= len(n.children) {
		return false
	}
	left, right := n.children[slot], n.children[slot+1]
	if len(left.keys)+len(right.keys) > ix.fanout()*3/4 || left.size+right.size > maxNodeBytes*3/4 {
		return false
	}
	left, right = ix.ownChild(n, slot), ix.ownChild(n, slot+1)
	for i := range right.keys {
		if right.isBottom() {
			left.insertLink(len(left.keys), right.link(i))
		} else {
			left.insertChild(len(left.keys), right.children[i])
		}
	}
	ix.pool.Charge(-int(right.size))
	ix.recount(left)
	n.deleteSlots(slot+1, slot+2)
	n.setCount(slot, left.count())
	return true
}
