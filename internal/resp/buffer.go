// Package resp reads requests and writes replies in Redis's protocol, RESP2
// and RESP3. It knows bytes, not sockets.
//
// No type here is safe for concurrent use, unless a method says so.
package resp

import (
	"math/bits"
	"sync"
	"sync/atomic"
)

const (
	minBufferShift = 9
	maxPooledShift = 19
	maxIdleBytes   = 6 << 20
)

// Buffers are borrowed only while they hold bytes, so an idle client has none
// and a busy one allocates nothing.
var buffers struct {
	sync.Mutex
	idle      [maxPooledShift + 1][][]byte
	idleBytes int
	inUse     atomic.Int64
}

// BufferBytes is the memory in all request and reply buffers. Any goroutine
// may call it.
func BufferBytes() int64 { return buffers.inUse.Load() }

// TrimBuffers lets go of the buffers that are kept for reuse. Any goroutine
// may call it.
func TrimBuffers() {
	buffers.Lock()
	defer buffers.Unlock()
	clear(buffers.idle[:])
	buffers.idleBytes = 0
}

// borrow returns an empty buffer with room for size bytes.
func borrow(size int) (buf []byte) {
	if shift := max(bits.Len(uint(size-1)), minBufferShift); shift <= maxPooledShift {
		size = 1 << shift
		buffers.Lock()
		if idle := buffers.idle[shift]; len(idle) > 0 {
			last := len(idle) - 1
			buf, idle[last], buffers.idle[shift] = idle[last], nil, idle[:last]
			buffers.idleBytes -= size
		}
		buffers.Unlock()
	}
	buffers.inUse.Add(int64(size))
	if buf == nil {
		buf = make([]byte, 0, size)
	}
	return buf
}

// giveBack ends a borrow. Nothing may refer to the buffer afterwards.
func giveBack(buf []byte) {
	size := cap(buf)
	writeOff(size)
	if size == 0 || size > 1<<maxPooledShift {
		return
	}
	buffers.Lock()
	if buffers.idleBytes+size <= maxIdleBytes {
		shift := bits.Len(uint(size - 1))
		buffers.idle[shift] = append(buffers.idle[shift], buf[:0])
		buffers.idleBytes += size
	}
	buffers.Unlock()
}

// writeOff stops counting memory that will not be reused.
func writeOff(size int) { buffers.inUse.Add(-int64(size)) }
