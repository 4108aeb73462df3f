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
	if _, cut := s.planTrim(trim, 1); cut != 0 {
		if err := s.parts.Hold(cut); err != nil {
			return 0, err
		}
	}
	kept := s.nodesKeptFor(id)
	takes := s.nodeTakes(kept-1, size, limits)
	if takes {
		if err := s.parts.Hold(s.node(kept - 1).Part); err != nil {
			return 0, err
		}
	}
	if s.dropNodes(kept, s.Nodes()); !takes {
		s.startNode(id, pairs, size)
	}
	tail := s.nodes.Last()
	pack := s.editNode(tail)
	pack.add(id, pairs)
	tail.Note.grow(id)
	s.storeNode(tail, &pack)
	s.length++
	s.EntriesAdded++
	s.LastID = id
	return s.Trim(trim)
}

// nodesKeptFor counts the nodes but for the empty ones at the end that XSETID has
// moved back past, which have to go before an ID is added.
func (s *Stream) nodesKeptFor(id StreamID) int {
	kept := s.Nodes()
	for ; kept > 0; kept-- {
		if n := s.node(kept - 1).Note; n.Live > 0 || n.End.Less(id) {
			break
		}
	}
	return kept
}

// AddParts yields the parts that Add will read.
func (s *Stream) AddParts(pairs [][]byte, trim StreamTrim, limits *Limits, want func(part.Ref) bool) {
	if _, cut := s.planTrim(trim, 1); cut != 0 && !want(cut) {
		return
	}
	if s.nodeTakes(s.Nodes()-1, streamEntrySize(pairs), limits) {
		want(s.nodes.Last().Part)
	}
}

func streamEntrySize(pairs [][]byte) (size int) {
	for _, text := range pairs {
		size += len(text)
	}
	return size
}

// nodeTakes reports whether node i has room for an entry. It cuts nodes exactly where
// Redis does, because approximate trimming shows clients where the cuts are.
func (s *Stream) nodeTakes(i, size int, limits *Limits) bool {
	if i < 0 {
		return false
	}
	tail := s.node(i).Note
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
	if s.Nodes() > 0 {
		tail := s.nodes.Last()
		room = max(room, min(int(tail.Note.Bytes), streamPreallocMax))
		s.tighten(tail)
	}
	data := newStreamPack(slices.Grow([]byte(nil), room), pairs)
	s.pushNode(StreamNode{Master: id}, s.parts.New(part.Node, data))
}

// tighten frees the spare room of a full node, unless that would make the
// sweeper write the node again.
func (s *Stream) tighten(n *streamLink) {
	state := s.parts.State(n.Part)
	if state.At.ID == 0 && !state.Writing && cap(state.Data) > len(state.Data)+len(state.Data)/4 {
		n.Part = s.parts.Put(n.Part, bytes.Clone(state.Data))
	}
}

// planTrim works out a trim without a read, as if some entries had been
// added first: how many nodes go whole, and which one, if any, is cut inside.
func (s *Stream) planTrim(t StreamTrim, added int64) (whole int, cut part.Ref) {
	if t.By == TrimNothing {
		return 0, 0
	}
	excess, removed := int64(s.length)+added-t.MaxLen, int64(0)
	for i := range s.Nodes() {
		link := s.node(i)
		n := &link.Note
		all, some := n.End.Less(t.MinID), n.Live > 0 && n.First.Less(t.MinID)
		if t.By == TrimMaxLen {
			some = removed < excess
			all = some && removed+int64(n.Live) <= excess
		}
		removed += int64(n.Live)
		switch {
		case t.Limit > 0 && removed > t.Limit:
			return i, 0
		case all:
		case some && !t.Approx:
			return i, link.Part
		default:
			return i, 0
		}
	}
	return s.Nodes(), 0
}

// TrimParts yields the part that Trim will read, if there is one.
func (s *Stream) TrimParts(t StreamTrim, want func(part.Ref) bool) {
	if _, cut := s.planTrim(t, 0); cut != 0 {
		want(cut)
	}
}

// Trim removes entries from the head, and returns how many. Nodes that go
// whole are not read.
func (s *Stream) Trim(t StreamTrim) (int64, error) {
	whole, cut := s.planTrim(t, 0)
	if cut != 0 {
		if err := s.parts.Hold(cut); err != nil {
			return 0, err
		}
	}
	before := s.length
	if s.dropNodes(0, whole); cut != 0 {
		s.trimHeadNode(t)
	}
	return int64(before - s.length), nil
}

// trimHeadNode may leave the node with no live entry. Redis keeps such a node
// too, and goes on filling it.
func (s *Stream) trimHeadNode(t StreamTrim) {
	head := s.nodes.First()
	n, pack := &head.Note, s.editNode(head)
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
		s.bury(n, &pack, at)
	}
	s.storeNode(head, &pack)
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
		if n, i := s.nodeAround(id); i >= 0 && n.Note.Live > 1 && !want(n.Part) {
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
		if !s.deleteOne(id) {
			continue
		}
		deleted++
		if s.MaxDeletedID.Less(id) {
			s.MaxDeletedID = id
		}
	}
	return deleted, nil
}

// deleteOne needs what DeleteParts yields to be in memory.
func (s *Stream) deleteOne(id StreamID) (found bool) {
	old, i := s.nodeAround(id)
	if i < 0 {
		return false
	}
	if old.Note.Live == 1 {
		s.dropNodes(i, i+1)
		return true
	}
	seen := openStreamPack(s.parts.State(old.Part).Data, old.Note.Master)
	_, at := seen.find(id)
	if at == 0 {
		return false
	}
	s.nodes.Change(i, func(link streamLink) streamLink {
		n, pack := &link.Note, s.editNode(&link)
		s.bury(n, &pack, at)
		switch id {
		case n.First:
			n.First = pack.edge(false)
		case n.Last:
			n.Last = pack.edge(true)
		}
		s.storeNode(&link, &pack)
		return link
	})
	return true
}
