package value

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"redrock/internal/dict"
	"redrock/internal/number"
)

// zsetObject is a large sorted set, which OBJECT ENCODING calls a skiplist.
// Each member is in both structures.
type zsetObject struct {
	scores dict.Dict
	order  zsetTree
}

func (o *zsetObject) Len() int  { return o.scores.Len() }
func (o *zsetObject) Size() int { return o.scores.Size() + o.order.size }

func (o *zsetObject) Clone() Object {
	return &zsetObject{scores: o.scores.Clone(), order: o.order.clone()}
}

func (o *zsetObject) value() Value { return Value{Object: o, Type: TypeZSet, Encoding: Skiplist} }

func zsetScoreBytes(score float64) (stored [8]byte) {
	binary.LittleEndian.PutUint64(stored[:], math.Float64bits(score))
	return stored
}

func zsetScoreOf(stored []byte) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(stored))
}

func (o *zsetObject) find(member []byte) (at int, score float64) {
	if at = o.scores.Find(member); at >= 0 {
		_, stored := o.scores.At(at)
		score = zsetScoreOf(stored)
	}
	return at, score
}

// record adds a member to the dictionary alone, unless it is there.
func (o *zsetObject) record(member []byte, score float64) (at int, added bool) {
	stored := zsetScoreBytes(score)
	return o.scores.Add(member, stored[:])
}

func (o *zsetObject) setScore(at int, score float64) {
	stored := zsetScoreBytes(score)
	o.scores.SetAt(at, stored[:])
}

func (o *zsetObject) insert(member []byte, score float64) {
	o.record(member, score)
	o.order.insert(score, member)
}

func (o *zsetObject) unlink(member []byte, score float64) {
	rank := o.order.rank(score, member)
	o.order.delete(rank, rank+1)
}

func (o *zsetObject) rescore(at int, member []byte, old, score float64) {
	o.setScore(at, score)
	o.unlink(member, old)
	o.order.insert(score, member)
}

func (o *zsetObject) remove(at int, member []byte, score float64) {
	o.scores.DeleteAt(at)
	o.unlink(member, score)
}

func (o *zsetObject) scan(cursor uint64, count int, visit func(member, score []byte)) uint64 {
	var scratch [zsetNumberText]byte
	return o.scores.Scan(cursor, count, func(i int) {
		member, stored := o.scores.At(i)
		visit(member, number.AppendFloat(scratch[:0], zsetScoreOf(stored)))
	})
}

// ZSetBuilder makes a sorted set in the large encoding. It takes members in any
// order, and is quickest from the highest down, which is the order of RDB files.
// The zero ZSetBuilder is ready for use.
type ZSetBuilder struct {
	set zsetObject
	// While members keep falling, they fill run and then leaves, and the set has
	// no tree yet.
	run    zsetNode
	leaves []*zsetNode
}

// Add adds a member, unless it was added before.
func (b *ZSetBuilder) Add(member []byte, score float64) (added bool) {
	if _, added = b.set.record(member, score); !added {
		return false
	}
	if b.set.order.root != nil || !b.falls(member, score) {
		b.plant()
		b.set.order.insert(score, member)
		return true
	}
	if len(b.run.scores) == zsetNodeSlots-1 || len(b.run.text)+len(member) > zsetLeafBytes {
		b.closeRun()
	}
	b.run.insertPair(0, score, member)
	return true
}

func (b *ZSetBuilder) falls(member []byte, score float64) bool {
	return len(b.run.scores) == 0 || score < b.run.scores[0] ||
		score == b.run.scores[0] && bytes.Compare(member, b.run.member(0)) < 0
}

func (b *ZSetBuilder) closeRun() {
	if n := len(b.run.scores); n > 0 {
		leaf := b.run.section(0, n)
		b.leaves = append(b.leaves, &leaf)
		b.run.deleteSlots(0, n)
	}
}

// plant makes the tree, if there is none yet.
func (b *ZSetBuilder) plant() {
	if b.set.order.root == nil {
		b.closeRun()
		slices.Reverse(b.leaves)
		b.set.order = zsetTreeOf(b.leaves)
	}
}

// Value returns the set. The builder must not be used afterwards.
func (b *ZSetBuilder) Value() Value {
	b.plant()
	set := b.set
	return set.value()
}
