package rdb

import "redrock/internal/value"

// KindHash and KindSet share a layout: a count, and then each name, which in a
// hash is followed by its value.

// noLimits gives every value the large encoding, and keeps it whole.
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
		v = value.NewTable(t, env, count, leastBytes)
	}
	b := d.build(value.NewBuilder(v, env))
	b.Expected = count
	var field []byte
	for more := true; count > 0 && more; count-- {
		var text []byte
		if field = d.AppendString(field[:0]); t == value.TypeHash {
			text = d.String()
		}
		more = d.OK() && b.AddField(field, text)
	}
	return d.finish(b)
}

// build makes a builder refuse repeated names, and keep the decoder's pace.
func (d *Decoder) build(b *value.Builder) *value.Builder {
	b.Distinct, b.Step = true, d.OnStep
	return b
}

func (d *Decoder) finish(b *value.Builder) value.Value {
	v, err := b.Finish(d.err)
	d.Fail(err)
	return v
}
