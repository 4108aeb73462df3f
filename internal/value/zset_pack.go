package value

import (
	"bytes"
	"math"

	"redrock/internal/listpack"
	"redrock/internal/number"
)

const (
	zsetMaxPackSize = 1 << 30
	// zsetMaxIntScore is the largest score that is packed as an integer.
	zsetMaxIntScore = 1 << 62
	// zsetNumberText is room for the text of any integer or score.
	zsetNumberText = 32
)

// zsetPack is a small sorted set: member, score, member, score, in order.
type zsetPack struct{ listpack.Pack }

func (p zsetPack) scoreAt(at int) (score float64, next int) {
	e, next := p.Get(at)
	if e.IsInt {
		return float64(e.Int), next
	}
	score, _ = number.ParseFloatLoosely(e.Text) // checked when it came in
	return score, next
}

func (p zsetPack) find(member []byte) (at int, score float64) {
	if len(p.Pack) == 0 {
		return -1, 0
	}
	if at = p.Find(listpack.First, member, 1); at >= 0 {
		score, _ = p.scoreAt(p.Next(at))
	}
	return at, score
}

func (p zsetPack) rankAt(offset int) (rank int) {
	for at := listpack.First; at < offset; at = p.Next(p.Next(at)) {
		rank++
	}
	return rank
}

// insert adds a member that is not in the set.
func (p zsetPack) insert(member []byte, score float64) listpack.Pack {
	var scratch [zsetNumberText]byte
	at := listpack.First
	for at < p.End() {
		other, next := p.scoreAt(p.Next(at))
		if other > score {
			break
		}
		if other == score {
			if e, _ := p.Get(at); bytes.Compare(e.Bytes(scratch[:]), member) > 0 {
				break
			}
		}
		at = next
	}
	return p.insertAt(at, member, score)
}

// insertAt stores a whole score as an integer, so -0 becomes 0, as in Redis.
func (p zsetPack) insertAt(at int, member []byte, score float64) listpack.Pack {
	var scratch [zsetNumberText]byte
	packed := listpack.Int(int64(score))
	if math.Abs(score) > zsetMaxIntScore || float64(packed.Int) != score {
		packed = listpack.Element{Text: number.AppendFloat(scratch[:0], score)}
	}
	return p.Splice(at, at, 0, listpack.Text(member), packed)
}
