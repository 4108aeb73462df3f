package value

import (
	"cmp"
	"math"

	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/tree"
)

// ZSet is a view of a sorted set. Ranks count from 0 at the lowest score, and
// members with equal scores are ordered by their bytes. No score is NaN.
type ZSet struct{ Collection }

// AsZSet views a sorted set. Only changes need env. A Value of no type reads as empty.
func AsZSet(v *Value, env *Env) ZSet { return AsCollection(v, env).ZSet() }

// InitZSet makes v an empty sorted set.
func InitZSet(v *Value) {
	*v = Value{Bytes: listpack.New(v.Bytes), Type: TypeZSet, Encoding: Listpack}
}

// NewZSetBuilder returns a builder for a sorted set in the large encoding.
func NewZSetBuilder(env *Env) *Builder { return NewBuilder(newTable(TypeZSet), env) }

func (z ZSet) packed() zsetPack { return zsetPack{listpack.Pack(z.v.Bytes)} }

// Score returns the score of a member.
func (z ZSet) Score(member []byte) (score float64, ok bool, err error) {
	at, score, err := z.find(member)
	return score, at.Found, err
}

// find returns a member's place among the names. In a packed set, its Rank is an offset.
func (z ZSet) find(member []byte) (at tree.Place, score float64, err error) {
	if t := z.table(); t != nil {
		at, err = t.find(z.src, member)
		return at, scoreOf(at.Value), err
	}
	at.Rank, score = z.packed().find(member)
	at.Found = at.Rank >= 0
	return at, score, nil
}

// Rank returns the rank of a member.
func (z ZSet) Rank(member []byte) (rank int, ok bool, err error) {
	at, score, err := z.find(member)
	if !at.Found {
		return 0, false, err
	}
	if t := z.table(); t != nil {
		at, err = t.order.Find(z.src, orderKey(score), member)
		return at.Rank, at.Found, err
	}
	return z.packed().rankAt(at.Rank), true, nil
}

// PageAt returns the page on which a paged set has a member in its order, or would
// have it, under a score.
func (z ZSet) PageAt(score float64, member []byte) (part.Ref, error) {
	return z.table().order.PageOf(z.src, orderKey(score), member)
}

// ZAddRule holds the options of ZADD.
type ZAddRule struct {
	OnlyNew, OnlyExisting bool
	OnlyGreater, OnlyLess bool // limit updates, not additions
	Increment             bool
}

// ZAddOutcome says what Add did.
type ZAddOutcome uint8

// The outcomes of Add.
const (
	ZAddSkipped ZAddOutcome = iota // the rule forbade it
	ZAddNaN                        // infinities of opposite sign would have been added
	ZAddSame
	ZAddUpdated
	ZAddNew
)

// Changed reports whether the set is different now.
func (o ZAddOutcome) Changed() bool { return o == ZAddUpdated || o == ZAddNew }

// Judge says what the rule does with a member, given the score that it has, if any.
// It returns the score after any increment.
func (rule ZAddRule) Judge(score, old float64, exists bool) (float64, ZAddOutcome) {
	if exists && rule.Increment {
		score += old
	}
	switch {
	case !exists && !rule.OnlyExisting:
		return score, ZAddNew
	case !exists, rule.OnlyNew, rule.OnlyGreater && score <= old, rule.OnlyLess && score >= old:
		return score, ZAddSkipped
	case math.IsNaN(score):
		return score, ZAddNaN
	case score == old:
		return score, ZAddSame
	}
	return score, ZAddUpdated
}

// Add gives a member a score, as far as the rule allows. It returns what Judge does.
func (z ZSet) Add(member []byte, score float64, rule ZAddRule) (float64, ZAddOutcome, error) {
	at, old, err := z.find(member)
	score, outcome := rule.Judge(score, old, at.Found)
	if err == nil && outcome.Changed() {
		err = z.store(&at, member, score)
	}
	return score, outcome, err
}

// merge adds a member, or combines the score that it has with another.
func (z ZSet) merge(member []byte, score float64, aggregate ZAggregate) (added bool, err error) {
	at, old, err := z.find(member)
	if err != nil {
		return false, err
	}
	if added = !at.Found; !added {
		score = aggregate.combine(old, score)
	}
	return added, z.store(&at, member, score)
}

// store gives a member a score, at the place that find gave.
func (z ZSet) store(at *tree.Place, member []byte, score float64) (err error) {
	before := z.table()
	switch {
	case before != nil:
	case at.Found:
		z.v.Bytes = zsetPack{z.packed().Delete(at.Rank, 2)}.insert(member, score)
		return nil
	case z.Len() < z.env.ZSetMaxListpackEntries && z.packable(member, len(z.v.Bytes)):
		z.v.Bytes = z.packed().insert(member, score)
		return nil
	default:
		z.Unpack()
	}
	var widest [scoreBytes]byte
	t, err := z.tableFor(member, widest[:])
	if err == nil && t != before {
		*at, err = t.find(nil, member)
	}
	if err != nil {
		return err
	}
	return t.setScore(at, member, score)
}

// Unpack gives a packed set the large encoding.
func (z ZSet) Unpack() {
	packed := *z.v
	*z.v = newTable(TypeZSet)
	_ = AsZSet(&packed, nil).Range(0, packed.Len(), false, func(member []byte, score float64) bool { // nothing here is on disk
		_, err := z.merge(member, score, ZSum)
		return err == nil
	})
}

func (z ZSet) packable(member []byte, packSize int) bool {
	return len(member) <= z.env.ZSetMaxListpackValue && packSize+len(member) <= zsetMaxPackSize
}

// Remove deletes a member, and reports whether it was there.
func (z ZSet) Remove(member []byte) (bool, error) {
	at, score, err := z.find(member)
	if !at.Found {
		return false, err
	}
	t := z.table()
	if t == nil {
		z.v.Bytes = z.packed().Delete(at.Rank, 2)
		return true, nil
	}
	ordered, err := t.order.Find(nil, orderKey(score), member)
	if err == nil {
		err = t.removeMember(&at, &ordered)
	}
	return err == nil, err
}

// KeepsFew reports whether RemoveRanks would read the members that stay, and
// drop the pages of the others unread.
func (z ZSet) KeepsFew(from, to int) bool { return to-from > 2*(z.Len()-(to-from)) }

// RemoveRanks deletes the members from one rank up to but not including another.
// It reads them, as their names must go too, unless the set KeepsFew.
func (z ZSet) RemoveRanks(from, to int) error {
	switch t := z.table(); {
	case from >= to:
	case t == nil:
		z.v.Bytes = z.packed().Delete(z.offset(from), 2*(to-from))
	case z.KeepsFew(from, to):
		b := NewZSetBuilder(z.env)
		rest, err := b.Finish(cmp.Or(z.Range(0, from, false, b.AddScore), z.Range(to, z.Len(), false, b.AddScore)))
		if err == nil {
			z.become(rest)
		}
		return err
	case to-from == 1:
		ordered, err := t.order.At(nil, from)
		if err != nil {
			return err
		}
		named, err := t.find(nil, ordered.Name)
		if err != nil {
			return err
		}
		return t.removeMember(&named, &ordered)
	case z.Paged() && (to-from > shortWrite || z.env.Parts.AnyCold()):
		return z.atomically(func() error { return z.removeRanks(from, to) })
	default:
		return z.removeRanks(from, to)
	}
	return nil
}

// Compact packs a large set that is within the limits. Commands that store a
// result do that; deleting members never does. A set that cannot be read stays as it is.
func (z ZSet) Compact() {
	if z.v.Object == nil || z.Len() > z.env.ZSetMaxListpackEntries {
		return
	}
	pack, fits := zsetPack{listpack.New(nil)}, true
	err := z.Range(0, z.Len(), false, func(member []byte, score float64) bool {
		if fits = z.packable(member, len(pack.Pack)); fits {
			pack.Pack = pack.insertAt(pack.End(), member, score)
		}
		return fits
	})
	if fits && err == nil {
		z.become(Value{Bytes: pack.Pack, Type: TypeZSet, Encoding: Listpack})
	}
}
