package value

import (
	"cmp"
	"math"

	"redrock/internal/part"
)

// Operand is a set or a sorted set in a union, intersection or difference. The
// members of a set all score 1, and a Value of no type is empty.
type Operand struct {
	Value  *Value
	Weight float64
}

// probe looks up members of an operand. They mostly come in the operand's own
// order, so it keeps the last page, which may not have earned a place in the cache.
type probe struct {
	Operand
	*part.Pool
	ref  part.Ref
	page []byte
}

func probes(operands []Operand) []probe {
	all := make([]probe, len(operands))
	for i, o := range operands {
		if all[i].Operand = o; AsCollection(o.Value, nil).Paged() {
			all[i].Pool = AsCollection(o.Value, nil).table().names.Pool()
		}
	}
	return all
}

// Read implements part.Source.
func (p *probe) Read(ref part.Ref) (_ []byte, err error) {
	if ref != p.ref {
		p.Shed()
		if p.page, err = p.Pool.Read(ref); err != nil {
			ref = 0
		}
		p.ref = ref
	}
	return p.page, err
}

func (p *probe) score(member []byte) (score float64, ok bool, err error) {
	c := AsCollection(p.Value, nil).From(p)
	if p.Value.Type == TypeSet {
		ok, err = c.Set().Has(member)
		return 1, ok, err
	}
	return c.ZSet().Score(member)
}

// Each calls each for the members with their scores, until it returns false.
func (o Operand) Each(each func(member []byte, score float64) bool) error {
	if o.Value.Type == TypeSet {
		return AsSet(o.Value, nil).Members(func(member []byte) bool { return each(member, 1) })
	}
	return AsZSet(o.Value, nil).walkNames(each)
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
func (o Operand) weighted(score float64) float64 { return float64(o.Weight * score) }

func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

// EachWeighted is Each with the scores that the operand brings to a union.
func (o Operand) EachWeighted(each func(member []byte, score float64) bool) error {
	return o.Each(func(member []byte, score float64) bool { return each(member, zeroIfNaN(o.weighted(score))) })
}

// Intersect calls each for the members of all operands, of which the first should
// be the smallest. Scores are combined in the order of the operands.
func Intersect(operands []Operand, aggregate ZAggregate, each func(member []byte, score float64) bool) (err error) {
	others := probes(operands[1:])
	walkErr := operands[0].EachWeighted(func(member []byte, total float64) bool {
		for i := range others {
			var score float64
			var ok bool
			if score, ok, err = others[i].score(member); !ok {
				return err == nil
			}
			total = aggregate.combine(total, others[i].weighted(score))
		}
		return each(member, total)
	})
	return cmp.Or(walkErr, err)
}

// Subtract calls each for the members of the first operand that no other has.
// Weights play no part.
func Subtract(operands []Operand, each func(member []byte, score float64) bool) (err error) {
	others := probes(operands[1:])
	walkErr := operands[0].Each(func(member []byte, score float64) bool {
		for i := range others {
			var ok bool
			if _, ok, err = others[i].score(member); ok || err != nil {
				return err == nil
			}
		}
		return each(member, score)
	})
	return cmp.Or(walkErr, err)
}
