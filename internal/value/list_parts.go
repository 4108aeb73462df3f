package value

import "redrock/internal/listpack"

// listBatchBytes is about how much WalkList asks of its source at a time.
const listBatchBytes = 256 << 10

// RangeParts names, without reading them, the parts that hold the n elements
// after the first skip, seen from one end. It stops when want returns false.
func (l List) RangeParts(from ListEnd, skip, n int, want func(PartRef) bool) {
	if chain := l.chain(); chain != nil {
		chain.span(from, l.startOf(from, skip, n), n, func(k int) bool { return want(chain.links[k].ref) })
	}
}

// EndParts names the parts of the nodes nearest to one end, at most count.
func (l List) EndParts(end ListEnd, count int, want func(PartRef) bool) {
	chain := l.chain()
	if chain == nil {
		return
	}
	for depth := range min(count, len(chain.links)) {
		if !want(chain.links[chain.outer(end, depth)].ref) {
			return
		}
	}
}

// PushParts names the part that pushing text would read, if there is one.
func (l List) PushParts(end ListEnd, text []byte, want func(PartRef) bool) {
	if chain := l.chain(); chain != nil {
		if link := chain.pushTarget(end, len(text), listLimitOf(&l.env.Limits)); link != nil {
			want(link.ref)
		}
	}
}

// TrimParts names the parts that Trim would read.
func (l List) TrimParts(start, n int, want func(PartRef) bool) {
	chain := l.chain()
	if chain == nil || n == 0 {
		return
	}
	if k, skip := chain.locate(start); skip > 0 && !want(chain.links[k].ref) {
		return
	}
	if k, last := chain.locate(start + n - 1); last+1 < int(chain.links[k].count) {
		want(chain.links[k].ref)
	}
}

// ListShape returns how many nodes a list has, and their bytes as listpacks.
// It reads no parts.
func ListShape(v *Value) (nodes, bytes int) {
	chain, ok := v.Object.(*listChain)
	if !ok {
		return 1, len(v.Bytes)
	}
	for k := range chain.links {
		bytes += chain.links[k].size()
	}
	return len(chain.links), bytes + len(chain.links)*listpack.EmptySize
}

// WalkList calls each for the n elements from a position on, a node at a time,
// reading parts in batches. A node is valid during its call only. Any goroutine
// may walk a list that nobody is changing.
func WalkList(v *Value, source PartSource, start, n int, each func(ListNode) error) error {
	if n == 0 {
		return nil
	}
	chain, ok := v.Object.(*listChain)
	if !ok {
		return each(packedListNode(v.Bytes).slice(start, n))
	}
	next, _ := chain.locate(start)
	last, _ := chain.locate(start + n - 1)
	var refs []PartRef
	for next <= last {
		first := next
		refs = refs[:0]
		for bytes := 0; next <= last && bytes < listBatchBytes; next++ {
			refs = append(refs, chain.links[next].ref)
			bytes += int(chain.links[next].to) + partBytes
		}
		err := source.ReadParts(refs, func(i int, data []byte) error {
			return each(chain.clip(first+i, chain.links[first+i].node(data), start, n))
		})
		if err != nil {
			return err
		}
	}
	return nil
}
