// Package rdb reads and writes Redis's RDB format: one value, a record of the
// cold tier, a DUMP payload or a whole file. It reads versions 1 to 12 and
// writes version 10.
//
// An Encoder or Decoder belongs to one goroutine. Decoding a big value makes
// parts, so a Decoder's caller must be the only user of Env.Parts meanwhile.
package rdb

import "redrock/internal/value"

// Kind is the byte that says how a value is laid out.
type Kind byte

// The layouts of RDB versions 1 to 12.
const (
	KindString           Kind = 0
	KindList             Kind = 1
	KindSet              Kind = 2
	KindZSet             Kind = 3 // scores as text
	KindHash             Kind = 4
	KindZSet2            Kind = 5 // scores in binary
	KindModule           Kind = 6
	KindModule2          Kind = 7
	KindHashZipmap       Kind = 9
	KindListZiplist      Kind = 10
	KindSetIntset        Kind = 11
	KindZSetZiplist      Kind = 12
	KindHashZiplist      Kind = 13
	KindListQuicklist    Kind = 14 // nodes are ziplists
	KindStreamListpacks  Kind = 15
	KindHashListpack     Kind = 16
	KindZSetListpack     Kind = 17
	KindListQuicklist2   Kind = 18 // nodes are listpacks or plain elements
	KindStreamListpacks2 Kind = 19
	KindSetListpack      Kind = 20
	KindStreamListpacks3 Kind = 21

	kindFirstExpiringHash Kind = 22
	kindLastExpiringHash  Kind = 25
)

// The containers of a KindListQuicklist2 node.
const (
	containerPlain  = 1
	containerPacked = 2
)

// codec is what a collection type adds to the format. Packed values need no
// code of their own to be written, or to be read back from a record.
type codec struct {
	// kinds lists the layouts that decode reads.
	kinds []Kind
	// encode writes a value that is not packed, in the layout of KindOf and
	// without that byte.
	encode func(e *Encoder, v *value.Value)
	// decode reads and validates untrusted input, and gives it the encoding
	// that d.Env calls for. After a failure it returns what it has built, for
	// the caller to release. The caller also deals with an empty collection.
	decode func(d *Decoder, kind Kind) value.Value
	// parse is the trusted inverse of encode for an Object that is not Parted.
	// It has no d.Env. It is nil for a type whose Objects are all Parted.
	parse func(d *Decoder) value.Value
}

var (
	codecByType [value.TypeStream + 1]*codec
	codecByKind [256]*codec
)

// register is called by the init function of each type's file.
func register(t value.Type, c codec) {
	codecByType[t] = &c
	for _, kind := range c.kinds {
		codecByKind[kind] = &c
	}
}

// isPacked reports whether a value's Bytes are written as they are. A small
// hashtable is a listpack in memory only.
func isPacked(v *value.Value) bool { return v.Object == nil && v.Encoding != value.Hashtable }

// KindOf returns the layout in which a value is written.
func KindOf(v *value.Value) Kind {
	packed := isPacked(v)
	switch {
	case v.Type == value.TypeList:
		return KindListQuicklist2
	case v.Type == value.TypeStream:
		return KindStreamListpacks2
	case v.Type == value.TypeSet && packed:
		return KindSetIntset
	case v.Type == value.TypeSet:
		return KindSet
	case v.Type == value.TypeZSet && packed:
		return KindZSetListpack
	case v.Type == value.TypeZSet:
		return KindZSet2
	case v.Type == value.TypeHash && packed:
		return KindHashListpack
	case v.Type == value.TypeHash:
		return KindHash
	}
	return KindString
}

// Value writes a value, without the byte of its kind.
func (e *Encoder) Value(v *value.Value) {
	switch {
	case !isPacked(v):
		object := *v // keeps the caller's value off the heap
		codecByType[v.Type].encode(e, &object)
	case v.Type == value.TypeList:
		e.Length(1)
		e.Length(containerPacked)
		e.String(v.Bytes)
	default:
		e.String(v.Bytes)
	}
}

// Value reads and validates a value of the given kind. It returns the zero
// Value after a failure, and for a collection with no elements, which cannot be
// stored. Packed bytes are valid until the next read.
func (d *Decoder) Value(kind Kind) value.Value {
	var v value.Value
	if kind == KindString {
		v = d.stringValue()
	} else if d.checkKind(kind) {
		v = codecByKind[kind].decode(d, kind)
	}
	mayBeEmpty := v.Type == value.TypeString || v.Type == value.TypeStream
	if d.err != nil || !mayBeEmpty && v.Len() == 0 {
		v.Release()
		return value.Value{}
	}
	return v
}

// checkKind fails unless values of the kind can be read.
func (d *Decoder) checkKind(kind Kind) bool {
	switch {
	case kind == KindString || codecByKind[kind] != nil:
	case kind == KindModule || kind == KindModule2:
		d.Fail(ErrModuleData)
	case kind >= kindFirstExpiringHash && kind <= kindLastExpiringHash:
		d.Fail(ErrExpiringFields)
	default:
		d.Failf("unknown value type %d", kind)
	}
	return d.err == nil
}
