package keyspace

import (
	"encoding/binary"
	"math/bits"
	"unsafe"

	"redrock/internal/arena"
	"redrock/internal/part"
	"redrock/internal/prefetch"
	"redrock/internal/value"
)

// An entry is one arena block:
//
//	flags, type and encoding, stamp (4), key length (1, or 255 and 4 more), key
//	expiry (8)                    if expiresFlag
//	id and record size (varints)  if storedFlag
//	then, if coldFlag:            record size less the value's length (varint)
//	      if boxedFlag:           box number (4)
//	      otherwise:              length (2) and the packed value
const (
	expiresFlag = 1 << iota
	storedFlag  // the disk has the value as it is now
	coldFlag    // and memory does not
	boxedFlag   // the value is on the Go heap
	markFlag    // flips with each snapshot
	writingFlag // on its way to disk; any change or move clears it
	liveFlag    // keeps the first byte from being zero

	kindAt    = 1
	stampAt   = 2
	keyLenAt  = 6
	longKey   = 255
	typeBits  = 3
	expiryLen = 8
)

const (
	// InlineMax is the longest packed value that an entry holds itself.
	InlineMax = 16000
	// tinyMax is the longest value that takes no more room than its disk id.
	tinyMax = 8
	// NoExpiry is the expiry time of a key that has none.
	NoExpiry int64 = -1
)

// Entry is a key with what memory knows of its value. It is valid until that
// key is next changed, loaded or evicted, or the engine lock is released.
type Entry struct{ p unsafe.Pointer }

func (ks *Keyspace) entry(ref arena.Ref) Entry { return Entry{ks.arena.Pointer(ref)} }

// Exists is false for the Entry of a missing key, which has no other use.
func (e Entry) Exists() bool { return e.p != nil }

func (e Entry) byteAt(at int) *byte    { return (*byte)(unsafe.Add(e.p, at)) }
func (e Entry) bytes(at, n int) []byte { return unsafe.Slice(e.byteAt(at), n) }
func (e Entry) has(flags byte) bool    { return *e.byteAt(0)&flags != 0 }

func (e Entry) setFlags(mask, flags byte) { *e.byteAt(0) = *e.byteAt(0)&^mask | flags }

// Prefetch starts loading the entry into the processor's cache.
func (e Entry) Prefetch() { prefetch.Line(e.p) }

// Type is the type of the value.
func (e Entry) Type() value.Type { return value.Type(*e.byteAt(kindAt) & (1<<typeBits - 1)) }

// Encoding is the encoding of the value.
func (e Entry) Encoding() value.Encoding { return value.Encoding(*e.byteAt(kindAt) >> typeBits) }

// Cold reports whether the value is on disk alone.
func (e Entry) Cold() bool { return e.has(coldFlag) }

// Stamp is the entry's LRU or LFU state; see Clock.
func (e Entry) Stamp() uint32 { return binary.LittleEndian.Uint32(e.bytes(stampAt, 4)) }

// SetStamp replaces the LRU or LFU state.
func (e Entry) SetStamp(stamp uint32) { binary.LittleEndian.PutUint32(e.bytes(stampAt, 4), stamp) }

// Writing reports whether the entry is unchanged since SetWriting(true).
func (e Entry) Writing() bool { return e.has(writingFlag) }

// SetWriting marks a value that is on its way to disk.
func (e Entry) SetWriting(writing bool) {
	e.setFlags(writingFlag, 0)
	if writing {
		e.setFlags(0, writingFlag)
	}
}

func (e Entry) keySpan() (from, to int) {
	n := int(*e.byteAt(keyLenAt))
	if n < longKey {
		return keyLenAt + 1, keyLenAt + 1 + n
	}
	return keyLenAt + 5, keyLenAt + 5 + int(binary.LittleEndian.Uint32(e.bytes(keyLenAt+1, 4)))
}

// Key returns the name in place, valid as long as the Entry.
func (e Entry) Key() []byte {
	from, to := e.keySpan()
	return e.bytes(from, to-from)
}

// Expiry is the Unix time in milliseconds after which the key is gone, or
// NoExpiry.
func (e Entry) Expiry() int64 {
	if !e.has(expiresFlag) {
		return NoExpiry
	}
	_, at := e.keySpan()
	return int64(binary.LittleEndian.Uint64(e.bytes(at, expiryLen)))
}

// Expired reports whether the key's time has passed.
func (e Entry) Expired(now int64) bool { return e.has(expiresFlag) && e.Expiry() < now }

// Stored says where the disk holds the value, if it does.
func (e Entry) Stored() part.Locator {
	at, _ := e.locate()
	return at
}

// locate returns the locator, and the offset of what follows it.
func (e Entry) locate() (stored part.Locator, at int) {
	_, at = e.keySpan()
	if e.has(expiresFlag) {
		at += expiryLen
	}
	if !e.has(storedFlag) {
		return stored, at
	}
	stored.ID, at = e.varint(at)
	size, at := e.varint(at)
	stored.Size = int(size)
	return stored, at
}

func (e Entry) varint(at int) (n uint64, next int) {
	for shift := 0; ; shift += 7 {
		b := *e.byteAt(at)
		at++
		n |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return n, at
		}
	}
}

func varintLen(n uint64) int { return (bits.Len64(n|1) + 6) / 7 }

// fields is an entry taken apart, to be changed and laid out again.
type fields struct {
	inline   []byte
	stored   part.Locator
	expiry   int64
	length   int // of a cold value
	stamp    uint32
	box      boxID
	typ      value.Type
	encoding value.Encoding
	mark     byte
	cold     bool
	parted   bool
}

func (ks *Keyspace) fields(e Entry) fields {
	f := fields{
		expiry: e.Expiry(), stamp: e.Stamp(), typ: e.Type(), encoding: e.Encoding(),
		mark: *e.byteAt(0) & markFlag, cold: e.Cold(),
	}
	var at int
	f.stored, at = e.locate()
	switch {
	case f.cold:
		overhead, _ := e.varint(at)
		f.length = f.stored.Size - int(overhead)
	case e.has(boxedFlag):
		f.box = e.boxAt(at)
		f.parted = ks.boxes.at(f.box).parted
	default:
		f.inline = e.inlineAt(at)
	}
	return f
}

func (e Entry) boxAt(at int) boxID { return boxID(binary.LittleEndian.Uint32(e.bytes(at, 4))) }

func (e Entry) inlineAt(at int) []byte {
	if n := int(binary.LittleEndian.Uint16(e.bytes(at, 2))); n > 0 {
		return e.bytes(at+2, n)
	}
	return []byte{}
}

// layout returns the pool and size of the block for an entry.
func (f *fields) layout(keyLen int) (arena.Pool, int) {
	size := keyLenAt + 1 + keyLen
	if keyLen >= longKey {
		size += 4
	}
	if f.expiry != NoExpiry {
		size += expiryLen
	}
	if f.stored.ID != 0 {
		size += varintLen(f.stored.ID) + varintLen(uint64(f.stored.Size))
	}
	switch {
	case f.cold:
		return arena.Fixed, size + varintLen(uint64(f.stored.Size-f.length))
	case f.parted:
		return arena.Fixed, size + 4
	case f.box != 0:
		return arena.Handles, size + 4
	case len(f.inline) <= tinyMax:
		return arena.Fixed, size + 2 + len(f.inline)
	}
	return arena.Values, size + 2 + len(f.inline)
}

// write lays the entry out in a block of exactly its size. The block may be
// the one that key and f.inline point into, so the value is moved first.
func (f *fields) write(block, key []byte) {
	flags := liveFlag | f.mark
	switch end := len(block); {
	case f.cold:
		flags |= coldFlag
		overhead := uint64(f.stored.Size - f.length)
		binary.PutUvarint(block[end-varintLen(overhead):], overhead)
	case f.box != 0:
		flags |= boxedFlag
		binary.LittleEndian.PutUint32(block[end-4:], uint32(f.box))
	default:
		copy(block[end-len(f.inline):], f.inline)
		binary.LittleEndian.PutUint16(block[end-len(f.inline)-2:], uint16(len(f.inline)))
	}
	at := keyLenAt + 1
	block[keyLenAt] = byte(min(len(key), longKey))
	if len(key) >= longKey {
		binary.LittleEndian.PutUint32(block[at:], uint32(len(key)))
		at += 4
	}
	at += copy(block[at:], key)
	if f.expiry != NoExpiry {
		flags |= expiresFlag
		binary.LittleEndian.PutUint64(block[at:], uint64(f.expiry))
		at += expiryLen
	}
	if f.stored.ID != 0 {
		flags |= storedFlag
		at += binary.PutUvarint(block[at:], f.stored.ID)
		binary.PutUvarint(block[at:], uint64(f.stored.Size))
	}
	block[0], block[kindAt] = flags, byte(f.typ)|byte(f.encoding)<<typeBits
	binary.LittleEndian.PutUint32(block[stampAt:], f.stamp)
}
