// Package batchio does many reads and writes in one system call. Entering the
// kernel can cost as much as a small transfer does, above all in a virtual
// machine.
//
// It uses Linux's asynchronous I/O, which containers allow where they forbid
// io_uring. Sockets and the page cache are served at once by it, and direct
// reads go to the disk together. Where it is refused, the transfers are made
// one by one.
//
// Any goroutine may call it.
package batchio

import (
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Depth is how many transfers go into one system call.
const Depth = 32

// Kind says what a batch does.
type Kind uint8

// The kinds of batch. Sockets must be non-blocking.
const (
	Receive    Kind = iota // from sockets
	Send                   // to sockets
	ReadCached             // from files, what is in the page cache; it starts the disk on the rest
	Read                   // from files, waiting for the disk
)

// Op is one transfer.
type Op struct {
	FD     int
	Buf    []byte // not empty
	Offset int64  // in a file

	// The outcome.
	N     int
	Errno unix.Errno
}

// Run does the transfers, in no order, and sets the outcome of each.
func Run(kind Kind, ops []Op) { rings.run(kind, ops) }

// pool keeps rings for good, as closing one takes tens of milliseconds.
type pool struct {
	mu      sync.Mutex
	idle    []*ring
	refused bool // the system gives no more
}

var rings pool

func (p *pool) run(kind Kind, ops []Op) {
	var r *ring
	if len(ops) > 1 {
		r = p.borrow()
	}
	for len(ops) > 0 {
		done := 0
		if r != nil && len(ops) > 1 {
			done = r.run(kind, ops[:min(len(ops), Depth)])
		}
		if done == 0 {
			ops[0].Run(kind)
			done = 1
		}
		ops = ops[done:]
	}
	if r != nil {
		p.mu.Lock()
		p.idle = append(p.idle, r)
		p.mu.Unlock()
	}
}

func (p *pool) borrow() (r *ring) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if last := len(p.idle) - 1; last >= 0 {
		r, p.idle = p.idle[last], p.idle[:last]
	} else if !p.refused {
		r = openRing()
		p.refused = r == nil
	}
	return r
}

// Run does one transfer by itself. A call that cannot block is made raw, as the
// scheduler need not hear of it.
func (op *Op) Run(kind Kind) {
	fd, buf, size := uintptr(op.FD), &op.Buf[0], uintptr(len(op.Buf))
	var n uintptr
	switch kind {
	case Receive:
		n, _, op.Errno = unix.RawSyscall6(unix.SYS_RECVFROM, fd, uintptr(unsafe.Pointer(buf)), size, 0, 0, 0)
	case Send:
		n, _, op.Errno = unix.RawSyscall6(unix.SYS_SENDTO, fd, uintptr(unsafe.Pointer(buf)), size, unix.MSG_NOSIGNAL, 0, 0)
	case ReadCached:
		vector := unix.Iovec{Base: buf}
		vector.SetLen(len(op.Buf))
		n, _, op.Errno = unix.RawSyscall6(unix.SYS_PREADV2, fd, uintptr(unsafe.Pointer(&vector)), 1, uintptr(op.Offset), 0, unix.RWF_NOWAIT)
	case Read:
		n, _, op.Errno = unix.Syscall6(unix.SYS_PREAD64, fd, uintptr(unsafe.Pointer(buf)), size, uintptr(op.Offset), 0, 0)
	}
	op.N = max(int(n), 0)
}
