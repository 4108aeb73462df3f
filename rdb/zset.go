package rdb

import (
	"bytes"
	"math"

	"redrock/internal/listpack"
	"redrock/internal/number"
	"redrock/internal/value"
)

func init() {
	register(value.TypeZSet, codec{
		kinds:  []Kind{KindZSet, KindZSet2, KindZSetZiplist, KindZSetListpack},
		encode: encodeZSet,
		decode: decodeZSet,
		parse:  func(d *Decoder) value.Value { return decodeZSetPairs(d, (*Decoder).Double) },
	})
}

// encodeZSet writes from the highest score down, as Redis does.
func encodeZSet(e *Encoder, v *value.Value) {
	e.Length(uint64(v.Len()))
	for c := value.AsZSet(v, nil).Walk(0, v.Len(), true); c.Next() && e.Err() == nil; {
		e.String(c.Member())
		e.Double(c.Score())
	}
}

func decodeZSet(d *Decoder, kind Kind) value.Value {
	readScore := (*Decoder).Double
	switch kind {
	case KindZSetZiplist:
		return adoptZSetPack(d, d.Ziplist())
	case KindZSetListpack:
		return adoptZSetPack(d, d.Listpack())
	case KindZSet:
		readScore = (*Decoder).TextDouble
	default:
	}
	v := decodeZSetPairs(d, readScore)
	value.AsZSet(&v, d.Env).Compact()
	return v
}

func decodeZSetPairs(d *Decoder, readScore func(*Decoder) float64) value.Value {
	var (
		b      value.ZSetBuilder
		member []byte
	)
	for n := d.Count(); n > 0 && d.OK(); n-- {
		member = d.AppendString(member[:0])
		if score := readScore(d); math.IsNaN(score) {
			d.Failf("sorted set member %.64q has a score that is not a number", member)
		} else if !b.Add(member, score) {
			failRepeatedZSetMember(d, member)
		}
		d.Step()
	}
	return b.Value()
}

func failRepeatedZSetMember(d *Decoder, member []byte) {
	d.Failf("sorted set has the member %.64q twice", member)
}

// adoptZSetPack keeps the bytes unless there are too many members. Like Redis,
// it does not look at their lengths.
func adoptZSetPack(d *Decoder, pack listpack.Pack) value.Value {
	v := value.Value{Bytes: pack, Type: value.TypeZSet, Encoding: value.Listpack}
	if checkZSetScores(d, pack); !d.OK() {
		return value.Value{}
	}
	set := value.AsZSet(&v, nil)
	if checkZSetMembers(d, set); d.OK() && set.Len() > d.Env.ZSetMaxListpackEntries {
		return set.Copy(0, set.Len())
	}
	return v
}

func checkZSetScores(d *Decoder, pack listpack.Pack) {
	if pack.Len()%2 != 0 {
		d.Failf("sorted set has a member with no score")
	}
	for at := listpack.First; at < pack.End() && d.OK(); {
		var score listpack.Element
		score, at = pack.Get(pack.Next(at))
		if _, ok := number.ParseFloatLoosely(score.Text); !ok && !score.IsInt {
			d.Failf("sorted set score %.64q is not a number", score.Text)
		}
	}
}

func checkZSetMembers(d *Decoder, set value.ZSet) {
	seen := make(map[string]bool, set.Len())
	var lastMember []byte
	lastScore := math.Inf(-1)
	for c := set.Walk(0, set.Len(), false); c.Next() && d.OK(); {
		member, score := c.Member(), c.Score()
		switch {
		case seen[string(member)]:
			failRepeatedZSetMember(d, member)
		case score < lastScore || score == lastScore && bytes.Compare(member, lastMember) < 0:
			d.Failf("sorted set member %.64q is out of order", member)
		}
		seen[string(member)] = true
		lastMember, lastScore = append(lastMember[:0], member...), score
	}
}
