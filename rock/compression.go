package rock

// #cgo noescape LZ4_compress_default
// #cgo nocallback LZ4_compress_default
// #include <lz4.h>
import "C"

import (
	"sync"
	"unsafe"

	"github.com/linxGnu/grocksdb"
)

const (
	blockSize = 4096
	// One block is tried in each stretch of this many bytes of a write.
	sampleStride = 256 << 10
	// A sample that does not compress adds one to the doubt, and one that does
	// takes gainWeight off. Compression ends at maxDoubt and resumes at half of it.
	maxDoubt   = 64
	gainWeight = 12
)

// compression turns LZ4 off while hardly any of the records that arrive compress.
// RocksDB would store those as they are anyway, but only after trying each
// block, which is a third of the cost of a flush.
type compression struct {
	mu    sync.Mutex
	off   bool
	doubt int
	// mayGain is the id below which records may compress.
	mayGain uint64
}

// sample is given the data of a write, and the id after its last.
func (c *compression) sample(db *grocksdb.DB, data []byte, next uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for at := 0; at < len(data); at += sampleStride {
		// A trickle says little about the blocks that it will be part of.
		if len(data) < blockSize || compresses(data[min(at, len(data)-blockSize):][:blockSize]) {
			c.doubt = max(c.doubt-gainWeight, 0)
		} else {
			c.doubt = min(c.doubt+1, maxDoubt)
		}
	}
	if c.apply(db); !c.off {
		c.mayGain = next
	}
}

// compresses reports whether LZ4 saves the eighth that RocksDB asks of it.
func compresses(block []byte) bool {
	var out [blockSize - blockSize/8]byte
	return C.LZ4_compress_default((*C.char)(unsafe.Pointer(&block[0])), (*C.char)(unsafe.Pointer(&out)), blockSize, C.int(len(out))) > 0
}

// beforeRewrite keeps records compressed when their files are rewritten.
func (c *compression) beforeRewrite(db *grocksdb.DB, files span) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if files.low < c.mayGain {
		c.doubt = 0
		c.apply(db)
	}
}

// restart follows an opening of the database, which starts with LZ4 on.
func (c *compression) restart() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.off = false
}

func (c *compression) apply(db *grocksdb.DB) {
	off, kind := c.doubt == maxDoubt || c.off && c.doubt > maxDoubt/2, "kLZ4Compression"
	if off {
		kind = "kNoCompression"
	}
	// After a failure the next write tries again.
	if off != c.off && db.SetOptions([]string{"compression"}, []string{kind}) == nil {
		c.off = off
	}
}
