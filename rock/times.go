package rock

import (
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"
)

// Times tell a durable store that has stayed where it was from a copy. Each is
// zero if it is not known.
type Times struct {
	// Marked is when the store was made, or copied without its files' times.
	Marked time.Time
	// Closed is when a server last committed to it or closed it. It is not known
	// once the store has been copied with its files' times, or given to another owner.
	Closed time.Time
}

// ReadTimes looks at the store in a folder.
func ReadTimes(dir string) (times Times) {
	var stat unix.Stat_t
	if unix.Stat(filepath.Join(dir, markerName), &stat) == nil {
		times.Marked = time.Unix(stat.Mtim.Unix())
	}
	if unix.Stat(filepath.Join(dir, noteName), &stat) == nil && stat.Mtim == stat.Ctim {
		times.Closed = time.Unix(stat.Mtim.Unix())
	}
	return times
}
