package rock

import (
	"errors"
	"math"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Freeing space takes some: deletions must be committed, and the manifest must
// drop a table file before that is deleted. Write leaves a reserve for this, but
// another program can take it. The ballast is a file that holds nothing, and is
// given up at that point.
const (
	ballastName = "BALLAST"
	// ballastPause is the time for which a dropped ballast leaves its room to others.
	ballastPause = 30 * time.Second
)

// ballastSize is enough to open the database again and, in a durable store, to
// flush what its log holds.
func (s *Store) ballastSize() int64 {
	const opening = 1 << 20
	if s.durable == nil {
		return opening
	}
	return opening + min(s.options.fileSize(), 8<<20)
}

// keepBallast makes the ballast if it is missing and the reserve is whole. The
// store works without one, so a failure is only tried again later.
func (s *Store) keepBallast() {
	if time.Now().Unix() < s.ballastDue.Load() {
		return
	}
	if free, err := s.FreeSpace(); err != nil || free == 0 {
		return
	}
	file, err := os.OpenFile(s.folder.file(ballastName), os.O_WRONLY|os.O_CREATE, 0o600)
	if err == nil {
		err = errors.Join(unix.Fallocate(int(file.Fd()), 0, 0, s.ballastSize()), file.Close())
	}
	if err != nil {
		s.DropBallast()
		return
	}
	s.ballastDue.Store(math.MaxInt64)
}

// DropBallast makes a little room on a full disk. It is for a change that will
// free more, or that is the last.
func (s *Store) DropBallast() {
	_ = os.Remove(s.folder.file(ballastName)) // there may be none
	s.ballastDue.Store(time.Now().Add(ballastPause).Unix())
}
