package value

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"sort"

	"redrock/internal/part"
)

// Stream is a log of entries in nodes, each node a part. Everything else,
// consumer groups included, is the skeleton and stays in memory.
//
// A method that returns an error has changed nothing.
type Stream struct {
	LastID       StreamID // the highest ever given out, unless XSETID moved it
	MaxDeletedID StreamID // the highest that Delete has removed
	EntriesAdded uint64

	parts   *part.Pool
	nodes   []StreamNode
	dropped int // slots of the array of nodes that lie before the slice
	length  int
	groups  *streamGroups // nil until the first group
}

// Heap sizes, for Size.
const (
	streamBytes     = 96
	streamNodeBytes = 80
)

// AsStream returns the stream in a value of that type.
func AsStream(v *Value) *Stream { return v.Object.(*Stream) }

// InitStream turns v into an empty stream, and returns it.
func InitStream(v *Value, env *Env) *Stream {
	s := &Stream{parts: env.Parts}
	*v = Value{Object: s, Type: TypeStream, Encoding: StreamNodes}
	return s
}

// Len is the number of entries.
func (s *Stream) Len() int { return s.length }

// Size is the memory that the skeleton takes.
func (s *Stream) Size() int {
	size := streamBytes + (s.dropped+cap(s.nodes))*streamNodeBytes
	if s.groups != nil {
		size += s.groups.bytes
	}
	return size
}

// Clone returns a stream that shares the nodes until either side changes one.
func (s *Stream) Clone() Object {
	clone := *s
	clone.nodes, clone.dropped = slices.Clone(s.nodes), 0
	for ref := range s.EachPart {
		s.parts.Retain(ref)
	}
	if s.groups != nil {
		clone.groups = s.groups.clone()
	}
	return &clone
}

// EachPart yields the part of every node.
func (s *Stream) EachPart(yield func(part.Ref) bool) {
	for i := range s.nodes {
		if !yield(s.nodes[i].Part) {
			return
		}
	}
}

// Release gives up the nodes.
func (s *Stream) Release() { s.dropNodes(0, len(s.nodes)) }

// Nodes describes the nodes. The caller must not change the slice.
func (s *Stream) Nodes() []StreamNode { return s.nodes }

// AttachNode adds a node at the end of a stream that is being loaded. Unless
// it fails, the stream takes over the caller's hold on the part.
func (s *Stream) AttachNode(n StreamNode) error {
	if len(s.nodes) > 0 {
		tail := &s.nodes[len(s.nodes)-1]
		if !tail.Master.Less(n.Master) || tail.Live > 0 && !tail.Last.Less(n.Master) {
			return fmt.Errorf("stream node %s is out of order", n.Master)
		}
	}
	s.pushNode(n)
	s.length += int(n.Live)
	return nil
}

// CheckCounters reports whether the exported fields of a stream that was
// loaded agree with its entries.
func (s *Stream) CheckCounters() error {
	if s.LastID.Less(s.TopID()) {
		return fmt.Errorf("stream has an entry past its last ID %s", s.LastID)
	}
	if s.EntriesAdded < uint64(s.length) {
		return errors.New("stream has more entries than were ever added to it")
	}
	return nil
}

// FirstID is the ID of the first entry, or 0-0 if there is none.
func (s *Stream) FirstID() StreamID {
	for i := range s.nodes {
		if s.nodes[i].Live > 0 {
			return s.nodes[i].First
		}
	}
	return StreamID{}
}

// TopID is the ID of the last entry, or 0-0 if there is none.
func (s *Stream) TopID() StreamID {
	for i := len(s.nodes) - 1; i >= 0; i-- {
		if s.nodes[i].Live > 0 {
			return s.nodes[i].Last
		}
	}
	return StreamID{}
}

// Load brings nodes into memory, so that reading or changing them cannot fail
// for the rest of the command. A command of several steps calls it first.
func (s *Stream) Load(refs iter.Seq[part.Ref]) error {
	for ref := range refs {
		if err := s.load(ref); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stream) load(ref part.Ref) (err error) {
	if s.parts.Cold(ref) {
		_, err = s.parts.Edit(ref)
	}
	return err
}

// nodeAt returns the index of the last node that starts at or below id, or -1.
func (s *Stream) nodeAt(id StreamID) int {
	return sort.Search(len(s.nodes), func(i int) bool { return id.Less(s.nodes[i].Master) }) - 1
}

// nodeAround returns the index of the node whose live entries span id, or -1.
func (s *Stream) nodeAround(id StreamID) int {
	i := s.nodeAt(id)
	if i < 0 || !s.nodes[i].overlaps(id, id) {
		return -1
	}
	return i
}

func (n *StreamNode) overlaps(from, to StreamID) bool {
	return n.Live > 0 && !n.Last.Less(from) && !to.Less(n.First)
}

func (s *Stream) editNode(n *StreamNode) (streamPack, error) {
	data, err := s.parts.Edit(n.Part)
	if err != nil {
		return streamPack{}, err
	}
	return openStreamPack(data, n.Master), nil
}

func (s *Stream) storeNode(n *StreamNode, pack *streamPack) {
	data := pack.withCounts(n)
	n.Part, n.Bytes = s.parts.Put(n.Part, data), uint32(len(data))
}

func (s *Stream) pushNode(n StreamNode) {
	if len(s.nodes) == cap(s.nodes) {
		s.moveNodes()
	}
	s.nodes = append(s.nodes, n)
}

// moveNodes puts the nodes in a new array with a little room to grow.
func (s *Stream) moveNodes() {
	room := slices.Grow([]StreamNode(nil), len(s.nodes)+len(s.nodes)/4+1)
	s.nodes, s.dropped = append(room, s.nodes...), 0
}

// dropNodes removes the nodes from one index up to another, unread. It closes
// the gap from the nearer end, so dropping the head takes constant time.
func (s *Stream) dropNodes(from, to int) {
	for i := from; i < to; i++ {
		s.length -= int(s.nodes[i].Live)
		s.parts.Release(s.nodes[i].Part)
	}
	if gap := to - from; from < len(s.nodes)-to {
		copy(s.nodes[gap:], s.nodes[:from])
		s.nodes = s.nodes[gap:]
		s.dropped += gap
	} else {
		s.nodes = slices.Delete(s.nodes, from, to)
	}
	switch {
	case len(s.nodes) == 0:
		s.nodes, s.dropped = nil, 0
	case 4*len(s.nodes) < s.dropped+cap(s.nodes):
		s.moveNodes()
	}
}

// RadixNodes is the size that a radix tree of the nodes' master IDs would
// have, which XINFO reports. For a long stream it is scaled up from the head.
func (s *Stream) RadixNodes() int {
	const sample = 1024
	if len(s.nodes) == 0 {
		return 1
	}
	head := s.nodes[:min(len(s.nodes), sample)]
	return streamRadixNodes(head, 0) * len(s.nodes) / len(head)
}

// streamRadixNodes counts the subtree of nodes whose IDs share depth bytes.
func streamRadixNodes(nodes []StreamNode, depth int) int {
	if depth == StreamIDBytes {
		return 1
	}
	first, last := nodes[0].Master.Binary(), nodes[len(nodes)-1].Master.Binary()
	shared := depth
	for shared < StreamIDBytes && first[shared] == last[shared] {
		shared++
	}
	if shared > depth {
		return 1 + streamRadixNodes(nodes, shared)
	}
	count := 1
	for len(nodes) > 0 {
		branch := nodes[0].Master.Binary()[depth]
		end := sort.Search(len(nodes), func(i int) bool { return nodes[i].Master.Binary()[depth] > branch })
		count += streamRadixNodes(nodes[:end], depth+1)
		nodes = nodes[end:]
	}
	return count
}
