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
	e.Fail(value.AsCollection(v, nil).From(e.Parts).Set().Members(func(member []byte) bool {
		e.String(member)
		return e.Err() == nil
	}))
}

func decodeSet(d *Decoder, kind Kind) (v value.Value) {
	switch kind {
	case KindSetIntset:
		var err error
		v, err = value.AdoptIntset(d.AppendString(nil), d.Env)
		d.Fail(err)
	case KindSetListpack:
		v = readPackedMembers(d)
	default:
		v = decodeTable(d, value.TypeSet)
	}
	return v
}

func readPackedMembers(d *Decoder) value.Value {
	var spelling value.Spelling
	b := d.build(value.NewSetBuilder(d.Env))
	for pack, at, more := d.Listpack(), listpack.First, true; at < pack.End() && more; {
		var member listpack.Element
		member, at = pack.Get(at)
		more = b.AddMember(spelling.Of(member))
	}
	return d.finish(b)
}
