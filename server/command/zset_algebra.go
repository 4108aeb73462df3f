package command

import (
	"errors"
	"math"

	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

// zoperation is a union, an intersection or a difference.
type zoperation struct {
	apply  func([]value.ZInput, value.ZAggregate) value.Value
	weighs bool // it takes WEIGHTS and AGGREGATE, and its operands in any order
}

var (
	zUnion = zoperation{apply: value.ZUnion, weighs: true}
	zInter = zoperation{apply: value.ZInter, weighs: true}
	zDiff  = zoperation{apply: func(inputs []value.ZInput, _ value.ZAggregate) value.Value { return value.ZDiff(inputs) }}
)

// zoperands are the arguments of an operation.
type zoperands struct {
	weighs, lists, counts bool // which options are allowed

	inputs     operands
	aggregate  value.ZAggregate
	withScores bool
	limit      int64
}

// read looks up the keys that are counted by an argument, and reads the options.
func (o *zoperands) read(c *Call, countAt int) error {
	count, err := c.Int(countAt)
	rest := c.Args[countAt+1:]
	switch {
	case err != nil:
		return err
	case count < 1:
		return engine.Errorf("ERR at least 1 input key is needed for '%s' command", c.Command.Name)
	case count > int64(len(rest)):
		return engine.ErrSyntax
	}
	if o.inputs, err = findOperands(c, rest[:count], value.TypeZSet, value.TypeSet); err != nil {
		return err
	}
	return o.parseOptions(c, countAt+1+len(o.inputs))
}

func (o *zoperands) parseOptions(c *Call, from int) (err error) {
	for i := from; i < len(c.Args) && err == nil; i++ {
		switch after := c.Args[i+1:]; {
		case o.weighs && c.Is(i, "weights") && len(after) >= len(o.inputs):
			err = o.parseWeights(after)
			i += len(o.inputs)
		case o.weighs && c.Is(i, "aggregate"):
			i++
			o.aggregate, err = parseAggregate(c, i)
		case o.lists && c.Is(i, "withscores"):
			o.withScores = true
		case o.counts && c.Is(i, "limit") && len(after) > 0:
			i++
			o.limit, err = c.IntIn(i, 0, math.MaxInt64, engine.Error("ERR LIMIT can't be negative"))
		default:
			err = engine.ErrSyntax
		}
	}
	return err
}

func (o *zoperands) parseWeights(args [][]byte) error {
	for i := range o.inputs {
		var ok bool
		if o.inputs[i].Weight, ok = number.ParseFloat(args[i]); !ok {
			return errors.New("weight value is not a float")
		}
	}
	return nil
}

func parseAggregate(c *Call, i int) (value.ZAggregate, error) {
	switch {
	case c.Is(i, "sum"):
		return value.ZSum, nil
	case c.Is(i, "min"):
		return value.ZMin, nil
	case c.Is(i, "max"):
		return value.ZMax, nil
	}
	return 0, engine.ErrSyntax
}

// open returns the inputs of the operation, for the keys that an argument counts.
func (op zoperation) open(c *Call, o *zoperands, countAt int) ([]value.ZInput, error) {
	if err := o.read(c, countAt); err != nil {
		return nil, err
	}
	if op.weighs {
		o.inputs.smallestFirst()
	}
	return o.inputs.open(c, func(inputs []value.ZInput) value.Value { return op.apply(inputs, o.aggregate) })
}

func (op zoperation) reply(c *Call) error {
	o := zoperands{weighs: op.weighs, lists: true}
	inputs, err := op.open(c, &o, 1)
	if err == nil {
		result := op.apply(inputs, o.aggregate)
		layoutFor(c, o.withScores).list(c, value.AsZSet(&result, c.Env()), 0, result.Len(), false)
	}
	return err
}

func (op zoperation) store(c *Call) error {
	o := zoperands{weighs: op.weighs}
	inputs, err := op.open(c, &o, 2)
	if err == nil {
		storeZSet(c, c.Args[1], op.apply(inputs, o.aggregate), c.Command.Name)
	}
	return err
}

func zintercard(c *Call) error {
	o := zoperands{counts: true}
	inputs, err := zInter.open(c, &o, 1)
	if err == nil {
		c.Reply.Count(value.ZInterCard(inputs, int(o.limit)))
	}
	return err
}
