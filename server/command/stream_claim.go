package command

import (
	"math"

	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

// A claim moves pending entries to a consumer. It first looks up all the
// entries, which may fail, and then changes the group, which cannot.
type claim struct {
	groupRef
	consumer   []byte
	minIdle    int64
	time       int64 // the new time of delivery
	deliveries int64 // the new count, or negative to count on
	justID     bool
}

// A claimable is an entry that a claim has looked up. It has no fields if it
// has left the stream, or if only its ID is wanted.
type claimable struct {
	value.StreamEntry
	exists bool
}

func (cl *claim) open(c *Call) (err error) {
	cl.consumer, cl.time, cl.deliveries = c.Args[3], c.Now(), -1
	if cl.groupRef, err = writeGroup(c, c.Args[1], c.Args[2]); err == nil && cl.group == nil {
		return cl.noKeyOrGroup("")
	}
	return err
}

func (cl *claim) lookUp(finder *value.StreamFinder, id value.StreamID) (claimable, error) {
	entry, exists, err := finder.Find(id)
	if !exists || cl.justID {
		entry = value.StreamEntry{ID: id}
	}
	return claimable{entry, exists}, err
}

// take gives a pending entry to the consumer, and replies with it.
func (cl *claim) take(c *Call, p value.StreamPending, entry value.StreamEntry) {
	if cl.deliveries >= 0 {
		p.Deliveries = cl.deliveries
	} else if !cl.justID {
		p.Deliveries++
	}
	p.DeliveryTime = cl.time
	owner, _ := cl.groupRef.consumer(c, cl.consumer)
	cl.group.Assign(p, owner)
	c.Amended(cl.key, "")
	cl.propagatePending(c, p, owner)
	if cl.justID {
		replyStreamID(c.Reply, p.ID)
	} else {
		replyStreamEntry(c.Reply, entry)
	}
}

// discard removes a pending entry that has left the stream.
func (cl *claim) discard(c *Call, p value.StreamPending) {
	cl.propagatePending(c, p, cl.group.Owner(p))
	cl.group.Ack(p.ID)
	c.Amended(cl.key, "")
}

func claimInt(arg []byte, what, command string) (int64, error) {
	if n, ok := number.ParseInt(arg); ok {
		return n, nil
	}
	return 0, engine.Errorf("ERR Invalid %s argument for %s", what, command)
}

type xclaimArgs struct {
	claim
	ids    []value.StreamID
	lastID value.StreamID
	force  bool
}

func (a *xclaimArgs) parse(c *Call) (err error) {
	if a.minIdle, err = claimInt(c.Args[4], "min-idle-time", "XCLAIM"); err != nil {
		return err
	}
	a.ids, _ = parseStreamIDs(nil, c.Args[5:]) // what is not an ID begins the options
	for i := 5 + len(a.ids); i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "force"):
			a.force = true
		case c.Is(i, "justid"):
			a.justID = true
		default:
			err = a.parseValued(c, i)
			i++
		}
	}
	if a.time < 0 || a.time > c.Now() {
		a.time = c.Now()
	}
	return err
}

func (a *xclaimArgs) parseValued(c *Call, i int) (err error) {
	switch hasValue := i+1 < len(c.Args); {
	case hasValue && c.Is(i, "idle"):
		a.time, err = claimInt(c.Args[i+1], "IDLE option", "XCLAIM")
		a.time = c.Now() - a.time
	case hasValue && c.Is(i, "time"):
		a.time, err = claimInt(c.Args[i+1], "TIME option", "XCLAIM")
	case hasValue && c.Is(i, "retrycount"):
		a.deliveries, err = claimInt(c.Args[i+1], "RETRYCOUNT option", "XCLAIM")
	case hasValue && c.Is(i, "lastid"):
		a.lastID, err = parseStreamID(c.Args[i+1])
	default:
		err = engine.Errorf("ERR Unrecognized XCLAIM option '%s'", wholeArg(c.Args[i]))
	}
	return err
}

func xclaimNeeds(p *engine.Plan) {
	if s := plannedStream(p, p.Args[1]); s != nil {
		for _, arg := range p.Args[5:] {
			if id, err := parseStreamID(arg); err != nil || !s.EntryPart(id, p.Part) {
				return
			}
		}
	}
}

func xclaim(c *Call) (err error) {
	var a xclaimArgs
	if err := a.open(c); err != nil {
		return err
	}
	if err := a.parse(c); err != nil {
		return err
	}
	finder, entries := a.stream.Finder(), make([]claimable, len(a.ids))
	for i, id := range a.ids {
		if entries[i], err = a.lookUp(&finder, id); err != nil {
			return err
		}
	}
	c.Propagate()
	advanced := a.group.LastID.Less(a.lastID)
	if advanced {
		a.group.LastID = a.lastID
	}
	if changed := a.takeAll(c, entries); advanced && !changed {
		c.Amended(a.key, "")
		a.propagatePlace(c)
	}
	return nil
}

func (a *xclaimArgs) takeAll(c *Call, entries []claimable) (changed bool) {
	start, taken := c.Reply.Mark(), 0
	for _, entry := range entries {
		p, pending := a.group.Pending(entry.ID)
		if !pending {
			p = value.StreamPending{ID: entry.ID, Deliveries: 1}
		}
		switch {
		case pending && !entry.exists:
			a.discard(c, p)
			changed = true
		case pending && idleEnough(p, a.minIdle, c.Now()), !pending && entry.exists && a.force:
			a.take(c, p, entry.StreamEntry)
			taken++
		}
	}
	c.Reply.ArrayAt(start, taken)
	return changed || taken > 0
}

type xautoclaimArgs struct {
	claim
	from  value.StreamID
	count int64
}

func (a *xautoclaimArgs) parse(args [][]byte) (err error) {
	const defaultCount, mostCount = 100, math.MaxInt64 / 16
	if a.minIdle, err = claimInt(args[4], "min-idle-time", "XAUTOCLAIM"); err != nil {
		return err
	}
	a.from, err = streamStart.parse(args[5])
	a.count = defaultCount
	for i := 6; i < len(args) && err == nil; i++ {
		switch {
		case engine.Is(args[i], "justid"):
			a.justID = true
		case engine.Is(args[i], "count") && i+1 < len(args):
			i++
			if a.count, err = streamInt(args[i]); a.count < 1 || a.count > mostCount {
				err = engine.Error("ERR COUNT must be > 0")
			}
		default:
			err = engine.ErrSyntax
		}
	}
	return err
}

// scan calls visit for the pending entries that one XAUTOCLAIM looks at, and
// returns the cursor for the next. visit says whether the entry uses up COUNT,
// and whether to go on.
func (a *xautoclaimArgs) scan(visit func(value.StreamPending) (counts, more bool)) (cursor value.StreamID) {
	const attemptsPerCount = 10
	left, attempts := a.count, a.count*attemptsPerCount
	a.group.EachPending(a.from, nil, func(p value.StreamPending) bool {
		if left == 0 || attempts == 0 {
			cursor = p.ID
			return false
		}
		counts, more := visit(p)
		if attempts--; counts {
			left--
		}
		return more
	})
	return cursor
}

func xautoclaimNeeds(p *engine.Plan) {
	var a xautoclaimArgs
	a.groupRef = groupOf(plannedStream(p, p.Args[1]), p.Args[1], p.Args[2])
	if a.group != nil && a.parse(p.Args) == nil {
		now := p.Engine.Now()
		a.scan(func(pending value.StreamPending) (counts, more bool) {
			return idleEnough(pending, a.minIdle, now), a.stream.EntryPart(pending.ID, p.Part)
		})
	}
}

func xautoclaim(c *Call) (err error) {
	var a xautoclaimArgs
	if err := a.parse(c.Args); err != nil {
		return err
	}
	if err := a.open(c); err != nil {
		return err
	}
	var entries []claimable
	finder := a.stream.Finder()
	cursor := a.scan(func(p value.StreamPending) (counts, more bool) {
		var entry claimable
		entry, err = a.lookUp(&finder, p.ID)
		if counts = !entry.exists || idleEnough(p, a.minIdle, c.Now()); counts {
			entries = append(entries, entry)
		}
		return counts, err == nil
	})
	if err != nil {
		return err
	}
	c.Propagate()
	c.Reply.Array(3)
	replyStreamID(c.Reply, cursor)
	a.takeAll(c, entries)
	return nil
}

// takeAll replies with the entries taken, and then with the IDs of those that
// have left the stream.
func (a *xautoclaimArgs) takeAll(c *Call, entries []claimable) {
	var gone []value.StreamID
	start := c.Reply.Mark()
	for _, entry := range entries {
		if p, _ := a.group.Pending(entry.ID); entry.exists {
			a.take(c, p, entry.StreamEntry)
		} else {
			a.discard(c, p)
			gone = append(gone, p.ID)
		}
	}
	c.Reply.ArrayAt(start, len(entries)-len(gone))
	c.Reply.Array(len(gone))
	for _, id := range gone {
		replyStreamID(c.Reply, id)
	}
}
