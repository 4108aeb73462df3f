package resp

import (
	"io"
	"slices"
	"strconv"

	"github.com/tidwall/redcon"

	"redrock/internal/number"
)

const (
	chunkSize = 64 << 10
	// headerRoom fits a type byte, a 64-bit number and a line end.
	headerRoom = 24
)

// A chunk is a run of reply bytes, in a borrowed buffer unless it is foreign or
// spilled.
type chunk struct {
	data    []byte
	spilled *spilled
	foreign bool
}

func (c chunk) len() int {
	if c.isSpilled() {
		return c.spilled.to - c.spilled.from
	}
	return len(c.data)
}

func (c chunk) release() {
	switch {
	case c.isSpilled():
		c.spilled.extent.Release()
	case c.foreign:
		writeOff(len(c.data))
	default:
		giveBack(c.data)
	}
}

// Writer collects replies. Its methods cannot fail. The zero Writer speaks
// RESP2, where each RESP3 type takes the form that Redis gives it.
type Writer struct {
	RESP3    bool
	Overflow Overflow // if nil, everything stays in memory

	buf     []byte
	sealed  []chunk
	size    int // of the sealed chunks
	offered int // how much of that the Overflow has been asked about
	hint    int // how much was collected last time
}

// Len is the number of bytes collected.
func (w *Writer) Len() int { return w.size + len(w.buf) }

// room makes space for n bytes in one piece.
func (w *Writer) room(n int) {
	if cap(w.buf)-len(w.buf) < n {
		w.grow(n)
	}
}

func (w *Writer) grow(n int) {
	if len(w.buf)+n > chunkSize {
		w.seal()
		w.offer()
	}
	grown := borrow(max(len(w.buf)+n, min(max(4*cap(w.buf), w.hint, w.size), chunkSize)))
	grown = append(grown, w.buf...)
	if w.buf != nil {
		giveBack(w.buf)
	}
	w.buf = grown
}

func (w *Writer) seal() {
	if len(w.buf) > 0 {
		w.sealed = append(w.sealed, chunk{data: w.buf})
		w.size += len(w.buf)
		w.buf = nil
	}
}

// Raw adds bytes that are already in the protocol.
func (w *Writer) Raw(data []byte) { writeRaw(w, data) }

func writeRaw[T []byte | string](w *Writer, data T) {
	for len(data) > 0 {
		if len(w.buf) == cap(w.buf) {
			w.grow(min(len(data), chunkSize))
		}
		n := copy(w.buf[len(w.buf):cap(w.buf)], data)
		w.buf, data = w.buf[:len(w.buf)+n], data[n:]
	}
}

func appendHeader(dst []byte, kind byte, n int64) []byte {
	if uint64(n) < 10 {
		return append(dst, kind, '0'+byte(n), '\r', '\n')
	}
	return append(strconv.AppendInt(append(dst, kind), n, 10), '\r', '\n')
}

func (w *Writer) header(kind byte, n int64) {
	w.room(headerRoom)
	w.buf = appendHeader(w.buf, kind, n)
}

// pick chooses between the forms of the two protocols.
func pick[T byte | string](w *Writer, resp2, resp3 T) T {
	if w.RESP3 {
		return resp3
	}
	return resp2
}

// OK adds the status OK.
func (w *Writer) OK() {
	w.room(5)
	w.buf = append(w.buf, "+OK\r\n"...)
}

// Status adds a simple string. Line ends in it become spaces.
func (w *Writer) Status(text string) {
	w.room(len(text) + 3)
	w.buf = redcon.AppendString(w.buf, text)
}

// Error adds an error, whose text starts with its code. Line ends in it become
// spaces.
func (w *Writer) Error(text string) {
	w.room(len(text) + 3)
	w.buf = redcon.AppendError(w.buf, text)
}

// Int adds an integer.
func (w *Writer) Int(n int64) { w.header(':', n) }

// Count adds an integer that is a count or a length.
func (w *Writer) Count(n int) { w.header(':', int64(n)) }

// Flag adds the integer 1 or 0, in either protocol.
func (w *Writer) Flag(set bool) {
	if set {
		w.Int(1)
	} else {
		w.Int(0)
	}
}

// Bool adds a boolean.
func (w *Writer) Bool(b bool) {
	if b {
		writeRaw(w, pick(w, ":1\r\n", "#t\r\n"))
	} else {
		writeRaw(w, pick(w, ":0\r\n", "#f\r\n"))
	}
}

// Bulk adds a copy of a string.
//
// Inlined in another package, its generic call would hide that text does not
// escape, and callers' scratch buffers would move to the heap.
//
//go:noinline
func (w *Writer) Bulk(text []byte) { writeBulk(w, text) }

// BulkString is Bulk for a Go string.
func (w *Writer) BulkString(text string) { writeBulk(w, text) }

func writeBulk[T []byte | string](w *Writer, text T) {
	if need := len(text) + headerRoom + 2; need <= chunkSize/8 || need <= cap(w.buf)-len(w.buf) {
		w.room(need)
		w.buf = append(append(appendHeader(w.buf, '$', int64(len(text))), text...), '\r', '\n')
		return
	}
	w.header('$', int64(len(text)))
	writeRaw(w, text)
	writeRaw(w, "\r\n")
}

// BulkLent adds a string without copying it. It must be on the Go heap and
// must never change.
func (w *Writer) BulkLent(text []byte) {
	w.header('$', int64(len(text)))
	w.seal()
	w.offer()
	w.sealed = append(w.sealed, chunk{data: text, foreign: true})
	w.size += len(text)
	writeOff(-len(text))
	w.buf = append(borrow(headerRoom), "\r\n"...)
}

// BulkFrom adds a string of a known length, which its source writes in pieces.
func (w *Writer) BulkFrom(size int64, source io.WriterTo) error {
	w.header('$', size)
	if _, err := source.WriteTo(rawWriter{w}); err != nil {
		return err
	}
	writeRaw(w, "\r\n")
	return nil
}

type rawWriter struct{ w *Writer }

func (r rawWriter) Write(data []byte) (int, error) {
	r.w.Raw(data)
	return len(data), nil
}

// BulkInt adds an integer as a string.
func (w *Writer) BulkInt(n int64) {
	var text [headerRoom]byte
	w.Bulk(strconv.AppendInt(text[:0], n, 10))
}

// Double adds a floating-point number.
func (w *Writer) Double(f float64) {
	var text [32]byte
	w.scalar(",", number.AppendFloat(text[:0], f))
}

// DoubleText adds a floating-point number, given as text.
func (w *Writer) DoubleText(text []byte) { w.scalar(",", text) }

// BigNumber adds an integer of any size, given as digits.
func (w *Writer) BigNumber(digits []byte) { w.scalar("(", digits) }

func (w *Writer) scalar(kind string, text []byte) {
	if !w.RESP3 {
		w.Bulk(text)
		return
	}
	writeRaw(w, kind)
	writeRaw(w, text)
	writeRaw(w, "\r\n")
}

// Verbatim adds text for people to read, in a three-letter format such as txt.
func (w *Writer) Verbatim(format, text string) {
	if !w.RESP3 {
		w.BulkString(text)
		return
	}
	w.header('=', int64(len(format)+1+len(text)))
	writeRaw(w, format+":")
	writeRaw(w, text)
	writeRaw(w, "\r\n")
}

// Null adds a missing string.
func (w *Writer) Null() { writeRaw(w, pick(w, "$-1\r\n", "_\r\n")) }

// NullArray adds a missing array.
func (w *Writer) NullArray() { writeRaw(w, pick(w, "*-1\r\n", "_\r\n")) }

// Array starts an array of n elements.
func (w *Writer) Array(n int) { w.header('*', int64(n)) }

// Set starts a set of n elements.
func (w *Writer) Set(n int) { w.header(pick[byte](w, '*', '~'), int64(n)) }

// Push starts an out-of-band message of n elements.
func (w *Writer) Push(n int) { w.header(pick[byte](w, '*', '>'), int64(n)) }

// Map starts a map of n pairs.
func (w *Writer) Map(n int) { w.header(w.mapHeader(n)) }

func (w *Writer) mapHeader(pairs int) (kind byte, n int64) {
	if w.RESP3 {
		return '%', int64(pairs)
	}
	return '*', 2 * int64(pairs)
}

// Mark is a position in a Writer, valid until its bytes are taken.
type Mark int

// Mark returns the present position.
func (w *Writer) Mark() Mark { return Mark(w.Len()) }

// ArrayAt makes the n elements written since a mark into an array. Marks made
// after that one are invalid afterwards.
func (w *Writer) ArrayAt(m Mark, n int) { w.insertHeader(m, '*', int64(n)) }

// SetAt is ArrayAt for a set.
func (w *Writer) SetAt(m Mark, n int) { w.insertHeader(m, pick[byte](w, '*', '~'), int64(n)) }

// MapAt is ArrayAt for a map of n pairs.
func (w *Writer) MapAt(m Mark, n int) {
	kind, count := w.mapHeader(n)
	w.insertHeader(m, kind, count)
}

func (w *Writer) insertHeader(m Mark, kind byte, n int64) {
	var text [headerRoom]byte
	header := appendHeader(text[:0], kind, n)
	w.room(len(header))
	if at := int(m) - w.size; at >= 0 {
		w.buf = slices.Insert(w.buf, at, header...)
		return
	}
	i, start := len(w.sealed), w.size
	for start > int(m) {
		i--
		start -= w.sealed[i].len()
	}
	old, at := w.sealed[i], int(m)-start
	if old.isSpilled() {
		w.sealed[i] = old.spilled.slice(at, old.len())
		w.sealed = slices.Insert(w.sealed, i, chunk{data: append(borrow(len(header)), header...)})
		if at > 0 {
			w.sealed = slices.Insert(w.sealed, i, old.spilled.slice(0, at))
		}
	} else {
		w.sealed[i] = chunk{data: slices.Insert(append(borrow(len(old.data)+len(header)), old.data...), at, header...)}
	}
	w.size += len(header)
	old.release()
}

// Truncate drops what was written after a mark.
func (w *Writer) Truncate(m Mark) {
	for w.size > int(m) {
		last := w.sealed[len(w.sealed)-1]
		w.sealed = slices.Delete(w.sealed, len(w.sealed)-1, len(w.sealed))
		w.size -= last.len()
		giveBack(w.buf)
		w.buf = last.data
		if last.isSpilled() && w.size < int(m) {
			w.sealed, w.size = append(w.sealed, last.spilled.slice(0, int(m)-w.size)), int(m)
		}
		if last.foreign || last.isSpilled() {
			last.release()
			w.buf = nil
		}
		w.offered = min(w.offered, w.size)
	}
	w.buf = w.buf[:int(m)-w.size]
}

// Reset drops everything and gives the memory back.
func (w *Writer) Reset() {
	w.Truncate(0)
	giveBack(w.buf)
	w.buf = nil
}

// Bytes returns what has been collected, valid until the next write. The Writer
// must have no Overflow.
func (w *Writer) Bytes() []byte {
	if len(w.sealed) > 0 {
		whole := borrow(w.Len())
		for _, c := range w.sealed {
			whole = append(whole, c.data...)
		}
		whole = append(whole, w.buf...)
		w.Reset()
		w.buf = whole
	}
	return w.buf
}

// MoveTo hands everything over to the end of another Writer.
func (w *Writer) MoveTo(other *Writer) {
	if len(w.sealed) > 0 {
		other.seal()
		other.sealed = append(other.sealed, w.sealed...)
		other.size += w.size
		clear(w.sealed)
		w.sealed, w.size, w.offered = w.sealed[:0], 0, 0
	}
	other.Raw(w.buf)
	w.Reset()
}

// AppendCommand appends a request in the form that clients, logs and replicas
// use.
func AppendCommand(dst []byte, args ...[]byte) []byte {
	dst = redcon.AppendArray(dst, len(args))
	for _, arg := range args {
		dst = redcon.AppendBulk(dst, arg)
	}
	return dst
}
