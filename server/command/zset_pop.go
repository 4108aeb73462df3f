package command

import (
	"bytes"
	"math"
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
	from, to := within(0, set.Len(), 0, n, end == fromHighest)
	for at := set.Walk(from, to, end == fromHighest); at.Next(); {
		layout.add(c, &at)
	}
	set.RemoveRanks(from, to)
	zsetChanged(c, key, n, end.popCommand())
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

// popFirstZSet calls pop for the first of the keys that exists. If none does, a
// blocking command waits.
func popFirstZSet(c *Call, keys [][]byte, deadline int64, pop func(key []byte, set value.ZSet)) error {
	if c.ReadyKey != nil {
		keys = [][]byte{c.ReadyKey}
	}
	for _, key := range keys {
		if c.PeekToWrite(c.Client.DB, key).Exists() {
			set, err := writeZSet(c, key)
			if err == nil {
				pop(key, set)
			}
			return err
		}
	}
	if c.Command.Flags&blocking != 0 && c.CanWait() {
		return c.Block(engine.Wait{Keys: keys, Type: value.TypeZSet, Deadline: deadline})
	}
	c.Reply.NullArray()
	return nil
}

func bzpop(end zsetEnd) func(*Call) error {
	return func(c *Call) error {
		last := len(c.Args) - 1
		deadline, err := c.TimeoutSeconds(last)
		if err != nil {
			return err
		}
		return popFirstZSet(c, c.Args[1:last], deadline, func(key []byte, set value.ZSet) {
			c.Reply.Array(3)
			c.Reply.Bulk(key)
			end.take(c, key, set, 1, flatScores)
			if c.Propagating() {
				c.Propagate(bytes.ToUpper([]byte(end.popCommand())), key)
			}
		})
	}
}

func zmpop(c *Call) error  { return popFromZSets(c, 1) }
func bzmpop(c *Call) error { return popFromZSets(c, 2) }

func popFromZSets(c *Call, countAt int) error {
	n, err := c.IntIn(countAt, 1, math.MaxInt64, engine.Error("ERR numkeys should be greater than 0"))
	if err != nil {
		return err
	}
	if n >= int64(len(c.Args)-countAt-1) {
		return engine.ErrSyntax
	}
	at := countAt + 1 + int(n)
	end, count := zsetEnd(c.Is(at, "max")), int64(1)
	if !c.Is(at, "max") && !c.Is(at, "min") {
		return engine.ErrSyntax
	}
	next := at + 1
	if c.Is(next, "count") && next+1 < len(c.Args) {
		if count, err = c.IntIn(next+1, 1, math.MaxInt64, engine.Error("ERR count should be greater than 0")); err != nil {
			return err
		}
		next += 2
	}
	if next < len(c.Args) {
		return engine.ErrSyntax
	}
	var deadline int64
	if countAt == 2 {
		if deadline, err = c.TimeoutSeconds(1); err != nil {
			return err
		}
	}
	return popFirstZSet(c, c.Args[countAt+1:at], deadline, func(key []byte, set value.ZSet) {
		n := min(int(count), set.Len())
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		c.Reply.Array(n)
		end.take(c, key, set, n, pairedScores)
		if c.Propagating() {
			c.Propagate(bytes.ToUpper([]byte(end.popCommand())), key, strconv.AppendInt(nil, int64(n), 10))
		}
	})
}
