package rdb

import (
	"encoding/binary"
	"errors"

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

// FunctionsPayload returns the payload that holds the code of some libraries.
func FunctionsPayload(libraries [][]byte, compress bool) []byte {
	e := Encoder{Compress: compress}
	for _, code := range libraries {
		e.function(code)
	}
	return e.seal()
}

func (e *Encoder) seal() []byte {
	payload := binary.LittleEndian.AppendUint16(e.buf, Version)
	return binary.LittleEndian.AppendUint64(payload, updateChecksum(0, payload))
}

// OpenPayload checks the footer of a payload and returns what precedes it.
func OpenPayload(payload []byte, verifyChecksum bool) (body []byte, err error) {
	if len(payload) < footerSize {
		return nil, ErrPayloadFooter
	}
	body = payload[:len(payload)-footerSize]
	summed := len(payload) - checksumSize
	if binary.LittleEndian.Uint16(payload[len(body):]) > newestVersion ||
		verifyChecksum && binary.LittleEndian.Uint64(payload[summed:]) != updateChecksum(0, payload[:summed]) {
		return nil, ErrPayloadFooter
	}
	return body, nil
}

// ParseValue reads and validates the value in the body of a payload. Packed
// bytes may point into the body.
func ParseValue(body []byte, env *value.Env) (value.Value, error) {
	d := NewDecoder(body, env)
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
