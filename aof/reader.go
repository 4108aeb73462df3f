package aof

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"

	"redrock/internal/number"
	"redrock/rdb"
)

const (
	stampPrefix      = "#TS:"
	divergencePrefix = "#DIVERGED1:"
	windowSize       = 256 << 10
	// maxLine bounds an annotation, and maxHeader a line that holds a number.
	maxLine   = 64 << 10
	maxHeader = 32
)

// ErrTorn is the cause when a file ends inside a command or a transaction.
var ErrTorn = errors.New("unexpected end of file")

var errFormat = errors.New("bad file format")

// laterCommand is the edge between two commands.
var laterCommand = regexp.MustCompile(`\r\n\*\d+\r\n\$\d+\r\n`)

// Reader reads the commands of a file. Its errors are of type *rdb.Error.
type Reader struct {
	// MaxBulk is the longest argument that may have been torn off. One that is
	// longer and passes the end of the file is damage.
	MaxBulk int64
	// Stamp is the latest time noted in the file, in Unix seconds.
	Stamp int64
	// OnDivergence, if set, is given each cause that Log.Diverge has noted.
	OnDivergence func(cause string)
	// File, if set, is the file that is being read. The long payload of a RESTORE
	// then stays in it, as a spill.Blob, and the Reader must be closed.
	File *os.File

	in       io.Reader
	size     int64
	window   []byte
	base     int64 // the offset of window
	start    int   // of the present command, in window
	at       int   // the next byte, counted from start
	edge     int64
	inside   bool // a transaction
	checksum checksum
	payload  payload
	spans    []span
	args     [][]byte
}

type span struct{ from, to int }

// NewReader reads a file of a size. The first byte of in is at offset.
func NewReader(in io.Reader, offset, size int64) *Reader {
	return &Reader{MaxBulk: math.MaxInt64, in: in, size: size, base: offset, edge: offset}
}

// Offset is where the latest command begins.
func (r *Reader) Offset() int64 { return r.base + int64(r.start) }

// Edge is where the latest command or its transaction begins. The file is whole
// if it is cut there.
func (r *Reader) Edge() int64 { return r.edge }

// Next returns the next command, valid until the next call, or io.EOF. It
// returns no arguments for an annotation.
func (r *Reader) Next() ([][]byte, error) {
	r.Close()
	if r.start, r.at = r.start+r.at, 0; !r.inside {
		r.edge = r.Offset()
	}
	if r.Offset() == r.size && !r.inside {
		return nil, io.EOF
	}
	r.args = r.args[:0]
	if err := r.item(); err != nil {
		return nil, &rdb.Error{Offset: r.position(), Cause: err}
	}
	return r.args, nil
}

func (r *Reader) item() error {
	if err := r.need(1); err != nil {
		return err
	}
	if r.rest()[0] == '#' {
		return r.annotation()
	}
	count, err := r.header('*', 1)
	for r.spans = r.spans[:0]; err == nil && count > 0; count-- {
		err = r.argument()
	}
	if err != nil {
		return err
	}
	command, expected := r.window[r.start:], r.checksum
	r.checksum = checksum{}
	if err := r.verify(expected); err != nil {
		return err
	}
	for _, s := range r.spans {
		r.args = append(r.args, command[s.from:s.to:s.to])
	}
	if blob := r.payload.blob; blob != nil {
		r.args[payloadArg] = blob.Bytes()
	}
	return r.follow(r.args[0])
}

func (r *Reader) follow(name []byte) error {
	opens := len(name) == len("multi") && bytes.EqualFold(name, []byte("multi"))
	closes := len(name) == len("exec") && bytes.EqualFold(name, []byte("exec"))
	if opens && r.inside || closes && !r.inside {
		r.at = 0
		return fmt.Errorf("unexpected %s", bytes.ToUpper(name))
	}
	r.inside = opens || r.inside && !closes
	return nil
}

func (r *Reader) rest() []byte { return r.window[r.start+r.at:] }

func (r *Reader) position() int64 { return r.Offset() + int64(r.at) + r.payload.len() }

func (r *Reader) remaining() int64 { return r.size - r.position() }

// line returns the next line with its end, and does not pass over it.
func (r *Reader) line(limit int) ([]byte, error) {
	for {
		rest := r.rest()
		rest = rest[:min(len(rest), limit)]
		if end := bytes.IndexByte(rest, '\n'); end >= 0 {
			return rest[:end+1], nil
		}
		if len(rest) == limit {
			return nil, fmt.Errorf("%w: %.32q begins a line of more than %d bytes", errFormat, rest, limit)
		}
		if err := r.need(len(rest) + 1); err != nil {
			return nil, err
		}
	}
}

func (r *Reader) annotation() error {
	line, err := r.line(maxLine)
	if bytes.IndexByte(line, 0) >= 0 {
		return fmt.Errorf("%w: an annotation holds a zero byte", errFormat)
	}
	if text, ok := bytes.CutPrefix(line, []byte(stampPrefix)); ok {
		r.Stamp, _ = number.ParseInt(bytes.TrimSpace(text))
	}
	if text, ok := bytes.CutPrefix(line, []byte(divergencePrefix)); ok && r.OnDivergence != nil {
		r.OnDivergence(string(bytes.TrimSpace(text)))
	}
	r.checksum = parseChecksum(line)
	r.at += len(line)
	return err
}

func (r *Reader) header(kind byte, least int64) (int64, error) {
	if err := r.need(1); err != nil {
		return 0, err
	}
	if found := r.rest()[:1]; found[0] != kind {
		return 0, fmt.Errorf("%w: expected %q and found %q", errFormat, string(kind), found)
	}
	line, err := r.line(maxHeader)
	if err != nil {
		return 0, err
	}
	n, ok := number.ParseInt(bytes.TrimSuffix(line[1:], []byte("\r\n")))
	if !ok || n < least || kind == '*' && n > math.MaxInt32 {
		return 0, fmt.Errorf("%w: %q is not a valid length", errFormat, line)
	}
	r.at += len(line)
	return n, nil
}

func (r *Reader) argument() error {
	size, err := r.header('$', 0)
	if err != nil {
		return err
	}
	if size > r.remaining()-2 {
		return r.overrun(size)
	}
	n := int(size)
	if r.isLongPayload(size) {
		if err := r.passPayload(size); err != nil {
			return err
		}
		n = 0
	}
	if err := r.need(n + 2); err != nil {
		return err
	}
	if r.at += n; string(r.rest()[:2]) != "\r\n" {
		return fmt.Errorf("%w: no line end after an argument of %d bytes", errFormat, size)
	}
	r.spans = append(r.spans, span{r.at - n, r.at})
	r.at += 2
	return nil
}

// overrun tells a torn argument from a damaged length. Taking the second for
// the first would cut off every command that follows.
func (r *Reader) overrun(size int64) error {
	if size <= r.MaxBulk {
		if r.endsInsideLine() {
			return ErrTorn
		}
		if err := r.need(int(r.remaining())); err != nil {
			return err
		}
		if rest := r.rest(); !bytes.HasSuffix(rest, []byte("\r\n")) || !laterCommand.Match(rest) {
			return ErrTorn
		}
	}
	return fmt.Errorf("%w: a length of %d passes the end of the file", errFormat, size)
}

// endsInsideLine spares overrun from reading most torn arguments, which may be long.
func (r *Reader) endsInsideLine() bool {
	if r.File == nil {
		return false
	}
	var end [2]byte
	_, err := r.File.ReadAt(end[:], r.size-2)
	return err == nil && string(end[:]) != "\r\n"
}

// need reads until the window holds n bytes past at.
func (r *Reader) need(n int) error {
	if n <= len(r.rest()) {
		return nil
	}
	if int64(n) > r.remaining() {
		return ErrTorn
	}
	kept, window := r.window[r.start:], r.window[:0]
	if wanted := r.at + n; wanted > cap(window) || cap(window) > 2*max(wanted, windowSize) {
		window = make([]byte, 0, min(int64(wanted+max(r.at, windowSize)), r.size-r.Offset()))
	}
	window = append(window, kept...)
	r.base, r.start, r.window = r.Offset(), 0, window
	room := r.window[len(r.window):min(int64(cap(r.window)), r.size-r.base)]
	got, err := io.ReadAtLeast(r.in, room, n-len(r.rest()))
	r.window = r.window[:len(r.window)+got]
	return err
}
