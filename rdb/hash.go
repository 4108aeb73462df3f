package rdb

import "redrock/internal/value"

func init() {
	register(value.TypeHash, codec{
		kinds:  []Kind{KindHash, KindHashZipmap, KindHashZiplist, KindHashListpack},
		encode: encodeHash,
		decode: decodeHash,
		parse:  tableParser(value.TypeHash),
	})
}

func encodeHash(e *Encoder, v *value.Value) {
	e.Length(uint64(v.Len()))
	e.Fail(value.AsCollection(v, nil).From(e.Parts).ReadAll(func(field, text []byte) error {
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
		hash := value.AsHash(&v, d.Env)
		if err = readZipmap(d.String(), hash); err == nil {
			hash.Refit(hash.Len())
		}
	default:
		v = decodeTable(d, value.TypeHash)
	}
	d.Fail(err)
	return v
}
