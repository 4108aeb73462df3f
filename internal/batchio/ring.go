package batchio

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// command is the kernel's struct iocb, on a little-endian machine.
type command struct {
	tag                  uint64
	_, flags             uint32
	opcode, _            uint16
	fd                   uint32
	buffer, size, offset uint64
	_                    [2]uint64
}

const opcodeRead, opcodeWrite = 0, 1

// event is the kernel's struct io_event.
type event struct {
	tag, _    uint64
	result, _ int64
}

// completions is the start of the memory in which the kernel lists finished
// commands. The events follow it. Taking them from there saves a system call.
type completions struct {
	_, size        uint32
	head, tail     atomic.Uint32
	magic, _       uint32
	incompatible   uint32
	bytesOfHeading uint32
}

const completionsMagic = 0xa10a10a1

// ring is a context of asynchronous I/O.
type ring struct {
	context   *completions // the kernel's name for it is its address
	commands  [Depth]command
	addresses [Depth]*command
	events    [Depth]event
	// ops makes the buffers escape to the heap, where they do not move while
	// the kernel has their addresses.
	ops []Op
}

// openRing returns nil unless the system has all that run needs.
func openRing() *ring {
	r := new(ring)
	if _, _, errno := unix.Syscall(unix.SYS_IO_SETUP, Depth, uintptr(unsafe.Pointer(&r.context)), 0); errno != 0 {
		return nil
	}
	for i := range r.addresses {
		r.addresses[i] = &r.commands[i]
	}
	// Emulated kernels, which also serve no sockets this way, do not set the magic.
	if c := r.context; c.magic != completionsMagic || c.incompatible != 0 || uintptr(c.bytesOfHeading) != unsafe.Sizeof(completions{}) {
		_, _, _ = unix.Syscall(unix.SYS_IO_DESTROY, uintptr(unsafe.Pointer(c)), 0, 0)
		return nil
	}
	return r
}

// run does the transfers up to the first that the kernel refuses, and returns
// how many those are.
func (r *ring) run(kind Kind, ops []Op) int {
	r.ops = ops
	for i := range ops {
		op, c := &ops[i], &r.commands[i]
		*c = command{
			tag: uint64(i), opcode: opcodeRead, fd: uint32(op.FD), offset: uint64(op.Offset),
			buffer: uint64(uintptr(unsafe.Pointer(&op.Buf[0]))), size: uint64(len(op.Buf)),
		}
		switch kind {
		case Send:
			c.opcode = opcodeWrite
		case ReadCached:
			c.flags = unix.RWF_NOWAIT
		}
	}
	started := r.submit(kind, len(ops))
	for pending := started - r.takeFinished(); pending > 0; {
		pending -= r.await(pending)
	}
	r.ops = nil
	return started
}

func (r *ring) submit(kind Kind, count int) (started int) {
	var n uintptr
	if kind == Read {
		n, _, _ = unix.Syscall(unix.SYS_IO_SUBMIT, uintptr(unsafe.Pointer(r.context)), uintptr(count), uintptr(unsafe.Pointer(&r.addresses)))
	} else {
		n, _, _ = unix.RawSyscall(unix.SYS_IO_SUBMIT, uintptr(unsafe.Pointer(r.context)), uintptr(count), uintptr(unsafe.Pointer(&r.addresses)))
	}
	return max(int(n), 0)
}

func (r *ring) takeFinished() (taken int) {
	c := r.context
	events := unsafe.Slice((*event)(unsafe.Add(unsafe.Pointer(c), c.bytesOfHeading)), c.size)
	head := c.head.Load()
	for tail := c.tail.Load(); head != tail; head, taken = (head+1)%c.size, taken+1 {
		r.finish(events[head])
	}
	c.head.Store(head)
	return taken
}

// await takes none only when a signal interrupts it.
func (r *ring) await(count int) (taken int) {
	n, _, errno := unix.Syscall6(unix.SYS_IO_GETEVENTS, uintptr(unsafe.Pointer(r.context)),
		uintptr(count), uintptr(count), uintptr(unsafe.Pointer(&r.events)), 0, 0)
	if errno != 0 && errno != unix.EINTR {
		panic("batchio: transfers are in flight and cannot be waited for: " + errno.Error())
	}
	taken = max(int(n), 0)
	for _, e := range r.events[:taken] {
		r.finish(e)
	}
	return taken
}

func (r *ring) finish(e event) {
	op := &r.ops[e.tag]
	op.N, op.Errno = int(max(e.result, 0)), unix.Errno(max(-e.result, 0))
}
