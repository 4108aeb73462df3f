package value

import (
	"errors"
	"fmt"
	"iter"
	"sort"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// Stream is a log of entries in nodes, each node a part. Its groups and their
// consumers stay in memory; a group's pending entries are in pages once they are many.
//
// A method that returns an error has changed nothing.
type Stream struct {
	LastID       StreamID // the highest ever given out, unless XSETID moved it
	MaxDeletedID StreamID // the highest that Delete has removed
	EntriesAdded uint64

	parts  *part.Pool
	nodes  tree.Chain[StreamNode]
	length int
	groups *streamGroups // nil until the first group
}

// streamBytes is the heap size of a Stream.
const streamBytes = 320

// AsStream returns the stream in a value of that type.
func AsStream(v *Value) *Stream { return v.Object.(*Stream) }

// InitStream turns v into an empty stream, and returns it.
func InitStream(v *Value, env *Env) *Stream {
	s := &Stream{parts: env.Parts, nodes: tree.NewChain[StreamNode](env.Parts)}
	*v = Value{Object: s, Type: TypeStream, Encoding: StreamNodes}
	return s
}

// Len is the number of entries.
func (s *Stream) Len() int { return s.length }

// Size implements Object.
func (s *Stream) Size() int {
	if s.groups == nil {
		return streamBytes
	}
	return streamBytes + s.groups.bytes
}

// Clone shares the nodes and the pages of pending entries. It copies the groups
// and their consumers.
func (s *Stream) Clone() Object {
	clone := *s
	clone.nodes = s.nodes.Clone()
	if s.groups != nil {
		clone.groups = s.groups.clone()
	}
	return &clone
}

// Trees implements Parted.
func (s *Stream) Trees() []tree.Tree {
	trees := []tree.Tree{&s.nodes}
	for _, g := range s.Groups() {
		if g.Paged() {
			trees = append(trees, g.byID.Tree(), g.byOwner.Tree())
		}
	}
	return trees
}

// EachPart yields the nodes, and then the pages of pending entries.
func (s *Stream) EachPart(yield func(part.Ref) bool) { eachPartOf(s.Trees(), yield) }

// Release implements Parted.
func (s *Stream) Release() {
	s.nodes.Release()
	for _, g := range s.Groups() {
		g.release()
	}
}

// Nodes is the number of nodes.
func (s *Stream) Nodes() int { return s.nodes.Links() }

func (s *Stream) node(i int) streamLink {
	link, _ := s.nodes.At(i)
	return link
}

// AttachNode adds a node at the end of a stream that is being loaded. Unless
// it fails, the stream takes over the caller's hold on the part.
func (s *Stream) AttachNode(n StreamNode, ref part.Ref) error {
	if s.Nodes() > 0 {
		tail := &s.nodes.Last().Note
		if !tail.Master.Less(n.Master) || tail.Live > 0 && !tail.Last.Less(n.Master) {
			return fmt.Errorf("stream node %s is out of order", n.Master)
		}
	}
	s.pushNode(n, ref)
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
	for i := range s.Nodes() {
		if n := s.node(i).Note; n.Live > 0 {
			return n.First
		}
	}
	return StreamID{}
}

// TopID is the ID of the last entry, or 0-0 if there is none.
func (s *Stream) TopID() StreamID {
	for i := s.Nodes() - 1; i >= 0; i-- {
		if n := s.node(i).Note; n.Live > 0 {
			return n.Last
		}
	}
	return StreamID{}
}

// Load brings parts into memory, so that reading or changing them cannot fail
// for the rest of the command. A command of several steps calls it first.
func (s *Stream) Load(refs iter.Seq[part.Ref]) error {
	for ref := range refs {
		if err := s.parts.Hold(ref); err != nil {
			return err
		}
	}
	return nil
}

// nodeAt returns the last node that starts at or below id and its number, or -1.
func (s *Stream) nodeAt(id StreamID) (streamLink, int) {
	if s.Nodes() == 0 || id.Less(s.nodes.First().Note.Master) {
		return streamLink{}, -1
	}
	return s.nodes.Seek(id.Ms, func(n streamLink) bool { return !id.Less(n.Note.Master) })
}

// nodeAround returns the node whose live entries span id and its number, or -1.
func (s *Stream) nodeAround(id StreamID) (streamLink, int) {
	n, i := s.nodeAt(id)
	if !n.Note.overlaps(id, id) {
		i = -1
	}
	return n, i
}

func (n *StreamNode) overlaps(from, to StreamID) bool {
	return n.Live > 0 && !n.Last.Less(from) && !to.Less(n.First)
}

// editNode opens a node that is in memory, and that no clone shares the link of.
func (s *Stream) editNode(n *streamLink) streamPack {
	data, _ := s.parts.Edit(n.Part) // only a cold part can fail
	return openStreamPack(data, n.Note.Master)
}

func (s *Stream) storeNode(n *streamLink, pack *streamPack) {
	data := pack.withCounts(&n.Note)
	n.Part, n.Note.Bytes = s.parts.Put(n.Part, data), uint32(len(data))
}

func (s *Stream) pushNode(n StreamNode, ref part.Ref) {
	s.nodes.Insert(s.Nodes(), streamLink{Key: n.Master.Ms, Count: 1, Part: ref, Note: n})
}

// dropNodes removes the nodes from one number up to another, unread.
func (s *Stream) dropNodes(from, to int) {
	for i := from; i < to; i++ {
		s.length -= int(s.node(i).Note.Live)
	}
	s.nodes.Remove(from, to)
}

// RadixNodes is the size that a radix tree of the nodes' master IDs would
// have, which XINFO reports. For a long stream it is scaled up from the head.
func (s *Stream) RadixNodes() int {
	const sample = 1024
	if s.Nodes() == 0 {
		return 1
	}
	head := make([]StreamID, min(s.Nodes(), sample))
	for i := range head {
		head[i] = s.node(i).Note.Master
	}
	return streamRadixNodes(head, 0) * s.Nodes() / len(head)
}

// streamRadixNodes counts the subtree of nodes whose IDs share depth bytes.
func streamRadixNodes(nodes []StreamID, depth int) int {
	if depth == StreamIDBytes {
		return 1
	}
	first, last := nodes[0].Binary(), nodes[len(nodes)-1].Binary()
	shared := depth
	for shared < StreamIDBytes && first[shared] == last[shared] {
		shared++
	}
	if shared > depth {
		return 1 + streamRadixNodes(nodes, shared)
	}
	count := 1
	for len(nodes) > 0 {
		branch := nodes[0].Binary()[depth]
		end := sort.Search(len(nodes), func(i int) bool { return nodes[i].Binary()[depth] > branch })
		count += streamRadixNodes(nodes[:end], depth+1)
		nodes = nodes[end:]
	}
	return count
}
