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
		parse:  func(d *Decoder) value.Value { return decodeZSetPairs(d, &noLimits, (*Decoder).Double) },
	})
}

// encodeZSet writes from the highest score down, as Redis does.
func encodeZSet(e *Encoder, v *value.Value) {
	e.Length(uint64(v.Len()))
	e.Fail(value.AsCollection(v, nil).From(e.Parts).ZSet().Range(0, v.Len(), true, func(member []byte, score float64) bool {
		e.String(member)
		e.Double(score)
		return e.Err() == nil
	}))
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
	v := decodeZSetPairs(d, d.Env, readScore)
	value.AsZSet(&v, d.Env).Compact()
	return v
}

func decodeZSetPairs(d *Decoder, env *value.Env, readScore func(*Decoder) float64) value.Value {
	var member []byte
	b := d.build(value.NewZSetBuilder(env))
	for n, more := d.Count(), true; n > 0 && more; n-- {
		member = d.AppendString(member[:0])
		score := readScore(d)
		if math.IsNaN(score) {
			d.Failf("sorted set member %.64q has a score that is not a number", member)
		}
		more = d.OK() && b.AddScore(member, score)
	}
	return d.finish(b)
}

// adoptZSetPack keeps the bytes unless there are too many members. Like Redis,
// it does not look at their lengths.
func adoptZSetPack(d *Decoder, pack listpack.Pack) value.Value {
	v := value.Value{Bytes: pack, Type: value.TypeZSet, Encoding: value.Listpack}
	if checkZSetScores(d, pack); !d.OK() {
		return value.Value{}
	}
	set := value.AsZSet(&v, d.Env)
	if checkZSetMembers(d, set); d.OK() && set.Len() > d.Env.ZSetMaxListpackEntries {
		set.Unpack()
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
	d.Fail(set.Range(0, set.Len(), false, func(member []byte, score float64) bool {
		switch {
		case seen[string(member)]:
			d.Fail(value.RepeatedZSetMember(member))
		case score < lastScore || score == lastScore && bytes.Compare(member, lastMember) < 0:
			d.Failf("sorted set member %.64q is out of order", member)
		}
		seen[string(member)] = true
		lastMember, lastScore = append(lastMember[:0], member...), score
		return d.OK()
	}))
}
