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
	fill   func(c *Call, result *value.Builder, all operands) error
	weighs bool // it takes WEIGHTS and AGGREGATE, and its operands in any order
}

var (
	zUnion = zoperation{fill: fillUnion, weighs: true}
	zInter = zoperation{fill: fillIntersection, weighs: true}
	zDiff  = zoperation{fill: fillDifference}
)

func fillUnion(c *Call, result *value.Builder, all operands) error {
	return all.each(c, func(o value.Operand) error { return o.EachWeighted(result.AddScore) })
}

func fillIntersection(c *Call, result *value.Builder, all operands) error {
	return all.filter(c, intersection(result.Aggregate), result.AddScore)
}

func fillDifference(c *Call, result *value.Builder, all operands) error {
	// Looking each member up in many small operands costs more than merging them.
	if others := all[1:]; len(others) > 1 && all[0].len*(len(others)-1) > 4*others.total() {
		b := value.NewZSetBuilder(c.Env())
		merged, err := b.Finish(fillUnion(c, b, others))
		if err != nil {
			return err
		}
		defer merged.Release()
		all = operands{all[0], {Operand: value.Operand{Value: &merged}}}
	}
	return all.filter(c, value.Subtract, result.AddScore)
}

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

// apply returns the result, in the large encoding, for the keys that an argument counts.
func (op zoperation) apply(c *Call, o *zoperands, countAt int) (value.Value, error) {
	if err := o.read(c, countAt); err != nil {
		return noValue, err
	}
	if op.weighs {
		o.inputs.smallestFirst()
	}
	b := value.NewZSetBuilder(c.Env())
	b.Aggregate = o.aggregate
	return b.Finish(op.fill(c, b, o.inputs))
}

func (op zoperation) reply(c *Call) error {
	o := zoperands{weighs: op.weighs, lists: true}
	result, err := op.apply(c, &o, 1)
	if err != nil {
		return err
	}
	defer result.Release()
	return layoutFor(c.Reply, o.withScores).list(c, value.AsZSet(&result, c.Env()), 0, result.Len(), false)
}

func (op zoperation) store(c *Call) error {
	result, err := op.apply(c, &zoperands{weighs: op.weighs}, 2)
	if err == nil {
		storeZSet(c, c.Args[1], result, c.Command.Name)
	}
	return err
}

func zintercard(c *Call) error {
	o := zoperands{counts: true}
	if err := o.read(c, 1); err != nil {
		return err
	}
	var n int64
	err := o.inputs.smallestFirst().filter(c, intersection(value.ZSum), func([]byte, float64) bool {
		n++
		return n != o.limit
	})
	c.Reply.Int(n)
	return err
}
