package value

import (
	"errors"

	"redrock/internal/part"
	"redrock/internal/tree"
)

var errStoredGroup = errors.New("a consumer group is malformed")

// Parts implements tree.Note.
func (StreamNode) Parts() []part.Ref { return nil }

// Size implements tree.Note.
func (StreamNode) Size() int { return 0 }

// AppendTo implements tree.Note.
func (n StreamNode) AppendTo(dst []byte, _ *part.Pool) []byte {
	dst = appendUvarints(dst, n.Master.Ms, n.Master.Seq)
	for _, id := range [...]StreamID{n.First, n.Last, n.End} {
		dst = appendUvarints(dst, id.Ms-n.Master.Ms, id.Seq)
	}
	return appendUvarints(dst, uint64(n.Live), uint64(n.Dead), uint64(n.Bytes))
}

func readStreamID(d *tree.Decoder) StreamID { return StreamID{d.Uint(), d.Uint()} }

func readStreamNode(d *tree.Decoder) (n StreamNode) {
	n.Master = readStreamID(d)
	for _, id := range [...]*StreamID{&n.First, &n.Last, &n.End} {
		*id = readStreamID(d)
		id.Ms += n.Master.Ms
	}
	n.Live, n.Dead, n.Bytes = uint32(d.Uint()), uint32(d.Uint()), uint32(d.Uint())
	return n
}

func appendName(dst []byte, name string) []byte {
	return append(appendUvarints(dst, uint64(len(name))), name...)
}

// AppendStream appends what a store keeps with the key of a stream: the counters,
// the groups and their consumers, and the root of each tree.
func AppendStream(dst []byte, s *Stream) []byte {
	dst = appendUvarints(dst, uint64(s.length), s.LastID.Ms, s.LastID.Seq, s.MaxDeletedID.Ms, s.MaxDeletedID.Seq, s.EntriesAdded)
	dst = appendUvarints(s.nodes.AppendRoot(dst), uint64(len(s.Groups())))
	for _, g := range s.Groups() {
		dst = appendUvarints(appendName(dst, g.Name), g.LastID.Ms, g.LastID.Seq, uint64(g.EntriesRead), uint64(len(g.slots)))
		for _, c := range g.slots {
			if c == nil {
				dst = append(dst, 0)
			} else {
				dst = appendUvarints(appendName(appendUvarints(dst, uint64(c.pending+1)), c.Name), uint64(c.SeenTime))
			}
		}
		dst = g.appendPending(dst)
	}
	return dst
}

// appendPending appends a zero and the roots of the pages, or else one more than
// the number of entries, and those.
func (g *StreamGroup) appendPending(dst []byte) []byte {
	if g.Paged() {
		return g.byOwner.Tree().AppendRoot(g.byID.Tree().AppendRoot(append(dst, 0)))
	}
	dst = appendUvarints(dst, uint64(g.PendingLen()+1))
	_ = g.EachPending(nil, AllPending, func(p StreamPending) bool { // only pages can fail
		dst = p.appendState(appendUvarints(dst, p.ID.Ms, p.ID.Seq))
		return true
	})
	return dst
}

// LoadStream is the inverse of AppendStream. After a failure of the decoder, the
// result is only good to be released.
func LoadStream(d *tree.Decoder) (v Value) {
	s := InitStream(&v, &Env{Parts: d.Pool})
	s.length, s.LastID, s.MaxDeletedID, s.EntriesAdded = int(d.Uint()), readStreamID(d), readStreamID(d), d.Uint()
	s.nodes = tree.LoadChain(d, part.Node, readStreamNode)
	for left := d.Count(); left > 0 && d.Err == nil; left-- {
		if g := s.CreateGroup(d.Bytes(), readStreamID(d), int64(d.Uint())); g != nil {
			g.loadPending(d, g.loadConsumers(d))
		} else {
			d.Fail(errStoredGroup)
		}
	}
	return v
}

// loadConsumers returns how many pending entries they have.
func (g *StreamGroup) loadConsumers(d *tree.Decoder) (pending int) {
	g.slots = make([]*StreamConsumer, d.Count())
	for i := range g.slots {
		count := int(d.Uint()) - 1
		if count < 0 {
			continue
		}
		if c := g.addConsumer(d.Bytes(), int64(d.Uint()), uint32(i+1)); c != nil {
			c.pending = count
			pending += count
		} else {
			d.Fail(errStoredGroup)
		}
	}
	return pending
}

func (g *StreamGroup) loadPending(d *tree.Decoder, expected int) {
	defer g.recount()
	count := int(d.Uint()) - 1
	if count < 0 {
		g.byID = tree.LoadMap(d, tree.Key64, part.Page, part.Page)
		g.byOwner = tree.LoadMap(d, tree.Key32, part.Page, part.Page)
	}
	for ; count > 0 && d.Err == nil; count-- {
		p := StreamPending{ID: readStreamID(d), slot: uint32(d.Uint()), DeliveryTime: int64(d.Uint()), Deliveries: int64(d.Uint())}
		if p.slot == 0 || int(p.slot) > len(g.slots) || g.Owner(p) == nil {
			d.Fail(errStoredGroup)
		} else {
			d.Fail(g.put(p))
		}
	}
	if g.byID.Len() != expected || g.byOwner.Len() != expected {
		d.Fail(errStoredGroup)
	}
}
