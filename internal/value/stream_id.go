package value

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"strconv"

	"redrock/internal/number"
)

// StreamID names an entry of a stream.
type StreamID struct{ Ms, Seq uint64 }

// MaxStreamID is the last possible ID.
var MaxStreamID = StreamID{math.MaxUint64, math.MaxUint64}

const (
	// StreamIDBytes is the size of an ID in binary form.
	StreamIDBytes = 16
	// StreamIDTextMax is the size of the longest ID that AppendTo writes.
	StreamIDTextMax = 41

	streamIDInputMax = 127
)

// Compare orders two IDs as cmp.Compare does.
func (id StreamID) Compare(other StreamID) int {
	if id.Ms != other.Ms {
		return cmp.Compare(id.Ms, other.Ms)
	}
	return cmp.Compare(id.Seq, other.Seq)
}

// Less reports whether id comes before other.
func (id StreamID) Less(other StreamID) bool {
	return id.Ms < other.Ms || id.Ms == other.Ms && id.Seq < other.Seq
}

// IsZero reports whether id is 0-0, which no entry has.
func (id StreamID) IsZero() bool { return id == StreamID{} }

// Next returns the ID after id, if there is one.
func (id StreamID) Next() (StreamID, bool) {
	if id.Seq++; id.Seq == 0 {
		id.Ms++
	}
	return id, !id.IsZero()
}

// Prev returns the ID before id, if there is one.
func (id StreamID) Prev() (StreamID, bool) {
	if id.Seq--; id.Seq == math.MaxUint64 {
		id.Ms--
	}
	return id, id != MaxStreamID
}

// AppendTo appends the ID as clients see it.
func (id StreamID) AppendTo(dst []byte) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(dst, id.Ms, 10), '-'), id.Seq, 10)
}

func (id StreamID) String() string { return string(id.AppendTo(nil)) }

// Binary returns the ID in the form that sorts bytewise.
func (id StreamID) Binary() (raw [StreamIDBytes]byte) {
	binary.BigEndian.PutUint64(raw[:], id.Ms)
	binary.BigEndian.PutUint64(raw[8:], id.Seq)
	return raw
}

// StreamIDFromBinary is the inverse of Binary.
func StreamIDFromBinary(raw [StreamIDBytes]byte) StreamID {
	return StreamID{binary.BigEndian.Uint64(raw[:]), binary.BigEndian.Uint64(raw[8:])}
}

// ParseStreamID reads "ms-seq", or "ms" alone, which takes missingSeq.
func ParseStreamID(text []byte, missingSeq uint64) (id StreamID, ok bool) {
	if len(text) > streamIDInputMax {
		return id, false
	}
	text, _, _ = bytes.Cut(text, []byte{0})
	ms, seq, hasSeq := bytes.Cut(text, []byte{'-'})
	id.Seq = missingSeq
	if id.Ms, ok = streamIDNumber(ms); ok && hasSeq {
		id.Seq, ok = streamIDNumber(seq)
	}
	return id, ok
}

// streamIDNumber reads half an ID. Redis refuses a plain negative integer and
// leaves the rest to C's strtoull, which allows blanks, a sign and zeros first.
func streamIDNumber(text []byte) (uint64, bool) {
	if n, ok := number.ParseInt(text); ok {
		return uint64(n), n >= 0
	}
	digits, negative := bytes.CutPrefix(bytes.TrimLeft(text, " \t\n\v\f\r"), []byte{'-'})
	if !negative {
		digits = bytes.TrimPrefix(digits, []byte{'+'})
	}
	n, err := strconv.ParseUint(string(digits), 10, 64)
	if negative {
		n = -n
	}
	return n, err == nil
}
