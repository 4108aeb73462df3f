package rdb

import (
	"redrock/internal/listpack"
	"redrock/internal/value"
)

func init() {
	register(value.TypeSet, codec{
		kinds:  []Kind{KindSet, KindSetIntset, KindSetListpack},
		encode: encodeSet,
		decode: decodeSet,
		parse:  tableParser(value.TypeSet),
	})
}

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
		v = decodeTable(d, value.TypeSet)
	}
	return v
}

func readPackedMembers(d *Decoder, set value.Set) {
	var spelling value.Spelling
	for pack, at := d.Listpack(), listpack.First; at < pack.End() && d.OK(); {
		var member listpack.Element
		member, at = pack.Get(at)
		d.addMember(set, spelling.Of(member))
	}
}
