package value

import (
	"errors"

	"redrock/internal/listpack"
	"redrock/internal/part"
)

const (
	// listBatchBytes is about how much a walk asks of its source at a time.
	listBatchBytes = 256 << 10
	// A pop from a cold end loads up to this much.
	listAheadNodes = 8
	listAheadBytes = 128 << 10
)

var errListSearchOver = errors.New("the search is over")

// RangeParts names, without reading them, the parts that hold the n elements
// after the first skip, seen from one end. It stops when want returns false.
func (l List) RangeParts(from ListEnd, skip, n int, want func(part.Ref) bool) {
	if chain := l.chain(); chain != nil {
		chain.span(from, l.startOf(from, skip, n), n, func(_ int, link listLink) bool { return want(link.Part) })
	}
}

// PopParts names the cold parts that Pop would read. If the end node is cold, it adds
// those that WarmEnd would.
func (l List) PopParts(end ListEnd, n int, want func(part.Ref) bool) {
	if chain := l.chain(); chain != nil && (n > 1 || chain.parts.Cold(chain.end(end).Part)) {
		l.RangeParts(end, 0, max(n, l.readAhead(end)), want)
	}
}

// WarmEnd brings the next few nodes into memory if the end node is cold, so that
// a queue works through a cold backlog in batches.
func (l List) WarmEnd(end ListEnd) {
	if n := l.readAhead(end); n > 0 {
		// A node that cannot be read fails the pop that reaches it.
		_ = l.walk(end, 0, n, func(ListNode) bool { return true })
	}
}

// readAhead is how many elements to load along with a cold end node.
func (l List) readAhead(end ListEnd) (n int) {
	chain := l.chain()
	if chain == nil || !chain.parts.Cold(chain.end(end).Part) {
		return 0
	}
	nodes, bytes := 0, 0
	chain.span(end, 0, chain.Len(), func(_ int, link listLink) bool {
		if bytes += link.Note.size(); bytes > listAheadBytes {
			return false
		}
		n += link.Count
		nodes++
		return nodes < listAheadNodes
	})
	return n
}

// SearchParts names the parts that a search of the n elements nearest to one end
// may read before it has found text so many times.
func (l List) SearchParts(text []byte, times int, from ListEnd, n int, want func(part.Ref) bool) {
	chain := l.chain()
	if chain == nil {
		return
	}
	link := chain.end(from)
	data := chain.parts.State(link.Part).Data
	if data == nil || times > link.Count || listNodeOf(link, data).matches(listpack.Text(text)) < times {
		l.RangeParts(from, 0, n, want)
	}
}

// PushParts names the part that pushing text would read, if there is one.
func (l List) PushParts(end ListEnd, text []byte, want func(part.Ref) bool) {
	if chain := l.chain(); chain != nil {
		if link := chain.pushTarget(end, len(text), listLimitOf(&l.env.Limits)); link != nil {
			want(link.Part)
		}
	}
}

// TrimParts names the parts that Trim would read.
func (l List) TrimParts(start, n int, want func(part.Ref) bool) {
	chain := l.chain()
	if chain == nil || n == 0 {
		return
	}
	if link, at := chain.nodes.At(start); start > at && !want(link.Part) {
		return
	}
	if link, at := chain.nodes.At(start + n - 1); start+n < at+link.Count {
		want(link.Part)
	}
}

// ListShape returns how many nodes a list has, and their bytes as listpacks.
// It reads no parts.
func ListShape(v *Value) (nodes, bytes int) {
	chain, ok := v.Object.(*listChain)
	if !ok {
		return 1, len(v.Bytes)
	}
	chain.span(Head, 0, chain.Len(), func(_ int, link listLink) bool {
		bytes += link.Note.size() + listpack.EmptySize
		return true
	})
	return chain.nodes.Links(), bytes
}

// WalkList calls each for the n elements from a position on, a node at a time,
// reading parts in batches. A node is valid during its call only. Any goroutine
// may walk a list that nobody is changing.
func WalkList(v *Value, source part.Source, start, n int, each func(ListNode) error) error {
	return List{v: v}.walkSource(source, Head, start, n, each)
}

// SearchList is to Find as WalkList is to Range.
func SearchList(v *Value, source part.Source, text []byte, from ListEnd, n int, found func(i int) bool) error {
	l := List{v: v}
	search := l.newSearch(text, from)
	err := l.walkSource(source, from, l.startOf(from, 0, n), n, func(node ListNode) error {
		if !search.through(node, found) {
			return errListSearchOver
		}
		return nil
	})
	if errors.Is(err, errListSearchOver) {
		return nil
	}
	return err
}

func (l List) walkSource(source part.Source, from ListEnd, start, n int, each func(ListNode) error) (err error) {
	if n == 0 {
		return nil
	}
	chain := l.chain()
	if chain == nil {
		return each(packedListNode(l.pack()).slice(start, n))
	}
	type visit struct {
		at   int
		link listLink
	}
	var batch []visit
	var refs []part.Ref
	bytes := 0
	flush := func() error {
		return source.ReadParts(refs, func(i int, data []byte) error {
			return each(listNodeOf(&batch[i].link, data).clip(batch[i].at, start, n))
		})
	}
	chain.span(from, start, n, func(at int, link listLink) bool {
		if bytes >= listBatchBytes {
			err = flush()
			batch, refs, bytes = batch[:0], refs[:0], 0
		}
		batch, refs = append(batch, visit{at, link}), append(refs, link.Part)
		bytes += int(link.Note.to) + listLinkBytes
		return err == nil
	})
	if err != nil {
		return err
	}
	return flush()
}
