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

// zaddForm is ZADD or ZINCRBY.
type zaddForm struct{ increment bool }

func (f zaddForm) parse(c *Call, pairs []scoredMember) (zaddOptions, []scoredMember, error) {
	options := zaddOptions{ZAddRule: value.ZAddRule{Increment: f.increment}}
	from := options.parse(c, true)
	err := options.check(len(c.Args) - from)
	for i := from; i < len(c.Args) && err == nil; i += 2 {
		var score float64
		score, err = c.Float(i)
		pairs = append(pairs, scoredMember{c.Args[i+1], score})
	}
	return options, pairs, err
}

func (f zaddForm) needs(p *engine.Plan) {
	if items, ok := p.Paged(p.Args[1], value.TypeZSet); ok {
		if options, pairs, err := f.parse(p.Arguments(), make([]scoredMember, 0, 8)); err == nil {
			options.plan(p, items.ZSet(), pairs)
		}
	}
}

func (f zaddForm) run(c *Call) error {
	options, pairs, err := f.parse(c, make([]scoredMember, 0, 8))
	if err != nil {
		return err
	}
	set, err := writeZSet(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case options.Increment:
		return options.increment(c, set, pairs[0])
	}
	_, err = options.add(c, set, pairs)
	return err
}

// plan asks for each member's page among the names, and for those of its old and
// its new place in the order.
func (o *zaddOptions) plan(p *engine.Plan, set value.ZSet, pairs []scoredMember) {
	for _, pair := range pairs {
		old, exists, unknown := set.Score(pair.member)
		score, outcome := o.Judge(pair.score, old, exists)
		if !outcome.Changed() || unknown != nil && o.Increment {
			continue
		}
		if exists {
			wantScored(p, set, old, pair.member)
		}
		if !wantScored(p, set, score, pair.member) {
			return
		}
	}
}

// add replies with a count, and reports whether anything changed.
func (o *zaddOptions) add(c *Call, set value.ZSet, pairs []scoredMember) (changed bool, err error) {
	before, changes := set.Len(), 0
	err = set.ChangeEach(len(pairs), func(i int) error {
		_, outcome, err := set.Add(pairs[i].member, pairs[i].score, o.ZAddRule)
		if outcome.Changed() {
			changes++
		}
		return err
	})
	if err != nil {
		return false, err
	}
	if o.countUpdates {
		c.Reply.Count(changes)
	} else {
		c.Reply.Count(set.Len() - before)
	}
	elementsChanged(c, c.Args[1], changes, "zadd")
	return changes > 0, nil
}

func (o *zaddOptions) increment(c *Call, set value.ZSet, by scoredMember) error {
	score, outcome, err := set.Add(by.member, by.score, o.ZAddRule)
	switch {
	case err != nil:
		return err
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
