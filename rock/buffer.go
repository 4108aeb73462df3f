package rock

// #include <lz4.h>
import "C"

import (
	"slices"
	"sync"
	"unsafe"

	"redrock/internal/batchio"
)

const (
	// directAlignment is what direct I/O asks of offsets, lengths and memory.
	directAlignment = 4096
	// maxBlockSize keeps a damaged length from claiming much memory.
	maxBlockSize = 4 << 20
)

// blockBuffer holds the block read last, which neighbouring ids share.
type blockBuffer struct {
	raw      []byte // aligned for direct I/O
	inflated []byte

	file     *tableFile
	offset   uint64
	contents block
}

// blockBuffers spares each idle Reader the memory of the largest block it met.
var blockBuffers = sync.Pool{New: func() any { return new(blockBuffer) }}

func borrowBuffer() *blockBuffer { return blockBuffers.Get().(*blockBuffer) }

func (b *blockBuffer) recycle() {
	b.file = nil
	blockBuffers.Put(b)
}

// block returns a block, verified and decompressed, valid until the next call.
func (b *blockBuffer) block(f *tableFile, at extent) (block, bool) {
	if b.file == f && b.offset == at.offset {
		return b.contents, true
	}
	if at.size > maxBlockSize {
		return nil, false
	}
	raw, ok := b.fetch(f, at.withTrailer())
	if !ok {
		return nil, false
	}
	contents, ok := b.decode(raw)
	if ok {
		b.file, b.offset, b.contents = f, at.offset, contents
	}
	return contents, ok
}

// fetch returns the file's bytes at an extent, valid until the next call.
func (b *blockBuffer) fetch(f *tableFile, at extent) ([]byte, bool) {
	window := f.window(at)
	op := batchio.Op{FD: f.fd, Buf: b.space(window.size), Offset: int64(window.offset)}
	op.Run(batchio.Read)
	return at.within(window, op.Buf[:op.N])
}

// space returns aligned memory to read into.
func (b *blockBuffer) space(size uint64) []byte {
	b.file = nil
	if uint64(len(b.raw)) < size {
		spare := make([]byte, size+size/4+directAlignment)
		b.raw = spare[-uintptr(unsafe.Pointer(&spare[0]))%directAlignment:]
	}
	return b.raw[:size]
}

// aligned returns the smallest extent around e that direct I/O can read.
func (e extent) aligned() extent {
	skip := e.offset % directAlignment
	return extent{e.offset - skip, (skip + e.size + directAlignment - 1) &^ (directAlignment - 1)}
}

// within cuts e out of what was read of a window around it.
func (e extent) within(window extent, read []byte) ([]byte, bool) {
	skip := e.offset - window.offset
	if uint64(len(read)) < skip+e.size {
		return nil, false
	}
	return read[skip:][:e.size], true
}

// decode takes a block with its trailer.
func (b *blockBuffer) decode(raw []byte) (block, bool) {
	contents, compression, ok := verifyBlock(raw)
	if ok && compression == lz4Compressed {
		return b.inflate(contents)
	}
	return contents, ok && compression == notCompressed
}

func (b *blockBuffer) inflate(compressed []byte) ([]byte, bool) {
	c := cursor{rest: compressed}
	size := int(min(c.uvarint(), maxBlockSize))
	if size == 0 || len(c.rest) == 0 {
		return nil, false
	}
	b.inflated = slices.Grow(b.inflated[:0], size)[:size]
	n := C.LZ4_decompress_safe((*C.char)(unsafe.Pointer(&c.rest[0])), (*C.char)(unsafe.Pointer(&b.inflated[0])), C.int(len(c.rest)), C.int(size))
	return b.inflated, int(n) == size
}
