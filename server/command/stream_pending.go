package command

import (
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

func xack(c *Call) error {
	g, err := writeGroup(c, c.Args[1], c.Args[2])
	if g.group == nil {
		c.Reply.Int(0)
		return err
	}
	var room fewStreamIDs
	ids, err := parseStreamIDs(room[:0], c.Args[3:])
	if err != nil {
		return err
	}
	acked := 0
	for _, id := range ids {
		if g.group.Ack(id) {
			acked++
		}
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
		replyPendingSummary(c.Reply, g.group)
	default:
		filter.reply(c.Reply, g.group, c.Now())
	}
	return nil
}

func replyPendingSummary(w *resp.Writer, g *value.StreamGroup) {
	w.Array(4)
	w.Count(g.PendingLen())
	if g.PendingLen() == 0 {
		w.Null()
		w.Null()
		w.NullArray()
		return
	}
	low, high := g.PendingBounds()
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
}

func (f *xpendingFilter) reply(w *resp.Writer, g *value.StreamGroup, now int64) {
	var owner *value.StreamConsumer
	if len(f.consumer) > 0 {
		if owner = g.Consumer(f.consumer[0]); owner == nil {
			w.Array(0)
			return
		}
	}
	start, listed := w.Mark(), 0
	g.EachPending(f.From, owner, func(p value.StreamPending) bool {
		if int64(listed) >= f.Count || f.To.Less(p.ID) {
			return false
		}
		if idleEnough(p, f.minIdle, now) {
			listed++
			w.Array(4)
			replyStreamID(w, p.ID)
			w.BulkString(g.Owner(p).Name)
			w.Int(max(now-p.DeliveryTime, 0))
			w.Int(p.Deliveries)
		}
		return true
	})
	w.ArrayAt(start, listed)
}
