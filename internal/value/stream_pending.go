package value

// StreamPending is an entry that was delivered and not acknowledged. The entry
// itself may have left the stream since.
type StreamPending struct {
	ID           StreamID
	DeliveryTime int64 // Unix milliseconds
	Deliveries   int64

	slot uint32 // of its consumer; 0 only while a group is being loaded
}

func (p StreamPending) less(other StreamPending) bool { return p.ID.Less(other.ID) }

// streamOwned orders a group's pending entries by consumer.
type streamOwned struct {
	id   StreamID
	slot uint32
}

func (o streamOwned) less(other streamOwned) bool {
	return o.slot < other.slot || o.slot == other.slot && o.id.Less(other.id)
}

// PendingLen is the number of pending entries.
func (g *StreamGroup) PendingLen() int { return g.pending.Len() }

// Pending returns the pending entry with an ID.
func (g *StreamGroup) Pending(id StreamID) (StreamPending, bool) {
	return g.pending.Get(StreamPending{ID: id})
}

// PendingBounds returns the lowest and the highest pending ID.
func (g *StreamGroup) PendingBounds() (low, high StreamID) {
	first, _ := g.pending.Min()
	last, _ := g.pending.Max()
	return first.ID, last.ID
}

// Owner returns the consumer that a pending entry was delivered to, or nil if
// it has none yet.
func (g *StreamGroup) Owner(p StreamPending) *StreamConsumer {
	if p.slot == 0 {
		return nil
	}
	return g.slots[p.slot-1]
}

// EachPending yields the pending entries from an ID on: those of one consumer,
// or of all if c is nil. They must not be changed meanwhile.
func (g *StreamGroup) EachPending(from StreamID, c *StreamConsumer, yield func(StreamPending) bool) {
	if c == nil {
		g.pending.Ascend(StreamPending{ID: from}, yield)
		return
	}
	g.owned.Ascend(streamOwned{from, c.slot}, func(o streamOwned) bool {
		p, _ := g.Pending(o.id)
		return o.slot == c.slot && yield(p)
	})
}

// NextPending returns the first entry that EachPending would yield.
func (g *StreamGroup) NextPending(from StreamID, c *StreamConsumer) (next StreamPending, ok bool) {
	g.EachPending(from, c, func(p StreamPending) bool {
		next, ok = p, true
		return false
	})
	return next, ok
}

// Assign records p as pending for a consumer, in place of any record with its
// ID. A loader passes nil until it knows the consumer.
func (g *StreamGroup) Assign(p StreamPending, c *StreamConsumer) {
	if p.slot = 0; c != nil {
		p.slot = c.slot
	}
	old, replaced := g.pending.Load(p)
	if !replaced {
		g.all.bytes += streamPendingBytes
	}
	if old.slot == p.slot {
		return
	}
	g.disown(old)
	if c != nil {
		g.owned.Set(streamOwned{p.ID, c.slot})
		c.pending++
	}
}

// Ack removes a pending entry, and reports whether there was one.
func (g *StreamGroup) Ack(id StreamID) bool {
	p, found := g.pending.Delete(StreamPending{ID: id})
	if found {
		g.disown(p)
		g.all.bytes -= streamPendingBytes
	}
	return found
}

func (g *StreamGroup) disown(p StreamPending) {
	if c := g.Owner(p); c != nil {
		g.owned.Delete(streamOwned{p.ID, p.slot})
		c.pending--
	}
}
