package rdb

import "redrock/internal/value"

const (
	// stringStep is how much of a long string is decoded between two steps.
	stringStep = 64 << 10
	// compressionTrial is how much of a long string must fail to shrink before
	// the rest is taken to be no better.
	compressionTrial = 1 << 20
)

func init() { register(value.TypeString, codec{encode: encodeChunks}) }

// encodeChunks writes a string in chunks as one string. The compressed length
// comes first in the format, so a string that shrinks is read twice.
func encodeChunks(e *Encoder, v *value.Value) {
	s := value.AsString(v).From(e.Parts)
	write := func(piece []byte) bool {
		e.Raw(piece)
		return e.err == nil
	}
	if size, shrinks := e.compressedSize(s); shrinks {
		e.Byte(stringLZF)
		e.Length(uint64(size))
		e.Length(uint64(s.Len()))
		e.compressChunks(s, func(packed []byte, _ int) bool { return write(packed) })
	} else if e.err == nil {
		e.Length(uint64(s.Len()))
		e.Fail(s.Walk(0, s.Len(), write))
	}
}

func (e *Encoder) compressedSize(s value.String) (size int, shrinks bool) {
	if !e.Compress {
		return 0, false
	}
	read := 0
	e.compressChunks(s, func(packed []byte, plain int) bool {
		size, read = size+len(packed), read+plain
		return read < compressionTrial || size < read
	})
	return size, e.err == nil && size <= read-minSaving
}

// compressChunks compresses each chunk by itself; in a row they are the LZF form
// of the whole. It starts with an empty table, so it gives the same bytes each time.
func (e *Encoder) compressChunks(s value.String, each func(packed []byte, plain int) bool) {
	lzf := new(compressor)
	var literals []byte
	e.Fail(s.Walk(0, s.Len(), func(piece []byte) bool {
		packed := lzf.compress(piece)
		if packed == nil {
			literals = appendLiterals(literals[:0], piece)
			packed = literals
		}
		return each(packed, len(piece))
	}))
}

// stringValue reads a value of KindString. A long one goes into chunks as it is read.
func (d *Decoder) stringValue() value.Value {
	switch first := d.Byte(); {
	case first == stringLZF:
		packedSize, size := d.Count(), d.Length()
		if d.isLong(size) {
			return d.compressedChunks(packedSize, size)
		}
		return value.NewString(d.decompressed(packedSize, size))
	case first < stringInt8:
		size := d.bounded(d.lengthAfter(first))
		if d.isLong(uint64(size)) {
			return d.plainChunks(size)
		}
		return value.NewString(d.Raw(size))
	default:
		return value.NewString(d.stringAfter(first))
	}
}

func (d *Decoder) isLong(size uint64) bool {
	return d.Env != nil && d.Env.Parts != nil && size > uint64(value.MaxWholeString(d.Env.Parts))
}

func (d *Decoder) plainChunks(size int) value.Value {
	b := value.NewStringBuilder(d.Env.Parts)
	for ; size > 0 && d.OK(); size -= stringStep {
		b.Add(d.Raw(min(size, stringStep)))
		d.Step()
	}
	return b.Finish()
}

func (d *Decoder) compressedChunks(packedSize int, size uint64) value.Value {
	b := value.NewStringBuilder(d.Env.Parts)
	// Out begins with as much of the earlier output as a copy can reach.
	out, kept := make([]byte, lzfMaxDistance+stringStep), 0
	var packed []byte
	for d.OK() && packedSize+len(packed) > 0 {
		if len(packed) <= lzfMaxLiteral { // the next item may be incomplete
			n := min(packedSize, stringStep)
			packed, packedSize = append(packed, d.Raw(n)...), packedSize-n
		}
		var end int
		end, packed = expand(out, kept, packed)
		if end == kept || uint64(end-kept) > size {
			d.Fail(errBadLZF)
			break
		}
		b.Add(out[kept:end])
		size -= uint64(end - kept)
		kept = copy(out, out[max(end-lzfMaxDistance, 0):end])
		d.Step()
	}
	if size > 0 {
		d.Fail(errBadLZF)
	}
	return b.Finish()
}
