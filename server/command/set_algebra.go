package command

import (
	"cmp"
	"math"
	"slices"

	"redrock/internal/value"
	"redrock/server/engine"
)

func setAlgebraCommands() []engine.Command {
	all := engine.KeyRange(1, -1, 1, ro|accesses)
	storing := func(flags engine.KeyFlags) engine.KeySpecs {
		return engine.Key(1, flags|updates).And(engine.KeyRange(2, -1, 1, ro|accesses))
	}
	return []engine.Command{
		{
			Name: "sinter", Arity: -2, Flags: readOnly, Keys: all, Needs: operandNeeds(1, smallest), Run: sinter,
			Summary: "Returns the members that all the sets have.",
		},
		{
			Name: "sunion", Arity: -2, Flags: readOnly, Keys: all, Needs: operandNeeds(1, nil), Run: setOperation(unite).reply,
			Summary: "Returns the members that any of the sets has.",
		},
		{
			Name: "sdiff", Arity: -2, Flags: readOnly, Keys: all, Needs: operandNeeds(1, foremost), Run: setOperation(subtract).reply,
			Summary: "Returns the members that only the first set has.",
		},
		{
			Name: "sinterstore", Arity: -3, Flags: write | denyOOM, Keys: storing(rw), Needs: operandNeeds(2, smallest),
			Run: setOperation(intersect).store, Summary: "Stores the result of SINTER.",
		},
		{
			Name: "sunionstore", Arity: -3, Flags: write | denyOOM, Keys: storing(ow), Needs: operandNeeds(2, nil),
			Run: setOperation(unite).store, Summary: "Stores the result of SUNION.",
		},
		{
			Name: "sdiffstore", Arity: -3, Flags: write | denyOOM, Keys: storing(ow), Needs: operandNeeds(2, foremost),
			Run: setOperation(subtract).store, Summary: "Stores the result of SDIFF.",
		},
		{
			Name: "sintercard", Arity: -3, Flags: readOnly, Keys: engine.CountedKeys(1, ro|accesses), Needs: operandNeeds(1, smallest), Run: sintercard,
			Summary: "Counts the members that all the sets have.",
		},
	}
}

// commonMembers calls each for the members that all the keys have.
func commonMembers(c *Call, keys [][]byte, each func(member []byte) bool) error {
	all, err := findOperands(c, keys, value.TypeSet)
	if err != nil {
		return err
	}
	return all.smallestFirst().filter(c, intersection(value.ZSum), func(member []byte, _ float64) bool { return each(member) })
}

// setOperation makes a set from those of some keys.
type setOperation func(c *Call, keys [][]byte) (value.Value, error)

func intersect(c *Call, keys [][]byte) (value.Value, error) {
	b := value.NewSetBuilder(c.Env())
	return b.Finish(commonMembers(c, keys, b.AddMember))
}

func unite(c *Call, keys [][]byte) (value.Value, error) {
	all, err := findOperands(c, keys, value.TypeSet)
	if err != nil {
		return noValue, err
	}
	return all.unite(c)
}

func (all operands) unite(c *Call) (value.Value, error) {
	b := value.NewSetBuilder(c.Env())
	return b.Finish(all.each(c, func(o value.Operand) error { return value.AsSet(o.Value, nil).Members(b.AddMember) }))
}

// subtract either probes the others for each member of the first set, or copies
// that and removes theirs. The choice shows in the encoding, so it is the one that
// Redis makes.
func subtract(c *Call, keys [][]byte) (value.Value, error) {
	all, err := findOperands(c, keys, value.TypeSet)
	if err != nil {
		return noValue, err
	}
	all = all[:1+len(slices.DeleteFunc(all[1:], func(o operand) bool { return o.len == 0 }))]
	if probing := all[0].len * len(all) / 2; probing <= all.total() {
		b := value.NewSetBuilder(c.Env())
		return b.Finish(all.filter(c, value.Subtract, func(member []byte, _ float64) bool { return b.AddMember(member) }))
	}
	result, err := all[:1].unite(c)
	if err != nil {
		return noValue, err
	}
	set := value.AsSet(&result, c.Env())
	err = all[1:].each(c, func(o value.Operand) (err error) {
		walkErr := value.AsSet(o.Value, nil).Members(func(member []byte) bool {
			c.Env().Parts.Shed()
			_, err = set.Remove(member)
			return err == nil
		})
		return cmp.Or(walkErr, err)
	})
	if err != nil {
		result.Release()
	}
	return result, err
}

func (operation setOperation) reply(c *Call) error {
	result, err := operation(c, c.Args[1:])
	if err != nil {
		return err
	}
	defer result.Release()
	return setMembers.replyWith(c, value.AsCollection(&result, c.Env()))
}

func (operation setOperation) store(c *Call) error {
	result, err := operation(c, c.Args[2:])
	if err == nil {
		c.Reply.Count(result.Len())
		c.Store(c.Args[1], &result, c.Command.Name)
	}
	return err
}

func sinter(c *Call) error {
	mark, n := c.Reply.Mark(), 0
	err := commonMembers(c, c.Args[1:], func(member []byte) bool {
		c.Reply.Bulk(member)
		n++
		return true
	})
	c.Reply.SetAt(mark, n)
	return err
}

func sintercard(c *Call) error {
	keys, err := c.IntIn(1, 1, math.MaxInt64, engine.Error("ERR numkeys should be greater than 0"))
	if err != nil {
		return err
	}
	if keys > int64(len(c.Args)-2) {
		return engine.Error("ERR Number of keys can't be greater than number of args")
	}
	var limit, n int64
	for i := 2 + int(keys); i < len(c.Args); i += 2 {
		if !c.Is(i, "limit") || i+1 == len(c.Args) {
			return engine.ErrSyntax
		}
		if limit, err = c.IntIn(i+1, 0, math.MaxInt64, engine.Error("ERR LIMIT can't be negative")); err != nil {
			return err
		}
	}
	err = commonMembers(c, c.Args[2:2+keys], func([]byte) bool {
		n++
		return n != limit
	})
	c.Reply.Int(n)
	return err
}
