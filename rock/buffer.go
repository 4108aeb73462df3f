package rock

// #include <lz4.h>
import "C"

import (
	"slices"
	"sync"
	"unsafe"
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

// block returns a block, verified and decompressed, valid until the next call.
func (b *blockBuffer) block(f *tableFile, at extent, wait bool) (block, bool) {
	if b.file == f && b.offset == at.offset {
		return b.contents, true
	}
	if at.size > maxBlockSize {
		return nil, false
	}
	raw, ok := b.fetch(f, extent{at.offset, at.size + trailerSize}, wait)
	if !ok {
		return nil, false
	}
	contents, compression, ok := verifyBlock(raw)
	if ok && compression == lz4Compressed {
		contents, ok = b.inflate(contents)
	} else if compression != notCompressed {
		ok = false
	}
	if ok {
		b.file, b.offset, b.contents = f, at.offset, contents
	}
	return contents, ok
}

// fetch returns the file's bytes at an extent, valid until the next call.
func (b *blockBuffer) fetch(f *tableFile, at extent, wait bool) ([]byte, bool) {
	b.file = nil
	if at.offset > f.size {
		return nil, false
	}
	skip, size := uint64(0), at.size
	if f.direct {
		skip = at.offset % directAlignment
		size = (skip + size + directAlignment - 1) &^ (directAlignment - 1)
	}
	if uint64(len(b.raw)) < size {
		b.raw = alignedBytes(int(size + size/4))
	}
	n := pread(f.fd, b.raw[:size], int64(at.offset-skip), wait)
	return b.raw[skip:][:at.size], uint64(n) >= skip+at.size
}

func alignedBytes(size int) []byte {
	spare := make([]byte, size+directAlignment)
	return spare[-uintptr(unsafe.Pointer(&spare[0]))%directAlignment:]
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
