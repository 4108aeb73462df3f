package rdb

import (
	"bytes"

	"redrock/internal/part"
	"redrock/internal/value"
)

// A stream is written as its nodes and then its state: the counters and the
// consumer groups.

func init() {
	register(value.TypeStream, codec{
		kinds:  []Kind{KindStreamListpacks, KindStreamListpacks2, KindStreamListpacks3},
		encode: encodeStream,
		decode: decodeStream,
	})
}

func encodeStream(e *Encoder, v *value.Value) {
	s := value.AsStream(v)
	e.Length(uint64(s.Nodes()))
	e.Fail(s.WalkNodes(e.Parts, func(n *value.StreamNode, data []byte) error {
		master := n.Master.Binary()
		e.String(master[:])
		e.String(data)
		return e.Err()
	}))
	e.streamState(s)
}

// streamState writes all of a stream but its nodes, as in KindStreamListpacks2.
func (e *Encoder) streamState(s *value.Stream) {
	e.Length(uint64(s.Len()))
	e.streamID(s.LastID)
	e.streamID(s.FirstID())
	e.streamID(s.MaxDeletedID)
	e.Length(s.EntriesAdded)
	e.Length(uint64(len(s.Groups())))
	for _, g := range s.Groups() {
		e.streamGroup(g)
	}
}

func (e *Encoder) streamGroup(g *value.StreamGroup) {
	e.String([]byte(g.Name))
	e.streamID(g.LastID)
	e.Length(uint64(g.EntriesRead))
	e.Length(uint64(g.PendingLen()))
	e.Fail(g.EachPending(e.Parts, value.AllPending, func(p value.StreamPending) bool {
		e.binaryStreamID(p.ID)
		e.Millis(p.DeliveryTime)
		e.Length(uint64(p.Deliveries))
		return e.err == nil
	}))
	e.Length(uint64(len(g.Consumers())))
	for _, c := range g.Consumers() {
		e.String([]byte(c.Name))
		e.Millis(c.SeenTime)
		e.Length(uint64(c.PendingLen()))
		e.Fail(g.EachPending(e.Parts, value.PendingOf(c), func(p value.StreamPending) bool {
			e.binaryStreamID(p.ID)
			return e.err == nil
		}))
	}
}

// streamID writes an ID as two lengths.
func (e *Encoder) streamID(id value.StreamID) {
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
	ref := d.Env.Parts.New(part.Node, bytes.Clone(data))
	if err := s.AttachNode(n, ref); err != nil {
		d.Env.Parts.Release(ref)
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
	pending := g.NewPendingLoader(func() error {
		d.Step()
		return d.Err()
	})
	for left := d.Count(); left > 0 && d.OK(); left-- {
		id := d.binaryStreamID(d.Raw(value.StreamIDBytes))
		d.Fail(pending.Add(value.StreamPending{ID: id, DeliveryTime: d.Millis(), Deliveries: int64(d.Length())}))
		d.Step()
	}
	for left := d.Count(); left > 0 && d.OK(); left-- {
		d.streamConsumer(g, pending, kind)
	}
	d.Fail(pending.Finish(d.Err()))
}

func (d *Decoder) streamConsumer(g *value.StreamGroup, pending *value.PendingLoader, kind Kind) {
	name := d.AppendString(nil)
	c := g.CreateConsumer(name, d.Millis())
	if c == nil {
		d.Failf("consumer %q appears twice", name)
		return
	}
	if kind == KindStreamListpacks3 {
		d.Millis() // the time of its last successful read, which Redis 7.0 does not keep
	}
	for left := d.Count(); left > 0 && d.OK(); left-- {
		d.Fail(pending.Give(d.binaryStreamID(d.Raw(value.StreamIDBytes)), c))
		d.Step()
	}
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
