package rdb

import (
	"encoding/binary"
	"io"
	"math"

	"redrock/internal/number"
	"redrock/internal/part"
)

// The top two bits of a length's first byte say what follows.
const (
	length14     = 0x40
	length32     = 0x80
	length64     = 0x81
	stringInt8   = 0xc0
	stringInt16  = 0xc1
	stringInt32  = 0xc2
	stringLZF    = 0xc3
	lengthBits   = 0x3f
	maxInt32Text = 11
)

// flushSize is how much an Encoder gathers before it writes.
const flushSize = 128 << 10

// Encoder writes RDB data to a slice or a stream. The zero Encoder appends to
// an empty slice. After a failure, nothing more reaches the stream.
type Encoder struct {
	// Parts reads the parts of Parted values.
	Parts part.Source
	// Compress allows LZF strings.
	Compress bool

	literal bool // strings are written as they are, so that a reader can alias them
	buf     []byte
	w       io.Writer
	err     error
	lzf     *compressor
}

// NewEncoder returns an Encoder that writes to w. Call Flush at the end.
func NewEncoder(w io.Writer) *Encoder { return &Encoder{w: w} }

// NewSliceEncoder returns an Encoder that appends to dst. Call Bytes at the end.
func NewSliceEncoder(dst []byte) *Encoder { return &Encoder{buf: dst} }

// Bytes returns the slice of an Encoder that has no stream.
func (e *Encoder) Bytes() []byte { return e.buf }

// Err returns the first failure.
func (e *Encoder) Err() error { return e.err }

// Fail records err, unless it is nil or there was a failure before.
func (e *Encoder) Fail(err error) {
	if e.err == nil {
		e.err = err
	}
}

// Flush writes out what has been gathered, and returns the first failure.
func (e *Encoder) Flush() error {
	if e.w != nil && len(e.buf) > 0 {
		e.write(e.buf)
		e.buf = e.buf[:0]
	}
	return e.err
}

func (e *Encoder) write(data []byte) {
	if e.err == nil {
		_, e.err = e.w.Write(data)
	}
}

func (e *Encoder) flushIfFull() {
	if len(e.buf) >= flushSize {
		e.Fail(e.Flush())
	}
}

// Byte writes one byte.
func (e *Encoder) Byte(b byte) { e.buf = append(e.buf, b) }

// Raw writes bytes as they are, with no length.
func (e *Encoder) Raw(data []byte) {
	if e.w != nil && len(data) >= flushSize {
		e.Fail(e.Flush())
		e.write(data)
		return
	}
	e.buf = append(e.buf, data...)
	e.flushIfFull()
}

// Length writes an unsigned number in as few bytes as it needs.
func (e *Encoder) Length(n uint64) {
	e.buf = appendLength(e.buf, n)
	e.flushIfFull()
}

func appendLength(dst []byte, n uint64) []byte {
	switch {
	case n < 1<<6:
		return append(dst, byte(n))
	case n < 1<<14:
		return append(dst, length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(dst, length32), uint32(n))
	}
	return binary.BigEndian.AppendUint64(append(dst, length64), n)
}

// Millis writes a time in milliseconds, in eight bytes.
func (e *Encoder) Millis(ms int64) { e.uint64(uint64(ms)) }

// Double writes a number in its eight binary bytes.
func (e *Encoder) Double(f float64) { e.uint64(math.Float64bits(f)) }

func (e *Encoder) uint64(n uint64) {
	e.buf = binary.LittleEndian.AppendUint64(e.buf, n)
	e.flushIfFull()
}

// String writes a string, as an integer or compressed where that is allowed
// and shorter.
func (e *Encoder) String(text []byte) {
	if !e.literal && len(text) <= maxInt32Text && e.intString(text) {
		return
	}
	if e.Compress && len(text) >= minCompressed && e.compressedString(text) {
		return
	}
	e.buf = appendLength(e.buf, uint64(len(text)))
	e.Raw(text)
}

func (e *Encoder) intString(text []byte) bool {
	n, ok := number.ParseInt(text)
	switch {
	case !ok || n != int64(int32(n)):
		return false
	case n == int64(int8(n)):
		e.buf = append(e.buf, stringInt8, byte(n))
	case n == int64(int16(n)):
		e.buf = binary.LittleEndian.AppendUint16(append(e.buf, stringInt16), uint16(n))
	default:
		e.buf = binary.LittleEndian.AppendUint32(append(e.buf, stringInt32), uint32(n))
	}
	e.flushIfFull()
	return true
}

func (e *Encoder) compressedString(text []byte) bool {
	if e.lzf == nil {
		e.lzf = new(compressor)
	}
	packed := e.lzf.compress(text)
	if packed == nil {
		return false
	}
	e.Byte(stringLZF)
	e.Length(uint64(len(packed)))
	e.Length(uint64(len(text)))
	e.Raw(packed)
	return true
}
