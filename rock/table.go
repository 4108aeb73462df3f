package rock

import (
	"bytes"
	"errors"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

const tableSuffix = ".sst"

// table is one of RocksDB's table files.
//
// A Get spends two thirds of its time deciding what we know already. An id is
// written once and files do not overlap, so a record is in the one file whose
// ids span it, and even a file that RocksDB has deleted since holds the right
// bytes. We therefore keep the files' indexes and fetch a record with a single
// pread. That path only ever succeeds: after a failed read, a bad checksum or a
// format that it does not know, the record is asked of RocksDB, which has the
// last word.
type table struct {
	span
	name    string
	records uint64
	bytes   int64

	file atomic.Pointer[tableFile] // nil while closed
	gone bool                      // RocksDB has deleted it; guarded by catalog.opening
}

// tableFile is an open table.
type tableFile struct {
	fd       int
	direct   bool
	canPoll  bool // its file system can read without waiting
	index    block
	restarts int // of the index
	// users counts reads in progress, plus one while the table points here.
	users atomic.Int32
}

// openTableFile returns nil if the file cannot be read directly.
func openTableFile(path string, size int64, direct bool, buffer *blockBuffer) *tableFile {
	flags := unix.O_RDONLY | unix.O_CLOEXEC
	if direct {
		flags |= unix.O_DIRECT
	}
	fd, err := unix.Open(path, flags|unix.O_NOATIME, 0)
	if errors.Is(err, unix.EPERM) { // that flag is for the file's owner
		fd, err = unix.Open(path, flags, 0)
	}
	if err != nil {
		return nil
	}
	_ = unix.Fadvise(fd, 0, 0, unix.FADV_RANDOM) // read-ahead only wastes time
	f := &tableFile{fd: fd, direct: direct, canPoll: !direct && canPoll(fd)}
	f.users.Store(1)
	if !f.loadIndex(uint64(size), buffer) {
		f.release()
		return nil
	}
	return f
}

func canPoll(fd int) bool {
	_, err := unix.Preadv2(fd, [][]byte{{0}}, 0, unix.RWF_NOWAIT)
	return err == nil || errors.Is(err, unix.EAGAIN)
}

// window returns what must be read of the file to get an extent.
func (f *tableFile) window(e extent) extent {
	if f.direct {
		return e.aligned()
	}
	return e
}

func (f *tableFile) loadIndex(size uint64, buffer *blockBuffer) bool {
	footer, ok := buffer.fetch(f, extent{size - footerSize, footerSize})
	if !ok {
		return false
	}
	at, ok := parseFooter(footer)
	if !ok {
		return false
	}
	index, ok := buffer.block(f, at)
	f.index, f.restarts = bytes.Clone(index), index.restarts()
	return ok && f.restarts > 0
}

// acquire returns the open file for the caller to release, or nil.
func (t *table) acquire() *tableFile {
	f := t.file.Load()
	if f == nil {
		return nil
	}
	for {
		users := f.users.Load()
		if users == 0 {
			return nil
		}
		if f.users.CompareAndSwap(users, users+1) {
			return f
		}
	}
}

func (f *tableFile) release() {
	if f.users.Add(-1) == 0 {
		_ = unix.Close(f.fd) // nothing was written
	}
}
