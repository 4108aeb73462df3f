package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"redrock/internal/listpack"
	"redrock/internal/value"
)

// UnknownSize stands for the size of a stream whose end cannot be told ahead.
const UnknownSize = -1

// WindowSize is how much of a stream a Decoder holds. A longer string of a
// stream has storage of its own, which the caller may keep.
const WindowSize = 256 << 10

// Decoder reads RDB data from a slice or a stream. After a failure every read
// returns zero or nil, so a loop over a count must also test OK.
type Decoder struct {
	// Env gives the limits that values are re-encoded to, and holds their parts.
	Env *value.Env
	// OnStep, if set, is called between the pieces of a big value, where its
	// parts may be made cold. An error ends the decoding. Without it, the pool
	// sheds parts there.
	OnStep func() error

	window  []byte
	at      int   // the next byte of window
	start   int64 // the offset of window in the input
	size    int64 // of the whole input
	r       io.Reader
	crc     uint64 // of the input before window
	scratch []byte
	err     error
}

// NewDecoder returns a Decoder for data, which it never changes.
func NewDecoder(data []byte, env *value.Env) *Decoder {
	return &Decoder{Env: env, window: data, size: int64(len(data))}
}

// NewStreamDecoder returns a Decoder for a stream of size bytes, or of
// UnknownSize. It reads ahead, but never past a known size.
func NewStreamDecoder(r io.Reader, size int64, env *value.Env) *Decoder {
	if size == UnknownSize {
		size = math.MaxInt64
	}
	return &Decoder{Env: env, r: io.LimitReader(r, size), size: size}
}

// OK reports that nothing has failed.
func (d *Decoder) OK() bool { return d.err == nil }

// Err returns the first failure, as an *Error.
func (d *Decoder) Err() error { return d.err }

// Fail records cause, unless it is nil or there was a failure before.
func (d *Decoder) Fail(cause error) {
	if d.err == nil && cause != nil {
		d.err = &Error{Offset: d.Offset(), Cause: cause}
	}
}

// Failf is Fail with a formatted cause.
func (d *Decoder) Failf(format string, args ...any) { d.Fail(fmt.Errorf(format, args...)) }

// Step is called after each node or element of a big value. No bytes of a part
// may be held across it.
func (d *Decoder) Step() {
	if d.OnStep == nil {
		d.Env.Parts.Shed()
	} else if d.err == nil {
		d.Fail(d.OnStep())
	}
}

// Offset is the number of bytes decoded so far.
func (d *Decoder) Offset() int64 { return d.start + int64(d.at) }

func (d *Decoder) remaining() int64 { return d.size - d.Offset() }

// Raw returns the next n bytes. They must not be changed, and are valid until
// the next read.
func (d *Decoder) Raw(n int) []byte {
	if d.err != nil || n > len(d.window)-d.at && !d.fill(n) {
		return nil
	}
	d.at += n
	return d.window[d.at-n : d.at : d.at]
}

// fill reads until the window holds n unread bytes.
func (d *Decoder) fill(n int) bool {
	if int64(n) > d.remaining() {
		d.Fail(ErrTruncated)
		return false
	}
	d.crc = updateChecksum(d.crc, d.window[:d.at])
	unread := d.window[d.at:]
	d.start, d.at = d.Offset(), 0
	if size := int(min(WindowSize, d.size)); cap(d.window) != size {
		d.window = make([]byte, 0, size)
	}
	d.window = append(d.window[:0], unread...)
	for len(d.window) < n {
		if len(d.window) == cap(d.window) {
			d.grow(n)
		}
		got, err := d.r.Read(d.window[len(d.window):cap(d.window)])
		d.window = d.window[:len(d.window)+got]
		if err != nil && len(d.window) < n {
			if errors.Is(err, io.EOF) {
				err = ErrTruncated
			}
			d.Fail(err)
			return false
		}
	}
	return true
}

// grow enlarges a full window towards n bytes. A length is believed only when
// the size of the input vouches for it.
func (d *Decoder) grow(n int) {
	if d.size == math.MaxInt64 {
		n = min(n, 2*len(d.window))
	}
	d.window = append(make([]byte, 0, n), d.window...)
}

// fixed is Raw for up to eight bytes, with zeros after a failure.
func (d *Decoder) fixed(n int) []byte {
	if data := d.Raw(n); data != nil {
		return data
	}
	return zeros[:n]
}

var zeros [8]byte

// Byte reads one byte.
func (d *Decoder) Byte() byte { return d.fixed(1)[0] }

// Millis reads a time in milliseconds from eight bytes.
func (d *Decoder) Millis() int64 { return int64(binary.LittleEndian.Uint64(d.fixed(8))) }

// Double reads a number from its eight binary bytes. It may be NaN.
func (d *Decoder) Double() float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(d.fixed(8)))
}

// TextDouble reads a score of KindZSet. It may be NaN.
func (d *Decoder) TextDouble() float64 {
	const notANumber, plusInfinity, minusInfinity = 253, 254, 255
	size := d.Byte()
	switch size {
	case notANumber:
		return math.NaN()
	case plusInfinity:
		return math.Inf(1)
	case minusInfinity:
		return math.Inf(-1)
	}
	text := d.Raw(int(size))
	f, err := strconv.ParseFloat(string(text), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		d.Failf("score %q is not a number", text)
	}
	return f
}

// Length reads an unsigned number.
func (d *Decoder) Length() uint64 { return d.lengthAfter(d.Byte()) }

func (d *Decoder) lengthAfter(first byte) uint64 {
	switch {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first&lengthBits)<<8 | uint64(d.Byte())
	case first == length32:
		return uint64(binary.BigEndian.Uint32(d.fixed(4)))
	case first == length64:
		return binary.BigEndian.Uint64(d.fixed(8))
	}
	d.Failf("unknown length encoding %#x", first)
	return 0
}

// Count reads how many items follow, each of at least one byte. A stream of
// unknown size cannot vouch for it, so reserve no memory by it.
func (d *Decoder) Count() int { return d.bounded(d.Length()) }

func (d *Decoder) bounded(n uint64) int {
	if n > uint64(d.remaining()) {
		d.Failf("a length of %d passes the end: %w", n, ErrTruncated)
		return 0
	}
	return int(n)
}

// String reads a string in any of its forms. The bytes must not be changed,
// and are valid until the next read.
func (d *Decoder) String() []byte { return d.stringAfter(d.Byte()) }

func (d *Decoder) stringAfter(first byte) []byte {
	switch first {
	case stringInt8:
		return d.spell(int64(int8(d.Byte())))
	case stringInt16:
		return d.spell(int64(int16(binary.LittleEndian.Uint16(d.fixed(2)))))
	case stringInt32:
		return d.spell(int64(int32(binary.LittleEndian.Uint32(d.fixed(4)))))
	case stringLZF:
		return d.decompressed(d.Count(), d.Length())
	default:
		return d.Raw(d.bounded(d.lengthAfter(first)))
	}
}

// AppendString reads a string and appends it to dst, for the caller to keep.
func (d *Decoder) AppendString(dst []byte) []byte { return append(dst, d.String()...) }

func (d *Decoder) spell(n int64) []byte {
	d.scratch = strconv.AppendInt(d.scratch[:0], n, 10)
	return d.scratch
}

func (d *Decoder) decompressed(packedSize int, size uint64) []byte {
	packed := d.Raw(packedSize)
	if d.err != nil {
		return nil
	}
	text, err := decompress(d.scratch, packed, size)
	if d.Fail(err); cap(text) <= WindowSize {
		d.scratch = text
	}
	return text
}

// Listpack reads a string that holds a listpack, and returns a validated copy
// for the caller to keep. After a failure it returns an empty pack.
func (d *Decoder) Listpack() listpack.Pack {
	return d.packOrEmpty(listpack.Validate(bytes.Clone(d.String())))
}

// Ziplist is Listpack for a string that holds a ziplist, which it converts.
func (d *Decoder) Ziplist() listpack.Pack { return d.packOrEmpty(convertZiplist(d.String())) }

func (d *Decoder) packOrEmpty(pack listpack.Pack, err error) listpack.Pack {
	if d.Fail(err); d.err != nil {
		return listpack.New(nil)
	}
	return pack
}
