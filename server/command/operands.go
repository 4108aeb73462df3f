package command

import (
	"cmp"
	"slices"

	"redrock/internal/value"
	"redrock/server/engine"
)

const (
	// groupBytes is how much memory the cold operands that are open together may take.
	groupBytes = 8 << 20
	// plannedProbes is the most members whose pages in other operands are loaded ahead.
	plannedProbes = 4096
)

// An operand is a key of a union, an intersection or a difference. It has no
// Value yet if the operands are too large to be in memory together.
type operand struct {
	value.Operand
	key []byte
	len int
}

type operands []operand

// findOperands looks up keys that must be missing or of one of the types.
func findOperands(c *Call, keys [][]byte, types ...value.Type) (operands, error) {
	found, together := make(operands, len(keys)), c.FitTogether(keys)
	for i, key := range keys {
		o, typ := &found[i], value.None
		o.key, o.Weight = key, 1
		if together {
			v, err := c.Read(key, value.None)
			if err != nil {
				return nil, err
			}
			o.Value = cmp.Or(v, &noValue)
			typ, o.len = o.Value.Type, o.Value.Len()
		} else if entry := c.Peek(key); entry.Exists() {
			typ, o.len = entry.Type(), c.Engine.Keyspace.Len(entry)
		} else {
			o.Value = &noValue
		}
		if typ != value.None && !slices.Contains(types, typ) {
			return nil, engine.ErrWrongType
		}
	}
	return found, nil
}

// smallestFirst makes an intersection quick. It also fixes the order in which
// scores are added, and so their rounding, to that of Redis.
func (all operands) smallestFirst() operands {
	slices.SortStableFunc(all, func(a, b operand) int { return cmp.Compare(a.len, b.len) })
	return all
}

func (all operands) total() (members int) {
	for _, o := range all {
		members += o.len
	}
	return members
}

// read gives a Value to an operand that has none, until CloseValues. It returns
// the memory that this took.
func (o *operand) read(c *Call) (bytes int, err error) {
	entry := c.DB().Find(c.Engine.Keyspace.Key(o.key))
	bytes, o.Value = c.Engine.LoadedSize(entry), new(value.Value)
	*o.Value, err = c.Inspect(o.key, entry)
	return bytes, err
}

// each visits the operands in turn.
func (all operands) each(c *Call, visit func(value.Operand) error) error {
	for _, o := range all {
		if o.Value == nil {
			c.CloseValues()
			if _, err := o.read(c); err != nil {
				return err
			}
		}
		if err := visit(o.Operand); err != nil {
			return err
		}
	}
	return nil
}

// scoredVisit is given a member with its score, and reports whether to go on.
type scoredVisit = func(member []byte, score float64) bool

// A filter goes through the members of the first operand, and looks them up in the others.
type filter func(operands []value.Operand, each scoredVisit) error

func intersection(aggregate value.ZAggregate) filter {
	return func(operands []value.Operand, each scoredVisit) error {
		return value.Intersect(operands, aggregate, each)
	}
}

// filter applies f. Where the operands do not fit in memory together, it reduces
// the first ones to one, group by group.
func (all operands) filter(c *Call, f filter, each scoredVisit) error {
	open, room := make([]value.Operand, 0, len(all)), groupBytes
	var reduced value.Value
	defer reduced.Release()
	for _, o := range all {
		if o.Value == nil {
			if room < 0 && len(open) > 1 {
				b := value.NewZSetBuilder(c.Env())
				result, err := b.Finish(f(open, b.AddScore))
				if reduced.Release(); err != nil {
					return err
				}
				clear(open)
				reduced, open, room = result, append(open[:0], value.Operand{Value: &reduced, Weight: 1}), groupBytes
				c.CloseValues()
			}
			bytes, err := o.read(c)
			if err != nil {
				return err
			}
			room -= bytes
		}
		open = append(open, o.Operand)
	}
	return f(open, each)
}

// operandNeeds is the Needs of a command whose operands are the keys that it reads.
// One of them, which lead chooses, is read whole. The others are only probed,
// unless lead is nil.
func operandNeeds(firstAt int, lead func(lengths []int) int) func(*engine.Plan) {
	return func(p *engine.Plan) {
		var values []value.Value
		var lengths []int
		anyPaged := false
		for _, key := range p.Keys() {
			if name := p.Args[key.Index]; key.Index >= firstAt {
				v, _ := p.Load(name)
				if v.Type != value.TypeSet && v.Type != value.TypeZSet {
					v = noValue
				}
				anyPaged = anyPaged || value.AsCollection(&v, nil).Paged()
				values, lengths = append(values, v), append(lengths, v.Len())
			}
		}
		if !anyPaged {
			return
		}
		leader := -1
		if lead != nil {
			leader = lead(lengths)
		}
		for i := range values {
			items := value.AsCollection(&values[i], nil).From(p)
			switch {
			case !items.Paged():
			case i == leader || leader < 0 || lengths[leader] > plannedProbes:
				wantParts(p, items.Parts(0, items.Len(), false))
			default:
				wantProbes(p, value.AsCollection(&values[leader], nil).From(p), items)
			}
		}
	}
}

func smallest(lengths []int) int { return slices.Index(lengths, slices.Min(lengths)) }

func foremost([]int) int { return 0 }

func wantProbes(p *engine.Plan, leader, other value.Collection) {
	var spelling value.Spelling
	_ = leader.Walk(0, leader.Len(), func(item value.Item) bool { // it stops at a page that is on its way
		return wantName(p, other, spelling.Of(item.Name))
	})
}
