package aof

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"redrock/internal/atomicfile"
)

// progressFormat is the first line of a progress file. It begins with the
// format's version. Whatever follows the line is left from a longer one.
const progressFormat = "1 %q %d %t\n"

// Progress says how much of a log is known to be on disk. It lets a start tell
// what a power cut has left from damage, which the log's own format cannot.
//
// Its file is written after each sync and is seldom synced itself, so after a
// power cut it may say too little, but never too much.
type Progress struct {
	// File is synced up to the offset Synced, and the files before it are whole.
	File   string
	Synced int64
	// Failed is set from a failed sync until a rewrite has replaced the files.
	Failed bool
}

func (p Place) progressPath() string { return p.Companion("synced") }

// ReadProgress returns the zero Progress if none can be read.
func (p Place) ReadProgress() (progress Progress) {
	file, _, err := openRegular(p.progressPath(), os.O_RDONLY)
	if err != nil {
		return Progress{}
	}
	defer file.Close()
	if _, err := fmt.Fscanf(file, progressFormat, &progress.File, &progress.Synced, &progress.Failed); err != nil {
		return Progress{}
	}
	return progress
}

// synced returns how many bytes of paths[i] are known to have been synced.
func (p Progress) synced(paths []string, i int) (bytes int64, known bool) {
	at := slices.IndexFunc(paths, func(path string) bool { return filepath.Base(path) == p.File })
	switch size := sizeOf(paths[i]); {
	case p.File == "" || at == i && p.Synced > size: // the file is not the one that was written
		return 0, false
	case at == i:
		return p.Synced, true
	case at > i:
		return size, true
	}
	return 0, true
}

// progressFile keeps a log's Progress. The log works without one, so failures
// are not reported.
type progressFile struct {
	Progress
	place Place
	file  *os.File
}

// write is durable only on request.
func (f *progressFile) write(durable bool) {
	var err error
	if f.file == nil {
		if f.file, err = os.OpenFile(f.place.progressPath(), os.O_WRONLY|os.O_CREATE, 0o644); err != nil {
			return
		}
	}
	if _, err = f.file.WriteAt(fmt.Appendf(nil, progressFormat, f.File, f.Synced, f.Failed), 0); err == nil && durable {
		_ = errors.Join(f.file.Sync(), atomicfile.SyncFolder(f.place.Dir))
	}
}

func (f *progressFile) close() {
	if f.file != nil {
		_ = f.file.Close()
	}
}
