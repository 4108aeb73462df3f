package value

import (
	"encoding/binary"
	"iter"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// A group has each pending entry in two maps, so that it can be listed in either
// order without a search for each entry:
//
//	byID     key: the ID's time       name: the ID's sequence number
//	byOwner  key: the consumer's slot name: the ID
//
// Names are big-endian. The value in both is the slot, the time of delivery and
// the number of deliveries, as varints. The maps are whole while each fits in a page.
//
// Methods that read take a source as those of tree.Map do.

// StreamPending is an entry that was delivered and not acknowledged. The entry
// itself may have left the stream since.
type StreamPending struct {
	ID           StreamID
	DeliveryTime int64 // Unix milliseconds
	Deliveries   int64

	slot uint32 // of its consumer
}

func (p *StreamPending) appendState(dst []byte) []byte {
	return appendUvarints(dst, uint64(p.slot), uint64(p.DeliveryTime), uint64(p.Deliveries))
}

// pendingOf decodes an entry of either map.
func pendingOf(e *tree.Entry) (p StreamPending) {
	if len(e.Name) == StreamIDBytes {
		p.ID = StreamIDFromBinary([StreamIDBytes]byte(e.Name))
	} else {
		p.ID = StreamID{e.Key, binary.BigEndian.Uint64(e.Name)}
	}
	slot, a := binary.Uvarint(e.Value)
	time, b := binary.Uvarint(e.Value[a:])
	deliveries, _ := binary.Uvarint(e.Value[a+b:])
	p.slot, p.DeliveryTime, p.Deliveries = uint32(slot), int64(time), int64(deliveries)
	return p
}

// anyOwner stands for a slot where the order by ID is meant.
const anyOwner = 0

// pendingBuffer is room for the name and the value of one entry.
type pendingBuffer [StreamIDBytes + 3*binary.MaxVarintLen64]byte

// key returns where an ID is among the entries of the consumer in a slot.
func (b *pendingBuffer) key(slot uint32, id StreamID) (key uint64, name []byte) {
	*(*[StreamIDBytes]byte)(b[:]) = id.Binary()
	if slot == anyOwner {
		return id.Ms, b[StreamIDBytes/2 : StreamIDBytes]
	}
	return uint64(slot), b[:StreamIDBytes]
}

func (b *pendingBuffer) entry(slot uint32, p *StreamPending) tree.Entry {
	key, name := b.key(slot, p.ID)
	return tree.Entry{Key: key, Name: name, Value: p.appendState(b[StreamIDBytes:StreamIDBytes])}
}

func (g *StreamGroup) mapOf(slot uint32) *tree.Map {
	if slot == anyOwner {
		return &g.byID
	}
	return &g.byOwner
}

func (g *StreamGroup) find(src part.Source, slot uint32, id StreamID) (tree.Place, error) {
	var buf pendingBuffer
	key, name := buf.key(slot, id)
	return g.mapOf(slot).Find(src, key, name)
}

// leafRanks returns the ranks of the leaf that an ID belongs in, unread.
func (g *StreamGroup) leafRanks(slot uint32, id StreamID) (from, to int) {
	var buf pendingBuffer
	key, name := buf.key(slot, id)
	from, to, _ = g.mapOf(slot).LeafRanks(nil, key, name) // names this short need no read
	return from, to
}

// pageOf returns the part that an ID belongs in, or zero.
func (g *StreamGroup) pageOf(slot uint32, id StreamID) part.Ref {
	var buf pendingBuffer
	key, name := buf.key(slot, id)
	ref, _ := g.mapOf(slot).PageOf(nil, key, name) // names this short need no read
	return ref
}

// Paged reports whether the pending entries are in parts.
func (g *StreamGroup) Paged() bool { return g.byID.Paged() }

// PendingLen is the number of pending entries.
func (g *StreamGroup) PendingLen() int { return g.byID.Len() }

// Pending returns the pending entry with an ID.
func (g *StreamGroup) Pending(src part.Source, id StreamID) (p StreamPending, found bool, err error) {
	at, err := g.find(src, anyOwner, id)
	if at.Found {
		p = pendingOf(&at.Entry)
	}
	return p, at.Found, err
}

// PendingPart returns the page that Pending reads, or zero.
func (g *StreamGroup) PendingPart(id StreamID) part.Ref { return g.pageOf(anyOwner, id) }

// PendingBounds returns the lowest and the highest pending ID. There must be one.
func (g *StreamGroup) PendingBounds(src part.Source) (low, high StreamID, err error) {
	first, err := g.byID.At(src, 0)
	if err != nil {
		return low, high, err
	}
	low = pendingOf(&first.Entry).ID
	last, err := g.byID.At(src, g.PendingLen()-1)
	if err != nil {
		return low, high, err
	}
	return low, pendingOf(&last.Entry).ID, nil
}

// Owner returns the consumer that a pending entry was delivered to.
func (g *StreamGroup) Owner(p StreamPending) *StreamConsumer { return g.slots[p.slot-1] }

// PendingRange selects the pending entries from one ID to another, both included.
type PendingRange struct {
	From, To StreamID
	Count    int64           // at most this many; 0: all
	Owner    *StreamConsumer // nil: any
}

// AllPending selects every pending entry of a group.
var AllPending = PendingRange{To: MaxStreamID}

// NoPending selects none.
var NoPending = PendingRange{From: MaxStreamID}

// PendingOf selects every pending entry of a consumer.
func PendingOf(c *StreamConsumer) PendingRange { return PendingRange{To: MaxStreamID, Owner: c} }

func (r *PendingRange) slot() uint32 {
	if r.Owner == nil {
		return anyOwner
	}
	return r.Owner.slot
}

// most is how many entries the range can have.
func (r *PendingRange) most(g *StreamGroup) int {
	most := g.PendingLen()
	switch {
	case r.To.Less(r.From):
		return 0
	case r.Owner != nil:
		most = r.Owner.pending
	}
	if r.Count > 0 {
		return int(min(int64(most), r.Count))
	}
	return most
}

// EachPending yields the pending entries in a range, which must not be changed
// meanwhile. It asks the source for more at a time the longer it goes on.
func (g *StreamGroup) EachPending(src part.Source, r PendingRange, yield func(StreamPending) bool) error {
	const firstStep = 16
	slot, most := r.slot(), r.most(g)
	if most == 0 {
		return nil
	}
	at, err := g.find(src, slot, r.From)
	_, end := g.leafRanks(slot, r.To)
	end = min(end, at.Rank+most)
	more := true
	for from, step := at.Rank, firstStep; from < end && more && err == nil; from, step = from+step, 4*step {
		err = g.mapOf(slot).Walk(src, from, min(from+step, end), false, func(e tree.Entry) bool {
			p := pendingOf(&e)
			more = (slot == anyOwner || p.slot == slot) && !r.To.Less(p.ID) && yield(p)
			return more
		})
	}
	return err
}

// PendingParts yields the pages that EachPending may read, and perhaps one more.
func (g *StreamGroup) PendingParts(r PendingRange) iter.Seq[part.Ref] {
	return func(yield func(part.Ref) bool) {
		if most := r.most(g); most > 0 && g.Paged() {
			from, firstEnd := g.leafRanks(r.slot(), r.From)
			_, to := g.leafRanks(r.slot(), r.To)
			g.mapOf(r.slot()).Parts(from, min(to, firstEnd+most), false)(yield)
		}
	}
}
