// Package diskspace says how much may still be written to a file system, so that
// writers can stop before it is full. Any goroutine may call its functions, which
// ask the system and so do not belong under the engine lock.
package diskspace

import (
	"fmt"
	"io"
	"math"
	"syscall"
)

const (
	// MaxReserve is the reserve of a file system of eight times that size or more.
	MaxReserve = 32 << 20
	// Step is how much a writer may write between two measurements.
	Step = 1 << 20
)

// Space is the state of a file system, in bytes.
type Space struct {
	Free int64
	// Reserve is the part of Free that is kept for changes that have been
	// accepted, and for deletions.
	Reserve int64
}

// Room is what is free beyond the reserve. It may be negative.
func (s Space) Room() int64 { return s.Free - s.Reserve }

// Measure looks at the file system of a path. One that does not tell has no
// end, and its writers meet the end as an error.
func Measure(path string) Space {
	var fs syscall.Statfs_t
	if err := syscall.Statfs(path, &fs); err != nil || fs.Blocks == 0 {
		return Space{Free: math.MaxInt64 / 2}
	}
	block := float64(fs.Bsize)
	return Space{
		Free:    int64(min(float64(fs.Bavail)*block, math.MaxInt64/2)),
		Reserve: int64(min(float64(fs.Blocks)*block/8, MaxReserve)),
	}
}

// Sparing returns a writer for a file in a folder that fails, as on a full disk,
// where it would leave less than half of the reserve and so many bytes more.
func Sparing(out io.Writer, folder string, more int64) io.Writer {
	return &sparing{out: out, folder: folder, more: more, unchecked: Step}
}

type sparing struct {
	out       io.Writer
	folder    string
	more      int64
	unchecked int
}

func (w *sparing) Write(data []byte) (int, error) {
	if w.unchecked -= len(data); w.unchecked < 0 {
		space := Measure(w.folder)
		if kept := space.Reserve/2 + w.more; space.Free-int64(len(data)) < kept {
			return 0, fmt.Errorf("%s is down to the %d MB that are kept for changes: %w", w.folder, kept>>20, syscall.ENOSPC)
		}
		w.unchecked = Step
	}
	return w.out.Write(data)
}
