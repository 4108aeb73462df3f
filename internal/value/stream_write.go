package value

import (
	"bytes"
	"errors"
	"slices"

	"redrock/internal/part"
)

// ErrStreamEntryTooLarge is returned for an entry of more than 1 GB.
var ErrStreamEntryTooLarge = errors.New("stream entry is too large")

const (
	streamNodeMax     = 1 << 30
	streamPreallocMax = 8 << 10
	streamNodeSlack   = 24 // about what a node of one entry takes besides its text
)

// StreamTrimBy is what a trim goes by.
type StreamTrimBy uint8

// The kinds of trim.
const (
	TrimNothing StreamTrimBy = iota
	TrimMaxLen
	TrimMinID
)

// StreamTrim says how much to remove from the head of a stream.
type StreamTrim struct {
	By     StreamTrimBy
	Approx bool // remove whole nodes only
	MaxLen int64
	MinID  StreamID
	Limit  int64 // remove no more entries than this; 0: no limit
}

// AutoID returns the ID for an entry added at a time in milliseconds. LastID
// must be below MaxStreamID.
func (s *Stream) AutoID(now uint64) StreamID {
	if now > s.LastID.Ms {
		return StreamID{Ms: now}
	}
	id, _ := s.LastID.Next()
	return id
}

// Add appends an entry of fields and values in turn, and then trims. The ID
// must be above LastID. It returns the number of entries trimmed.
func (s *Stream) Add(id StreamID, pairs [][]byte, trim StreamTrim, limits *Limits) (int64, error) {
	size := streamEntrySize(pairs)
	if size > streamNodeMax {
		return 0, ErrStreamEntryTooLarge
	}
	if _, cut := s.planTrim(trim, 1); cut != nil {
		if err := s.load(cut.Part); err != nil {
			return 0, err
		}
	}
	for i := len(s.nodes) - 1; i >= 0 && s.nodes[i].Live == 0 && !s.nodes[i].End.Less(id); i-- {
		s.dropNodes(i, i+1) // XSETID moved back past this empty node
	}
	if !s.tailTakes(size, limits) {
		s.startNode(id, pairs, size)
	}
	tail := &s.nodes[len(s.nodes)-1]
	pack, err := s.editNode(tail)
	if err != nil {
		return 0, err
	}
	pack.add(id, pairs)
	tail.grow(id)
	s.storeNode(tail, &pack)
	s.length++
	s.EntriesAdded++
	s.LastID = id
	return s.Trim(trim)
}

// AddParts yields the parts that Add will read.
func (s *Stream) AddParts(pairs [][]byte, trim StreamTrim, limits *Limits, want func(part.Ref) bool) {
	if _, cut := s.planTrim(trim, 1); cut != nil && !want(cut.Part) {
		return
	}
	if s.tailTakes(streamEntrySize(pairs), limits) {
		want(s.nodes[len(s.nodes)-1].Part)
	}
}

func streamEntrySize(pairs [][]byte) (size int) {
	for _, text := range pairs {
		size += len(text)
	}
	return size
}

// tailTakes cuts nodes exactly where Redis does, because approximate trimming
// shows clients where the cuts are.
func (s *Stream) tailTakes(size int, limits *Limits) bool {
	if len(s.nodes) == 0 {
		return false
	}
	tail := &s.nodes[len(s.nodes)-1]
	maxBytes, maxEntries := limits.StreamNodeMaxBytes, limits.StreamNodeMaxEntries
	if maxBytes == 0 || maxBytes > streamNodeMax {
		maxBytes = streamNodeMax
	}
	return int(tail.Bytes)+size < maxBytes && (maxEntries == 0 || int(tail.Live+tail.Dead) < maxEntries)
}

// startNode adds an empty node. It expects the node to grow as large as the
// one before, so that a steady stream allocates once for each node.
func (s *Stream) startNode(id StreamID, pairs [][]byte, size int) {
	room := size + 2*len(pairs) + streamNodeSlack
	if len(s.nodes) > 0 {
		tail := &s.nodes[len(s.nodes)-1]
		room = max(room, min(int(tail.Bytes), streamPreallocMax))
		s.tighten(tail)
	}
	data := newStreamPack(slices.Grow([]byte(nil), room), pairs)
	s.pushNode(StreamNode{Master: id, Part: s.parts.New(part.Node, data)})
}

// tighten frees the spare room of a full node, unless that would make the
// sweeper write the node again.
func (s *Stream) tighten(n *StreamNode) {
	state := s.parts.State(n.Part)
	if state.At.ID == 0 && !state.Writing && cap(state.Data) > len(state.Data)+len(state.Data)/4 {
		n.Part = s.parts.Put(n.Part, bytes.Clone(state.Data))
	}
}

// planTrim works out a trim from the skeleton, as if some entries had been
// added first: how many nodes go whole, and which one, if any, is cut inside.
func (s *Stream) planTrim(t StreamTrim, added int64) (whole int, cut *StreamNode) {
	if t.By == TrimNothing {
		return 0, nil
	}
	excess, removed := int64(s.length)+added-t.MaxLen, int64(0)
	for i := range s.nodes {
		n := &s.nodes[i]
		all, some := n.End.Less(t.MinID), n.Live > 0 && n.First.Less(t.MinID)
		if t.By == TrimMaxLen {
			some = removed < excess
			all = some && removed+int64(n.Live) <= excess
		}
		removed += int64(n.Live)
		switch {
		case t.Limit > 0 && removed > t.Limit:
			return i, nil
		case all:
		case some && !t.Approx:
			return i, n
		default:
			return i, nil
		}
	}
	return len(s.nodes), nil
}

// TrimParts yields the part that Trim will read, if there is one.
func (s *Stream) TrimParts(t StreamTrim, want func(part.Ref) bool) {
	if _, cut := s.planTrim(t, 0); cut != nil {
		want(cut.Part)
	}
}

// Trim removes entries from the head, and returns how many. Nodes that go
// whole are not read.
func (s *Stream) Trim(t StreamTrim) (int64, error) {
	whole, cut := s.planTrim(t, 0)
	var pack streamPack
	if cut != nil {
		var err error
		if pack, err = s.editNode(cut); err != nil {
			return 0, err
		}
	}
	before := s.length
	if whole > 0 {
		s.dropNodes(0, whole)
	}
	if cut != nil {
		s.trimHeadNode(t, &pack)
	}
	return int64(before - s.length), nil
}

// trimHeadNode may leave the node with no live entry. Redis keeps such a node
// too, and goes on filling it.
func (s *Stream) trimHeadNode(t StreamTrim, pack *streamPack) {
	n := &s.nodes[0]
	for at := pack.entries; n.Live > 0; {
		e, live, next := pack.entry(at)
		if !live {
			at = next
			continue
		}
		if t.By == TrimMaxLen && int64(s.length) <= t.MaxLen || t.By == TrimMinID && !e.ID.Less(t.MinID) {
			n.First = e.ID
			break
		}
		s.bury(n, pack, at)
	}
	s.storeNode(n, pack)
}

func (s *Stream) bury(n *StreamNode, pack *streamPack, at int) {
	pack.bury(at)
	n.Live--
	n.Dead++
	s.length--
}

// DeleteParts yields the parts that Delete will read.
func (s *Stream) DeleteParts(ids []StreamID, want func(part.Ref) bool) {
	for _, id := range ids {
		if i := s.nodeAround(id); i >= 0 && s.nodes[i].Live > 1 && !want(s.nodes[i].Part) {
			return
		}
	}
}

// Delete removes the entries with these IDs, and returns how many there were.
func (s *Stream) Delete(ids []StreamID) (deleted int, err error) {
	if err := s.Load(func(want func(part.Ref) bool) { s.DeleteParts(ids, want) }); err != nil {
		return 0, err
	}
	for _, id := range ids {
		found, err := s.deleteOne(id)
		if err != nil {
			return deleted, err
		}
		if !found {
			continue
		}
		deleted++
		if s.MaxDeletedID.Less(id) {
			s.MaxDeletedID = id
		}
	}
	return deleted, nil
}

func (s *Stream) deleteOne(id StreamID) (found bool, err error) {
	i := s.nodeAround(id)
	if i < 0 {
		return false, nil
	}
	n := &s.nodes[i]
	if n.Live == 1 {
		s.dropNodes(i, i+1)
		return true, nil
	}
	pack, err := s.editNode(n)
	if err != nil {
		return false, err
	}
	_, at := pack.find(id)
	if at == 0 {
		return false, nil
	}
	s.bury(n, &pack, at)
	switch id {
	case n.First:
		n.First = pack.edge(false)
	case n.Last:
		n.Last = pack.edge(true)
	}
	s.storeNode(n, &pack)
	return true, nil
}
