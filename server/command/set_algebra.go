package command

import (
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
			Name: "sinter", Arity: -2, Flags: readOnly, Keys: all, Needs: engine.Values, Run: sinter,
			Summary: "Returns the members that all the sets have.",
		},
		{
			Name: "sunion", Arity: -2, Flags: readOnly, Keys: all, Needs: engine.Values, Run: setOperation(unite).reply,
			Summary: "Returns the members that any of the sets has.",
		},
		{
			Name: "sdiff", Arity: -2, Flags: readOnly, Keys: all, Needs: engine.Values, Run: setOperation(subtract).reply,
			Summary: "Returns the members that only the first set has.",
		},
		{
			Name: "sinterstore", Arity: -3, Flags: write | denyOOM, Keys: storing(rw), Needs: sourceSets,
			Run: setOperation(intersect).store, Summary: "Stores the result of SINTER.",
		},
		{
			Name: "sunionstore", Arity: -3, Flags: write | denyOOM, Keys: storing(ow), Needs: sourceSets,
			Run: setOperation(unite).store, Summary: "Stores the result of SUNION.",
		},
		{
			Name: "sdiffstore", Arity: -3, Flags: write | denyOOM, Keys: storing(ow), Needs: sourceSets,
			Run: setOperation(subtract).store, Summary: "Stores the result of SDIFF.",
		},
		{
			Name: "sintercard", Arity: -3, Flags: readOnly, Keys: engine.CountedKeys(1, ro|accesses), Needs: engine.Values, Run: sintercard,
			Summary: "Counts the members that all the sets have.",
		},
	}
}

func sourceSets(p *engine.Plan) {
	for _, key := range p.Args[2:] {
		p.Load(key)
	}
}

func readSets(c *Call, keys [][]byte) (sets []value.Set, err error) {
	sets = make([]value.Set, len(keys))
	for i := 0; i < len(keys) && err == nil; i++ {
		sets[i], err = readSet(c, keys[i])
	}
	return sets, err
}

// setOperation fills an empty result from some sets.
type setOperation func(result value.Set, sets []value.Set)

func intersect(result value.Set, sets []value.Set) { value.Intersect(sets, result.Add) }

func unite(result value.Set, sets []value.Set) {
	for _, set := range sets {
		result.AddAll(set)
	}
}

func subtract(result value.Set, sets []value.Set) {
	result.AddDifference(sets[0], slices.DeleteFunc(sets[1:], func(set value.Set) bool { return set.Len() == 0 }))
}

func (operation setOperation) apply(c *Call, keys [][]byte) (*value.Value, error) {
	result := new(value.Value)
	value.InitSet(result)
	sets, err := readSets(c, keys)
	if err == nil {
		operation(value.AsSet(result, c.Env()), sets)
	}
	return result, err
}

func (operation setOperation) reply(c *Call) error {
	result, err := operation.apply(c, c.Args[1:])
	replyMembers(c.Reply, value.AsSet(result, nil))
	return err
}

func (operation setOperation) store(c *Call) error {
	result, err := operation.apply(c, c.Args[2:])
	if err == nil {
		c.Reply.Count(result.Len())
		c.Store(c.Args[1], result, c.Command.Name)
	}
	return err
}

func sinter(c *Call) error {
	sets, err := readSets(c, c.Args[1:])
	if err != nil {
		return err
	}
	mark, n := c.Reply.Mark(), 0
	value.Intersect(sets, func(member []byte) bool {
		c.Reply.Bulk(member)
		n++
		return true
	})
	c.Reply.SetAt(mark, n)
	return nil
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
	sets, err := readSets(c, c.Args[2:2+keys])
	if err != nil {
		return err
	}
	value.Intersect(sets, func([]byte) bool {
		n++
		return n != limit
	})
	c.Reply.Int(n)
	return nil
}
