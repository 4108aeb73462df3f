package command

import (
	"bytes"
	"cmp"
	"math"

	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

func linsert(c *Call) error {
	side := value.Head
	if c.Is(2, "after") {
		side = value.Tail
	} else if !c.Is(2, "before") {
		return engine.ErrSyntax
	}
	list, exists, err := writeList(c, c.Args[1])
	if !exists {
		c.Reply.Count(0)
		return err
	}
	found, err := list.Insert(c.Args[3], side, c.Args[4])
	if err != nil || !found {
		c.Reply.Int(-1)
		return err
	}
	c.Reply.Count(list.Len())
	c.Changed(c.Args[1], "linsert")
	return nil
}

func linsertNeeds(p *engine.Plan) {
	var v value.Value
	if list, parted := planList(p, p.Args[1], &v); parted {
		list.SearchParts(p.Args[3], 1, value.Head, list.Len(), p.Part)
	}
}

// countFromEnd splits a count whose sign names the end to start from.
func countFromEnd(count int64) (value.ListEnd, int) {
	if count < 0 {
		return value.Tail, int(-max(count, -math.MaxInt64))
	}
	return value.Head, int(count)
}

func lrem(c *Call) error {
	count, err := c.Int(2)
	if err != nil {
		return err
	}
	list, exists, err := writeList(c, c.Args[1])
	if !exists {
		c.Reply.Count(0)
		return err
	}
	from, limit := countFromEnd(count)
	removed, err := list.Remove(c.Args[3], from, cmp.Or(limit, math.MaxInt), c.Engine.Tier.MakeRoom)
	elementsChanged(c, c.Args[1], removed, "lrem")
	c.Reply.Count(removed)
	return err
}

func lremNeeds(p *engine.Plan) {
	var v value.Value
	list, parted := planList(p, p.Args[1], &v)
	if count, ok := number.ParseInt(p.Args[2]); parted && ok {
		from, limit := countFromEnd(count)
		list.SearchParts(p.Args[3], cmp.Or(limit, math.MaxInt), from, list.Len(), p.Part)
	}
}

const errRankZero engine.Error = "ERR RANK can't be zero: use 1 to start from the first match, " +
	"2 from the second ... or use negative to start from the end of the list"

// lposQuery is the arguments of LPOS.
type lposQuery struct {
	element []byte
	from    value.ListEnd
	skip    int  // matches
	count   int  // matches after those
	reach   int  // elements
	counted bool // the reply is an array
}

func parseLpos(args [][]byte) (lposQuery, error) {
	q := lposQuery{element: args[2], count: 1, reach: math.MaxInt}
	for options := args[3:]; len(options) > 0; options = options[2:] {
		if len(options) == 1 {
			return q, engine.ErrSyntax
		}
		if err := q.set(options[0], options[1]); err != nil {
			return q, err
		}
	}
	q.count = min(q.count, math.MaxInt-q.skip)
	return q, nil
}

func (q *lposQuery) set(option, arg []byte) error {
	n, ok := number.ParseInt(arg)
	switch {
	case engine.Is(option, "rank"):
		if !ok {
			return engine.ErrNotInteger
		} else if n == 0 {
			return errRankZero
		}
		q.from, q.skip = countFromEnd(n)
		q.skip--
	case engine.Is(option, "count"):
		if !ok || n < 0 {
			return engine.Error("ERR COUNT can't be negative")
		}
		q.count, q.counted = cmp.Or(int(n), math.MaxInt), true
	case engine.Is(option, "maxlen"):
		if !ok || n < 0 {
			return engine.Error("ERR MAXLEN can't be negative")
		}
		q.reach = cmp.Or(int(n), math.MaxInt)
	default:
		return engine.ErrSyntax
	}
	return nil
}

func (q *lposQuery) parts(list value.List, want func(part.Ref) bool) {
	list.SearchParts(q.element, q.skip+q.count, q.from, min(q.reach, list.Len()), want)
}

func (q *lposQuery) isLong(list value.List, parts *part.Pool) bool {
	gauge := partGauge{parts, engine.StreamSize}
	q.parts(list, gauge.add)
	return gauge.long()
}

// lposMatches gathers the answer to a query.
type lposMatches struct {
	lposQuery
	positions []int
}

func (m *lposMatches) add(position int) (more bool) {
	if m.skip > 0 {
		m.skip--
		return true
	}
	m.positions = append(m.positions, position)
	return len(m.positions) < m.count
}

func (m *lposMatches) reply(w *resp.Writer) {
	if m.counted {
		w.Array(len(m.positions))
	} else if len(m.positions) == 0 {
		w.Null()
	}
	for _, position := range m.positions {
		w.Count(position)
	}
}

func lpos(c *Call) error {
	q, err := parseLpos(c.Args)
	if err != nil {
		return err
	}
	matches := lposMatches{lposQuery: q}
	v, err := c.Read(c.Args[1], value.TypeList)
	if v != nil {
		list := value.AsList(v, c.Env())
		if q.isLong(list, c.Env().Parts) {
			return streamLpos(c, v, matches)
		}
		err = list.Find(q.element, q.from, min(q.reach, list.Len()), matches.add)
	}
	matches.reply(c.Reply)
	return err
}

// streamLpos searches a long list without holding up other clients.
func streamLpos(c *Call, v *value.Value, matches lposMatches) error {
	element := bytes.Clone(matches.element)
	return streamValue(c, v, func(v *value.Value, parts part.Source, w *resp.Writer) error {
		err := value.SearchList(v, parts, element, matches.from, min(matches.reach, v.Len()), matches.add)
		matches.reply(w)
		return err
	})
}

func lposNeeds(p *engine.Plan) {
	var v value.Value
	list, parted := planList(p, p.Args[1], &v)
	if q, err := parseLpos(p.Args); parted && err == nil && !q.isLong(list, p.Engine.Env.Parts) {
		q.parts(list, p.Part)
	}
}
