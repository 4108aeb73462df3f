package command

import (
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// parseXrange also reports whether COUNT allows no entry at all.
func parseXrange(args [][]byte, reverse bool) (r value.StreamRange, none bool, err error) {
	start, end := args[2], args[3]
	if reverse {
		start, end = end, start
	}
	r, err = parseStreamInterval(start, end)
	r.Reverse = reverse
	for rest := args[4:]; err == nil && len(rest) > 0; rest = rest[2:] {
		if len(rest) < 2 || !engine.Is(rest[0], "count") {
			return r, false, engine.ErrSyntax
		}
		r.Count, err = streamInt(rest[1])
		none = r.Count <= 0
	}
	return r, none, err
}

func xrangeNeeds(reverse bool) func(*engine.Plan) {
	return func(p *engine.Plan) {
		r, none, err := parseXrange(p.Args, reverse)
		if s := plannedStream(p, p.Args[1]); s != nil && err == nil && !none {
			planLongStreamRange(p, s, r)
		}
	}
}

// planLongStreamRange names the nodes of a range, unless the reply will be
// streamed and so read them itself.
func planLongStreamRange(p *engine.Plan, s *value.Stream, r value.StreamRange) {
	if p.Client.InMulti() || !s.RangeExceeds(r, engine.StreamSize) {
		s.RangeParts(r, p.Part)
	}
}

func xrange(reverse bool) func(*Call) error {
	return func(c *Call) error {
		r, none, err := parseXrange(c.Args, reverse)
		if err != nil {
			return err
		}
		v, err := c.Read(c.Args[1], value.TypeStream)
		switch {
		case v == nil:
			c.Reply.Array(0)
			return err
		case none:
			c.Reply.NullArray()
			return nil
		case value.AsStream(v).RangeExceeds(r, engine.StreamSize):
			return c.Stream(c.Args[1], v, produceStreamRange(r))
		}
		return replyStreamRange(c.Reply, value.AsStream(v), r)
	}
}

// produceStreamRange is replyStreamRange for a range of any size.
func produceStreamRange(r value.StreamRange) engine.Producer {
	return func(v *value.Value, parts value.PartSource, w *resp.Writer) error {
		s := value.AsStream(v)
		count, err := s.Count(parts, r)
		if err != nil {
			return err
		}
		w.Array(int(count))
		return s.Walk(parts, r, func(entry value.StreamEntry) error {
			replyStreamEntry(w, entry)
			return nil
		})
	}
}
