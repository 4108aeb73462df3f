package aof

import (
	"bytes"
	"hash/crc32"
	"io"

	"redrock/internal/spill"
)

// payload is the long argument of a RESTORE, which a Reader leaves in its file.
type payload struct {
	blob *spill.Blob
	at   int    // where it would be in the window, counted from the command's start
	sum  uint32 // of the command up to its end
}

const payloadArg = 3

func (p *payload) len() int64 {
	if p.blob == nil {
		return 0
	}
	return p.blob.Len()
}

// Close releases the latest command.
func (r *Reader) Close() {
	if r.payload.blob != nil {
		r.base += r.payload.len()
		r.payload.blob.Release()
		r.payload = payload{}
	}
}

// isLongPayload reports whether the next argument, of a size, is to stay in the file.
func (r *Reader) isLongPayload(size int64) bool {
	if size < spill.BlobSize || r.File == nil || len(r.spans) != payloadArg {
		return false
	}
	name := r.window[r.start:][r.spans[0].from:r.spans[0].to]
	return bytes.EqualFold(name, []byte("restore")) || bytes.EqualFold(name, []byte("restore-asking"))
}

// passPayload reads past an argument, and leaves it out of the window.
func (r *Reader) passPayload(size int64) error {
	blob, err := spill.Section(r.File, r.position(), size)
	if err != nil {
		return err
	}
	from := r.start + r.at
	to := from + int(min(size, int64(len(r.rest()))))
	sum := crc32.New(castagnoli)
	_, _ = sum.Write(r.window[r.start:to]) // it never fails
	r.window = append(r.window[:from], r.window[to:]...)
	if _, err := io.CopyN(sum, r.in, size-int64(to-from)); err != nil {
		blob.Release()
		return err
	}
	r.payload = payload{blob, r.at, sum.Sum32()}
	return nil
}

// findZeroes returns the offset in the command of the payload's first run of zeroes, or 0.
func (p *payload) findZeroes() int {
	piece, zeroes := make([]byte, windowSize), make([]byte, sectorSize)
	for at := int64(0); at < p.len(); at += windowSize - sectorSize {
		n, _ := p.blob.ReadAt(piece[:min(p.len()-at, windowSize)], at) // what cannot be read explains nothing
		if i := bytes.Index(piece[:n], zeroes); i >= 0 {
			return p.at + int(at) + i
		}
	}
	return 0
}
