package repl

import (
	"fmt"
	"io"
	"os"
	"sync"

	"redrock/internal/spill"
)

// spool takes the master's stream to disk while the replica is loading or behind
// from the load. Redis would keep it in memory, and give up at its buffer limit.
// One goroutine runs fill, and another reads.
type spool struct {
	in    io.Reader
	file  *os.File
	limit int64

	read   int64  // the offset of the next frame
	buffer []byte // for a frame
	unread []byte // of the last one

	changed sync.Cond
	mu      sync.Mutex
	written int64
	level   bool // the reader has caught up, so the file is needed no longer
	filled  bool // fill has ended, and left the next two
	rest    []byte
	err     error
}

func newSpool(in io.Reader, file *os.File, limit int64) *spool {
	s := &spool{in: in, file: file, limit: limit, buffer: make([]byte, readSize)}
	s.changed.L = &s.mu
	return s
}

// fill ends at the limit or if the disk fails, which only leaves the rest of the
// stream with the master.
func (s *spool) fill() {
	buf := make([]byte, readSize)
	for filled := false; !filled; {
		n, err := s.in.Read(buf)
		rest, end := buf[:n], s.written+spill.FrameHeader+int64(n)
		stored := n > 0 && end <= s.limit && spill.WriteFrame(s.file, s.written, rest) == nil
		s.mu.Lock()
		if stored {
			s.written, rest = end, nil
		}
		filled = err != nil || !stored || s.level
		s.filled, s.rest, s.err = filled, rest, err
		s.mu.Unlock()
		s.changed.Signal()
	}
}

// hasFrame reports whether the file has more. If it may wait, it reports false
// only once fill has ended.
func (s *spool) hasFrame(wait bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for wait && s.read == s.written && !s.filled {
		s.level = true
		s.changed.Wait()
	}
	return s.read < s.written
}

// Read gathers frames while they are at hand, as each may hold one small command.
func (s *spool) Read(buf []byte) (n int, err error) {
	for n < len(buf) && (len(s.unread) > 0 || s.hasFrame(n == 0)) {
		if len(s.unread) == 0 {
			if s.unread, err = spill.ReadFrame(s.file, s.read, s.buffer); err != nil {
				return 0, fmt.Errorf("the master's stream, which waited on disk, is lost: %w", err)
			}
			s.read += spill.FrameHeader + int64(len(s.unread))
		}
		copied := copy(buf[n:], s.unread)
		n, s.unread = n+copied, s.unread[copied:]
	}
	if n > 0 {
		return n, nil
	}
	if s.file != nil {
		_ = s.file.Close() // all of it has been read
		s.file = nil
	}
	switch {
	case len(s.rest) > 0:
		n = copy(buf, s.rest)
		s.rest = s.rest[n:]
		return n, nil
	case s.err != nil:
		return 0, s.err
	}
	return s.in.Read(buf)
}
