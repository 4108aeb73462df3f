package command

import (
	"math"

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
func (a *xreadArgs) eachPart(g *groupRef, i int, count int64, want func(value.PartRef) bool) {
	switch after, err := xreadgroupAfter(a.ids[i]); {
	case g.group == nil || err != nil:
	case after == value.MaxStreamID:
		g.stream.RangeParts(g.group.Undelivered(count), want)
	default:
		g.eachOfHistory(a.consumer, after, max(count, 0), func(p value.StreamPending) bool { return g.stream.EntryPart(p.ID, want) })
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
	check := a.checkGroups
	if c.ReadyKey != nil {
		a.narrowTo(c.ReadyKey)
		check = a.checkWoken
	}
	if err := check(c); err != nil {
		return err
	}
	c.Propagate()
	start, streams := c.Reply.Mark(), 0
	for i := range a.keys {
		served, err := a.serveConsumer(c, i)
		if err != nil {
			return err
		}
		if served {
			streams++
		}
	}
	if streams == 0 && a.blocks && c.CanWait() {
		return c.Block(engine.Wait{Keys: a.keys, Type: value.TypeStream, OrGone: true, Deadline: a.deadline})
	}
	endXreadReply(c.Reply, start, streams)
	return nil
}

// checkGroups does all that can fail before the first group is changed. With
// several keys, that includes reading their nodes.
func (a *xreadArgs) checkGroups(c *Call) error {
	var room [8]groupRef
	groups := room[:0]
	for i, key := range a.keys {
		g, err := readGroup(c, key, a.group)
		if err != nil {
			return err
		}
		if g.group == nil {
			return g.noKeyOrGroup(" in XREADGROUP with GROUP option")
		}
		if _, err := xreadgroupAfter(a.ids[i]); err != nil {
			return err
		}
		groups = append(groups, g)
	}
	if len(groups) == 1 {
		return nil
	}
	return a.loadAll(groups)
}

func (a *xreadArgs) loadAll(groups []groupRef) error {
	// A key that is named again goes on from where it had got to.
	counts := map[*value.StreamGroup]int64{}
	for i := range groups {
		g := &groups[i]
		counts[g.group] += min(max(a.count, 0), math.MaxInt32)
		if err := g.stream.Load(func(want func(value.PartRef) bool) { a.eachPart(g, i, counts[g.group], want) }); err != nil {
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
func (a *xreadArgs) serveConsumer(c *Call, i int) (served bool, err error) {
	g, err := writeGroup(c, a.keys[i], a.group)
	if err != nil {
		return false, err
	}
	after, _ := xreadgroupAfter(a.ids[i]) // it has been checked
	if after == value.MaxStreamID && !g.group.LastID.Less(g.stream.TopID()) {
		return false, nil
	}
	beginXreadStream(c.Reply, g.key)
	if after == value.MaxStreamID {
		err = a.deliverNew(c, &g)
	} else {
		err = a.deliverAgain(c, &g, after)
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

func (a *xreadArgs) deliverNew(c *Call, g *groupRef) error {
	var room fewStreamIDs
	ids, start := room[:0], c.Reply.Mark()
	_, err := g.stream.Range(g.group.Undelivered(a.count), func(entry value.StreamEntry) {
		replyStreamEntry(c.Reply, entry)
		ids = append(ids, entry.ID)
	})
	if err != nil {
		return err
	}
	c.Reply.ArrayAt(start, len(ids))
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
func (a *xreadArgs) deliverAgain(c *Call, g *groupRef, after value.StreamID) (err error) {
	var delivered []value.StreamPending
	finder, start, listed := g.stream.Finder(), c.Reply.Mark(), 0
	g.eachOfHistory(a.consumer, after, max(a.count, 0), func(p value.StreamPending) bool {
		entry, found, failure := finder.Find(p.ID)
		if listed++; found {
			replyStreamEntry(c.Reply, entry)
			delivered = append(delivered, p)
		} else {
			c.Reply.Array(2)
			replyStreamID(c.Reply, p.ID)
			c.Reply.NullArray()
		}
		err = failure
		return err == nil
	})
	if err != nil {
		return err
	}
	c.Reply.ArrayAt(start, listed)
	consumer := a.reader(c, g)
	for _, p := range delivered {
		p.DeliveryTime, p.Deliveries = c.Now(), p.Deliveries+1
		g.group.Assign(p, consumer)
	}
	return nil
}
