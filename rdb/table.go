package rdb

import (
	"errors"

	"redrock/internal/value"
)

// KindHash and KindSet share a layout: a count, and then each name, which in a
// hash is followed by its value.

var errDuplicateMember = errors.New("set has a duplicate member")

// noLimits gives every value the Hashtable encoding, and never parts it.
var noLimits value.Env

// decodeTable reads a hash or a set from outside.
func decodeTable(d *Decoder, t value.Type) value.Value { return readTable(d, t, d.Env, 0) }

// tableParser returns the parse function for a hash or a set.
func tableParser(t value.Type) func(*Decoder) value.Value {
	return func(d *Decoder) value.Value { return readTable(d, t, &noLimits, int(d.remaining())) }
}

func readTable(d *Decoder, t value.Type, env *value.Env, leastBytes int) (v value.Value) {
	count := d.Count()
	switch {
	case t == value.TypeHash && count <= env.HashMaxListpackEntries:
		value.InitHash(&v)
	case t == value.TypeSet && count <= env.SetMaxIntsetEntries:
		value.InitSet(&v)
	default:
		v = value.NewHashtable(t, count, leastBytes)
	}
	var field []byte
	for ; count > 0 && d.OK(); count-- {
		if t == value.TypeSet {
			d.addMember(value.AsSet(&v, env), d.String())
		} else if field = d.AppendString(field[:0]); !value.AsHash(&v, env).Set(field, d.String()) {
			d.Fail(value.ErrHashDuplicate)
		}
		d.Step()
	}
	return v
}

func (d *Decoder) addMember(set value.Set, member []byte) {
	if !set.Add(member) {
		d.Fail(errDuplicateMember)
	}
}
