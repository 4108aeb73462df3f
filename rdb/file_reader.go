package rdb

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"redrock/internal/value"
)

// Receiver takes the content of a file as it is read. Bytes are valid during a
// call only, and an error ends the reading.
type Receiver interface {
	// Aux takes a named fact about the file.
	Aux(name, text string) error
	// Function takes the code of a library.
	Function(code []byte) error
	// Key takes a key, and with it the duty to store or release its value.
	Key(key Key, v *value.Value) error
}

// Summary describes a file that has been read to its end.
type Summary struct {
	Version int
	// EmptyKeys counts the collections with no elements, which are left out.
	EmptyKeys int
	// Verified is true if the file has a checksum and it was compared.
	Verified bool
}

// ErrChecksum is the cause when a file does not match its checksum.
var ErrChecksum = errors.New("wrong RDB checksum")

// File reads a whole file. The checksum comes last, so after an error the
// caller must discard what it has received.
func (d *Decoder) File(to Receiver, verifyChecksum bool) (Summary, error) {
	r := fileReader{d: d, to: to, key: NewKey(0, nil)}
	r.summary.Version = d.header()
	for op := d.Byte(); d.OK() && op != opEnd; op = d.Byte() {
		r.item(op)
	}
	if r.summary.Version >= checksumVersion {
		r.checksum(verifyChecksum)
	}
	return r.summary, d.err
}

// Unread returns the bytes that were taken from the stream and not decoded.
func (d *Decoder) Unread() []byte { return d.window[d.at:] }

func (d *Decoder) header() (version int) {
	header := string(d.Raw(headerSize))
	if !d.OK() || header == valkeyHeader {
		return valkeyVersion
	}
	version, err := strconv.Atoi(header[len(magic):])
	if header[:len(magic)] != magic || err != nil {
		d.err = &Error{Cause: fmt.Errorf("wrong signature %q: this is not an RDB file", header)}
	} else if version < 1 || version > newestVersion {
		d.Failf("can't handle RDB format version %d: versions 1 to %d can be read", version, newestVersion)
	}
	return version
}

type fileReader struct {
	d       *Decoder
	to      Receiver
	key     Key // what is known so far about the next key
	value   value.Value
	summary Summary
}

func (r *fileReader) item(op byte) {
	switch d := r.d; op {
	case opExpireMillis:
		r.key.ExpireAt = max(d.Millis(), 0)
	case opExpireSeconds:
		r.key.ExpireAt = max(int64(int32(binary.LittleEndian.Uint32(d.fixed(4))))*1000, 0)
	case opIdle:
		r.key.Idle = int64(min(d.Length(), math.MaxInt32))
	case opFrequency:
		r.key.Frequency = int(d.Byte())
	case opSelect:
		r.key.DB = int(min(d.Length(), math.MaxInt32))
	case opSlotInfo:
		d.skipLengths(3)
	case opResize:
		d.skipLengths(2)
	case opAux:
		if name, text := d.text(), d.text(); d.OK() {
			d.Fail(r.to.Aux(name, text))
		}
	case opFunction, opEarlyFunction:
		if code := d.function(op); d.OK() {
			d.Fail(r.to.Function(code))
		}
	case opModuleAux:
		d.Fail(ErrModuleData)
	default:
		r.keyAndValue(Kind(op))
	}
}

// skipLengths passes over hints for sizing tables, which a damaged file could
// inflate and a segmented index does not need.
func (d *Decoder) skipLengths(count int) {
	for range count {
		d.Length()
	}
}

func (d *Decoder) function(op byte) (code []byte) {
	if op == opEarlyFunction {
		name, engine := d.text(), d.text()
		if hasDescription := d.Length() != 0; hasDescription {
			_ = d.String()
		}
		code = fmt.Appendf(nil, "#!%s name=%s\n", engine, name)
	}
	return d.AppendString(code)
}

func (r *fileReader) keyAndValue(kind Kind) {
	d := r.d
	if !d.checkKind(kind) {
		return
	}
	if r.key.Name = d.AppendString(r.key.Name[:0]); !d.OK() {
		return
	}
	r.value = d.Value(kind)
	if r.value.Type != value.None {
		d.Fail(r.to.Key(r.key, &r.value))
	} else if d.OK() {
		r.summary.EmptyKeys++
	}
	if failure, ok := errors.AsType[*Error](d.err); ok {
		failure.Cause = fmt.Errorf("key %.100q: %w", r.key.Name, failure.Cause)
	}
	r.key, r.value = NewKey(r.key.DB, r.key.Name), value.Value{}
}

// checksum reads the end of a file, where zero means that none was computed.
func (r *fileReader) checksum(verify bool) {
	d := r.d
	computed := updateChecksum(d.crc, d.window[:d.at])
	stated := binary.LittleEndian.Uint64(d.fixed(checksumSize))
	if r.summary.Verified = verify && stated != 0; r.summary.Verified && stated != computed {
		d.Failf("%w: the file states %016x and its content gives %016x", ErrChecksum, stated, computed)
	}
}

// text reads a string into a copy. As a call it is evaluated in order with
// other reads in its expression, which a conversion is not.
func (d *Decoder) text() string { return string(d.String()) }
