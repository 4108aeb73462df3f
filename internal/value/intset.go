package value

import (
	"encoding/binary"
	"errors"
	"slices"
)

// intset is Redis's layout for a set of integers: the width of a member, the
// number of members, and the members in rising order, all little-endian.
type intset []byte

const (
	intsetHeader     = 8
	intsetMaxEntries = 1 << 30
)

func newIntset(buf []byte) intset { return append(buf[:0], 2, 0, 0, 0, 0, 0, 0, 0) }

func intsetWidthOf(n int64) int {
	switch n {
	case int64(int16(n)):
		return 2
	case int64(int32(n)):
		return 4
	}
	return 8
}

func (s intset) width() int { return int(binary.LittleEndian.Uint32(s)) }

func (s intset) len() int { return int(binary.LittleEndian.Uint32(s[4:])) }

func (s intset) at(i int) int64 {
	switch members := s[intsetHeader:]; s.width() {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(members[2*i:])))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(members[4*i:])))
	default:
		return int64(binary.LittleEndian.Uint64(members[8*i:]))
	}
}

// search returns where n is, or where it belongs.
func (s intset) search(n int64) (i int, found bool) {
	for end := s.len(); i < end; {
		middle := (i + end) / 2
		switch member := s.at(middle); {
		case member == n:
			return middle, true
		case member < n:
			i = middle + 1
		default:
			end = middle
		}
	}
	return i, false
}

func (s intset) insert(i int, n int64) intset {
	if width := intsetWidthOf(n); width > s.width() {
		s = s.widen(width)
	}
	var member [8]byte
	binary.LittleEndian.PutUint64(member[:], uint64(n))
	binary.LittleEndian.PutUint32(s[4:], uint32(s.len()+1))
	return slices.Insert(s, intsetHeader+i*s.width(), member[:s.width()]...)
}

// widen works from the last member down, so that it can do so in place.
func (s intset) widen(width int) intset {
	size := intsetHeader + s.len()*width
	s = slices.Grow(s, size+width-len(s))[:size]
	var member [8]byte
	for i := s.len() - 1; i >= 0; i-- {
		binary.LittleEndian.PutUint64(member[:], uint64(s.at(i)))
		copy(s[intsetHeader+i*width:], member[:width])
	}
	binary.LittleEndian.PutUint32(s, uint32(width))
	return s
}

func (s intset) delete(i int) intset {
	binary.LittleEndian.PutUint32(s[4:], uint32(s.len()-1))
	from := intsetHeader + i*s.width()
	return slices.Delete(s, from, from+s.width())
}

func (s intset) validate() error {
	if len(s) <= intsetHeader || !slices.Contains([]int{2, 4, 8}, s.width()) ||
		len(s) != intsetHeader+s.len()*s.width() {
		return errors.New("intset header does not match its size")
	}
	for i := 1; i < s.len(); i++ {
		if s.at(i-1) >= s.at(i) {
			return errors.New("intset members are not in rising order")
		}
	}
	return nil
}
