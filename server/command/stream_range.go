package command

import (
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
			planStreamRange(p, s, r)
		}
	}
}

func xrange(reverse bool) func(*Call) error {
	return func(c *Call) error {
		r, none, err := parseXrange(c.Args, reverse)
		if err != nil {
			return err
		}
		s, err := readStream(c, c.Args[1])
		switch {
		case s == nil:
			c.Reply.Array(0)
			return err
		case none:
			c.Reply.NullArray()
			return nil
		}
		reply := newStreamReply(c, s.RangeExceeds(r, engine.StreamSize))
		return reply.end(c, reply.entries(s, r))
	}
}
