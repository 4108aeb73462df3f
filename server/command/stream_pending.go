package command

import (
	"bytes"

	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// fewChanges is room on the stack for the changes of a usual command.
type fewChanges [16]value.PendingChange

// withoutRepeats passes over a part that was the last to be wanted.
func withoutRepeats(want func(part.Ref) bool) func(part.Ref) bool {
	var last part.Ref
	return func(ref part.Ref) bool {
		repeated := ref == last
		last = ref
		return repeated || want(ref)
	}
}

func xackNeeds(p *engine.Plan) {
	if g := plannedGroup(p, p.Args[1], p.Args[2]).group; g != nil && g.Paged() {
		for _, arg := range p.Args[3:] {
			if id, err := parseStreamID(arg); err != nil || !g.DropParts(p, id, p.Part) {
				return
			}
		}
	}
}

func xack(c *Call) error {
	g, err := writeGroup(c, c.Args[1], c.Args[2])
	if g.group == nil {
		c.Reply.Int(0)
		return err
	}
	var room fewChanges
	changes := room[:0]
	for _, arg := range c.Args[3:] {
		id, err := parseStreamID(arg)
		if err != nil {
			return err
		}
		changes = append(changes, value.PendingChange{StreamPending: value.StreamPending{ID: id}, Drop: true})
	}
	acked, err := g.group.Apply(changes, nil)
	if err != nil {
		return err
	}
	if acked > 0 {
		c.Amended(g.key, "")
		c.Dirty(acked - 1)
	}
	c.Reply.Count(acked)
	return nil
}

// idleEnough reports whether a pending entry has waited so many milliseconds.
func idleEnough(p value.StreamPending, minIdle, now int64) bool {
	return minIdle <= 0 || now-p.DeliveryTime >= minIdle
}

// xpendingFilter is the arguments of XPENDING's long form.
type xpendingFilter struct {
	value.StreamRange
	minIdle  int64
	consumer [][]byte // its name first, if one is given
}

func parseXpending(args [][]byte) (f xpendingFilter, err error) {
	const fewest, most = 3, 6
	if len(args) < fewest || len(args) > most {
		return f, engine.ErrSyntax
	}
	if engine.Is(args[0], "idle") {
		if f.minIdle, err = streamInt(args[1]); err != nil {
			return f, err
		}
		if args = args[2:]; len(args) < fewest {
			return f, engine.ErrSyntax
		}
	}
	count, err := streamInt(args[2])
	if err != nil {
		return f, err
	}
	f.StreamRange, err = parseStreamInterval(args[0], args[1])
	f.Count, f.consumer = count, args[3:]
	return f, err
}

// exactPendingPlan is the count up to which XPENDING finds its pages by reading
// them in turn. For more it asks for all at once, and perhaps for one too many.
const exactPendingPlan = 100

func xpendingNeeds(p *engine.Plan) {
	g := plannedGroup(p, p.Args[1], p.Args[2]).group
	if g == nil || !g.Paged() {
		return
	}
	if len(p.Args) == 3 {
		_, _, _ = g.PendingBounds(p)
		return
	}
	f, err := parseXpending(p.Args[3:])
	r := f.within(g)
	if err != nil || willStream(p, g.PendingParts(r)) {
		return
	}
	if f.minIdle <= 0 && r.Count > exactPendingPlan {
		wantParts(p, g.PendingParts(r))
	} else {
		_ = f.each(eagerPlan{p}, g, p.Engine.Now(), func(value.StreamPending) {})
	}
}

func xpending(c *Call) (err error) {
	var filter xpendingFilter
	summary := len(c.Args) == 3
	if !summary {
		if filter, err = parseXpending(c.Args[3:]); err != nil {
			return err
		}
	}
	g, err := readGroup(c, c.Args[1], c.Args[2])
	switch {
	case err != nil:
		return err
	case g.group == nil:
		return g.noKeyOrGroup("")
	case summary:
		return replyPendingSummary(c.Reply, g.group)
	case g.group.Paged() && c.CanStream() && isLong(c.Env().Parts, g.group.PendingParts(filter.within(g.group))):
		return filter.stream(c, &g)
	}
	start, listed := c.Reply.Mark(), 0
	err = filter.each(nil, g.group, c.Now(), func(p value.StreamPending) {
		replyPending(c.Reply, g.group, p, c.Now())
		listed++
	})
	c.Reply.ArrayAt(start, listed)
	return err
}

func replyPendingSummary(w *resp.Writer, g *value.StreamGroup) error {
	w.Array(4)
	w.Count(g.PendingLen())
	if g.PendingLen() == 0 {
		w.Null()
		w.Null()
		w.NullArray()
		return nil
	}
	low, high, err := g.PendingBounds(nil)
	if err != nil {
		return err
	}
	replyStreamID(w, low)
	replyStreamID(w, high)
	start, listed := w.Mark(), 0
	for _, consumer := range g.Consumers() {
		if consumer.PendingLen() > 0 {
			listed++
			w.Array(2)
			w.BulkString(consumer.Name)
			w.BulkInt(int64(consumer.PendingLen()))
		}
	}
	w.ArrayAt(start, listed)
	return nil
}

// within returns the entries that the filter lists if all are idle enough.
func (f *xpendingFilter) within(g *value.StreamGroup) value.PendingRange {
	r := value.PendingRange{From: f.From, To: f.To, Count: f.Count}
	if len(f.consumer) > 0 {
		r.Owner = g.Consumer(f.consumer[0])
	}
	if f.Count <= 0 || len(f.consumer) > 0 && r.Owner == nil {
		return value.NoPending
	}
	return r
}

func (f *xpendingFilter) each(src part.Source, g *value.StreamGroup, now int64, list func(value.StreamPending)) error {
	r, left := f.within(g), f.Count
	if f.minIdle > 0 {
		r.Count = 0
	}
	return g.EachPending(src, r, func(p value.StreamPending) bool {
		if idleEnough(p, f.minIdle, now) {
			list(p)
			left--
		}
		return left > 0
	})
}

// stream reads the entries twice: to count them, and to list them.
func (f xpendingFilter) stream(c *Call, ref *groupRef) error {
	if len(f.consumer) > 0 {
		f.consumer = [][]byte{bytes.Clone(f.consumer[0])}
	}
	s, now := ref.stream.Clone().(*value.Stream), c.Now()
	g := s.Group(ref.name)
	return c.Stream(func(parts part.Source, w *resp.Writer) error {
		count := 0
		if err := f.each(parts, g, now, func(value.StreamPending) { count++ }); err != nil {
			return err
		}
		w.Array(count)
		return f.each(parts, g, now, func(p value.StreamPending) { replyPending(w, g, p, now) })
	}, s)
}

func replyPending(w *resp.Writer, g *value.StreamGroup, p value.StreamPending, now int64) {
	w.Array(4)
	replyStreamID(w, p.ID)
	w.BulkString(g.Owner(p).Name)
	w.Int(max(now-p.DeliveryTime, 0))
	w.Int(p.Deliveries)
}
