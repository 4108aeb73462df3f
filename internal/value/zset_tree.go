package value

import (
	"bytes"
	"slices"
)

const (
	// A node splits when it reaches zsetNodeSlots, or a leaf when its members
	// pass zsetLeafBytes.
	zsetNodeSlots = 64
	zsetLeafBytes = 8 << 10
	zsetNodeSize  = 96 // of the zsetNode struct
)

// zsetTree keeps (score, member) pairs in order, in a B+tree that counts the
// pairs under each child. Searches return ranks, and changes take them.
type zsetTree struct {
	root *zsetNode
	size int // the footprints of all nodes
}

// zsetNode is a leaf, with a slot for each pair, or a branch, with a slot for
// each child. Only the root is ever empty.
//
// A branch holds no members. Where scores tie, a search reads the first member
// of the child, so long members are not copied up the tree.
type zsetNode struct {
	scores []float64 // of the first pair in each slot
	// ends holds running totals: of bytes of text in a leaf, of pairs in a branch.
	ends     []uint32
	text     []byte
	children []*zsetNode
}

func newZSetTree() zsetTree { return zsetTree{root: &zsetNode{}, size: zsetNodeSize} }

func (n *zsetNode) isLeaf() bool { return n.children == nil }

func (n *zsetNode) start(slot int) int {
	if slot == 0 {
		return 0
	}
	return int(n.ends[slot-1])
}

func (n *zsetNode) count() int {
	if n.isLeaf() {
		return len(n.scores)
	}
	return n.start(len(n.ends))
}

// member returns the member of the first pair in a slot.
func (n *zsetNode) member(slot int) []byte {
	for !n.isLeaf() {
		n, slot = n.children[slot], 0
	}
	return n.text[n.start(slot):n.ends[slot]:n.ends[slot]]
}

// slotOf returns the child of a branch that holds a rank, or else the last one.
func (n *zsetNode) slotOf(rank int) int {
	slot, _ := slices.BinarySearch(n.ends[:len(n.ends)-1], uint32(rank+1))
	return slot
}

func (n *zsetNode) footprint() int {
	return zsetNodeSize + 8*cap(n.scores) + 4*cap(n.ends) + cap(n.text) + 8*cap(n.children)
}

func (n *zsetNode) isFull() bool {
	return len(n.scores) >= zsetNodeSlots || len(n.text) > zsetLeafBytes && len(n.scores) > 1
}

// shift adds delta to the running totals from a slot on.
func (n *zsetNode) shift(slot, delta int) {
	ends := n.ends[slot:]
	for i := range ends {
		ends[i] += uint32(delta)
	}
}

// openSlot adds a slot that counts for weight in the running totals.
func (n *zsetNode) openSlot(slot int, score float64, weight int) {
	n.scores = slices.Insert(n.scores, slot, score)
	n.ends = slices.Insert(n.ends, slot, uint32(n.start(slot)))
	n.shift(slot, weight)
}

func (n *zsetNode) insertPair(slot int, score float64, member []byte) {
	n.text = slices.Insert(n.text, n.start(slot), member...)
	n.openSlot(slot, score, len(member))
}

func (n *zsetNode) insertChild(slot int, child *zsetNode) {
	n.children = slices.Insert(n.children, slot, child)
	n.openSlot(slot, child.scores[0], child.count())
}

func (n *zsetNode) deleteSlots(from, to int) {
	start, end := n.start(from), n.start(to)
	if n.isLeaf() {
		n.text = slices.Delete(n.text, start, end)
	} else {
		n.children = slices.Delete(n.children, from, to)
	}
	n.scores = slices.Delete(n.scores, from, to)
	n.ends = slices.Delete(n.ends, from, to)
	n.shift(from, start-end)
}

// appendSlots copies a run of slots from a node of the same level.
func (n *zsetNode) appendSlots(other *zsetNode, from, to int) {
	slot := len(n.scores)
	if other.isLeaf() {
		n.text = append(n.text, other.text[other.start(from):other.start(to)]...)
	} else {
		n.children = append(n.children, other.children[from:to]...)
	}
	n.scores = append(n.scores, other.scores[from:to]...)
	n.ends = append(n.ends, other.ends[from:to]...)
	n.shift(slot, n.start(slot)-other.start(from))
}

// section returns a copy of a run of slots, with no spare capacity.
func (n *zsetNode) section(from, to int) (part zsetNode) {
	part.appendSlots(n, from, to)
	return part
}

// refresh brings a branch's slot up to date with its child, which is not empty.
func (n *zsetNode) refresh(slot int) {
	child := n.children[slot]
	n.scores[slot] = child.scores[0]
	n.shift(slot, n.start(slot)+child.count()-int(n.ends[slot]))
}

// search returns how many pairs are before a point in the order. The function
// tells whether the first pair of a slot is.
func (t *zsetTree) search(isBefore func(n *zsetNode, slot int) bool) (rank int) {
	for n := t.root; ; {
		low, high := 0, len(n.scores)
		for low < high {
			if middle := (low + high) / 2; isBefore(n, middle) {
				low = middle + 1
			} else {
				high = middle
			}
		}
		if n.isLeaf() || low == 0 {
			return rank + low
		}
		rank += n.start(low - 1)
		n = n.children[low-1]
	}
}

// rank returns the rank that a pair has, or would have.
func (t *zsetTree) rank(score float64, member []byte) int {
	return t.search(func(n *zsetNode, slot int) bool {
		other := n.scores[slot]
		return other < score || other == score && bytes.Compare(n.member(slot), member) < 0
	})
}

// locate returns the leaf and slot of a rank.
func (t *zsetTree) locate(rank int) (leaf *zsetNode, slot int) {
	n := t.root
	for !n.isLeaf() {
		slot = n.slotOf(rank)
		rank -= n.start(slot)
		n = n.children[slot]
	}
	return n, rank
}

// insert adds a pair that is not in the tree.
func (t *zsetTree) insert(score float64, member []byte) {
	if sibling := t.insertUnder(t.root, t.rank(score, member), score, member); sibling != nil {
		t.root = t.newBranch(t.root, sibling)
	}
}

// insertUnder returns the upper half of n if n had to split.
func (t *zsetTree) insertUnder(n *zsetNode, rank int, score float64, member []byte) (sibling *zsetNode) {
	t.size -= n.footprint()
	if n.isLeaf() {
		n.insertPair(rank, score, member)
	} else {
		slot := n.slotOf(rank)
		split := t.insertUnder(n.children[slot], rank-n.start(slot), score, member)
		n.refresh(slot)
		if split != nil {
			n.insertChild(slot+1, split)
		}
	}
	if n.isFull() {
		half := len(n.scores) / 2
		upper := n.section(half, len(n.scores))
		*n, sibling = n.section(0, half), &upper
		t.size += sibling.footprint()
	}
	t.size += n.footprint()
	return sibling
}

func (t *zsetTree) newBranch(children ...*zsetNode) *zsetNode {
	branch := &zsetNode{}
	for slot, child := range children {
		branch.insertChild(slot, child)
	}
	t.size += branch.footprint()
	return branch
}

// delete removes the pairs of ranks from up to but not including to.
func (t *zsetTree) delete(from, to int) {
	if to-from == t.root.count() {
		*t = newZSetTree()
		return
	}
	for from < to {
		to -= t.deleteUnder(t.root, from, to-from)
	}
	for len(t.root.children) == 1 {
		t.size -= t.root.footprint()
		t.root = t.root.children[0]
	}
}

// deleteUnder removes up to limit pairs from one leaf, and returns how many.
func (t *zsetTree) deleteUnder(n *zsetNode, rank, limit int) (removed int) {
	if n.isLeaf() {
		removed = min(limit, len(n.scores)-rank)
		n.deleteSlots(rank, rank+removed)
		if cap(n.text) > 2*(len(n.text)+zsetLeafBytes) {
			t.size -= n.footprint()
			n.text = slices.Clone(n.text)
			t.size += n.footprint()
		}
		return removed
	}
	slot := n.slotOf(rank)
	child := n.children[slot]
	removed = t.deleteUnder(child, rank-n.start(slot), limit)
	if len(child.scores) == 0 {
		t.size -= child.footprint()
		n.deleteSlots(slot, slot+1)
		return removed
	}
	n.refresh(slot)
	if len(child.scores) < zsetNodeSlots/4 && !t.merge(n, slot) {
		t.merge(n, slot-1)
	}
	return removed
}

// merge joins the child in a slot with the next one, if there are both and the
// result has room to grow.
func (t *zsetTree) merge(n *zsetNode, slot int) bool {
	if slot < 0 || slot+1 >= len(n.children) {
		return false
	}
	left, right := n.children[slot], n.children[slot+1]
	if len(left.scores)+len(right.scores) > zsetNodeSlots*3/4 || len(left.text)+len(right.text) > zsetLeafBytes*3/4 {
		return false
	}
	t.size -= left.footprint() + right.footprint()
	left.appendSlots(right, 0, len(right.scores))
	t.size += left.footprint()
	n.deleteSlots(slot+1, slot+2)
	n.refresh(slot)
	return true
}

// zsetTreeOf builds a tree over leaves that are in order and not empty.
func zsetTreeOf(level []*zsetNode) (t zsetTree) {
	if len(level) == 0 {
		return newZSetTree()
	}
	for _, leaf := range level {
		t.size += leaf.footprint()
	}
	for len(level) > 1 {
		var above []*zsetNode
		for children := range slices.Chunk(level, zsetNodeSlots-1) {
			above = append(above, t.newBranch(children...))
		}
		level = above
	}
	t.root = level[0]
	return t
}

func (t *zsetTree) clone() (twin zsetTree) {
	twin.root = twin.copyOf(t.root)
	return twin
}

func (t *zsetTree) copyOf(original *zsetNode) *zsetNode {
	n := original.section(0, len(original.scores))
	for slot, child := range n.children {
		n.children[slot] = t.copyOf(child)
	}
	t.size += n.footprint()
	return &n
}
