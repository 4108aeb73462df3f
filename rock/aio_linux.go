package rock

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// diskQueue reads with Linux's asynchronous I/O, which containers allow where
// they forbid io_uring.
type diskQueue struct {
	context uintptr // 0 until opened
	refused bool

	commands  [queueDepth]aioCommand
	addresses [queueDepth]*aioCommand
	events    [queueDepth]aioEvent
}

// aioCommand is the kernel's struct iocb. With the unnamed fields zero, it is a read.
type aioCommand struct {
	tag                  uint64
	_                    [3]uint32
	fd                   uint32
	buffer, size, offset uint64
	_                    [2]uint64
}

// aioEvent is the kernel's struct io_event.
type aioEvent struct {
	tag, _    uint64
	result, _ int64
}

// open reports whether the queue can be used.
func (q *diskQueue) open() bool {
	if q.context == 0 && !q.refused {
		_, _, errno := unix.Syscall(unix.SYS_IO_SETUP, queueDepth, uintptr(unsafe.Pointer(&q.context)), 0)
		q.refused = errno != 0
	}
	return !q.refused
}

// close waits for reads in flight.
func (q *diskQueue) close() {
	if q.context != 0 {
		_, _, _ = unix.Syscall(unix.SYS_IO_DESTROY, q.context, 0, 0)
	}
	q.context, q.refused = 0, true
}

// readAll cuts each read's into, which must be on the heap, down to the bytes
// that arrived.
func (q *diskQueue) readAll(reads []diskRead) {
	for i := range reads {
		read := &reads[i]
		q.commands[i] = aioCommand{
			tag: uint64(i), fd: uint32(read.file.fd), offset: read.window.offset,
			buffer: uint64(uintptr(unsafe.Pointer(&read.into[0]))), size: read.window.size,
		}
		q.addresses[i] = &q.commands[i]
		read.into = read.into[:0]
	}
	pending, _, errno := unix.Syscall(unix.SYS_IO_SUBMIT, q.context, uintptr(len(reads)), uintptr(unsafe.Pointer(&q.addresses)))
	if errno != 0 {
		return
	}
	for pending > 0 {
		n, _, errno := unix.Syscall6(unix.SYS_IO_GETEVENTS, q.context, pending, pending, uintptr(unsafe.Pointer(&q.events)), 0, 0)
		if errno == unix.EINTR {
			continue
		}
		if errno != 0 {
			q.close()
			return
		}
		for _, event := range q.events[:n] {
			read := &reads[event.tag]
			read.into = read.into[:max(event.result, 0)]
		}
		pending -= n
	}
}
