package value

import (
	"math"

	"redrock/internal/part"
)

// streamBatchBytes is about how much a walk asks of a part.Source at once.
const streamBatchBytes = 256 << 10

// StreamRange selects the entries from one ID to another, both included.
type StreamRange struct {
	From, To StreamID
	Count    int64 // at most this many; 0: all
	Reverse  bool  // start at To
}

// WholeStream selects every entry.
var WholeStream = StreamRange{To: MaxStreamID}

// StreamAfter selects up to count of the entries above an ID.
func StreamAfter(id StreamID, count int64) StreamRange {
	from, ok := id.Next()
	if !ok {
		return StreamRange{From: MaxStreamID}
	}
	return StreamRange{From: from, To: MaxStreamID, Count: count}
}

func (r *StreamRange) limit() int64 {
	if r.Count <= 0 {
		return math.MaxInt64
	}
	return r.Count
}

func (r *StreamRange) holds(id StreamID) bool { return !id.Less(r.From) && !r.To.Less(id) }

// covers reports whether every live entry of a node is in the range.
func (r *StreamRange) covers(n *StreamNode) bool { return r.holds(n.First) && r.holds(n.Last) }

// atLeast is how many entries of a node are sure to be in the range.
func (r *StreamRange) atLeast(n *StreamNode) int64 {
	switch {
	case r.covers(n):
		return int64(n.Live)
	case r.holds(n.First) || r.holds(n.Last):
		return 1
	}
	return 0
}

// scan calls each for the entries of a node that are in the range, up to left
// of them, and returns how many there were.
func (r *StreamRange) scan(n *StreamNode, data []byte, left int64, each func(StreamEntry)) (found int64) {
	pack := openStreamPack(data, n.Master)
	pack.each(r.Reverse, func(e StreamEntry, _ int) bool {
		if !r.holds(e.ID) {
			return found == 0
		}
		each(e)
		found++
		return found < left
	})
	return found
}

// eachNode yields, in the range's direction, the nodes that may hold entries
// of it, until they are sure to hold Count.
func (s *Stream) eachNode(r *StreamRange, yield func(streamLink) bool) {
	if r.To.Less(r.From) {
		return
	}
	var i, step int
	if r.Reverse {
		_, i = s.nodeAt(r.To)
		step = -1
	} else {
		_, i = s.nodeAt(r.From)
		i, step = max(i, 0), 1
	}
	for left := r.limit(); left > 0 && i >= 0 && i < s.Nodes(); i += step {
		link := s.node(i)
		n := &link.Note
		if n.overlaps(r.From, r.To) {
			if !yield(link) {
				return
			}
			left -= r.atLeast(n)
		}
		if r.Reverse && !r.From.Less(n.Master) || !r.Reverse && !n.Master.Less(r.To) {
			return
		}
	}
}

// RangeParts yields the parts that Range may read: those that it does, and
// perhaps a few past them if Count ends the range.
func (s *Stream) RangeParts(r StreamRange, want func(part.Ref) bool) {
	s.eachNode(&r, func(n streamLink) bool { return want(n.Part) })
}

// Range calls each for the entries in a range, and returns how many there were.
func (s *Stream) Range(r StreamRange, each func(StreamEntry)) (found int64, err error) {
	s.eachNode(&r, func(n streamLink) bool {
		var data []byte
		if data, err = s.parts.Read(n.Part); err != nil {
			return false
		}
		found += r.scan(&n.Note, data, r.limit()-found, each)
		return found < r.limit()
	})
	return found, err
}

// RangeExceeds reports whether the parts that RangeParts yields take more than
// so many bytes.
func (s *Stream) RangeExceeds(r StreamRange, size int) bool {
	s.eachNode(&r, func(n streamLink) bool {
		size -= int(n.Note.Bytes)
		return size >= 0
	})
	return size < 0
}

// EntryPart asks for the part that a StreamFinder reads for an ID, if there is
// one, and reports whether more are wanted.
func (s *Stream) EntryPart(id StreamID, want func(part.Ref) bool) bool {
	n, i := s.nodeAround(id)
	return i < 0 || want(n.Part)
}

// StreamFinder looks up entries by ID, reading a node once for a run of IDs in
// it. The stream's entries must not change while it is in use.
type StreamFinder struct {
	stream *Stream
	source part.Source // nil: the nodes are read into the cache
	part   part.Ref
	pack   streamPack
}

// Finder returns a StreamFinder.
func (s *Stream) Finder() StreamFinder { return StreamFinder{stream: s} }

// FinderThrough is Finder through a part.Source. It may run off the lock.
func (s *Stream) FinderThrough(source part.Source) StreamFinder {
	return StreamFinder{stream: s, source: source}
}

// Find returns the entry with an ID. That is valid until the command ends or,
// with a part.Source, until the next Find.
func (f *StreamFinder) Find(id StreamID) (entry StreamEntry, found bool, err error) {
	n, i := f.stream.nodeAround(id)
	if i < 0 {
		return entry, false, nil
	}
	if n.Part != f.part {
		data, err := f.read(n.Part)
		if err != nil {
			return entry, false, err
		}
		f.part, f.pack = n.Part, openStreamPack(data, n.Note.Master)
	}
	entry, at := f.pack.find(id)
	return entry, at != 0, nil
}

func (f *StreamFinder) read(ref part.Ref) ([]byte, error) {
	if f.source == nil {
		return f.stream.parts.Read(ref)
	}
	node := []byte(f.pack.Pack[:0])
	err := f.source.ReadParts([]part.Ref{ref}, func(_ int, data []byte) error {
		node = append(node, data...)
		return nil
	})
	return node, err
}

// IDs returns those of the entries in a range, in the manner of Walk.
func (s *Stream) IDs(src part.Source, r StreamRange) (ids []StreamID, err error) {
	err = s.Walk(src, r, func(e StreamEntry) error {
		ids = append(ids, e.ID)
		return nil
	})
	return ids, err
}

// Count returns the number of entries in a range. It reads only the nodes in
// which the range begins and ends. It may run off the lock.
func (s *Stream) Count(src part.Source, r StreamRange) (found int64, err error) {
	s.eachNode(&r, func(n streamLink) bool {
		if r.covers(&n.Note) {
			found += int64(n.Note.Live)
			return true
		}
		err = src.ReadParts([]part.Ref{n.Part}, func(_ int, data []byte) error {
			found += r.scan(&n.Note, data, math.MaxInt64, func(StreamEntry) {})
			return nil
		})
		return err == nil
	})
	return min(found, r.limit()), err
}

// Walk is Range through a part.Source, a modest batch of nodes at a time. It
// stops at the first error from each, and may run off the lock.
func (s *Stream) Walk(src part.Source, r StreamRange, each func(StreamEntry) error) error {
	left := r.limit()
	nodes := func(yield func(streamLink) bool) { s.eachNode(&r, yield) }
	return readStreamNodes(src, nodes, func(n *StreamNode, data []byte) (err error) {
		if left > 0 {
			left -= r.scan(n, data, left, func(e StreamEntry) {
				if err == nil {
					err = each(e)
				}
			})
		}
		return err
	})
}

// WalkNodes calls each with the bytes of every node, in the manner of Walk.
func (s *Stream) WalkNodes(src part.Source, each func(n *StreamNode, data []byte) error) error {
	return readStreamNodes(src, func(yield func(streamLink) bool) {
		for i := 0; i < s.Nodes() && yield(s.node(i)); {
			i++
		}
	}, each)
}

func readStreamNodes(
	src part.Source, nodes func(yield func(streamLink) bool), each func(*StreamNode, []byte) error,
) error {
	var batch []StreamNode
	var refs []part.Ref
	size := 0
	flush := func() error {
		err := src.ReadParts(refs, func(i int, data []byte) error { return each(&batch[i], data) })
		batch, refs, size = batch[:0], refs[:0], 0
		return err
	}
	for n := range nodes {
		batch, refs = append(batch, n.Note), append(refs, n.Part)
		if size += int(n.Note.Bytes); size >= streamBatchBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	if len(batch) == 0 {
		return nil
	}
	return flush()
}
