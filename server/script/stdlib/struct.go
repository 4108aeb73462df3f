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
	ls        *lua.LState
	rest      string
	bigEndian bool
	alignment int
	// The present field. Its size is 0 if the data decides it.
	kind byte
	size int
}

func newLayout(ls *lua.LState) *layout {
	return &layout{ls: ls, rest: beforeNUL(sandbox.String(ls, 1)), alignment: 1}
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
				sandbox.Fail(l.ls, fmt.Sprintf("alignment %d is not a power of 2", l.alignment))
			}
		case 'c':
			l.size = l.number(1)
			return true
		case 'i', 'I':
			if l.size = l.number(4); l.size > widestInteger {
				sandbox.Fail(l.ls, fmt.Sprintf("integral size %d is larger than limit of %d", l.size, widestInteger))
			}
			return true
		default:
			var known bool
			if l.size, known = fixedSizes[l.kind]; !known {
				sandbox.BadArgument(l.ls, 1, "invalid format option '"+string([]byte{l.kind})+"'")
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
			sandbox.Fail(l.ls, "integral size overflow")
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
	switch l.kind {
	case 'f':
		word = uint64(math.Float32bits(float32(f)))
	case 'd':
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

func structPack(ls *lua.LState) int {
	var out []byte
	l, n, vm := newLayout(ls), 1, sandbox.Of(ls)
	for ls.Push(lua.LNil); l.next(); { // a missing argument reads as nil, as in Redis
		out = append(out, make([]byte, l.padding(len(out)))...)
		switch l.kind {
		case 'x':
			out = append(out, 0)
		case 'c', 's':
			n++
			text := sandbox.String(ls, n)
			if len(text) < l.size {
				return sandbox.BadArgument(ls, n+1, "string too short")
			} else if l.size > 0 {
				text = text[:l.size]
			}
			vm.Grow(out, len(text))
			if out = append(out, text...); l.kind == 's' {
				out = append(out, 0)
			}
		default:
			n++
			out = l.appendNumber(out, sandbox.Number(ls, n))
		}
	}
	return sandbox.Return(ls, lua.LString(out))
}

func structUnpack(ls *lua.LState) int {
	l, data, at := newLayout(ls), sandbox.String(ls, 2), sandbox.OptLong(ls, 3, 1)-1
	if at == -1 {
		return sandbox.BadArgument(ls, 3, "offset must be 1 or greater")
	}
	for ls.SetTop(0); l.next(); at += l.size {
		at += l.padding(at)
		if l.kind == 'c' && l.size == 0 {
			l.size = takeLength(ls)
		}
		if at < 0 || l.size < 0 || at > len(data)-l.size {
			return sandbox.BadArgument(ls, 2, "data string too short")
		}
		if ls.GetTop() >= sandbox.MaxResults {
			return sandbox.Fail(ls, "stack overflow (too many results)")
		}
		switch l.kind {
		case 'x':
		case 'c':
			ls.Push(piece(data[at:at+l.size], data))
		case 's':
			if l.size = strings.IndexByte(data[at:], 0) + 1; l.size == 0 {
				return sandbox.Fail(ls, "unfinished string in data")
			}
			ls.Push(piece(data[at:at+l.size-1], data))
		default:
			ls.Push(lua.LNumber(l.readNumber(data[at:])))
		}
	}
	ls.Push(lua.LNumber(at + 1))
	return ls.GetTop()
}

// takeLength uses the last result as the size of a c0 field.
func takeLength(ls *lua.LState) int {
	length, ok := sandbox.ToNumber(ls.Get(-1))
	if !ok {
		sandbox.Fail(ls, "format 'c0' needs a previous size")
	}
	ls.Pop(1)
	return int(sandbox.Truncate(length))
}

func structSize(ls *lua.LState) int {
	size := 0
	for l := newLayout(ls); l.next(); size += l.padding(size) + l.size {
		if l.kind == 's' {
			return sandbox.BadArgument(ls, 1, "option 's' has no fixed size")
		} else if l.kind == 'c' && l.size == 0 {
			return sandbox.BadArgument(ls, 1, "option 'c0' has no fixed size")
		}
	}
	return sandbox.Return(ls, lua.LNumber(size))
}
