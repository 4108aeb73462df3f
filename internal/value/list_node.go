package value

import (
	"encoding/binary"

	"redrock/internal/listpack"
)

// ListNode is a run of neighbouring elements of a list.
type ListNode struct {
	// Data is the body of a listpack: its elements, with no header or end mark.
	Data  []byte
	Count int
	// Plain marks a lone element that reached the packed threshold.
	Plain bool
}

func packedListNode(pack listpack.Pack) ListNode {
	return ListNode{Data: pack[listpack.First:pack.End()], Count: pack.Len()}
}

// AppendPack appends the node to dst as a whole listpack.
func (n ListNode) AppendPack(dst []byte) []byte {
	const endMark, manyElements = 0xff, 0xffff
	dst = binary.LittleEndian.AppendUint32(dst, uint32(len(n.Data)+listpack.EmptySize))
	dst = binary.LittleEndian.AppendUint16(dst, uint16(min(n.Count, manyElements)))
	return append(append(dst, n.Data...), endMark)
}

// Elements yields the elements from head to tail.
func (n ListNode) Elements(yield func(listpack.Element) bool) { n.each(Head, yield) }

// each yields the elements from one end, and reports whether it got to the other.
func (n ListNode) each(from ListEnd, yield func(listpack.Element) bool) bool {
	body := listpack.Pack(n.Data)
	var e listpack.Element
	if from == Head {
		for at := 0; at < len(body); {
			if e, at = body.Get(at); !yield(e) {
				return false
			}
		}
		return true
	}
	for at := len(body); at > 0; {
		at = body.Prev(at)
		if e, _ = body.Get(at); !yield(e) {
			return false
		}
	}
	return true
}

// offset finds element i in Data, walking from the nearer end.
func (n ListNode) offset(i int) int {
	body, at := listpack.Pack(n.Data), 0
	if i > n.Count/2 {
		for at = len(body); i < n.Count; i++ {
			at = body.Prev(at)
		}
		return at
	}
	for range i {
		at = body.Next(at)
	}
	return at
}

// slice returns count elements, starting at element i.
func (n ListNode) slice(i, count int) ListNode {
	rest := ListNode{Data: n.Data[n.offset(i):], Count: n.Count - i}
	return ListNode{Data: rest.Data[:rest.offset(count)], Count: count, Plain: n.Plain}
}

func (n ListNode) matches(wanted listpack.Element) (count int) {
	for e := range n.Elements {
		if listEqual(e, wanted) {
			count++
		}
	}
	return count
}

// without returns the node less its elements that equal unwanted, at most limit
// of them counted from one end. If that removes any, the result is a copy.
func (n ListNode) without(unwanted listpack.Element, from ListEnd, limit int) ListNode {
	matches := n.matches(unwanted)
	doomed, spared := min(matches, limit), 0
	if doomed == 0 {
		return n
	}
	if from == Tail {
		spared = matches - doomed
	}
	rest := ListNode{Count: n.Count - doomed}
	if rest.Count == 0 {
		return rest
	}
	rest.Data = listBuffer(len(n.Data))[:0]
	for at, seen := 0, 0; at < len(n.Data); {
		e, next := listpack.Pack(n.Data).Get(at)
		match := listEqual(e, unwanted)
		if match {
			seen++
		}
		if !match || seen <= spared || seen > spared+doomed {
			rest.Data = append(rest.Data, n.Data[at:next]...)
		}
		at = next
	}
	return rest
}

// listEqual compares a stored element with one made by listpack.Text. A pack
// from outside may spell an integer as text.
func listEqual(stored, wanted listpack.Element) bool {
	if !wanted.IsInt {
		return !stored.IsInt && string(stored.Text) == string(wanted.Text)
	}
	if !stored.IsInt {
		stored = listpack.Text(stored.Text)
	}
	return stored.IsInt && stored.Int == wanted.Int
}

const (
	listSmallestNodeBytes = 4 << 10
	listSizeClasses       = 5
	listCountedNodeBytes  = 8 << 10 // the cap on a node that is limited by count
	listMaxNodeCount      = 1<<15 - 1
	listElementOverhead   = 8        // assumed, so that nodes close where Redis's do
	listPackedMax         = 64 << 10 // a bigger listpack is never kept in Bytes
)

// listLimit is how much a node may hold.
type listLimit struct {
	bytes int // of the body
	count int
	plain int
}

func listLimitOf(limits *Limits) listLimit {
	limit := listLimit{bytes: listCountedNodeBytes, count: listMaxNodeCount, plain: limits.ListPackedThreshold}
	if size := limits.ListMaxListpackSize; size < 0 {
		limit.bytes = listSmallestNodeBytes << (-max(size, -listSizeClasses) - 1)
	} else {
		limit.count = min(max(size, 1), listMaxNodeCount)
	}
	limit.bytes -= listpack.EmptySize
	return limit
}

func (m listLimit) isPlain(textLen int) bool { return m.plain > 0 && textLen >= m.plain }

// admits reports whether a node of the given size has room for one more element.
func (m listLimit) admits(bytes, count, textLen int) bool {
	return count < m.count && bytes+textLen+listElementOverhead <= m.bytes && !m.isPlain(textLen)
}

func (m listLimit) admitsPacked(n ListNode, textLen int) bool {
	if n.Count == 0 {
		return textLen < listPackedMax && !m.isPlain(textLen)
	}
	return m.admits(len(n.Data), n.Count, textLen)
}

// holds reports whether the elements are few and small enough for one node.
func (m listLimit) holds(n ListNode) bool {
	return n.Count <= 1 || n.Count <= m.count && len(n.Data) <= m.bytes
}

func (m listLimit) hasPlain(n ListNode) bool {
	if !m.isPlain(max(len(n.Data), intTextMax)) {
		return false
	}
	var scratch [intTextMax]byte
	return !n.each(Head, func(e listpack.Element) bool { return !m.isPlain(len(e.Bytes(scratch[:]))) })
}

// sparse reports whether a node is at most half full.
func (m listLimit) sparse(link *listLink) bool {
	return !link.Note.plain && link.Note.size() <= m.bytes/2 && link.Count <= m.count/2
}
