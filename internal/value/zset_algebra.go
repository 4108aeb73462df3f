package value

import (
	"math"
	"slices"

	"redrock/internal/listpack"
)

// ZInput is an operand of a union, intersection or difference.
type ZInput struct {
	// Value is a sorted set, a set, whose members all score 1, or of no type.
	Value  *Value
	Weight float64
}

func (in ZInput) score(member []byte) (score float64, ok bool) {
	if in.Value.Type == TypeSet {
		return 1, AsSet(in.Value, nil).Has(member)
	}
	return AsZSet(in.Value, nil).Score(member)
}

// all yields a sorted set from the highest down, which suits a ZSetBuilder.
func (in ZInput) all(yield func(member []byte, score float64) bool) {
	if in.Value.Type == TypeSet {
		var scratch [zsetNumberText]byte
		AsSet(in.Value, nil).Members(func(e listpack.Element) bool { return yield(e.Bytes(scratch[:]), 1) })
		return
	}
	for c := AsZSet(in.Value, nil).Walk(0, in.Value.Len(), true); c.Next(); {
		if !yield(c.Member(), c.Score()) {
			return
		}
	}
}

// ZAggregate says how the scores of one member are combined.
type ZAggregate uint8

// The ways to combine scores.
const (
	ZSum ZAggregate = iota
	ZMin
	ZMax
)

// combine ignores a NaN score, except that it makes a sum zero.
func (a ZAggregate) combine(total, score float64) float64 {
	switch {
	case a == ZSum:
		return zeroIfNaN(total + score)
	case a == ZMin && score < total, a == ZMax && score > total:
		return score
	}
	return total
}

// weighted is NaN for zero times infinity. The conversion forbids fusing the
// product with a sum.
func (in ZInput) weighted(score float64) float64 { return float64(in.Weight * score) }

func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

// ZUnion returns the members of any input. Scores are combined in the order of
// the inputs. Its result, like those of ZInter and ZDiff, is in the large encoding
// and may be empty.
func ZUnion(inputs []ZInput, aggregate ZAggregate) Value {
	union := &zsetObject{order: newZSetTree()}
	for _, in := range inputs {
		for member, score := range in.all {
			score = zeroIfNaN(in.weighted(score))
			if at, added := union.record(member, score); !added {
				_, total := union.scores.At(at)
				union.setScore(at, aggregate.combine(zsetScoreOf(total), score))
			}
		}
	}
	for member, total := range union.scores.All {
		union.order.insert(zsetScoreOf(total), member)
	}
	return union.value()
}

// ZInter returns the members of all inputs, of which the first should be the smallest.
func ZInter(inputs []ZInput, aggregate ZAggregate) Value {
	var b ZSetBuilder
	intersect(inputs, aggregate, func(member []byte, score float64) bool {
		b.Add(member, score)
		return true
	})
	return b.Value()
}

// ZInterCard counts the members of all inputs, up to limit unless that is 0.
func ZInterCard(inputs []ZInput, limit int) (count int) {
	intersect(inputs, ZSum, func([]byte, float64) bool {
		count++
		return count != limit
	})
	return count
}

func intersect(inputs []ZInput, aggregate ZAggregate, yield func(member []byte, score float64) bool) {
	inputs[0].all(func(member []byte, score float64) bool {
		total := zeroIfNaN(inputs[0].weighted(score))
		for _, in := range inputs[1:] {
			score, ok := in.score(member)
			if !ok {
				return true
			}
			total = aggregate.combine(total, in.weighted(score))
		}
		return yield(member, total)
	})
}

// ZDiff returns the members of the first input that are in no other. Weights
// play no part.
func ZDiff(inputs []ZInput) Value {
	others := inputs[1:]
	total := 0
	for _, in := range others {
		total += in.Value.Len()
	}
	// Looking each member up in many small inputs costs more than merging them.
	if len(others) > 1 && inputs[0].Value.Len()*(len(others)-1) > 4*total {
		merged := ZUnion(others, ZSum)
		others = []ZInput{{Value: &merged}}
	}
	var b ZSetBuilder
	for member, score := range inputs[0].all {
		excluded := slices.ContainsFunc(others, func(in ZInput) bool {
			_, ok := in.score(member)
			return ok
		})
		if !excluded {
			b.Add(member, score)
		}
	}
	return b.Value()
}
