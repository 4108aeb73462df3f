package repl

import (
	"io"
	"os"
	"sync"
)

// spool takes the master's stream to disk while the replica is loading or behind
// from the load. Redis would keep it in memory, and give up at its buffer limit.
// One goroutine runs fill, and another reads.
type spool struct {
	in    io.Reader
	file  *os.File
	limit int64
	read  int64

	changed sync.Cond
	mu      sync.Mutex
	written int64
	level   bool // the reader has caught up, so the file is needed no longer
	filled  bool // fill has ended, and left the next two
	rest    []byte
	err     error
}

func newSpool(in io.Reader, file *os.File, limit int64) *spool {
	s := &spool{in: in, file: file, limit: limit}
	s.changed.L = &s.mu
	return s
}

// fill ends at the limit or if the disk fails, which only leaves the rest of the
// stream with the master.
func (s *spool) fill() {
	buf := make([]byte, readSize)
	for filled := false; !filled; {
		n, err := s.in.Read(buf)
		stored, _ := s.file.Write(buf[:n])
		s.mu.Lock()
		s.written += int64(stored)
		filled = err != nil || stored < n || s.level || s.written >= s.limit
		s.filled, s.rest, s.err = filled, buf[stored:n], err
		s.mu.Unlock()
		s.changed.Signal()
	}
}

func (s *spool) Read(buf []byte) (n int, err error) {
	s.mu.Lock()
	for s.read == s.written && !s.filled {
		s.level = true
		s.changed.Wait()
	}
	waiting := s.written - s.read
	s.mu.Unlock()
	if waiting > 0 {
		n, err = s.file.ReadAt(buf[:min(int64(len(buf)), waiting)], s.read)
		s.read += int64(n)
		return n, err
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
