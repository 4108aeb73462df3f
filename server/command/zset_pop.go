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

// take removes n members, which the set has, and adds them to the reply.
func (end zsetEnd) take(c *Call, key []byte, set value.ZSet, n int, layout zlayout) {
	from, to := subrun(0, set.Len(), 0, n, end == fromHighest)
	for at := set.Walk(from, to, end == fromHighest); at.Next(); {
		layout.add(c, &at)
	}
	set.RemoveRanks(from, to)
	elementsChanged(c, key, n, end.popCommand())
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
			layout = layoutFor(c, true)
		}
		set, err := writeZSet(c, c.Args[1])
		if err != nil {
			return err
		}
		count = min(count, set.Len())
		layout.begin(c, count)
		end.take(c, c.Args[1], set, count, layout)
		return nil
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
			pop.take(c, key, value.AsZSet(v, c.Env()))
			return nil
		}
	}
	if c.Command.Flags&blocking != 0 && c.CanWait() {
		return c.Block(engine.Wait{Keys: pop.keys, Type: value.TypeZSet, Deadline: deadline})
	}
	c.Reply.NullArray()
	return nil
}

// take replies with the key and its members, and propagates a plain pop.
func (pop zsetMultiPop) take(c *Call, key []byte, set value.ZSet) {
	n := min(pop.count, set.Len())
	if pop.count == 0 {
		c.Reply.Array(3)
		c.Reply.Bulk(key)
		pop.end.take(c, key, set, 1, flatScores)
	} else {
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		c.Reply.Array(n)
		pop.end.take(c, key, set, n, pairedScores)
	}
	if c.Propagating() {
		args := [][]byte{bytes.ToUpper([]byte(pop.end.popCommand())), key}
		if pop.count > 0 {
			args = append(args, strconv.AppendInt(nil, int64(n), 10))
		}
		c.Propagate(args...)
	}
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
