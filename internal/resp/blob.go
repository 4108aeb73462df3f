package resp

import (
	"math"

	"github.com/tidwall/redcon"

	"redrock/internal/spill"
)

// Diverter chooses the arguments that are received into a file.
type Diverter interface {
	// Divert returns a new Blob for a long argument of a command, or nil if it is
	// to stay in memory. The command's name has index 0.
	Divert(command []byte, index int, size int64) *spill.Blob
}

// divert moves what has come of an unfinished argument to a Blob, if it belongs
// in one. It reports whether the argument is now complete, as an empty one in the
// buffer. Only the first request can have a Blob, and only one.
func (r *Requests) divert(limits Limits) (complete bool, _ error) {
	if r.blob == nil {
		if r.bulk < spill.BlobSize || r.Diverter == nil || r.Ready() > 0 || len(r.spans) == 0 {
			return false, nil
		}
		if r.blob = r.Diverter.Divert(r.buf[r.spans[0].from:r.spans[0].to], len(r.spans), int64(r.bulk)); r.blob == nil {
			return false, nil
		}
		r.blobArg, r.bulk = len(r.spans), math.MaxInt64/2 // no buffer is ever that long
	}
	if len(r.spans) != r.blobArg || r.Ready() > 0 {
		return false, nil // this is a later argument
	}
	if !r.blob.Full() {
		arrived := r.buf[r.at:]
		r.buf = append(r.buf[:r.at], arrived[r.blob.Fill(arrived):]...)
	}
	if err := r.blob.Err(); err != nil && limits.Strict {
		return false, err // a master cannot be told that its command is lost
	}
	if !r.blob.Full() {
		return false, nil
	}
	r.bulk = 0
	return len(r.buf)-r.at >= 2, nil
}

// Blob returns that of the first request, or nil.
func (r *Requests) Blob() *spill.Blob { return r.blob }

// Diverted counts the bytes that have arrived, and are in a file instead of Buffered.
func (r *Requests) Diverted() int64 {
	if r.blob == nil {
		return 0
	}
	return r.blob.Len()
}

func (r *Requests) dropBlob() {
	if r.blob != nil {
		r.blob.Release()
		r.blob = nil
	}
}

// SpliceCommand is AppendCommand for a request whose argument at an index is a
// Blob. The result does not hold the Blob.
func SpliceCommand(args [][]byte, index int, blob *spill.Blob) spill.Spliced {
	s := spill.Spliced{Bytes: redcon.AppendArray(nil, len(args))}
	for i, arg := range args {
		if i != index {
			s.Bytes = redcon.AppendBulk(s.Bytes, arg)
			continue
		}
		s.Bytes = appendHeader(s.Bytes, '$', blob.Len())
		s.Inserts = []spill.Insert{{At: len(s.Bytes), Blob: blob}}
		s.Bytes = append(s.Bytes, "\r\n"...)
	}
	return s
}
