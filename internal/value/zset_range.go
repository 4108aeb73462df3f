package value

import (
	"bytes"

	"redrock/internal/listpack"
)

// ZCursor walks a run of ranks. The set must not change meanwhile.
type ZCursor struct {
	pack zsetPack
	tree *zsetTree
	leaf *zsetNode
	at   int // the slot in leaf, or the offset of the member in pack
	rank int
	step int // 1 or -1
	left int // members not yet visited

	scratch [zsetNumberText]byte
}

// Walk returns a cursor over the ranks from one up to but not including
// another. It stands before the lowest, or in reverse the highest.
func (z ZSet) Walk(from, to int, reverse bool) ZCursor {
	c := ZCursor{pack: z.packed(), rank: from - 1, step: 1, left: to - from}
	if reverse {
		c.rank, c.step = to, -1
	}
	if large := z.large(); large != nil {
		c.tree = &large.order
	}
	return c
}

// Next moves to the next member, and reports whether there is one.
func (c *ZCursor) Next() bool {
	if c.left <= 0 {
		return false
	}
	c.left--
	c.rank += c.step
	switch {
	case c.tree != nil:
		if c.at += c.step; c.leaf == nil || c.at < 0 || c.at == len(c.leaf.scores) {
			c.leaf, c.at = c.tree.locate(c.rank)
		}
	case c.at == 0:
		c.at = c.pack.Offset(2 * c.rank)
	case c.step > 0:
		c.at = c.pack.Next(c.pack.Next(c.at))
	default:
		c.at = c.pack.Prev(c.pack.Prev(c.at))
	}
	return true
}

// Rank returns the rank of the current member.
func (c *ZCursor) Rank() int { return c.rank }

// Member returns the current member. It is valid until Next is called.
func (c *ZCursor) Member() []byte {
	if c.tree != nil {
		return c.leaf.member(c.at)
	}
	e, _ := c.pack.Get(c.at)
	return e.Bytes(c.scratch[:])
}

// Score returns the score of the current member.
func (c *ZCursor) Score() float64 {
	if c.tree != nil {
		return c.leaf.scores[c.at]
	}
	score, _ := c.pack.scoreAt(c.pack.Next(c.at))
	return score
}

// At returns a cursor that stands on the member of a rank.
func (z ZSet) At(rank int) ZCursor {
	c := z.Walk(rank, rank+1, false)
	c.Next()
	return c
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
func (z ZSet) ScoreRanks(low, high ScoreBound) (from, to int) {
	if large := z.large(); large != nil {
		from = large.order.search(func(n *zsetNode, slot int) bool { return !low.admitsAbove(n.scores[slot]) })
		to = large.order.search(func(n *zsetNode, slot int) bool { return high.admitsBelow(n.scores[slot]) })
		return min(from, to), to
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
	return from, to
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

// LexRanks returns the run of ranks whose members lie between two bounds.
//
// That has a meaning only if all scores are equal. Otherwise a packed set gives
// the run that Redis meets first from the end it walks from, and a large set,
// where Redis's answer is a matter of chance, gives some run.
func (z ZSet) LexRanks(low, high LexBound, reverse bool) (from, to int) {
	if large := z.large(); large != nil {
		from = large.order.search(func(n *zsetNode, slot int) bool { return !low.admitsAbove(n.member(slot)) })
		to = large.order.search(func(n *zsetNode, slot int) bool { return high.admitsBelow(n.member(slot)) })
		return min(from, to), to
	}
	n := z.Len()
	if n == 0 {
		return 0, 0
	}
	if first, last := z.At(0), z.At(n-1); !high.admitsBelow(first.Member()) || !low.admitsAbove(last.Member()) {
		return 0, 0
	}
	for c := z.Walk(0, n, reverse); c.Next(); to++ {
		entered, within := low.admitsAbove(c.Member()), high.admitsBelow(c.Member())
		if reverse {
			entered, within = within, entered
		}
		if from == to && !entered {
			from++
		} else if !within {
			break
		}
	}
	if reverse {
		return n - to, n - from
	}
	return from, to
}
