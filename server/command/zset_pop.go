package command

import (
	"bytes"
	"strconv"

	"redrock/internal/value"
	"redrock/server/engine"
)

func (end zsetEnd) popCommand() string {
	if end == fromHighest {
		return "zpopmax"
	}
	return "zpopmin"
}

func (end zsetEnd) run(set value.ZSet, n int) (from, to int) {
	return subrun(0, set.Len(), 0, min(n, set.Len()), end == fromHighest)
}

// take removes n members, which the set has, and adds them to the reply.
func (end zsetEnd) take(c *Call, key []byte, set value.ZSet, n int, layout zlayout) error {
	from, to := end.run(set, n)
	err := layout.addRun(c.Reply, set, from, to, end == fromHighest)
	if err == nil {
		err = set.RemoveRanks(from, to)
	}
	if err == nil {
		elementsChanged(c, key, n, end.popCommand())
	}
	return err
}

// plan asks for what a pop from the first key that exists needs.
func (pop zsetMultiPop) plan(p *engine.Plan) {
	for _, key := range pop.keys {
		if p.Has(key) {
			if items, ok := p.Paged(key, value.TypeZSet); ok {
				from, to := pop.end.run(items.ZSet(), max(pop.count, 1))
				wantParts(p, items.ZSet().RankParts(from, to))
				wantRemoval(p, items.ZSet(), from, to)
			}
			return
		}
	}
}

func zpopNeeds(end zsetEnd) func(*engine.Plan) {
	return func(p *engine.Plan) {
		pop := zsetMultiPop{keys: p.Args[1:2], end: end}
		if len(p.Args) == 3 {
			pop.count, _ = p.Arguments().Count(2) // the command reports a bad one
		}
		pop.plan(p)
	}
}

func bzpopNeeds(end zsetEnd) func(*engine.Plan) {
	return func(p *engine.Plan) { zsetMultiPop{keys: p.Args[1 : len(p.Args)-1], end: end}.plan(p) }
}

func zmpopNeeds(countAt int) func(*engine.Plan) {
	return func(p *engine.Plan) {
		if pop, err := parseMultiPop(p.Args[countAt:], parseZSetEnd); err == nil {
			zsetMultiPop(pop).plan(p)
		}
	}
}

func zpop(end zsetEnd) func(*Call) error {
	return func(c *Call) (err error) {
		count, layout := 1, flatScores
		if len(c.Args) > 3 {
			return engine.ErrSyntax
		}
		if len(c.Args) == 3 {
			if count, err = c.Count(2); err != nil {
				return err
			}
			layout = layoutFor(c.Reply, true)
		}
		set, err := writeZSet(c, c.Args[1])
		if err != nil {
			return err
		}
		count = min(count, set.Len())
		layout.begin(c.Reply, count)
		return end.take(c, c.Args[1], set, count, layout)
	}
}

type zsetMultiPop multiPop[zsetEnd]

func parseZSetEnd(arg []byte) (zsetEnd, error) {
	switch {
	case engine.Is(arg, "min"):
		return fromLowest, nil
	case engine.Is(arg, "max"):
		return fromHighest, nil
	}
	return fromLowest, engine.ErrSyntax
}

// run pops from the first key that exists. If none does, a blocking command waits.
func (pop zsetMultiPop) run(c *Call, deadline int64) error {
	if c.ReadyKey != nil {
		pop.keys = [][]byte{c.ReadyKey}
	}
	for _, key := range pop.keys {
		v, err := c.Write(key, value.TypeZSet)
		if err != nil {
			return err
		}
		if v != nil {
			return pop.take(c, key, value.AsZSet(v, c.Env()))
		}
	}
	if c.Command.Flags&blocking != 0 && c.CanWait() {
		return c.Block(engine.Wait{Keys: pop.keys, Type: value.TypeZSet, Deadline: deadline})
	}
	c.Reply.NullArray()
	return nil
}

// take replies with the key and its members, and propagates a plain pop.
func (pop zsetMultiPop) take(c *Call, key []byte, set value.ZSet) (err error) {
	n := min(pop.count, set.Len())
	if pop.count == 0 {
		c.Reply.Array(3)
		c.Reply.Bulk(key)
		err = pop.end.take(c, key, set, 1, flatScores)
	} else {
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		c.Reply.Array(n)
		err = pop.end.take(c, key, set, n, pairedScores)
	}
	if err == nil && c.Propagating() {
		args := [][]byte{bytes.ToUpper([]byte(pop.end.popCommand())), key}
		if pop.count > 0 {
			args = append(args, strconv.AppendInt(nil, int64(n), 10))
		}
		c.Propagate(args...)
	}
	return err
}

func bzpop(end zsetEnd) func(*Call) error {
	return func(c *Call) error {
		last := len(c.Args) - 1
		deadline, err := c.TimeoutSeconds(last)
		if err != nil {
			return err
		}
		return zsetMultiPop{keys: c.Args[1:last], end: end}.run(c, deadline)
	}
}

func zmpop(c *Call) error {
	pop, err := parseMultiPop(c.Args[1:], parseZSetEnd)
	if err != nil {
		return err
	}
	return zsetMultiPop(pop).run(c, 0)
}

func bzmpop(c *Call) error {
	pop, err := parseMultiPop(c.Args[2:], parseZSetEnd)
	if err != nil {
		return err
	}
	deadline, err := c.TimeoutSeconds(1)
	if err != nil {
		return err
	}
	return zsetMultiPop(pop).run(c, deadline)
}
