package listpack

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"

	"redrock/internal/number"
)

// Element is one string or integer. Text that was read from a pack points
// into it.
type Element struct {
	Text  []byte
	Int   int64
	IsInt bool
}

// Text returns the element for a string, which is an integer if it spells one.
func Text(text []byte) Element {
	if n, ok := number.ParseInt(text); ok {
		return Int(n)
	}
	return Element{Text: text}
}

// Int returns the element for an integer.
func Int(n int64) Element { return Element{Int: n, IsInt: true} }

// Bytes returns the element as a string. An integer is spelt into scratch.
func (e Element) Bytes(scratch []byte) []byte {
	if e.IsInt {
		return strconv.AppendInt(scratch[:0], e.Int, 10)
	}
	return e.Text
}

// The first byte of an element says how it is encoded.
const (
	tagShortText  = 0x80 // below it: a 7-bit integer
	tagInt13      = 0xc0
	tagMediumText = 0xe0
	tagLongText   = 0xf0
	tagInt16      = 0xf1 // then the 24, 32 and 64-bit integers
	tagInt64      = 0xf4
)

var wideIntBytes = [...]int{2, 3, 4, 8}

// sizes returns the bytes that encode the element and the bytes of its text.
func (p Pack) sizes(at int) (head, body int) {
	switch tag := p[at]; {
	case tag < tagShortText:
		return 1, 0
	case tag < tagInt13:
		return 1, int(tag & 0x3f)
	case tag < tagMediumText:
		return 2, 0
	case tag < tagLongText:
		return 2, int(tag&0x0f)<<8 | int(p[at+1])
	case tag == tagLongText:
		return 5, int(binary.LittleEndian.Uint32(p[at+1:]))
	default:
		return 1 + wideIntBytes[tag-tagInt16], 0
	}
}

// sizeByTag is the whole size of an element whose first byte tells it, or 0.
var sizeByTag = func() (sizes [256]uint8) {
	for tag := range tagInt64 + 1 {
		if tag < tagMediumText || tag > tagLongText {
			sizes[tag] = uint8(Pack{byte(tag)}.longSize(0))
		}
	}
	return sizes
}()

// longSize is the whole size of any element, worked out the long way.
func (p Pack) longSize(at int) int {
	head, body := p.sizes(at)
	return head + body + trailerSize(head+body)
}

// Get returns the element at an offset, and the offset of the next.
func (p Pack) Get(at int) (e Element, next int) {
	head, body := p.sizes(at)
	end := at + head + body
	next = end + trailerSize(head+body)
	switch tag := p[at]; {
	case tag < tagShortText:
		return Int(int64(tag)), next
	case tag >= tagInt13 && tag < tagMediumText:
		return Int((int64(tag)<<8 | int64(p[at+1])) << 51 >> 51), next
	case tag <= tagLongText:
		return Element{Text: p[at+head : end : end]}, next
	}
	n := int64(int8(p[end-1]))
	for i := end - 2; i > at; i-- {
		n = n<<8 | int64(p[i])
	}
	return Int(n), next
}

// head encodes the element up to its text.
func (e Element) head() (buf [9]byte, size int) {
	if !e.IsInt {
		switch n := len(e.Text); {
		case n < 1<<6:
			return [9]byte{tagShortText | byte(n)}, 1
		case n < 1<<12:
			return [9]byte{tagMediumText | byte(n>>8), byte(n)}, 2
		default:
			return [9]byte{tagLongText, byte(n), byte(n >> 8), byte(n >> 16), byte(n >> 24)}, 5
		}
	}
	fits := func(bits int) bool { return e.Int<<(64-bits)>>(64-bits) == e.Int }
	switch {
	case e.Int >= 0 && fits(8):
		return [9]byte{byte(e.Int)}, 1
	case fits(13):
		return [9]byte{tagInt13 | byte(e.Int>>8)&0x1f, byte(e.Int)}, 2
	}
	width := 0
	for !fits(8 * wideIntBytes[width]) {
		width++
	}
	buf[0] = tagInt16 + byte(width)
	binary.LittleEndian.PutUint64(buf[1:], uint64(e.Int))
	return buf, 1 + wideIntBytes[width]
}

// Size is the number of bytes that the element takes in a pack.
func (e Element) Size() int {
	_, head := e.head()
	return head + len(e.Text) + trailerSize(head+len(e.Text))
}

// Put encodes the element at the start of dst, which must have room for it,
// and returns its Size.
func (e Element) Put(dst []byte) int {
	buf, head := e.head()
	copy(dst, buf[:head])
	size := head + copy(dst[head:], e.Text)
	trailer := trailerSize(size)
	for i := range trailer {
		dst[size+i] = trailerByte(size, trailer, i)
	}
	return size + trailer
}

// trailerSize is the length of the back pointer that follows an element. The
// format takes the longer form one step early, from two bytes upward.
func trailerSize(size int) int {
	switch {
	case size < 1<<7:
		return 1
	case size < 1<<14-1:
		return 2
	case size < 1<<21-1:
		return 3
	case size < 1<<28-1:
		return 4
	}
	return 5
}

func trailerByte(size, trailer, i int) byte {
	b := byte(size>>(7*(trailer-1-i))) & 0x7f
	if i > 0 {
		b |= 0x80
	}
	return b
}

// Validate checks every byte of a listpack from outside the server.
func Validate(data []byte) (Pack, error) {
	p := Pack(data)
	if len(p) < EmptySize || int(binary.LittleEndian.Uint32(p)) != len(p) || p[p.End()] != terminator {
		return nil, errors.New("listpack header does not match its size")
	}
	count := 0
	for at := First; at < p.End(); count++ {
		if tag := p[at]; tag > tagInt64 || tag == tagLongText && at+5 > p.End() {
			return nil, fmt.Errorf("listpack element at byte %d has a bad encoding", at)
		}
		head, body := p.sizes(at)
		size, trailer := head+body, trailerSize(head+body)
		if at+size+trailer > p.End() {
			return nil, fmt.Errorf("listpack element at byte %d runs past the end", at)
		}
		for i := range trailer {
			if p[at+size+i] != trailerByte(size, trailer, i) {
				return nil, fmt.Errorf("listpack element at byte %d has a wrong back pointer", at)
			}
		}
		at += size + trailer
	}
	if stated := int(binary.LittleEndian.Uint16(p[4:])); stated != unknownCount && stated != count {
		return nil, fmt.Errorf("listpack states %d elements and holds %d", stated, count)
	}
	return p, nil
}
