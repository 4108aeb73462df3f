package stdlib

import (
	"fmt"
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"redrock/server/script/sandbox"
)

var structLibrary = sandbox.Functions{"pack": structPack, "unpack": structUnpack, "size": structSize}

// layout reads the format of the struct library, one field at a time.
type layout struct {
	L         *lua.LState
	rest      string
	bigEndian bool
	alignment int
	// The present field. Its size is 0 if the data decides it.
	kind byte
	size int
}

func newLayout(L *lua.LState) *layout {
	return &layout{L: L, rest: beforeNUL(sandbox.String(L, 1)), alignment: 1}
}

var fixedSizes = map[byte]int{'x': 1, 'b': 1, 'B': 1, 'h': 2, 'H': 2, 'f': 4, 'l': 8, 'L': 8, 'T': 8, 'd': 8, 's': 0}

func (l *layout) next() bool {
	const widestInteger, nativeAlignment = 32, 8
	for l.rest != "" {
		l.kind, l.rest = l.rest[0], l.rest[1:]
		switch l.kind {
		case ' ':
		case '>', '<':
			l.bigEndian = l.kind == '>'
		case '!':
			if l.alignment = l.number(nativeAlignment); l.alignment == 0 || l.alignment&(l.alignment-1) != 0 {
				sandbox.Fail(l.L, fmt.Sprintf("alignment %d is not a power of 2", l.alignment))
			}
		case 'c':
			l.size = l.number(1)
			return true
		case 'i', 'I':
			if l.size = l.number(4); l.size > widestInteger {
				sandbox.Fail(l.L, fmt.Sprintf("integral size %d is larger than limit of %d", l.size, widestInteger))
			}
			return true
		default:
			var known bool
			if l.size, known = fixedSizes[l.kind]; !known {
				sandbox.BadArgument(l.L, 1, "invalid format option '"+string([]byte{l.kind})+"'")
			}
			return true
		}
	}
	return false
}

func (l *layout) number(missing int) (n int) {
	if !isDigit(byteAt(l.rest, 0)) {
		return missing
	}
	for ; isDigit(byteAt(l.rest, 0)); l.rest = l.rest[1:] {
		if n = n*10 + int(l.rest[0]-'0'); n > math.MaxInt32 {
			sandbox.Fail(l.L, "integral size overflow")
		}
	}
	return n
}

// padding is how many bytes come before the present field, at an offset.
func (l *layout) padding(offset int) int {
	if l.size == 0 || l.kind == 'c' {
		return 0
	}
	unit := min(l.size, l.alignment)
	return (unit - offset&(unit-1)) & (unit - 1)
}

func (l *layout) appendNumber(out []byte, f float64) []byte {
	var word uint64
	switch {
	case l.kind == 'f':
		word = uint64(math.Float32bits(float32(f)))
	case l.kind == 'd':
		word = math.Float64bits(f)
	default:
		word = sandbox.TruncateUnsigned(f)
	}
	for range l.size {
		out, word = append(out, byte(word)), word>>8
	}
	if l.bigEndian {
		slices.Reverse(out[len(out)-l.size:])
	}
	return out
}

func (l *layout) readNumber(data string) float64 {
	var word uint64
	for i := range l.size {
		if !l.bigEndian {
			i = l.size - 1 - i
		}
		word = word<<8 | uint64(data[i])
	}
	switch spare := max(64-8*l.size, 0); {
	case l.kind == 'f':
		return float64(math.Float32frombits(uint32(word)))
	case l.kind == 'd':
		return math.Float64frombits(word)
	case l.kind >= 'a':
		return float64(int64(word) << spare >> spare)
	}
	return float64(word)
}

func structPack(L *lua.LState) int {
	var out []byte
	l, n, vm := newLayout(L), 1, sandbox.Of(L)
	for L.Push(lua.LNil); l.next(); { // a missing argument reads as nil, as in Redis
		out = append(out, make([]byte, l.padding(len(out)))...)
		switch l.kind {
		case 'x':
			out = append(out, 0)
		case 'c', 's':
			n++
			text := sandbox.String(L, n)
			if len(text) < l.size {
				return sandbox.BadArgument(L, n+1, "string too short")
			} else if l.size > 0 {
				text = text[:l.size]
			}
			vm.Grow(out, len(text))
			if out = append(out, text...); l.kind == 's' {
				out = append(out, 0)
			}
		default:
			n++
			out = l.appendNumber(out, sandbox.Number(L, n))
		}
	}
	return sandbox.Return(L, lua.LString(out))
}

func structUnpack(L *lua.LState) int {
	l, data, at := newLayout(L), sandbox.String(L, 2), sandbox.OptLong(L, 3, 1)-1
	if at == -1 {
		return sandbox.BadArgument(L, 3, "offset must be 1 or greater")
	}
	for L.SetTop(0); l.next(); at += l.size {
		at += l.padding(at)
		if l.kind == 'c' && l.size == 0 {
			l.size = takeLength(L)
		}
		if at < 0 || l.size < 0 || at > len(data)-l.size {
			return sandbox.BadArgument(L, 2, "data string too short")
		}
		if L.GetTop() >= sandbox.MaxResults {
			return sandbox.Fail(L, "stack overflow (too many results)")
		}
		switch l.kind {
		case 'x':
		case 'c':
			L.Push(piece(data[at:at+l.size], data))
		case 's':
			if l.size = strings.IndexByte(data[at:], 0) + 1; l.size == 0 {
				return sandbox.Fail(L, "unfinished string in data")
			}
			L.Push(piece(data[at:at+l.size-1], data))
		default:
			L.Push(lua.LNumber(l.readNumber(data[at:])))
		}
	}
	L.Push(lua.LNumber(at + 1))
	return L.GetTop()
}

// takeLength uses the last result as the size of a c0 field.
func takeLength(L *lua.LState) int {
	length, ok := sandbox.ToNumber(L.Get(-1))
	if !ok {
		sandbox.Fail(L, "format 'c0' needs a previous size")
	}
	L.Pop(1)
	return int(sandbox.Truncate(length))
}

func structSize(L *lua.LState) int {
	size := 0
	for l := newLayout(L); l.next(); size += l.padding(size) + l.size {
		if l.kind == 's' {
			return sandbox.BadArgument(L, 1, "option 's' has no fixed size")
		} else if l.kind == 'c' && l.size == 0 {
			return sandbox.BadArgument(L, 1, "option 'c0' has no fixed size")
		}
	}
	return sandbox.Return(L, lua.LNumber(size))
}
