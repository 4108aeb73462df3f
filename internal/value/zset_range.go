package value

import (
	"bytes"
	"cmp"
	"iter"
	"sort"

	"redrock/internal/listpack"
	"redrock/internal/part"
	"redrock/internal/tree"
)

// Range calls each for the members from one rank up to but not including another,
// until it returns false. A member is valid during that call.
func (z ZSet) Range(from, to int, reverse bool, each func(member []byte, score float64) bool) error {
	if t := z.table(); t != nil {
		return t.order.Walk(z.src, from, to, reverse, func(e tree.Entry) bool { return each(e.Name, orderScore(&e)) })
	}
	var spelling Spelling
	pack, at := z.packed(), 0
	for i := range to - from {
		switch {
		case i == 0 && reverse:
			at = z.offset(to - 1)
		case i == 0:
			at = z.offset(from)
		case reverse:
			at = pack.Prev(pack.Prev(at))
		default:
			at = pack.Next(pack.Next(at))
		}
		member, next := pack.Get(at)
		if score, _ := pack.scoreAt(next); !each(spelling.Of(member), score) {
			break
		}
	}
	return nil
}

// walkNames is Range over all members, in the order in which other tables have them too.
func (z ZSet) walkNames(each func(member []byte, score float64) bool) error {
	if t := z.table(); t != nil {
		return t.names.Walk(z.src, 0, z.Len(), false, func(e tree.Entry) bool { return each(e.Name, scoreOf(e.Value)) })
	}
	return z.Range(0, z.Len(), false, each)
}

// AtRank returns the member of a rank, with its score.
func (z ZSet) AtRank(rank int) (member []byte, score float64, err error) {
	if t := z.table(); t != nil {
		at, err := t.order.At(z.src, rank)
		return at.Name, orderScore(&at.Entry), err
	}
	element, next := z.packed().Get(z.offset(rank))
	score, _ = z.packed().scoreAt(next)
	return element.Bytes(nil), score, nil
}

// RankParts yields the pages of a run of ranks in a paged set.
func (z ZSet) RankParts(from, to int) iter.Seq[part.Ref] {
	return z.table().order.Parts(from, to, false)
}

// ScoreBound is one end of a range of scores.
type ScoreBound struct {
	Score     float64
	Exclusive bool
}

func (b ScoreBound) admitsAbove(score float64) bool {
	return score > b.Score || score == b.Score && !b.Exclusive
}

func (b ScoreBound) admitsBelow(score float64) bool {
	return score < b.Score || score == b.Score && !b.Exclusive
}

// ScoreRanks returns the run of ranks whose scores lie between two bounds.
func (z ZSet) ScoreRanks(low, high ScoreBound) (from, to int, err error) {
	if t := z.table(); t != nil {
		lowest, beyond := orderKey(low.Score), orderKey(high.Score)
		if low.Exclusive {
			lowest++
		}
		if !high.Exclusive {
			beyond++
		}
		return z.ranksBetween(lowest, nil, beyond, nil)
	}
	pack := z.packed()
	for at := listpack.First; at < pack.End(); to++ {
		var score float64
		if score, at = pack.scoreAt(pack.Next(at)); !high.admitsBelow(score) {
			break
		}
		if !low.admitsAbove(score) {
			from++
		}
	}
	return from, to, nil
}

// ranksBetween returns the run from one point of the order up to but not including
// another. It looks for both, so that a source which only notes pages learns of both.
func (z ZSet) ranksBetween(lowKey uint64, lowName []byte, highKey uint64, highName []byte) (from, to int, err error) {
	order := &z.table().order
	first, lowErr := order.Find(z.src, lowKey, lowName)
	end, highErr := order.Find(z.src, highKey, highName)
	return min(first.Rank, end.Rank), end.Rank, cmp.Or(lowErr, highErr)
}

// LexBound is one end of a range of members.
type LexBound struct {
	Member    []byte
	Infinite  int // -1 before every member, 1 after every member, else 0
	Exclusive bool
}

// compare orders the bound against a member.
func (b LexBound) compare(member []byte) int {
	if b.Infinite != 0 {
		return b.Infinite
	}
	return bytes.Compare(b.Member, member)
}

func (b LexBound) admitsAbove(member []byte) bool {
	side := b.compare(member)
	return side < 0 || side == 0 && !b.Exclusive
}

func (b LexBound) admitsBelow(member []byte) bool {
	side := b.compare(member)
	return side > 0 || side == 0 && !b.Exclusive
}

// point returns the first point of the order that lies past the bound, or with
// after unset at it, among members that all have the score of a key.
func (b LexBound) point(key uint64, after bool) (uint64, []byte) {
	switch {
	case b.Infinite > 0:
		return key + 1, nil
	case b.Infinite < 0:
		return key, nil
	case after:
		return key, append(bytes.Clone(b.Member), 0)
	}
	return key, b.Member
}

// LexRanks returns the run of ranks whose members lie between two bounds.
//
// That has a meaning only if all scores are equal. Otherwise a packed set gives
// the run that Redis meets first from the end it walks from, and a large set,
// where Redis's answer is a matter of chance, gives some run.
func (z ZSet) LexRanks(low, high LexBound, reverse bool) (from, to int, err error) {
	n := z.Len()
	if n == 0 {
		return 0, 0, nil
	}
	first, lowest, firstErr := z.AtRank(0)
	last, highest, lastErr := z.AtRank(n - 1)
	switch err = cmp.Or(firstErr, lastErr); {
	case err != nil:
		return 0, 0, err
	case z.v.Object != nil && lowest == highest:
		lowKey, lowName := low.point(orderKey(lowest), low.Exclusive)
		highKey, highName := high.point(orderKey(lowest), !high.Exclusive)
		return z.ranksBetween(lowKey, lowName, highKey, highName)
	case z.v.Object != nil:
		from, firstErr = z.bisect(low.admitsAbove)
		to, lastErr = z.bisect(func(member []byte) bool { return !high.admitsBelow(member) })
		return min(from, to), to, cmp.Or(firstErr, lastErr)
	case !high.admitsBelow(first) || !low.admitsAbove(last):
		return 0, 0, nil
	}
	err = z.Range(0, n, reverse, func(member []byte, _ float64) bool {
		entered, within := low.admitsAbove(member), high.admitsBelow(member)
		if reverse {
			entered, within = within, entered
		}
		if from == to && !entered {
			from++
		} else if !within {
			return false
		}
		to++
		return true
	})
	if reverse {
		return n - to, n - from, err
	}
	return from, to, err
}

// bisect returns the first rank whose member has reached some point.
func (z ZSet) bisect(reached func(member []byte) bool) (rank int, err error) {
	rank = sort.Search(z.Len(), func(rank int) bool {
		var member []byte
		if err == nil {
			member, _, err = z.AtRank(rank)
		}
		return reached(member)
	})
	return rank, err
}
