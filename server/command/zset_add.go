package command

import (
	"errors"

	"redrock/internal/value"
	"redrock/server/engine"
)

type zaddOptions struct {
	value.ZAddRule
	countUpdates bool
}

// parse reads the options that follow the key, and returns the index of the
// argument after them. GEOADD has only some.
func (o *zaddOptions) parse(c *Call, all bool) (next int) {
	for next = 2; ; next++ {
		switch {
		case c.Is(next, "nx"):
			o.OnlyNew = true
		case c.Is(next, "xx"):
			o.OnlyExisting = true
		case c.Is(next, "ch"):
			o.countUpdates = true
		case all && c.Is(next, "gt"):
			o.OnlyGreater = true
		case all && c.Is(next, "lt"):
			o.OnlyLess = true
		case all && c.Is(next, "incr"):
			o.Increment = true
		default:
			return next
		}
	}
}

func (o *zaddOptions) check(argsLeft int) error {
	switch {
	case argsLeft == 0 || argsLeft%2 != 0:
		return engine.ErrSyntax
	case o.OnlyNew && o.OnlyExisting:
		return errors.New("XX and NX options at the same time are not compatible")
	case o.OnlyNew && (o.OnlyGreater || o.OnlyLess) || o.OnlyGreater && o.OnlyLess:
		return errors.New("GT, LT, and/or NX options at the same time are not compatible")
	case o.Increment && argsLeft > 2:
		return errors.New("INCR option supports a single increment-element pair")
	}
	return nil
}

type scoredMember struct {
	member []byte
	score  float64
}

func zadd(c *Call) error    { return addScored(c, false) }
func zincrby(c *Call) error { return addScored(c, true) }

func addScored(c *Call, increment bool) error {
	options := zaddOptions{ZAddRule: value.ZAddRule{Increment: increment}}
	from := options.parse(c, true)
	if err := options.check(len(c.Args) - from); err != nil {
		return err
	}
	pairs := make([]scoredMember, 0, 8)
	for i := from; i < len(c.Args); i += 2 {
		score, err := c.Float(i)
		if err != nil {
			return err
		}
		pairs = append(pairs, scoredMember{c.Args[i+1], score})
	}
	set, err := writeZSet(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case options.Increment:
		return options.increment(c, set, pairs[0])
	}
	options.add(c, set, pairs)
	return nil
}

// add replies with a count, and reports whether anything changed.
func (o *zaddOptions) add(c *Call, set value.ZSet, pairs []scoredMember) bool {
	before, changes := set.Len(), 0
	for _, pair := range pairs {
		if _, outcome := set.Add(pair.member, pair.score, o.ZAddRule); outcome.Changed() {
			changes++
		}
	}
	if o.countUpdates {
		c.Reply.Count(changes)
	} else {
		c.Reply.Count(set.Len() - before)
	}
	elementsChanged(c, c.Args[1], changes, "zadd")
	return changes > 0
}

func (o *zaddOptions) increment(c *Call, set value.ZSet, by scoredMember) error {
	score, outcome := set.Add(by.member, by.score, o.ZAddRule)
	switch {
	case outcome == value.ZAddNaN:
		return errors.New("resulting score is not a number (NaN)")
	case outcome == value.ZAddSkipped:
		c.Reply.Null()
		return nil
	case outcome.Changed():
		c.Changed(c.Args[1], "zincr")
	}
	c.Reply.Double(score)
	return nil
}
