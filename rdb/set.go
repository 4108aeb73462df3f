package rdb

import (
	"errors"

	"redrock/internal/listpack"
	"redrock/internal/value"
)

func init() {
	register(value.TypeSet, codec{
		kinds:  []Kind{KindSet, KindSetIntset, KindSetListpack},
		encode: encodeSet,
		decode: decodeSet,
		parse:  parseSet,
	})
}

var errDuplicateMember = errors.New("set has a duplicate member")

func encodeSet(e *Encoder, v *value.Value) {
	e.Length(uint64(v.Len()))
	var spelling value.Spelling
	for member := range value.AsSet(v, nil).Members {
		if e.String(spelling.Of(member)); e.Err() != nil {
			return
		}
	}
}

func decodeSet(d *Decoder, kind Kind) (v value.Value) {
	switch kind {
	case KindSetIntset:
		var err error
		v, err = value.AdoptIntset(d.AppendString(nil), d.Env)
		d.Fail(err)
	case KindSetListpack:
		value.InitSet(&v)
		readPackedMembers(d, value.AsSet(&v, d.Env))
	default:
		count := d.Count()
		if count > d.Env.SetMaxIntsetEntries {
			v = value.NewHashtable(value.TypeSet, count, 0)
		} else {
			value.InitSet(&v)
		}
		readMembers(d, value.AsSet(&v, d.Env), count)
	}
	return v
}

func parseSet(d *Decoder) value.Value {
	count := d.Count()
	v := value.NewHashtable(value.TypeSet, count, int(d.remaining()))
	readMembers(d, value.AsSet(&v, &noLimits), count)
	return v
}

func readMembers(d *Decoder, set value.Set, count int) {
	for ; count > 0 && d.OK(); count-- {
		if !set.Add(d.String()) {
			d.Fail(errDuplicateMember)
		}
		d.Step()
	}
}

func readPackedMembers(d *Decoder, set value.Set) {
	var spelling value.Spelling
	for pack, at := d.Listpack(), listpack.First; at < pack.End() && d.OK(); {
		var member listpack.Element
		if member, at = pack.Get(at); !set.Add(spelling.Of(member)) {
			d.Fail(errDuplicateMember)
		}
	}
}
