// Package listpack reads and edits Redis's listpack layout: a run of strings
// and integers in one slice, walkable in both directions.
//
// A Pack is a plain slice and follows the rules of append: editing methods
// work in place where they can and return the slice to use from then on.
package listpack

import (
	"encoding/binary"
	"slices"

	"redrock/internal/number"
)

const (
	// First is the offset of the first element.
	First = 6
	// EmptySize is the size of a pack with no elements.
	EmptySize = First + 1

	terminator   = 0xff
	unknownCount = 0xffff
)

// Pack is a well-formed listpack. Elements are addressed by byte offset, from
// First up to but not including End. Bytes from outside go through Validate.
type Pack []byte

// New returns an empty pack in the storage of buf, which may be nil.
func New(buf []byte) Pack {
	return append(buf[:0], EmptySize, 0, 0, 0, 0, 0, terminator)
}

// End is the offset just past the last element.
func (p Pack) End() int { return len(p) - 1 }

// Len is the number of elements.
func (p Pack) Len() int {
	n := int(binary.LittleEndian.Uint16(p[4:]))
	if n == unknownCount {
		n = 0
		for at := First; at < p.End(); at = p.Next(at) {
			n++
		}
	}
	return n
}

// Next returns the offset after the element at the given one.
func (p Pack) Next(at int) int {
	size := int(sizeByTag[p[at]])
	if size == 0 {
		size = p.longSize(at)
	}
	return at + size
}

// Prev returns the offset of the element before at, which is above First.
func (p Pack) Prev(at int) int {
	size := 0
	for shift := 0; ; shift += 7 {
		at--
		size |= int(p[at]&0x7f) << shift
		if p[at] < 0x80 {
			return at - size
		}
	}
}

// Offset returns the offset of element i, walking from the nearer end. For i
// equal to Len it returns End.
func (p Pack) Offset(i int) int {
	if n := p.Len(); i > n/2 {
		at := p.End()
		for ; i < n; i++ {
			at = p.Prev(at)
		}
		return at
	}
	at := First
	for ; i > 0; i-- {
		at = p.Next(at)
	}
	return at
}

// Find returns the offset of the first element equal to text, or -1. It
// starts at the given offset and passes over skip elements after each one that
// it compares.
func (p Pack) Find(at int, text []byte, skip int) int {
	n, isInt := number.ParseInt(text)
	for end := p.End(); at < end; {
		if size := int(p[at]) - tagShortText; size >= 0 && size < tagInt13-tagShortText {
			// Names tend to share a prefix, so the last byte rules most of them out.
			if size == len(text) && (size == 0 || p[at+size] == text[size-1] && string(p[at+1:at+1+size]) == string(text)) {
				return at
			}
		} else if e, _ := p.Get(at); e.IsInt && isInt && e.Int == n || !e.IsInt && string(e.Text) == string(text) {
			return at
		}
		for range 1 + skip {
			at = p.Next(at)
		}
	}
	return -1
}

// Append adds an element at the end.
func (p Pack) Append(e Element) Pack { return p.Splice(p.End(), p.End(), 0, e) }

// Insert adds an element before the one at the given offset.
func (p Pack) Insert(at int, e Element) Pack { return p.Splice(at, at, 0, e) }

// Replace overwrites the element at the given offset.
func (p Pack) Replace(at int, e Element) Pack { return p.Splice(at, p.Next(at), 1, e) }

// Delete removes count elements, starting at the given offset.
func (p Pack) Delete(at, count int) Pack {
	to := at
	for range count {
		to = p.Next(to)
	}
	return p.Splice(at, to, count)
}

// Splice replaces the removed elements between two offsets by others, whose
// text must not lie inside p.
func (p Pack) Splice(from, to, removed int, added ...Element) Pack {
	room := 0
	for _, e := range added {
		room += e.Size()
	}
	size := len(p) + room - (to - from)
	tail := p[to:]
	if size > len(p) {
		p = slices.Grow(p, size-len(p))
	}
	p = p[:size]
	copy(p[from+room:], tail)
	for _, e := range added {
		from += e.Put(p[from:])
	}
	binary.LittleEndian.PutUint32(p, uint32(size))
	if n := int(binary.LittleEndian.Uint16(p[4:])); n != unknownCount {
		binary.LittleEndian.PutUint16(p[4:], uint16(min(n+len(added)-removed, unknownCount)))
	}
	return p
}
