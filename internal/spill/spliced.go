package spill

import "io"

const copySize = 256 << 10

// Spliced is bytes in memory with blobs between them, such as a command that has
// a long argument.
type Spliced struct {
	Bytes   []byte
	Inserts []Insert // in order
}

// Insert is a Blob that comes before the byte at an offset of Spliced.Bytes.
type Insert struct {
	At   int
	Blob *Blob
}

// Len counts the blobs' bytes too.
func (s *Spliced) Len() int64 {
	size := int64(len(s.Bytes))
	for _, insert := range s.Inserts {
		size += insert.Blob.Len()
	}
	return size
}

// Append adds a copy of other, and holds its blobs until Reset.
func (s *Spliced) Append(other Spliced) {
	for _, insert := range other.Inserts {
		insert.Blob.Retain()
		s.Inserts = append(s.Inserts, Insert{len(s.Bytes) + insert.At, insert.Blob})
	}
	s.Bytes = append(s.Bytes, other.Bytes...)
}

// Reset empties what Append has filled, and keeps the room of Bytes.
func (s *Spliced) Reset() {
	for _, insert := range s.Inserts {
		insert.Blob.Release()
	}
	s.Bytes, s.Inserts = s.Bytes[:0], nil
}

// CopyTo writes all but the first skip bytes, and returns how many it has written.
func (s *Spliced) CopyTo(w io.Writer, skip int64) (written int64, err error) {
	write := func(data []byte) {
		skipped := min(skip, int64(len(data)))
		if skip -= skipped; err == nil && skipped < int64(len(data)) {
			var n int
			n, err = w.Write(data[skipped:])
			written += int64(n)
		}
	}
	from := 0
	for _, insert := range s.Inserts {
		write(s.Bytes[from:insert.At])
		from = insert.At
		buffer, size := make([]byte, copySize), insert.Blob.Len()
		for at := int64(0); at < size && err == nil; at += copySize {
			piece := buffer[:min(size-at, copySize)]
			_, err = insert.Blob.ReadAt(piece, at)
			write(piece)
		}
	}
	write(s.Bytes[from:])
	return written, err
}
