package server

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"redrock/internal/batchio"
	"redrock/server/engine"
)

const (
	readBatch       = 16
	readSize        = 64 << 10
	crowdedReadSize = 4 << 10
	maxPieces       = 32
	// maxWrite keeps one client's large reply from making a round long.
	maxWrite = 2 << 20
)

// socketIO reads and writes non-blocking sockets for one loop.
type socketIO struct {
	ops     []batchio.Op
	senders []*conn
	scratch [readBatch][]byte
	pieces  [maxPieces][]byte
	vectors [maxPieces]unix.Iovec

	bytesIn, bytesOut, reads, writes int64
}

func wouldBlock(errno unix.Errno) bool { return errno == unix.EAGAIN || errno == unix.EINTR }

// read reads once from each of up to readBatch connections.
func (s *socketIO) read(conns []*conn, crowded bool) {
	size := readSize
	if crowded {
		size = crowdedReadSize
	}
	for i, c := range conns {
		into := c.client.In.Spare()
		if into == nil {
			if s.scratch[i] == nil {
				s.scratch[i] = make([]byte, readSize)
			}
			into = s.scratch[i][:size]
		}
		s.ops = append(s.ops, batchio.Op{FD: c.fd, Buf: into})
	}
	batchio.Run(batchio.Receive, s.ops)
	for i, op := range s.ops {
		switch cl := conns[i].client; {
		case op.N == 0:
			cl.EOF = cl.EOF || !wouldBlock(op.Errno)
			continue
		case cl.In.Spare() != nil:
			cl.In.Filled(op.N)
		default:
			cl.In.Feed(op.Buf[:op.N])
		}
		s.reads++
		s.bytesIn += int64(op.N)
	}
	clear(s.ops)
	s.ops = s.ops[:0]
}

// writeAll sends what the connections have to send. The replies that are in one
// piece, as most are, go together.
func (s *socketIO) writeAll(conns []*conn) {
	for _, c := range conns {
		if c.next.Close || c.client.Out.Len() == 0 {
			continue
		}
		if pieces := c.client.Out.Pieces(s.pieces[:0:2]); len(pieces) == 1 {
			s.ops, s.senders = append(s.ops, batchio.Op{FD: c.fd, Buf: pieces[0]}), append(s.senders, c)
		} else {
			s.write(c)
		}
	}
	batchio.Run(batchio.Send, s.ops)
	for i, op := range s.ops {
		s.sent(s.senders[i], op.N, op.Errno)
	}
	clear(s.pieces[:2])
	clear(s.ops)
	clear(s.senders)
	s.ops, s.senders = s.ops[:0], s.senders[:0]
}

// write sends until the socket is full.
func (s *socketIO) write(c *conn) {
	for out, total := &c.client.Out, 0; out.Len() > 0 && total < maxWrite; {
		n, errno := s.send(c.fd, out.Pieces(s.pieces[:0]))
		if s.sent(c, n, errno); errno != 0 {
			return
		}
		total += n
	}
}

func (s *socketIO) sent(c *conn, n int, errno unix.Errno) {
	if cl := c.client; errno == 0 {
		cl.Out.Advance(n)
		s.writes++
		s.bytesOut += int64(n)
	} else if !wouldBlock(errno) {
		cl.Broken, c.next.Again = true, true
		cl.Out.Discard()
	}
}

// send is raw: it never blocks, so the scheduler need not hear of it.
func (s *socketIO) send(fd int, pieces [][]byte) (int, unix.Errno) {
	defer clear(pieces)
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
