package value

import (
	"slices"

	"redrock/internal/listpack"
)

// ListEnd is one of the two ends of a list.
type ListEnd uint8

// The ends of a list.
const (
	Head ListEnd = iota
	Tail
)

// listCachedNodes is how many nodes of one walk may enter the cache. The rest
// are read and dropped, so a scan never holds a long list in memory.
const listCachedNodes = 16

// List is a view of a list value. A list that fits in one node is a listpack
// in Bytes, and a longer one is a chain of parts.
//
// Positions count from 0 at the head and must lie inside the list. An element
// that a method lends is valid until the list is next changed. A method that
// returns an error has changed nothing.
type List struct {
	v   *Value
	env *Env
}

// InitList makes v an empty list.
func InitList(v *Value) {
	*v = Value{Bytes: listpack.New(v.Bytes), Type: TypeList, Encoding: Quicklist}
}

// AsList returns the view of a value that is a list.
func AsList(v *Value, env *Env) List { return List{v, env} }

// Len is the number of elements.
func (l List) Len() int { return l.v.Len() }

// chain returns nil for a packed list.
func (l List) chain() *listChain {
	chain, _ := l.v.Object.(*listChain)
	return chain
}

func (l List) pack() listpack.Pack { return l.v.Bytes }

// Push adds an element at one end. It cannot fail: where the end node is out
// of reach, the element starts a new one.
func (l List) Push(end ListEnd, text []byte) {
	limit, e := listLimitOf(&l.env.Limits), listpack.Text(text)
	chain := l.chain()
	if chain == nil {
		pack := l.pack()
		if limit.admitsPacked(packedListNode(pack), len(text)) {
			at := listpack.First
			if end == Tail {
				at = pack.End()
			}
			l.v.Bytes = pack.Insert(at, e)
			return
		}
		chain = l.unpack()
	}
	chain.push(end, e, len(text), limit)
}

// AppendPack adds the elements of a listpack at the tail. It copies them, as
// one node if the limits allow.
func (l List) AppendPack(pack listpack.Pack) {
	node, limit := packedListNode(pack), listLimitOf(&l.env.Limits)
	switch {
	case node.Count == 0:
	case !limit.holds(node) || limit.hasPlain(node) || len(pack) > listPackedMax:
		var scratch [intTextMax]byte
		for e := range node.Elements {
			l.Push(Tail, e.Bytes(scratch[:]))
		}
	case l.chain() == nil && l.Len() == 0:
		l.v.Bytes = append(l.v.Bytes[:0], pack...)
	default:
		chain := l.chain()
		if chain == nil {
			chain = l.unpack()
		}
		chain.attach(Tail, chain.newLink(node))
	}
}

// Index returns the element at a position.
func (l List) Index(i int) (listpack.Element, error) {
	chain := l.chain()
	if chain == nil {
		e, _ := l.pack().Get(l.pack().Offset(i))
		return e, nil
	}
	link, at := chain.nodes.At(i)
	node, err := chain.read(&link)
	if err != nil {
		return listpack.Element{}, err
	}
	e, _ := listpack.Pack(node.Data).Get(node.offset(i - at))
	return e, nil
}

// Range calls each for n elements from a position on, a node at a time.
func (l List) Range(start, n int, each func(ListNode)) error {
	return l.walk(Head, start, n, func(node ListNode) bool {
		each(node)
		return true
	})
}

// walk visits the n elements that follow the first skip, seen from one end,
// a node at a time until visit returns false.
func (l List) walk(from ListEnd, skip, n int, visit func(ListNode) bool) error {
	if n == 0 {
		return nil
	}
	start := l.startOf(from, skip, n)
	chain := l.chain()
	if chain == nil {
		visit(packedListNode(l.pack()).slice(start, n))
		return nil
	}
	return chain.walk(from, start, n, func(at int, node ListNode) bool { return visit(node.clip(at, start, n)) })
}

// startOf is the position of a run of n elements that lies skip from one end.
func (l List) startOf(from ListEnd, skip, n int) int {
	if from == Tail {
		return l.Len() - skip - n
	}
	return skip
}

// Pop removes n elements from one end and calls each for them, outermost
// first. After an error the calls made so far count for nothing.
func (l List) Pop(end ListEnd, n int, each func(listpack.Element)) error {
	if chain := l.chain(); chain != nil && n == 1 {
		e, err := chain.pop(end)
		if err == nil {
			each(e)
			l.repack()
		}
		return err
	}
	err := l.walk(end, 0, n, func(node ListNode) bool {
		node.each(end, func(e listpack.Element) bool {
			each(e)
			return true
		})
		return true
	})
	if err != nil {
		return err
	}
	rest := l.Len() - n
	return l.Trim(l.startOf(end, n, rest), rest)
}

// Trim keeps the n elements from a position on. It reads only the nodes that
// it cuts in two.
func (l List) Trim(start, n int) error {
	chain := l.chain()
	switch {
	case n == 0:
		l.v.Release()
		InitList(l.v)
	case chain == nil:
		pack, after := l.pack(), l.Len()-start-n
		pack = pack.Splice(pack.Offset(start+n), pack.End(), after)
		l.v.Bytes = pack.Splice(listpack.First, pack.Offset(start), start)
	default:
		if err := chain.trim(start, n); err != nil {
			return err
		}
		l.repack()
	}
	return nil
}

// Set overwrites the element at a position.
func (l List) Set(i int, text []byte) error { return l.splice(i, 0, 1, text) }

// Insert adds an element on one side of the first that equals pivot, and
// reports whether there is one.
func (l List) Insert(pivot []byte, side ListEnd, text []byte) (bool, error) {
	at := -1
	err := l.Find(pivot, Head, l.Len(), func(i int) bool {
		at = i
		return false
	})
	if err != nil || at < 0 {
		return false, err
	}
	past := 0
	if side == Tail {
		past = 1
	}
	return true, l.splice(at, past, 0, text)
}

// splice puts text in the place of the removed elements that begin at i+past,
// within the node that holds position i.
func (l List) splice(i, past, removed int, text []byte) error {
	limit, e := listLimitOf(&l.env.Limits), listpack.Text(text)
	if chain := l.chain(); chain != nil {
		return chain.splice(i, past, removed, e, limit)
	}
	pack := l.pack()
	pack = pack.Splice(pack.Offset(i+past), pack.Offset(i+past+removed), removed, e)
	l.v.Bytes = pack
	if node := packedListNode(pack); !limit.holds(node) || limit.isPlain(len(text)) || len(pack) > listPackedMax {
		chain := newListChain(l.env.Parts)
		chain.insert(0, chain.divide(nil, node, limit))
		l.v.Bytes, l.v.Object = nil, chain
	}
	return nil
}

// Find calls found with the position of each element that equals text, among
// the n nearest to one end and starting there, until found returns false.
func (l List) Find(text []byte, from ListEnd, n int, found func(i int) bool) error {
	search := l.newSearch(text, from)
	return l.walk(from, 0, n, func(node ListNode) bool { return search.through(node, found) })
}

// listSearch looks for an element in nodes that come in order from one end.
type listSearch struct {
	wanted   listpack.Element
	from     ListEnd
	at, step int
}

func (l List) newSearch(text []byte, from ListEnd) listSearch {
	if from == Tail {
		return listSearch{listpack.Text(text), from, l.Len() - 1, -1}
	}
	return listSearch{listpack.Text(text), from, 0, 1}
}

// through searches the next node, and reports whether found wants more.
func (s *listSearch) through(node ListNode, found func(i int) bool) bool {
	return node.each(s.from, func(e listpack.Element) bool {
		s.at += s.step
		return !listEqual(e, s.wanted) || found(s.at-s.step)
	})
}

// Remove deletes elements that equal text, at most limit of them starting from
// one end, and returns how many. After each node that it rewrites it calls
// spill, which may make any part cold.
func (l List) Remove(text []byte, from ListEnd, limit int, spill func()) (int, error) {
	unwanted := listpack.Text(text)
	if chain := l.chain(); chain != nil {
		removed, err := chain.remove(unwanted, from, limit, spill)
		if removed > 0 {
			l.repack()
		}
		return removed, err
	}
	node := packedListNode(l.pack())
	rest := node.without(unwanted, from, limit)
	if rest.Count < node.Count {
		l.v.Bytes = rest.AppendPack(l.v.Bytes[:0])
	}
	return node.Count - rest.Count, nil
}

// unpack turns a packed list into a chain.
func (l List) unpack() *listChain {
	chain := newListChain(l.env.Parts)
	if node := packedListNode(l.pack()); node.Count > 0 {
		chain.attach(Tail, chain.newLink(node))
	}
	l.v.Bytes, l.v.Object = nil, chain
	return chain
}

// repack turns a chain that has shrunk to half a node into a packed list.
// Waiting for half keeps a queue from converting at every push and pop.
func (l List) repack() {
	chain := l.chain()
	if chain.nodes.Links() > 1 {
		return
	}
	var node ListNode
	if chain.nodes.Links() == 1 {
		link := chain.end(Head)
		data := chain.parts.State(link.Part).Data
		if data == nil || !listLimitOf(&l.env.Limits).sparse(link) {
			return
		}
		node = listNodeOf(link, data)
	}
	l.v.Bytes, l.v.Object = node.AppendPack(nil), nil
	chain.Release()
}

// listBuffer returns n bytes whose capacity is what the heap really sets aside.
func listBuffer(n int) []byte { return slices.Grow([]byte(nil), n)[:n] }
