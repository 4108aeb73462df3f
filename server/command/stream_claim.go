package command

import (
	"cmp"
	"math"
	"slices"

	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/server/engine"
)

// A claim moves pending entries to a consumer. It first decides on all of its
// steps, and then makes them together, so that a failed read changes nothing.
type claim struct {
	groupRef
	consumer   []byte
	minIdle    int64
	time       int64 // the new time of delivery
	deliveries int64 // the new count, or negative to count on
	justID     bool
	steps      []claimStep
}

// A claimStep takes a pending entry, or drops one that has left the stream.
type claimStep struct {
	value.PendingChange
	entry value.StreamEntry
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

// take adds the step that gives a pending entry to the consumer.
func (cl *claim) take(p value.StreamPending, entry value.StreamEntry) {
	if cl.deliveries >= 0 {
		p.Deliveries = cl.deliveries
	} else if !cl.justID {
		p.Deliveries++
	}
	p.DeliveryTime = cl.time
	cl.steps = append(cl.steps, claimStep{value.PendingChange{StreamPending: p}, entry})
}

// discard adds the step that removes a pending entry.
func (cl *claim) discard(p value.StreamPending) {
	cl.steps = append(cl.steps, claimStep{PendingChange: value.PendingChange{StreamPending: p, Drop: true}})
}

// apply makes the steps. The consumer is created only if it takes something.
func (cl *claim) apply(c *Call) (err error) {
	var room fewChanges
	changes := room[:0]
	for i := range cl.steps {
		changes = append(changes, cl.steps[i].PendingChange)
	}
	apply := func(owner *value.StreamConsumer) error {
		_, err := cl.group.Apply(changes, owner)
		return err
	}
	if !slices.ContainsFunc(cl.steps, func(step claimStep) bool { return !step.Drop }) {
		return apply(nil)
	}
	_, _, err = cl.assign(c, cl.consumer, apply)
	return err
}

// report passes on the steps that have been made, and replies with the entries taken.
func (cl *claim) report(c *Call) (taken int) {
	start, consumer := c.Reply.Mark(), cl.group.Consumer(cl.consumer)
	for _, step := range cl.steps {
		c.Amended(cl.key, "")
		if step.Drop {
			cl.propagatePending(c, step.StreamPending, cl.group.Owner(step.StreamPending))
			continue
		}
		cl.propagatePending(c, step.StreamPending, consumer)
		if taken++; cl.justID {
			replyStreamID(c.Reply, step.ID)
		} else {
			replyStreamEntry(c.Reply, step.entry)
		}
	}
	c.Reply.ArrayAt(start, taken)
	return taken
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
	if g := plannedGroup(p, p.Args[1], p.Args[2]); g.group != nil {
		for _, arg := range p.Args[5:] {
			id, err := parseStreamID(arg)
			if err != nil || !g.stream.EntryPart(id, p.Part) || !g.group.AssignParts(p, id, p.Args[3], p.Part) {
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
	if err := a.decide(c.Now()); err != nil {
		return err
	}
	if err := a.apply(c); err != nil {
		return err
	}
	c.Propagate()
	advanced := a.group.LastID.Less(a.lastID)
	if advanced {
		a.group.LastID = a.lastID
	}
	if a.report(c); advanced && len(a.steps) == 0 {
		c.Amended(a.key, "")
		a.propagatePlace(c)
	}
	return nil
}

func (a *xclaimArgs) decide(now int64) error {
	finder := a.stream.Finder()
	decided := map[value.StreamID]value.PendingChange{} // an ID may be named again
	for _, id := range a.ids {
		entry, err := a.lookUp(&finder, id)
		if err != nil {
			return err
		}
		p, pending, err := a.group.Pending(nil, id)
		if err != nil {
			return err
		}
		if earlier, again := decided[id]; again {
			p, pending = earlier.StreamPending, !earlier.Drop
		}
		switch {
		case pending && !entry.exists:
			a.discard(p)
		case pending && idleEnough(p, a.minIdle, now):
			a.take(p, entry.StreamEntry)
		case !pending && entry.exists && a.force:
			a.take(value.StreamPending{ID: id, Deliveries: 1}, entry.StreamEntry)
		default:
			continue
		}
		decided[id] = a.steps[len(a.steps)-1].PendingChange
	}
	return nil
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
func (a *xautoclaimArgs) scan(src part.Source, visit func(value.StreamPending) (counts, more bool)) (cursor value.StreamID, err error) {
	const attemptsPerCount = 10
	left, attempts := a.count, a.count*attemptsPerCount
	err = a.group.EachPending(src, value.PendingRange{From: a.from, To: value.MaxStreamID, Count: attempts + 1}, func(p value.StreamPending) bool {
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
	return cursor, err
}

func xautoclaimNeeds(p *engine.Plan) {
	var a xautoclaimArgs
	a.groupRef = plannedGroup(p, p.Args[1], p.Args[2])
	if a.group == nil || a.parse(p.Args) != nil {
		return
	}
	now, wantNode := p.Engine.Now(), withoutRepeats(p.Part)
	_, _ = a.scan(eagerPlan{p}, func(e value.StreamPending) (counts, more bool) {
		// An entry that is not idle is dropped all the same if it has left the stream.
		return idleEnough(e, a.minIdle, now), a.stream.EntryPart(e.ID, wantNode) && a.group.AssignParts(p, e.ID, p.Args[3], p.Part)
	})
}

func xautoclaim(c *Call) (err error) {
	var a xautoclaimArgs
	if err := a.parse(c.Args); err != nil {
		return err
	}
	if err := a.open(c); err != nil {
		return err
	}
	cursor, err := a.decide(c.Now())
	if err == nil {
		err = a.apply(c)
	}
	if err != nil {
		return err
	}
	c.Propagate()
	c.Reply.Array(3)
	replyStreamID(c.Reply, cursor)
	taken := a.report(c)
	c.Reply.Array(len(a.steps) - taken)
	for _, step := range a.steps {
		if step.Drop {
			replyStreamID(c.Reply, step.ID)
		}
	}
	return nil
}

func (a *xautoclaimArgs) decide(now int64) (cursor value.StreamID, err error) {
	var failed error
	finder := a.stream.Finder()
	cursor, err = a.scan(nil, func(p value.StreamPending) (counts, more bool) {
		var entry claimable
		switch entry, failed = a.lookUp(&finder, p.ID); {
		case !entry.exists:
			a.discard(p)
		case idleEnough(p, a.minIdle, now):
			a.take(p, entry.StreamEntry)
		default:
			return false, true
		}
		return true, failed == nil
	})
	return cursor, cmp.Or(failed, err)
}
