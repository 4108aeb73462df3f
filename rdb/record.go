package rdb

import (
	"io"

	"redrock/internal/value"
)

// A record is how the cold tier stores a value that is not Parted: the byte of
// its kind, then its RDB version 10 form with every string written plainly. So
// it can be copied into a file or a payload, and packed bytes can be used in
// place.

// AppendRecord appends the record of a value to dst.
func AppendRecord(dst []byte, v *value.Value) []byte {
	dst = append(dst, byte(KindOf(v)))
	if !isPacked(v) {
		e := Encoder{buf: dst, literal: true}
		e.Value(v)
		return e.buf
	}
	if v.Type == value.TypeList {
		dst = append(dst, 1, containerPacked)
	}
	return append(appendLength(dst, uint64(len(v.Bytes))), v.Bytes...)
}

// WriteRecord streams the record of a value to w.
func WriteRecord(w io.Writer, v *value.Value) error {
	e := Encoder{w: w, literal: true}
	e.Byte(byte(KindOf(v)))
	e.Value(v)
	return e.Flush()
}

// ParseRecord is the inverse of AppendRecord, and trusts the content. Packed
// bytes point into the record. An Object does not, nor does a hashtable.
func ParseRecord(record []byte) (value.Value, error) {
	if v, ok := packedRecord(record); ok {
		return v, nil
	}
	d := NewDecoder(record, nil)
	var v value.Value
	kind := Kind(d.Byte())
	if kind == KindSet || kind == KindHash || kind == KindZSet2 {
		v = codecByKind[kind].parse(d)
	} else {
		d.Failf("record of type %d is damaged", kind)
	}
	if d.remaining() > 0 {
		d.Failf("record has %d bytes after its value", d.remaining())
	}
	if d.err != nil {
		return value.Value{}, d.err
	}
	return v, nil
}

// packedRecord returns the value of a record that holds a packed one.
func packedRecord(record []byte) (v value.Value, ok bool) {
	d := Decoder{window: record, size: int64(len(record))}
	switch Kind(d.Byte()) {
	case KindString:
		v = value.NewString(d.Raw(d.Count()))
		return v, d.err == nil && d.remaining() == 0
	case KindHashListpack:
		v = value.Value{Type: value.TypeHash, Encoding: value.Listpack}
	case KindZSetListpack:
		v = value.Value{Type: value.TypeZSet, Encoding: value.Listpack}
	case KindSetIntset:
		v = value.Value{Type: value.TypeSet, Encoding: value.Intset}
	case KindListQuicklist2:
		if d.Length() != 1 || d.Length() != containerPacked {
			return v, false
		}
		v = value.Value{Type: value.TypeList, Encoding: value.Quicklist}
	default:
		return v, false
	}
	v.Bytes = d.Raw(d.Count())
	return v, d.err == nil && d.remaining() == 0
}

// Record writes the value of a record, without the byte of its kind. Only a
// packed value is compressed: an Object's record is copied as it is.
func (e *Encoder) Record(record []byte) {
	if v, ok := packedRecord(record); ok {
		e.Value(&v)
	} else {
		e.Raw(record[1:])
	}
}
