package rdb

import (
	"redrock/internal/value"
)

func init() {
	register(value.TypeHash, codec{
		kinds:  []Kind{KindHash, KindHashZipmap, KindHashZiplist, KindHashListpack},
		encode: encodeHash,
		decode: decodeHash,
		parse:  parseHash,
	})
}

func encodeHash(e *Encoder, v *value.Value) {
	e.Length(uint64(v.Len()))
	e.Fail(value.AsHash(v, nil).Walk(e.Parts, func(field, text []byte) error {
		e.String(field)
		e.String(text)
		return e.Err()
	}))
}

func decodeHash(d *Decoder, kind Kind) (v value.Value) {
	var err error
	switch kind {
	case KindHashListpack:
		v, err = value.AdoptHash(d.Listpack(), d.Env)
	case KindHashZiplist:
		v, err = value.AdoptHash(d.Ziplist(), d.Env)
	case KindHashZipmap:
		value.InitHash(&v)
		err = readZipmap(d.String(), value.AsHash(&v, d.Env))
	default:
		count := d.Count()
		if count > d.Env.HashMaxListpackEntries {
			v = value.NewHashtable(value.TypeHash, count, 0)
		} else {
			value.InitHash(&v)
		}
		readFields(d, value.AsHash(&v, d.Env), count)
	}
	d.Fail(err)
	return v
}

func parseHash(d *Decoder) value.Value {
	count := d.Count()
	v := value.NewHashtable(value.TypeHash, count, int(d.remaining()))
	readFields(d, value.AsHash(&v, &noLimits), count)
	return v
}

// noLimits leaves a value with the Hashtable encoding as it is.
var noLimits value.Env

func readFields(d *Decoder, hash value.Hash, count int) {
	var field []byte
	for ; count > 0 && d.OK(); count-- {
		field = d.AppendString(field[:0])
		if !hash.Set(field, d.String()) {
			d.Fail(value.ErrHashDuplicate)
		}
		d.Step()
	}
}
