package command

import (
	"cmp"
	"slices"

	"redrock/internal/value"
	"redrock/server/engine"
)

// groupBytes is how much memory the cold operands that are open together may
// take, unless the result so far takes more.
const groupBytes = 8 << 20

// An operand is a key of a union, an intersection or a difference. It has no
// Value yet if the operands are too large to be in memory together.
type operand struct {
	value.ZInput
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

// read gives a Value to an operand that has none, until CloseValues. It returns
// the memory that this took.
func (o *operand) read(c *Call) (bytes int, err error) {
	entry := c.DB().Find(c.Engine.Keyspace.Key(o.key))
	bytes, o.Value = c.Engine.LoadedSize(entry), new(value.Value)
	*o.Value, err = c.Inspect(o.key, entry)
	return bytes, err
}

// each visits the values in turn.
func (all operands) each(c *Call, visit func(i int, v *value.Value)) error {
	for i, o := range all {
		if o.Value == nil {
			c.CloseValues()
			if _, err := o.read(c); err != nil {
				return err
			}
		}
		visit(i, o.Value)
	}
	return nil
}

// open returns inputs that give the same result as the operands. Where those do
// not fit in memory, it has fold reduce the first ones to one, group by group.
func (all operands) open(c *Call, fold func([]value.ZInput) value.Value) ([]value.ZInput, error) {
	inputs, room := make([]value.ZInput, 0, len(all)), groupBytes
	for _, o := range all {
		if o.Value == nil {
			if room < 0 && len(inputs) > 1 {
				result := fold(inputs)
				clear(inputs)
				inputs, room = append(inputs[:0], value.ZInput{Value: &result, Weight: 1}), groupBytes
				if result.Object != nil {
					room = max(room, result.Object.Size())
				}
				c.CloseValues()
			}
			bytes, err := o.read(c)
			if err != nil {
				return nil, err
			}
			room -= bytes
		}
		inputs = append(inputs, o.ZInput)
	}
	return inputs, nil
}
