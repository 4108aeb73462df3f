package command

import (
	"cmp"
	"math"
	"slices"

	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// xreadgroupAfter returns the ID after which a consumer rereads its pending
// entries, or MaxStreamID if it asks for new ones.
func xreadgroupAfter(arg []byte) (value.StreamID, error) {
	switch string(arg) {
	case ">":
		return value.MaxStreamID, nil
	case "$":
		return value.StreamID{}, engine.Error("ERR The $ ID is meaningless in the context of XREADGROUP: " +
			"you want to read the history of this consumer by specifying a proper ID, or use the > ID to get new messages. " +
			"The $ ID would just return an empty result set.")
	}
	return parseStreamID(arg)
}

// history selects up to count of a consumer's pending entries after an ID.
func (g *groupRef) history(consumer []byte, after value.StreamID, count int64) value.PendingRange {
	owner := g.group.Consumer(consumer)
	if owner == nil {
		return value.NoPending
	}
	from, _ := after.Next()
	return value.PendingRange{From: from, To: value.MaxStreamID, Count: count, Owner: owner}
}

// eachNode yields the nodes that reading up to count entries after an ID will read.
func (a *xreadArgs) eachNode(src part.Source, g *groupRef, after value.StreamID, count int64, want func(part.Ref) bool) error {
	if after == value.MaxStreamID {
		g.stream.RangeParts(g.group.Undelivered(count), want)
		return nil
	}
	once := withoutRepeats(want)
	return g.group.EachPending(src, g.history(a.consumer, after, count), func(p value.StreamPending) bool {
		return g.stream.EntryPart(p.ID, once)
	})
}

// eachPage yields the pages of pending entries that such a reading reads or changes.
func (a *xreadArgs) eachPage(src part.Source, g *groupRef, after value.StreamID, count int64, want func(part.Ref) bool) error {
	switch {
	case !g.group.Paged() || after == value.MaxStreamID && a.noAck:
		return nil
	case after == value.MaxStreamID:
		return g.stream.DeliveryParts(src, g.group, a.consumer, count, want)
	}
	history, once := g.history(a.consumer, after, count), withoutRepeats(want)
	g.group.PendingParts(history)(want)
	return g.group.EachPending(src, history, func(p value.StreamPending) bool { return once(g.group.PendingPart(p.ID)) })
}

// eachPart yields the nodes and the pages for key i.
func (a *xreadArgs) eachPart(src part.Source, g *groupRef, i int, count int64, want func(part.Ref) bool) error {
	after, err := xreadgroupAfter(a.ids[i])
	if err != nil {
		return err
	}
	return cmp.Or(a.eachPage(src, g, after, count, want), a.eachNode(src, g, after, count, want))
}

func xreadgroupNeeds(p *engine.Plan) {
	var a xreadArgs
	if a.parse(nil, p.Args, true) != nil {
		return
	}
	for i, key := range a.keys {
		if g := plannedGroup(p, key, a.group); g.group != nil {
			_ = a.eachPart(eagerPlan{p}, &g, i, a.count, p.Part)
		}
	}
}

func xreadgroup(c *Call) error {
	var a xreadArgs
	if err := a.parse(c, c.Args, true); err != nil {
		return err
	}
	if c.ReadyKey != nil {
		a.narrowTo(c.ReadyKey)
		if err := a.checkWoken(c); err != nil {
			return err
		}
		return a.serve(c, false)
	}
	long, err := a.checkGroups(c)
	if err != nil {
		return err
	}
	return a.serve(c, long)
}

func (a *xreadArgs) serve(c *Call, long bool) error {
	c.Propagate()
	reply, streams := newStreamReply(c, long), 0
	for i := range a.keys {
		served, err := a.serveConsumer(c, &reply, i)
		if err != nil {
			return reply.end(c, err)
		}
		if served {
			streams++
		}
	}
	if streams == 0 && a.blocks && c.CanWait() {
		return c.Block(engine.Wait{Keys: a.keys, Type: value.TypeStream, OrGone: true, Deadline: a.deadline})
	}
	wrapXreadStreams(&reply, streams)
	return reply.end(c, nil)
}

// checkGroups does all that can fail before the first group is changed. With
// several keys, that includes reading their parts, unless the reply is so long
// that it is streamed.
func (a *xreadArgs) checkGroups(c *Call) (long bool, err error) {
	var room [8]groupRef
	groups, gauge := room[:0], partGauge{c.Env().Parts, engine.WriteStreamSize}
	for i, key := range a.keys {
		g, err := readGroup(c, key, a.group)
		if err != nil {
			return false, err
		}
		if g.group == nil {
			return false, g.noKeyOrGroup(" in XREADGROUP with GROUP option")
		}
		after, err := xreadgroupAfter(a.ids[i])
		if err == nil {
			err = a.eachNode(nil, &g, after, a.count, gauge.add)
		}
		if err != nil {
			return false, err
		}
		groups = append(groups, g)
	}
	if long = gauge.long() && c.CanStream(); long || len(groups) == 1 {
		return long, nil
	}
	return false, a.loadAll(c.Env().Parts, groups)
}

func (a *xreadArgs) loadAll(parts *part.Pool, groups []groupRef) (failed error) {
	hold := func(ref part.Ref) bool {
		failed = cmp.Or(failed, parts.Hold(ref))
		return failed == nil
	}
	// A key that is named again goes on from where it had got to.
	counts := map[*value.StreamGroup]int64{}
	for i := range groups {
		g := &groups[i]
		counts[g.group] += min(max(a.count, 0), math.MaxInt32)
		if err := a.eachPart(nil, g, i, counts[g.group], hold); err != nil || failed != nil {
			return cmp.Or(failed, err)
		}
	}
	return nil
}

func (a *xreadArgs) checkWoken(c *Call) error {
	switch g, _ := writeGroup(c, c.ReadyKey, a.group); {
	case g.stream == nil:
		return engine.Error("UNBLOCKED the stream key no longer exists")
	case g.group == nil:
		return engine.Error("NOGROUP the consumer group this client was blocked on no longer exists")
	}
	return nil
}

// serveConsumer replies about key i, unless it has nothing new.
func (a *xreadArgs) serveConsumer(c *Call, reply *streamReply, i int) (served bool, err error) {
	g, err := writeGroup(c, a.keys[i], a.group)
	if err != nil {
		return false, err
	}
	after, _ := xreadgroupAfter(a.ids[i]) // it has been checked
	if after == value.MaxStreamID && !g.group.LastID.Less(g.stream.TopID()) {
		return false, nil
	}
	beginXreadStream(reply.Writer, g.key)
	if after == value.MaxStreamID {
		err = a.deliverNew(c, reply, &g)
	} else {
		err = a.deliverAgain(c, reply, &g, after)
	}
	if err == nil {
		c.Amended(g.key, "")
	}
	return true, err
}

// manyDeliveries is the count from which a reading makes room for its pending
// entries as it goes.
const manyDeliveries = 8192

// deliver records n entries as pending for the consumer. Without NOACK, a new
// consumer reaches replicas with its first pending entry.
func (a *xreadArgs) deliver(c *Call, g *groupRef, long bool, n int, change func(i int) value.PendingChange) (*value.StreamConsumer, error) {
	consumer, created, err := g.assign(c, a.consumer, func(owner *value.StreamConsumer) error {
		// Making room would undo what checkGroups has loaded for further keys.
		if n >= manyDeliveries && (long || len(a.keys) == 1) {
			return g.group.ApplyMany(n, change, owner)
		}
		var room fewChanges
		changes := slices.Grow(room[:0], n)
		for i := range n {
			changes = append(changes, change(i))
		}
		_, err := g.group.Apply(changes, owner)
		return err
	})
	if created && a.noAck {
		c.Propagate([]byte("XGROUP"), []byte("CREATECONSUMER"), g.key, g.name, a.consumer)
	}
	return consumer, err
}

// listNew replies with the entries of a range, and appends their IDs.
func listNew(c *Call, reply *streamReply, s *value.Stream, r value.StreamRange, ids []value.StreamID) (_ []value.StreamID, err error) {
	if reply.long {
		if ids, err = s.IDs(c.Env().Parts, r); err != nil {
			return nil, err
		}
		return ids, reply.entries(s, r)
	}
	start := reply.Mark()
	_, err = s.Range(r, func(entry value.StreamEntry) {
		replyStreamEntry(reply.Writer, entry)
		ids = append(ids, entry.ID)
	})
	reply.ArrayAt(start, len(ids))
	return ids, err
}

func (a *xreadArgs) deliverNew(c *Call, reply *streamReply, g *groupRef) error {
	var room fewStreamIDs
	ids, err := listNew(c, reply, g.stream, g.group.Undelivered(a.count), room[:0])
	if err != nil {
		return err
	}
	pending := func(id value.StreamID) value.StreamPending {
		return value.StreamPending{ID: id, DeliveryTime: c.Now(), Deliveries: 1}
	}
	recorded := len(ids)
	if a.noAck {
		recorded = 0
	}
	consumer, err := a.deliver(c, g, reply.long, recorded, func(i int) value.PendingChange {
		return value.PendingChange{StreamPending: pending(ids[i])}
	})
	if err != nil {
		return err
	}
	for _, id := range ids {
		if g.stream.Advance(g.group, id); !a.noAck {
			g.propagatePending(c, pending(id), consumer)
		}
	}
	if a.noAck {
		g.propagatePlace(c)
	}
	return nil
}

// deliverAgain replies with pending entries. As in Redis, their new times and
// counts are not propagated.
func (a *xreadArgs) deliverAgain(c *Call, reply *streamReply, g *groupRef, after value.StreamID) error {
	var ids []value.StreamID
	var changes []value.PendingChange
	var failed error
	start, finder := reply.Mark(), g.stream.Finder()
	if reply.long {
		finder = g.stream.FinderThrough(c.Env().Parts)
	}
	err := g.group.EachPending(nil, g.history(a.consumer, after, a.count), func(p value.StreamPending) bool {
		entry, found, err := finder.Find(p.ID)
		if ids, failed = append(ids, p.ID), err; found {
			p.DeliveryTime, p.Deliveries = c.Now(), p.Deliveries+1
			changes = append(changes, value.PendingChange{StreamPending: p})
		}
		if !reply.long {
			replyPendingEntry(reply.Writer, p.ID, entry, found)
		}
		return failed == nil
	})
	if err = cmp.Or(failed, err); err != nil {
		return err
	}
	if reply.ArrayAt(start, len(ids)); reply.long {
		reply.addRun(g.stream, listEntries(ids))
	}
	_, err = a.deliver(c, g, reply.long, len(changes), func(i int) value.PendingChange { return changes[i] })
	return err
}

// listEntries lists the entries with some IDs, which are in order.
func listEntries(ids []value.StreamID) streamProducer {
	return func(s *value.Stream, parts part.Source, w *resp.Writer) error {
		finder := s.FinderThrough(parts)
		for _, id := range ids {
			entry, found, err := finder.Find(id)
			if err != nil {
				return err
			}
			replyPendingEntry(w, id, entry, found)
		}
		return nil
	}
}

func replyPendingEntry(w *resp.Writer, id value.StreamID, entry value.StreamEntry, found bool) {
	if found {
		replyStreamEntry(w, entry)
		return
	}
	w.Array(2)
	replyStreamID(w, id)
	w.NullArray()
}
