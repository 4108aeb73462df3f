// Package batchio does many reads and writes in one system call. Entering the
// kernel can cost as much as a small transfer does, above all in a virtual
// machine.
//
// It uses Linux's asynchronous I/O, which containers allow where they forbid
// io_uring. Sockets and the page cache are served at once by it, and direct
// reads go to the disk together. Where it is refused, the transfers are made
// one by one.
//
// A Queue belongs to one goroutine at a time.
package batchio

import (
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

// Queue runs batches. The zero Queue is ready for use.
type Queue struct {
	ring    *ring
	refused bool
}

// Run does the transfers, in no order, and sets the outcome of each.
func (q *Queue) Run(kind Kind, ops []Op) {
	for len(ops) > 0 {
		done := 0
		if len(ops) > 1 && q.open() {
			done = q.ring.run(kind, ops[:min(len(ops), Depth)])
		}
		if done == 0 {
			ops[0].Run(kind)
			done = 1
		}
		ops = ops[done:]
	}
}

func (q *Queue) open() bool {
	if q.ring == nil && !q.refused {
		q.ring = openRing()
		q.refused = q.ring == nil
	}
	return q.ring != nil
}

// Close frees what the Queue holds of the system. It then works one by one.
func (q *Queue) Close() {
	if q.ring != nil {
		q.ring.close()
	}
	q.ring, q.refused = nil, true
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
