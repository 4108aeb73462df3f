package value

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"

	"redrock/internal/tree"
)

const scoreBytes = 8

// appendScore gives a score the form that it has beside its member's name: its
// bits from the highest on, without the zero bytes in which round numbers end.
func appendScore(dst []byte, score float64) []byte {
	n := math.Float64bits(score)
	return binary.BigEndian.AppendUint64(dst, n)[:len(dst)+scoreBytes-bits.TrailingZeros64(n)/8]
}

func scoreOf(stored []byte) float64 {
	var n uint64
	for i, b := range stored {
		n |= uint64(b) << ((56 - 8*i) & 63)
	}
	return math.Float64frombits(n)
}

const signBit = 1 << 63

// orderKey is a number that sorts as the score does. Both zeros have the same.
func orderKey(score float64) uint64 {
	if score < 0 {
		return ^math.Float64bits(score)
	}
	return math.Float64bits(score) | signBit
}

// negativeZero is the value of an entry in the order whose score is -0.
var negativeZero = []byte{1}

func orderEntry(member []byte, score float64) tree.Entry {
	e := tree.Entry{Key: orderKey(score), Name: member}
	if math.Float64bits(score) == signBit {
		e.Value = negativeZero
	}
	return e
}

func orderScore(e *tree.Entry) float64 {
	switch {
	case len(e.Value) > 0:
		return math.Float64frombits(signBit)
	case e.Key&signBit == 0:
		return math.Float64frombits(^e.Key)
	}
	return math.Float64frombits(e.Key &^ signBit)
}

// setScore changes both maps, given the member's place among the names. It gets
// every page first, so that a failed read changes neither.
func (t *table) setScore(at *tree.Place, member []byte, score float64) error {
	ordered := orderEntry(member, score)
	to, err := t.order.Find(nil, ordered.Key, member)
	var from tree.Place
	if at.Found && !to.Found && err == nil {
		from, err = t.order.Find(nil, orderKey(scoreOf(at.Value)), member)
	}
	if err == nil {
		err = cmp.Or(t.names.Hold(at), t.order.Hold(&to), t.order.Hold(&from))
	}
	if err != nil {
		return err
	}
	var text [scoreBytes]byte
	err = cmp.Or(t.names.Put(at, tree.Entry{Key: at.Key, Name: member, Value: appendScore(text[:0], score)}), t.order.Put(&to, ordered))
	if !from.Found {
		return err
	}
	if to.Rank <= from.Rank {
		from.Rank++
	}
	return cmp.Or(err, t.order.Remove(from.Rank, from.Rank+1))
}

// removeMember deletes a member from both maps, given its place in each.
func (t *table) removeMember(named, ordered *tree.Place) error {
	if err := cmp.Or(t.names.Hold(named), t.order.Hold(ordered)); err != nil {
		return err
	}
	return cmp.Or(t.names.Remove(named.Rank, named.Rank+1), t.order.Remove(ordered.Rank, ordered.Rank+1))
}

// removeRanks deletes a run of ranks from the table. It may fail halfway.
func (z ZSet) removeRanks(from, to int) (err error) {
	t := z.table()
	unname := func(e tree.Entry) error {
		at, err := t.names.Find(nil, e.Key, e.Name)
		if err != nil {
			return err
		}
		return t.names.Remove(at.Rank, at.Rank+1)
	}
	// Many names are sorted first, so that each of their pages is written once.
	var sorter *tree.Sorter
	take := unname
	if z.Paged() && to-from > shortWrite {
		sorter = tree.NewSorter(z.env.Parts, tree.Key32, func() error {
			z.env.Parts.Shed()
			return nil
		})
		defer sorter.Release()
		take = sorter.Add
	}
	walkErr := t.order.Walk(nil, from, to, false, func(e tree.Entry) bool {
		err = take(tree.Entry{Key: t.hash(e.Name), Name: e.Name})
		return err == nil
	})
	if err = cmp.Or(err, walkErr); err == nil && sorter != nil {
		err = sorter.Drain(unname)
	}
	if err != nil {
		return err
	}
	return t.order.Remove(from, to)
}
