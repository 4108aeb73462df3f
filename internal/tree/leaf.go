package tree

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"

	"redrock/internal/part"
	"redrock/internal/prefetch"
)

// Entry is one element of a Map. Entries are ordered by Key, then by Name.
type Entry struct {
	Key     uint64
	Name    []byte
	Value   []byte   // empty if the value is Outside
	Outside part.Ref // the part that holds the value, if it has one of its own
}

func (e *Entry) compare(key uint64, name []byte) int {
	if e.Key != key {
		return cmp.Compare(e.Key, key)
	}
	return bytes.Compare(e.Name, name)
}

// KeyWidth is how many bytes the keys of a Map take.
type KeyWidth uint8

// The widths.
const (
	Key32 KeyWidth = 4
	Key64 KeyWidth = 8
)

// A leaf is a header, the entries in any order, and a slot for each in sorted order:
//
//	header  version (1), key width (1), count (2)
//	entry   twice the name's length, the value's length (varints), name, value
//	slot    the entry's offset (2), its key (4 or 8)
//
// Numbers are little-endian. The low bit of an entry's first number is zero, and
// is set aside to say that an expiry time follows. An entry too long for a page is
// alone in its leaf, so offsets are small. Inserting moves only the slots.
type leaf []byte

const (
	leafVersion = 1
	headerBytes = 4
	offsetBytes = 2
	// maxLeafBytes keeps every offset within its two bytes.
	maxLeafBytes = 1<<16 - 1
)

func newLeaf(width KeyWidth, room int) leaf {
	return append(slices.Grow(leaf(nil), headerBytes+room), leafVersion, byte(width), 0, 0)
}

func (l leaf) len() int { return int(binary.LittleEndian.Uint16(l[2:])) }

func (l leaf) stride() int { return offsetBytes + int(l[1]) }

func (l leaf) slotAt(i int) int { return len(l) - (l.len()-i)*l.stride() }

// keyBefore returns the key of the slot that ends at an offset.
func (l leaf) keyBefore(end int) uint64 {
	return binary.LittleEndian.Uint64(l[end-8:]) >> ((64 - 8*l[1]) & 63)
}

// entry returns the entry in a slot, which points into the leaf.
func (l leaf) entry(i int) Entry {
	e, _, _ := l.entrySpan(i)
	return e
}

func (l leaf) entrySpan(i int) (e Entry, from, to int) {
	slot := l.slotAt(i)
	from = int(binary.LittleEndian.Uint16(l[slot:]))
	nameLen, at := l.uvarint(from)
	valueLen, at := l.uvarint(at)
	middle := at + nameLen>>1
	to = middle + valueLen
	return Entry{Key: l.keyBefore(slot + l.stride()), Name: l[at:middle:middle], Value: l[middle:to:to]}, from, to
}

func (l leaf) uvarint(at int) (n, next int) {
	if l[at] < 0x80 {
		return int(l[at]), at + 1
	}
	long, size := binary.Uvarint(l[at:])
	return int(long), at + size
}

// search returns how many entries come before a key and name, and whether the
// next one has them. It is quickest if the answer lies in a given run of slots.
func (l leaf) search(key uint64, name []byte, from, to int) (slot int, found bool) {
	stride, ends, count := l.stride(), l.slotAt(1), l.len()
	if from > 0 && l.keyBefore(ends+(from-1)*stride) >= key || to < count && l.keyBefore(ends+to*stride) < key {
		from, to = 0, count
	}
	slot = from
	for n := to - from; n > 0; n /= 2 {
		slot += below(l.keyBefore(ends+(slot+n/2)*stride), key) & ((n + 1) / 2)
	}
	// Keys are seldom equal, so look at the first such name before searching the rest.
	for high, middle := count, slot; slot < high; middle = int(uint(slot+high) / 2) {
		order := 1
		if l.keyBefore(ends+middle*stride) == key {
			order = bytes.Compare(l.entry(middle).Name, name)
		}
		switch {
		case order == 0:
			return middle, true
		case order < 0:
			slot = middle + 1
		default:
			high = middle
		}
	}
	return slot, false
}

// prefetch starts the cache misses of a search in a run of slots, which would
// otherwise come one after another. It does not wait for the header.
func (l leaf) prefetch(count int, width KeyWidth, from, to int) {
	const line = 64
	start, stride := unsafe.Pointer(unsafe.SliceData(l)), offsetBytes+int(width)
	prefetch.Line(start)
	for at := len(l) - (count-to)*stride - 1; at > max(len(l)-(count-from)*stride-line, 0); at -= line {
		prefetch.Line(unsafe.Add(start, at))
	}
}

// below is all ones if a is less than b, and otherwise zero. Searches use it in
// place of a branch, which the processor would guess wrong every other time.
func below(a, b uint64) int {
	_, borrow := bits.Sub64(a, b, 0)
	return -int(borrow)
}

func uvarintLen(n int) int { return (bits.Len(uint(n)|1) + 6) / 7 }

// size is the room that an entry takes in a leaf, with its slot.
func (e *Entry) size(width KeyWidth) int {
	return offsetBytes + int(width) + uvarintLen(len(e.Name)<<1) + uvarintLen(len(e.Value)) + len(e.Name) + len(e.Value)
}

func (e *Entry) appendTo(dst []byte) []byte {
	dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(len(e.Name))<<1), uint64(len(e.Value)))
	return append(append(dst, e.Name...), e.Value...)
}

func appendSlot(dst []byte, offset int, key uint64, width KeyWidth) []byte {
	if dst = binary.LittleEndian.AppendUint16(dst, uint16(offset)); width == Key32 {
		return binary.LittleEndian.AppendUint32(dst, uint32(key))
	}
	return binary.LittleEndian.AppendUint64(dst, key)
}

// insert adds an entry, which must not point into the leaf. It leaves no spare room past a limit.
func (l leaf) insert(i int, e *Entry, limit int) leaf {
	width, count := KeyWidth(l[1]), l.len()
	size, slots, slot := e.size(width), l.slotAt(0), l.slotAt(i)
	old, body := l, size-l.stride()
	if needed := len(l) + size; needed > cap(l) {
		// Spare room counts as used memory, but each step leaves garbage. A page takes
		// larger steps than a whole map, of which there may be millions that never grow.
		spare := len(l) / 3
		if limit == MaxWholeSize {
			spare = min(len(l)/8, size*8)
		}
		l = append(slices.Grow(leaf(nil), max(needed, min(needed+spare, limit))), l[:slots]...)
	}
	l = l[:len(old)+size]
	copy(l[slot+size:], old[slot:])
	copy(l[slots+body:], old[slots:slot])
	e.appendTo(l[:slots])
	appendSlot(l[:slot+body], slots, e.Key, width)
	binary.LittleEndian.PutUint16(l[2:], uint16(count+1))
	return l
}

func (l leaf) remove(i int) leaf {
	_, from, to := l.entrySpan(i)
	stride, slot, count := l.stride(), l.slotAt(i), l.len()
	kept := from + copy(l[from:], l[to:slot])
	l = l[:kept+copy(l[kept:], l[slot+stride:])]
	binary.LittleEndian.PutUint16(l[2:], uint16(count-1))
	for at := l.slotAt(0); at < len(l); at += stride {
		offset := l[at : at+offsetBytes]
		old := int(binary.LittleEndian.Uint16(offset))
		binary.LittleEndian.PutUint16(offset, uint16(old-(to-from)&((from-old)>>63))) // lowered if past from, without a branch
	}
	return l
}

// trimmed gives back the room of a leaf that has shrunk.
func (l leaf) trimmed() leaf {
	const slack = 256
	if cap(l) > 2*len(l)+slack {
		return slices.Clone(l)
	}
	return l
}
