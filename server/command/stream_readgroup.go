package command

import (
	"math"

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

// eachOfHistory yields up to count of a consumer's pending entries after an ID.
func (g *groupRef) eachOfHistory(consumer []byte, after value.StreamID, count int64, yield func(value.StreamPending) bool) {
	if owner := g.group.Consumer(consumer); owner != nil {
		from, _ := after.Next()
		g.group.EachPending(from, owner, func(p value.StreamPending) bool {
			count--
			return yield(p) && count != 0
		})
	}
}

// eachPart yields the parts that reading up to count entries of key i will read.
func (a *xreadArgs) eachPart(g *groupRef, i int, count int64, want func(part.Ref) bool) {
	switch after, err := xreadgroupAfter(a.ids[i]); {
	case g.group == nil || err != nil:
	case after == value.MaxStreamID:
		g.stream.RangeParts(g.group.Undelivered(count), want)
	default:
		var last part.Ref
		g.eachOfHistory(a.consumer, after, max(count, 0), func(p value.StreamPending) bool {
			return g.stream.EntryPart(p.ID, func(ref part.Ref) bool {
				repeated := ref == last
				last = ref
				return repeated || want(ref)
			})
		})
	}
}

func xreadgroupNeeds(p *engine.Plan) {
	var a xreadArgs
	if a.parse(nil, p.Args, true) != nil {
		return
	}
	for i, key := range a.keys {
		g := groupOf(plannedStream(p, key), key, a.group)
		a.eachPart(&g, i, a.count, p.Part)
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
// several keys, that includes reading their nodes, unless the reply is so long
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
		if _, err := xreadgroupAfter(a.ids[i]); err != nil {
			return false, err
		}
		a.eachPart(&g, i, a.count, gauge.add)
		groups = append(groups, g)
	}
	if long = gauge.long() && c.CanStream(); long || len(groups) == 1 {
		return long, nil
	}
	return false, a.loadAll(groups)
}

func (a *xreadArgs) loadAll(groups []groupRef) error {
	// A key that is named again goes on from where it had got to.
	counts := map[*value.StreamGroup]int64{}
	for i := range groups {
		g := &groups[i]
		counts[g.group] += min(max(a.count, 0), math.MaxInt32)
		if err := g.stream.Load(func(want func(part.Ref) bool) { a.eachPart(g, i, counts[g.group], want) }); err != nil {
			return err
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

// reader returns the consumer. Without NOACK, a new one reaches replicas with
// its first pending entry.
func (a *xreadArgs) reader(c *Call, g *groupRef) *value.StreamConsumer {
	consumer, created := g.consumer(c, a.consumer)
	if created && a.noAck {
		c.Propagate([]byte("XGROUP"), []byte("CREATECONSUMER"), g.key, g.name, a.consumer)
	}
	return consumer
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
	consumer := a.reader(c, g)
	for _, id := range ids {
		if g.stream.Advance(g.group, id); !a.noAck {
			p := value.StreamPending{ID: id, DeliveryTime: c.Now(), Deliveries: 1}
			g.group.Assign(p, consumer)
			g.propagatePending(c, p, consumer)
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
	var ids, delivered []value.StreamID
	g.eachOfHistory(a.consumer, after, max(a.count, 0), func(p value.StreamPending) bool {
		ids = append(ids, p.ID)
		return true
	})
	reply.Array(len(ids))
	finder := g.stream.Finder()
	if reply.long {
		finder = g.stream.FinderThrough(c.Env().Parts)
	}
	for _, id := range ids {
		entry, found, err := finder.Find(id)
		if err != nil {
			return err
		}
		if found {
			delivered = append(delivered, id)
		}
		if !reply.long {
			replyPendingEntry(reply.Writer, id, entry, found)
		}
	}
	if reply.long && len(ids) > 0 {
		reply.addRun(pendingRun(g.stream, ids))
	}
	consumer := a.reader(c, g)
	for _, id := range delivered {
		p, _ := g.group.Pending(id)
		p.DeliveryTime, p.Deliveries = c.Now(), p.Deliveries+1
		g.group.Assign(p, consumer)
	}
	return nil
}

// pendingRun lists the entries with some IDs, which are in order.
func pendingRun(s *value.Stream, ids []value.StreamID) streamRun {
	produce := func(s *value.Stream, parts part.Source, w *resp.Writer) error {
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
	return streamRun{excerpt: s.Excerpt(value.StreamRange{From: ids[0], To: ids[len(ids)-1]}), produce: produce}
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
