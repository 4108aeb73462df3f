package rdb

import (
	"bytes"

	"redrock/internal/part"
	"redrock/internal/value"
)

// A stream is written as its nodes and then its state: the counters and the
// consumer groups. The state needs no part, so it can be stored by itself.

func init() {
	register(value.TypeStream, codec{
		kinds:  []Kind{KindStreamListpacks, KindStreamListpacks2, KindStreamListpacks3},
		encode: encodeStream,
		decode: decodeStream,
	})
}

func encodeStream(e *Encoder, v *value.Value) {
	s := value.AsStream(v)
	e.Length(uint64(len(s.Nodes())))
	e.Fail(s.WalkNodes(e.Parts, func(n *value.StreamNode, data []byte) error {
		master := n.Master.Binary()
		e.String(master[:])
		e.String(data)
		return e.Err()
	}))
	e.StreamState(s)
}

// StreamState writes all of a stream but its nodes, as in KindStreamListpacks2.
func (e *Encoder) StreamState(s *value.Stream) {
	e.Length(uint64(s.Len()))
	e.StreamID(s.LastID)
	e.StreamID(s.FirstID())
	e.StreamID(s.MaxDeletedID)
	e.Length(s.EntriesAdded)
	e.Length(uint64(len(s.Groups())))
	for _, g := range s.Groups() {
		e.streamGroup(g)
	}
}

func (e *Encoder) streamGroup(g *value.StreamGroup) {
	e.String([]byte(g.Name))
	e.StreamID(g.LastID)
	e.Length(uint64(g.EntriesRead))
	e.Length(uint64(g.PendingLen()))
	g.EachPending(value.StreamID{}, nil, func(p value.StreamPending) bool {
		e.binaryStreamID(p.ID)
		e.Millis(p.DeliveryTime)
		e.Length(uint64(p.Deliveries))
		return e.err == nil
	})
	e.Length(uint64(len(g.Consumers())))
	for _, c := range g.Consumers() {
		e.String([]byte(c.Name))
		e.Millis(c.SeenTime)
		e.Length(uint64(c.PendingLen()))
		g.EachPending(value.StreamID{}, c, func(p value.StreamPending) bool {
			e.binaryStreamID(p.ID)
			return e.err == nil
		})
	}
}

// StreamID writes an ID as two lengths.
func (e *Encoder) StreamID(id value.StreamID) {
	e.Length(id.Ms)
	e.Length(id.Seq)
}

func (e *Encoder) binaryStreamID(id value.StreamID) {
	raw := id.Binary()
	e.buf = append(e.buf, raw[:]...)
	e.flushIfFull()
}

func decodeStream(d *Decoder, kind Kind) (v value.Value) {
	s := value.InitStream(&v, d.Env)
	for left := d.Count(); left > 0 && d.OK(); left-- {
		d.streamNode(s)
		d.Step()
	}
	d.StreamState(s, kind)
	return v
}

func (d *Decoder) streamNode(s *value.Stream) {
	master := d.binaryStreamID(d.String())
	data := d.String()
	if !d.OK() {
		return
	}
	n, err := value.InspectStreamNode(master, data)
	if d.Fail(err); err != nil {
		return
	}
	n.Part = d.Env.Parts.New(part.Node, bytes.Clone(data))
	if err := s.AttachNode(n); err != nil {
		d.Env.Parts.Release(n.Part)
		d.Fail(err)
	}
}

// StreamState reads and validates all of a stream but its nodes, which must
// have been attached.
func (d *Decoder) StreamState(s *value.Stream, kind Kind) {
	// Early releases of Redis 5 could leave deleted entries in the count.
	length := d.Length()
	if held := uint64(s.Len()); length < held || length > held && kind != KindStreamListpacks {
		d.Failf("stream states %d entries and holds %d", length, s.Len())
	}
	s.LastID = d.StreamID()
	s.EntriesAdded = length
	if kind != KindStreamListpacks {
		d.StreamID() // that of the first entry, which the nodes give
		s.MaxDeletedID = d.StreamID()
		s.EntriesAdded = d.Length()
	}
	d.Fail(s.CheckCounters())
	for left := d.Count(); left > 0 && d.OK(); left-- {
		d.streamGroup(s, kind)
	}
}

func (d *Decoder) streamGroup(s *value.Stream, kind Kind) {
	name := d.AppendString(nil)
	lastID := d.StreamID()
	entriesRead := s.EntriesUpTo(lastID)
	if kind != KindStreamListpacks {
		entriesRead = int64(d.Length())
	}
	g := s.CreateGroup(name, lastID, entriesRead)
	if g == nil {
		d.Failf("consumer group %q appears twice", name)
		return
	}
	pending := d.Count()
	for left := pending; left > 0 && d.OK(); left-- {
		id := d.binaryStreamID(d.Raw(value.StreamIDBytes))
		g.Assign(value.StreamPending{ID: id, DeliveryTime: d.Millis(), Deliveries: int64(d.Length())}, nil)
		d.Step()
	}
	if g.PendingLen() != pending {
		d.Failf("consumer group %q has a pending entry twice", name)
	}
	for left := d.Count(); left > 0 && d.OK(); left-- {
		pending -= d.streamConsumer(g, kind)
	}
	if pending != 0 {
		d.Failf("consumer group %q has a pending entry with no consumer", name)
	}
}

// streamConsumer returns the number of pending entries that the consumer owns.
func (d *Decoder) streamConsumer(g *value.StreamGroup, kind Kind) int {
	name := d.AppendString(nil)
	c := g.CreateConsumer(name, d.Millis())
	if c == nil {
		d.Failf("consumer %q appears twice", name)
		return 0
	}
	if kind == KindStreamListpacks3 {
		d.Millis() // the time of its last successful read, which Redis 7.0 does not keep
	}
	for left := d.Count(); left > 0 && d.OK(); left-- {
		id := d.binaryStreamID(d.Raw(value.StreamIDBytes))
		p, found := g.Pending(id)
		if !found || g.Owner(p) != nil {
			d.Failf("entry %s of consumer %q is not pending, or has two consumers", id, name)
			break
		}
		g.Assign(p, c)
		d.Step()
	}
	return c.PendingLen()
}

// StreamID reads an ID from two lengths.
func (d *Decoder) StreamID() value.StreamID { return value.StreamID{Ms: d.Length(), Seq: d.Length()} }

func (d *Decoder) binaryStreamID(raw []byte) value.StreamID {
	if len(raw) != value.StreamIDBytes {
		d.Failf("stream ID has %d bytes", len(raw))
		return value.StreamID{}
	}
	return value.StreamIDFromBinary([value.StreamIDBytes]byte(raw))
}
