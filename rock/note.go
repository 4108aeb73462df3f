package rock

import (
	"bytes"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"redrock/internal/atomicfile"
)

// The note is a file that exists from the first commit on, and holds the serial
// number of a commit that was on disk. A store that has lost its log, the end of
// its log or all its files therefore cannot pass for an older or a new one.
//
// It is overwritten after each commit's sync and is not synced itself, so after
// a power cut it may name an earlier commit, or be zeroes.
const (
	noteName    = "COMMITTED"
	noteVersion = 1
	noteFormat  = "%d %020d %08x\n"
)

// HasCommit reports whether a folder holds a durable store that has been
// committed to.
func HasCommit(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, noteName))
	return err == nil
}

type note struct {
	exists bool
	// blank is a note from before commits had serial numbers. It cannot tell damage
	// from a power cut's torn writes.
	blank  bool
	serial uint64
}

func encodeNote(serial uint64) []byte {
	return fmt.Appendf(nil, noteFormat, noteVersion, serial, crc32.ChecksumIEEE(key(serial)))
}

func readNote(dir string) (note, error) {
	text, err := os.ReadFile(filepath.Join(dir, noteName))
	if errors.Is(err, os.ErrNotExist) {
		return note{}, nil
	}
	n := note{exists: true, blank: len(text) == 0}
	if err != nil || len(bytes.Trim(text, "\x00")) == 0 {
		return n, err
	}
	var version int
	_, _ = fmt.Sscan(string(text), &version) // what does not parse is not what encodeNote gives
	_, _ = fmt.Sscanf(string(text), "1 %d", &n.serial)
	switch {
	case bytes.Equal(text, encodeNote(n.serial)):
		return n, nil
	case version > noteVersion:
		return note{exists: true}, fmt.Errorf("%s has format version %d: use a newer RedRock", noteName, version)
	default:
		return note{exists: true}, fmt.Errorf("%s is damaged: empty that file to start without its check for lost commits", noteName)
	}
}

// check fails if the commit that was found is older than the note.
func (n note) check(found commit) error {
	switch {
	case n.exists && found.root == nil:
		return fmt.Errorf("the last commit: %w", ErrNotFound)
	case found.serial < n.serial:
		return fmt.Errorf("commit %d was on disk and the newest now is %d, so a *.log file or the MANIFEST is missing, cut short or damaged",
			n.serial, found.serial)
	}
	return nil
}

// write records a commit that is on disk.
func (n *note) write(dir string, serial uint64, sync bool) error {
	path, text := filepath.Join(dir, noteName), encodeNote(serial)
	err := os.ErrNotExist
	if n.exists && !n.blank {
		err = overwrite(path, text, sync)
	}
	if errors.Is(err, os.ErrNotExist) {
		if err = atomicfile.Replace(path, text); err == nil {
			err = overwrite(path, text, true) // for Times.Closed, which the rename has upset
		}
	}
	if err == nil {
		*n = note{exists: true, serial: serial}
	}
	return ioError(err)
}

// overwrite is part of every commit, so it leaves out the calls that os.File adds.
func overwrite(path string, text []byte, sync bool) error {
	fd, err := unix.Open(path, unix.O_WRONLY|unix.O_CLOEXEC, 0)
	if err == nil {
		if _, err = unix.Write(fd, text); err == nil && sync {
			err = unix.Fsync(fd)
		}
		err = errors.Join(err, unix.Close(fd))
	}
	if err != nil {
		return &os.PathError{Op: "write", Path: path, Err: err}
	}
	return nil
}
