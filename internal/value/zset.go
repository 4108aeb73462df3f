package value

import (
	"math"

	"redrock/internal/listpack"
)

// ZSet is a view of a sorted set. Ranks count from 0 at the lowest score, and
// members with equal scores are ordered by their bytes. No score is NaN.
type ZSet struct {
	v   *Value
	env *Env
}

// AsZSet views a sorted set. Only Add and Compact use env. A Value of no type
// reads as an empty set.
func AsZSet(v *Value, env *Env) ZSet { return ZSet{v, env} }

// InitZSet makes v an empty sorted set.
func InitZSet(v *Value) {
	*v = Value{Bytes: listpack.New(v.Bytes), Type: TypeZSet, Encoding: Listpack}
}

func (z ZSet) packed() zsetPack { return zsetPack{listpack.Pack(z.v.Bytes)} }

// large returns nil for a packed set.
func (z ZSet) large() *zsetObject {
	object, _ := z.v.Object.(*zsetObject)
	return object
}

// Len is the number of members.
func (z ZSet) Len() int { return z.v.Len() }

// Score returns the score of a member.
func (z ZSet) Score(member []byte) (score float64, ok bool) {
	at, score := z.find(member)
	return score, at >= 0
}

// find returns the offset of a member in the pack or its position in the
// dictionary, or -1.
func (z ZSet) find(member []byte) (at int, score float64) {
	if large := z.large(); large != nil {
		return large.find(member)
	}
	return z.packed().find(member)
}

// Rank returns the rank of a member.
func (z ZSet) Rank(member []byte) (rank int, ok bool) {
	at, score := z.find(member)
	if at < 0 {
		return 0, false
	}
	if large := z.large(); large != nil {
		return large.order.rank(score, member), true
	}
	return z.packed().rankAt(at), true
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

// Add gives a member a score, as far as the rule allows. It returns the score
// after any increment.
func (z ZSet) Add(member []byte, score float64, rule ZAddRule) (float64, ZAddOutcome) {
	at, old := z.find(member)
	if at < 0 {
		if rule.OnlyExisting {
			return score, ZAddSkipped
		}
		z.insert(member, score)
		return score, ZAddNew
	}
	if rule.Increment {
		score += old
	}
	switch {
	case rule.OnlyNew, rule.OnlyGreater && score <= old, rule.OnlyLess && score >= old:
		return score, ZAddSkipped
	case math.IsNaN(score):
		return score, ZAddNaN
	case score == old:
		return score, ZAddSame
	}
	if large := z.large(); large != nil {
		large.rescore(at, member, old, score)
	} else {
		z.v.Bytes = zsetPack{z.packed().Delete(at, 2)}.insert(member, score)
	}
	return score, ZAddUpdated
}

func (z ZSet) insert(member []byte, score float64) {
	if z.v.Object == nil {
		if z.Len() < z.env.ZSetMaxListpackEntries && z.packable(member, len(z.v.Bytes)) {
			z.v.Bytes = z.packed().insert(member, score)
			return
		}
		*z.v = z.Copy(0, z.Len())
	}
	z.large().insert(member, score)
}

func (z ZSet) packable(member []byte, packSize int) bool {
	return len(member) <= z.env.ZSetMaxListpackValue && packSize+len(member) <= zsetMaxPackSize
}

// Remove deletes a member, and reports whether it was there.
func (z ZSet) Remove(member []byte) bool {
	at, score := z.find(member)
	if at < 0 {
		return false
	}
	if large := z.large(); large != nil {
		large.remove(at, member, score)
	} else {
		z.v.Bytes = z.packed().Delete(at, 2)
	}
	return true
}

// RemoveRanks deletes the members from one rank up to but not including another.
func (z ZSet) RemoveRanks(from, to int) {
	if from >= to {
		return
	}
	large := z.large()
	if large == nil {
		pack := z.packed()
		z.v.Bytes = pack.Delete(pack.Offset(2*from), 2*(to-from))
		return
	}
	if to-from == z.Len() {
		*large = zsetObject{order: newZSetTree()}
		return
	}
	for c := z.Walk(from, to, false); c.Next(); {
		large.scores.Delete(c.Member())
	}
	large.order.delete(from, to)
}

// Copy returns the members of a run of ranks as a set in the large encoding.
func (z ZSet) Copy(from, to int) Value {
	var b ZSetBuilder
	for c := z.Walk(from, to, true); c.Next(); {
		b.Add(c.Member(), c.Score())
	}
	return b.Value()
}

// Compact packs a large set that is within the limits. Commands that store a
// result do that; deleting members never does.
func (z ZSet) Compact() {
	if z.v.Object == nil || z.Len() > z.env.ZSetMaxListpackEntries {
		return
	}
	pack := zsetPack{listpack.New(nil)}
	for c := z.Walk(0, z.Len(), false); c.Next(); {
		if !z.packable(c.Member(), len(pack.Pack)) {
			return
		}
		pack.Pack = pack.insertAt(pack.End(), c.Member(), c.Score())
	}
	*z.v = Value{Bytes: pack.Pack, Type: TypeZSet, Encoding: Listpack}
}

// Scan visits about count members from a cursor on, with their scores as text,
// and returns the next cursor, or 0 at the end. A packed set is visited whole.
// The slices are valid during the visit.
func (z ZSet) Scan(cursor uint64, count int, visit func(member, score []byte)) uint64 {
	if large := z.large(); large != nil {
		return large.scan(cursor, count, visit)
	}
	z.packed().scan(visit)
	return 0
}
