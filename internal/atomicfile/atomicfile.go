// Package atomicfile replaces a file so that a crash leaves either the old one
// or the whole new one: write, sync, rename, and a sync of the folder.
//
// A File belongs to one goroutine, but any may call Discard.
package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"sync"
	"syscall"
)

// syncStep is how much an incremental File writes between syncs.
const syncStep = 16 << 20

// ErrDiscarded is returned once Discard has been called.
var ErrDiscarded = errors.New("the file was discarded")

// File is a temporary file on its way to replacing another.
type File struct {
	// Incremental has the data synced as it is written, so that the last sync
	// is short and does not hold up the disk.
	Incremental bool

	path     string
	mode     fs.FileMode
	file     *os.File
	unsynced int
	syncing  chan error

	mu     sync.Mutex
	exists bool // under path
	ended  bool
}

// New names the temporary file, and touches no disk.
func New(path string) *File { return &File{path: path, mode: 0o644} }

// Path is the temporary name.
func (f *File) Path() string { return f.path }

// Fill creates the file, has write fill it, and gives it its final name. After
// a failure the temporary file is gone.
func (f *File) Fill(final string, write func() error) error {
	err := f.create()
	if err != nil {
		return err
	}
	if err = errors.Join(write(), f.awaitSync()); err == nil {
		err = f.file.Sync()
	}
	if err == nil {
		err = f.rename(final)
	}
	if err == nil {
		err = SyncFolder(filepath.Dir(final))
	}
	f.Discard()
	return errors.Join(err, f.file.Close())
}

func (f *File) create() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended {
		return ErrDiscarded
	}
	if f.file, err = os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, f.mode); err != nil {
		return err
	}
	f.exists = true
	tryLock(f.file) // keeps another server's RemoveLeftovers away
	return nil
}

// Write may be called during Fill only.
func (f *File) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	if f.unsynced += n; err == nil && f.Incremental && f.unsynced >= syncStep {
		err = f.awaitSync()
		done := make(chan error, 1)
		f.unsynced, f.syncing = 0, done
		go func() { done <- f.file.Sync() }()
	}
	return n, err
}

func (f *File) awaitSync() (err error) {
	if f.syncing != nil {
		err, f.syncing = <-f.syncing, nil
	}
	return err
}

func (f *File) rename(final string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.ended {
		return ErrDiscarded
	}
	err := os.Rename(f.path, final)
	f.exists = err != nil
	return err
}

// Discard removes the temporary file. Once it returns, the file either has its
// final name already or never will.
func (f *File) Discard() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.exists {
		_ = os.Remove(f.path) // if it stays, it is a leftover like any other
	}
	f.exists, f.ended = false, true
}

// SyncFolder makes the creations, renames and removals in a folder durable.
func SyncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	if err = folder.Sync(); errors.Is(err, syscall.EINVAL) {
		err = nil // the file system has no such operation
	}
	return errors.Join(err, folder.Close())
}

// RemoveLeftovers removes the files of a folder whose names match, except the
// one to keep and those that a running server is writing. It returns their names.
func RemoveLeftovers(folder string, names *regexp.Regexp, keep string) (removed []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		name := entry.Name()
		if !entry.Type().IsRegular() || !names.MatchString(name) || name == keep {
			continue
		}
		file, failure := os.Open(filepath.Join(folder, name))
		if failure == nil {
			if tryLock(file) {
				failure, removed = os.Remove(file.Name()), append(removed, name)
			}
			failure = errors.Join(failure, file.Close())
		}
		err = errors.Join(err, failure)
	}
	return removed, err
}

// tryLock fails only if another holds the lock, not where there are no locks.
func tryLock(file *os.File) bool {
	return !errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
