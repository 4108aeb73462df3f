package server

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"redrock/server/engine"
)

const (
	maxPieces = 32
	// maxWrite keeps one client's large reply from making a round long.
	maxWrite = 2 << 20
)

// socketIO reads and writes non-blocking sockets for one loop. The calls are
// raw: they never block, so the scheduler need not hear of them. They are the
// socket calls, which skip the file layer's checks.
type socketIO struct {
	pieces  [maxPieces][]byte
	vectors [maxPieces]unix.Iovec

	bytesIn, bytesOut, reads, writes int64
}

func wouldBlock(errno unix.Errno) bool { return errno == unix.EAGAIN || errno == unix.EINTR }

func (s *socketIO) read(fd int, cl *engine.Client, scratch []byte) {
	into := cl.In.Spare()
	direct := into != nil
	if !direct {
		into = scratch
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVFROM, uintptr(fd), uintptr(unsafe.Pointer(&into[0])), uintptr(len(into)), 0, 0, 0)
	switch {
	case wouldBlock(errno):
		return
	case errno != 0 || n == 0:
		cl.EOF = true
		return
	case direct:
		cl.In.Filled(int(n))
	default:
		cl.In.Feed(into[:n])
	}
	s.reads++
	s.bytesIn += int64(n)
}

func (s *socketIO) write(fd int, cl *engine.Client) {
	for total := 0; cl.Out.Len() > 0 && total < maxWrite; {
		n, errno := s.send(fd, cl.Out.Pieces(s.pieces[:0]))
		if errno != 0 {
			if !wouldBlock(errno) {
				cl.Broken = true
				cl.Out.Discard()
			}
			return
		}
		cl.Out.Advance(n)
		total += n
		s.writes++
		s.bytesOut += int64(n)
	}
}

func (s *socketIO) send(fd int, pieces [][]byte) (int, unix.Errno) {
	defer clear(pieces)
	if first := pieces[0]; len(pieces) == 1 {
		n, _, errno := unix.RawSyscall6(unix.SYS_SENDTO,
			uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(first))), uintptr(len(first)), unix.MSG_NOSIGNAL, 0, 0)
		return int(n), errno
	}
	vectors := s.vectors[:len(pieces)]
	defer clear(vectors)
	for i, piece := range pieces {
		vectors[i].Base = unsafe.SliceData(piece)
		vectors[i].SetLen(len(piece))
	}
	message := unix.Msghdr{Iov: &vectors[0]}
	message.SetIovlen(len(vectors))
	n, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)), unix.MSG_NOSIGNAL)
	return int(n), errno
}

// report adds the round's traffic to the server's figures.
func (s *socketIO) report(stats *engine.Stats) {
	if s.reads > 0 {
		stats.Reads.Add(s.reads)
		stats.BytesIn.Add(s.bytesIn)
	}
	if s.writes > 0 {
		stats.Writes.Add(s.writes)
		stats.BytesOut.Add(s.bytesOut)
	}
	s.reads, s.writes, s.bytesIn, s.bytesOut = 0, 0, 0, 0
}
