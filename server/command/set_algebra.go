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

func asOperandSet(v *value.Value) value.Set {
	if v.Type == value.None {
		v = &noSet
	}
	return value.AsSet(v, nil)
}

// openSets is operands.open for an operation that fills a set from some others.
func openSets(c *Call, all operands, fill func(result value.Set, sets []value.Set)) ([]value.Set, error) {
	asSets := func(inputs []value.ZInput) []value.Set {
		sets := make([]value.Set, len(inputs))
		for i, in := range inputs {
			sets[i] = asOperandSet(in.Value)
		}
		return sets
	}
	inputs, err := all.open(c, func(inputs []value.ZInput) (result value.Value) {
		value.InitSet(&result)
		fill(value.AsSet(&result, c.Env()), asSets(inputs))
		return result
	})
	return asSets(inputs), err
}

// commonMembers yields the members that all the keys have.
func commonMembers(c *Call, keys [][]byte, yield func(member []byte) bool) error {
	all, err := findOperands(c, keys, value.TypeSet)
	if err != nil {
		return err
	}
	sets, err := openSets(c, all.smallestFirst(), func(result value.Set, sets []value.Set) { value.Intersect(sets, result.Add) })
	if err == nil {
		value.Intersect(sets, yield)
	}
	return err
}

// setOperation fills an empty result from the sets of some keys.
type setOperation func(c *Call, result value.Set, keys [][]byte) error

func intersect(c *Call, result value.Set, keys [][]byte) error {
	return commonMembers(c, keys, result.Add)
}

func unite(c *Call, result value.Set, keys [][]byte) error {
	all, err := findOperands(c, keys, value.TypeSet)
	if err != nil {
		return err
	}
	return all.each(c, func(_ int, v *value.Value) { result.AddAll(asOperandSet(v)) })
}

// subtract either probes the others for each member of the first set, or copies
// that and removes theirs. The choice shows in the encoding, so it is the one that
// Redis makes.
func subtract(c *Call, result value.Set, keys [][]byte) error {
	all, err := findOperands(c, keys, value.TypeSet)
	if err != nil {
		return err
	}
	all = all[:1+len(slices.DeleteFunc(all[1:], func(o operand) bool { return o.len == 0 }))]
	probing, removing := all[0].len*len(all)/2, 0
	for _, o := range all {
		removing += o.len
	}
	if probing > removing {
		return all.each(c, func(i int, v *value.Value) {
			if i == 0 {
				result.AddAll(asOperandSet(v))
			} else {
				result.RemoveAll(asOperandSet(v))
			}
		})
	}
	probe := func(result value.Set, sets []value.Set) {
		value.Subtract(sets, func(member []byte) { result.Add(member) })
	}
	sets, err := openSets(c, all, probe)
	if err == nil {
		probe(result, sets)
	}
	return err
}

func (operation setOperation) apply(c *Call, keys [][]byte) (*value.Value, error) {
	result := new(value.Value)
	value.InitSet(result)
	return result, operation(c, value.AsSet(result, c.Env()), keys)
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
