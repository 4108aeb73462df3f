package value

import (
	"iter"

	"redrock/internal/bitmap"
	"redrock/internal/part"
)

// readAheadChunks is how many chunks a goroutine without the engine lock reads together.
const readAheadChunks = 16

// String reads a string, whether it is whole or in chunks. The zero String is empty.
type String struct {
	whole  []byte
	chunks *chunks
	src    part.Source
}

// AsString is valid until the value is changed. A nil value reads as empty.
func AsString(v *Value) String {
	if v == nil {
		return String{}
	}
	if c, ok := v.Object.(*chunks); ok {
		return String{chunks: c, src: c.index.Pool()}
	}
	return String{whole: v.Bytes}
}

// From returns a String that reads its chunks through src.
func (s String) From(src part.Source) String {
	s.src = src
	return s
}

// Chunked reports whether the string is in chunks.
func (s String) Chunked() bool { return s.chunks != nil }

// Len is the number of bytes.
func (s String) Len() int {
	if s.chunks != nil {
		return s.chunks.Len()
	}
	return len(s.whole)
}

// Clone returns a string in chunks as it is now, and the hold that keeps it so.
func (s String) Clone() (String, Parted) {
	s.chunks = &chunks{s.chunks.index.Clone()}
	return s, s.chunks
}

// Parts yields the chunks that hold the bytes from one offset up to another.
func (s String) Parts(from, to int) iter.Seq[part.Ref] {
	return func(yield func(part.Ref) bool) {
		if s.chunks == nil {
			return
		}
		for _, link := range s.chunks.index.Links(from, to, false) {
			if !yield(link.Part) {
				return
			}
		}
	}
}

// ChunkEnd returns where the chunk with the byte at an offset ends.
func (s String) ChunkEnd(at int) int {
	if s.chunks == nil {
		return len(s.whole)
	}
	link, start := s.chunks.index.At(at)
	return start + link.Count
}

// ReadAt fills dst from an offset on. What lies past the end reads as zeros.
func (s String) ReadAt(dst []byte, at int) error {
	for length := s.Len(); len(dst) > 0 && at < length; {
		piece, err := s.pieceAt(at)
		if err != nil {
			return err
		}
		n := copy(dst, piece)
		dst, at = dst[n:], at+n
	}
	clear(dst)
	return nil
}

// pieceAt returns the bytes from an offset to the end of its chunk.
func (s String) pieceAt(at int) ([]byte, error) {
	if s.chunks == nil {
		return s.whole[at:], nil
	}
	link, start := s.chunks.index.At(at)
	data, err := s.src.Read(link.Part)
	if err != nil {
		return nil, err
	}
	return data[at-start:], nil
}

// Bytes returns the string in one piece, which is a copy if it is in chunks.
func (s String) Bytes() ([]byte, error) {
	if s.chunks == nil {
		return s.whole, nil
	}
	text := make([]byte, s.Len())
	return text, s.ReadAt(text, 0)
}

// Walk calls each for the bytes from one offset up to another, a chunk at a time,
// until it returns false. A piece is valid during that call, which must not use the source.
func (s String) Walk(from, to int, each func(piece []byte) (more bool)) error {
	if _, locked := s.src.(*part.Pool); !locked && s.chunks != nil {
		return s.walkAhead(from, to, each)
	}
	for from < to {
		piece, err := s.pieceAt(from)
		if err != nil || !each(piece[:min(len(piece), to-from)]) {
			return err
		}
		from += len(piece)
	}
	return nil
}

// walkAhead is Walk for a source that is quicker with several chunks at once.
func (s String) walkAhead(from, to int, each func([]byte) bool) (err error) {
	refs, more := make([]part.Ref, 0, readAheadChunks), true
	for from < to && more && err == nil {
		refs = refs[:0]
		for ref := range s.Parts(from, to) {
			if refs = append(refs, ref); len(refs) == readAheadChunks {
				break
			}
		}
		_, start := s.chunks.index.At(from)
		err = s.src.ReadParts(refs, func(_ int, data []byte) error {
			more = more && each(data[from-start:min(len(data), to-start)])
			start += len(data)
			from = start
			return nil
		})
	}
	return err
}

// CountBits is bitmap.Count.
func (s String) CountBits(first, last int64) (int64, error) {
	if s.chunks == nil {
		return bitmap.Count(s.whole, first, last), nil
	}
	var count int64
	err := s.walkBits(first, last, func(piece []byte, _, first, last int64) bool {
		count += bitmap.Count(piece, first, last)
		return true
	})
	return count, err
}

// FindBit is bitmap.Find.
func (s String) FindBit(on bool, first, last int64) (int64, error) {
	if s.chunks == nil {
		return bitmap.Find(s.whole, on, first, last), nil
	}
	found := int64(-1)
	err := s.walkBits(first, last, func(piece []byte, base, first, last int64) bool {
		if at := bitmap.Find(piece, on, first, last); at >= 0 {
			found = base + at
		}
		return found < 0
	})
	return found, err
}

// walkBits is Walk for a run of bits. Each piece comes with the number of its
// first bit in the string, and the bits within it that belong to the run.
func (s String) walkBits(first, last int64, each func(piece []byte, base, first, last int64) bool) error {
	next := first &^ 7
	return s.Walk(int(first>>3), int(last>>3)+1, func(piece []byte) bool {
		base := next
		next += 8 * int64(len(piece))
		return each(piece, base, max(first, base)-base, min(last, next-1)-base)
	})
}
