package rdb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"redrock/internal/part"
	"redrock/internal/value"
)

// A payload, the currency of DUMP, RESTORE and FUNCTION DUMP, ends with the
// RDB version in two bytes and a checksum of all that comes before it.
const footerSize = 2 + checksumSize

// ErrPayloadFooter is the error for a payload that is damaged or too new.
var ErrPayloadFooter = errors.New("DUMP payload version or checksum are wrong")

// Payload returns the payload of a value. The Encoder must be empty and have
// no stream.
func (e *Encoder) Payload(v *value.Value) ([]byte, error) {
	e.Byte(byte(KindOf(v)))
	e.Value(v)
	return e.seal(), e.err
}

// keptPayload is the length up to which a Payload is encoded only once.
const keptPayload = 1 << 20

// Payload is the payload of a value of any size. Its length must be sent ahead of
// it, so a long one is encoded twice: that needs neither memory nor room on a disk.
type Payload struct {
	size  int64
	bytes []byte // all of it, unless it is Streamed

	v        *value.Value
	parts    part.Source
	compress bool
}

// NewPayload reads the whole value. If the result is Streamed, the value must stay
// as it is for as long as that is in use.
func NewPayload(v *value.Value, parts part.Source, compress bool) (*Payload, error) {
	if _, parted := v.Object.(value.Parted); !parted {
		bytes, err := (&Encoder{Parts: parts, Compress: compress}).Payload(v)
		return &Payload{size: int64(len(bytes)), bytes: bytes}, err
	}
	held := *v
	p := &Payload{v: &held, parts: parts, compress: compress}
	var m measure
	if err := p.encode(&m); err != nil {
		return nil, err
	}
	if p.size = m.size + footerSize; m.size <= keptPayload {
		p.bytes = appendFooter(m.kept, updateChecksum(0, m.kept))
	}
	return p, nil
}

// measure counts what it is given, and keeps the beginning.
type measure struct {
	size int64
	kept []byte
}

func (m *measure) Write(data []byte) (int, error) {
	if m.size += int64(len(data)); m.size <= keptPayload {
		m.kept = append(m.kept, data...)
	}
	return len(data), nil
}

func (p *Payload) encode(w io.Writer) error {
	e := Encoder{Parts: p.parts, Compress: p.compress, w: w}
	e.Byte(byte(KindOf(p.v)))
	e.Value(p.v)
	return e.Flush()
}

// Len is the number of bytes.
func (p *Payload) Len() int64 { return p.size }

// Streamed reports whether WriteTo reads the value again.
func (p *Payload) Streamed() bool { return p.bytes == nil }

// WriteTo implements io.WriterTo. It may be called more than once.
func (p *Payload) WriteTo(w io.Writer) (int64, error) {
	out, last := summingWriter{w: w, enabled: true}, p.bytes
	if p.Streamed() {
		if err := p.encode(&out); err != nil {
			return out.size, err
		}
		if out.size+footerSize != p.size {
			return out.size, fmt.Errorf("a payload of %d bytes has become one of %d", p.size, out.size+footerSize)
		}
		last = appendFooter(nil, out.crc)
	}
	n, err := w.Write(last)
	return out.size + int64(n), err
}

// FunctionsPayload returns the payload that holds the code of some libraries.
func FunctionsPayload(libraries [][]byte, compress bool) []byte {
	e := Encoder{Compress: compress}
	for _, code := range libraries {
		e.function(code)
	}
	return e.seal()
}

func (e *Encoder) seal() []byte { return appendFooter(e.buf, updateChecksum(0, e.buf)) }

// appendFooter is given the checksum of the body.
func appendFooter(dst []byte, crc uint64) []byte {
	dst = binary.LittleEndian.AppendUint16(dst, Version)
	return binary.LittleEndian.AppendUint64(dst, updateChecksum(crc, dst[len(dst)-2:]))
}

// OpenPayload checks the footer of a payload and returns what precedes it.
func OpenPayload(payload []byte, verifyChecksum bool) (body []byte, err error) {
	if len(payload) < footerSize {
		return nil, ErrPayloadFooter
	}
	body = payload[:len(payload)-footerSize]
	footer := payload[len(body):]
	if tooNew(footer) || verifyChecksum && !matches(footer, updateChecksum(0, body)) {
		return nil, ErrPayloadFooter
	}
	return body, nil
}

func tooNew(footer []byte) bool { return binary.LittleEndian.Uint16(footer) > newestVersion }

func matches(footer []byte, crc uint64) bool {
	return binary.LittleEndian.Uint64(footer[2:]) == updateChecksum(crc, footer[:2])
}

// ReadPayload checks a payload and validates its value in one pass, so memory need
// not hold it. The step is the Decoder's OnStep.
func ReadPayload(in *io.SectionReader, verifyChecksum bool, env *value.Env, step func() error) (value.Value, error) {
	size, footer := in.Size()-footerSize, make([]byte, footerSize)
	if size < 0 {
		return value.Value{}, ErrPayloadFooter
	}
	if _, err := in.ReadAt(footer, size); err != nil {
		return value.Value{}, err
	}
	if tooNew(footer) {
		return value.Value{}, ErrPayloadFooter
	}
	body := io.NewSectionReader(in, 0, size)
	d := NewStreamDecoder(body, size, env)
	d.OnStep = step
	v, err := d.onlyValue()
	if !verifyChecksum {
		return v, err
	}
	// Damage is reported as such, even if it has made the decoding fail.
	rest := summingWriter{w: io.Discard, enabled: true, crc: updateChecksum(d.crc, d.window)}
	if _, failed := io.Copy(&rest, body); failed != nil {
		err = failed
	} else if !matches(footer, rest.crc) {
		err = ErrPayloadFooter
	}
	if err != nil {
		v.Release()
		return value.Value{}, err
	}
	return v, nil
}

func (d *Decoder) onlyValue() (value.Value, error) {
	v := d.Value(Kind(d.Byte()))
	if v.Type == value.None {
		d.Failf("the collection is empty")
	}
	if d.remaining() > 0 {
		d.Failf("%d bytes follow the value", d.remaining())
	}
	if d.err != nil {
		v.Release()
		return value.Value{}, d.err
	}
	return v, nil
}

// ErrNotFunction is the cause when a payload of libraries holds something else.
var ErrNotFunction = errors.New("given type is not a function")

// ParseFunctions returns the code of each library in the body of a payload.
func ParseFunctions(body []byte) ([][]byte, error) {
	var libraries [][]byte
	d := NewDecoder(body, nil)
	for d.OK() && d.remaining() > 0 {
		if op := d.Byte(); op == opFunction || op == opEarlyFunction {
			libraries = append(libraries, d.function(op))
		} else {
			d.Fail(ErrNotFunction)
		}
	}
	if d.err != nil {
		return nil, d.err
	}
	return libraries, nil
}
