package persist

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"go.uber.org/zap"

	"redrock/internal/atomicfile"
)

// A Mark tells one RDB file from another. That of a missing or empty file is zero.
type Mark struct {
	// Content is a digest, which every copy keeps.
	Content string `json:"content"`
	// Modified is in Unix nanoseconds. A rename keeps it, and a plain copy does not.
	Modified int64 `json:"modified"`
}

// MarkOf needs no lock.
func MarkOf(path string) (Mark, error) {
	stat, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && (!stat.Mode().IsRegular() || stat.Size() == 0) {
		return Mark{}, nil
	} else if err != nil {
		return Mark{}, err
	}
	file, err := os.Open(path)
	if err != nil {
		return Mark{}, err
	}
	defer file.Close()
	// The head has the time of the save, and the tail has the checksum.
	const endBytes = 16 << 10
	digest := sha256.New()
	_, err = io.Copy(digest, io.MultiReader(
		io.NewSectionReader(file, 0, endBytes), io.NewSectionReader(file, max(stat.Size()-endBytes, 0), endBytes)))
	return Mark{Content: fmt.Sprintf("%x-%d", digest.Sum(nil)[:8], stat.Size()), Modified: stat.ModTime().UnixNano()}, err
}

// KeepAside gives a file a second name, so that its data outlasts a save. It needs no lock.
func KeepAside(path string, mark Mark) (kept string, err error) {
	kept = fmt.Sprintf("%s.kept-%.8s", path, mark.Content)
	if err = os.Link(path, kept); err != nil && !errors.Is(err, fs.ErrExist) {
		if err = os.Rename(path, kept); err != nil { // where there are no hard links
			return "", fmt.Errorf("cannot keep %s from being overwritten: %w", path, err)
		}
	}
	return kept, atomicfile.SyncFolder(filepath.Dir(path))
}

// An Arrival is a new RDB file that takes the place of the old one.
type Arrival struct {
	Path string
	Mark Mark
	// Changes is the engine's count of changes that the file holds, or FromMaster.
	Changes int64
	// Landed is false just before the file has its name, and true afterwards.
	Landed bool
}

// FromMaster stands for the count of changes in the file of a full sync.
const FromMaster = -1

// lastFile is the RDB file that the server has last found at start, loaded or
// written. Any goroutine may use it.
type lastFile struct {
	mu   sync.Mutex
	path string
	mark Mark
	// keptOne limits a run to one file that is kept aside, as servers that share
	// a file replace each other's without end.
	keptOne bool
}

func (l *lastFile) note(path string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if mark, err := MarkOf(path); err == nil {
		l.path, l.mark = path, mark
	}
}

// spare keeps a file that somebody else has put in the place of the last one.
func (l *lastFile) spare(path string, log *zap.Logger) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if path != l.path || l.keptOne {
		return nil
	}
	found, err := MarkOf(path)
	if err != nil || found == l.mark || found == (Mark{}) {
		return nil // what cannot be read must not stop every save
	}
	kept, err := KeepAside(path, found)
	if l.keptOne = err == nil; l.keptOne {
		log.Warn("The RDB file was replaced while the server ran, and is now being overwritten. "+
			"To restore it, stop the server and then put it back", zap.String("kept", kept))
	}
	return err
}

// NewFile is a temporary file beside the RDB file, on its way to replacing it.
// Should the server crash, it is removed at the next start.
type NewFile struct {
	*atomicfile.File
	p       *RDB
	arrival Arrival
}

// NewFile names one that will hold a count of changes, or FromMaster.
func (p *RDB) NewFile(changes int64) *NewFile {
	p.tempFiles++
	file := atomicfile.New(filepath.Join(p.e.Config.Dir, fmt.Sprintf("temp-%d-%d.rdb", os.Getpid(), p.tempFiles)))
	file.Incremental = p.e.Config.RDBSaveIncrementalFsync
	return &NewFile{File: file, p: p, arrival: Arrival{Path: p.Path(), Changes: changes}}
}

// Fill has write fill the file, and makes it the RDB file. It needs no lock.
func (f *NewFile) Fill(write func() error) error {
	p, arrival := f.p, f.arrival
	err := f.File.Fill(arrival.Path, func() (err error) {
		if err := write(); err != nil {
			return err
		}
		if arrival.Mark, err = MarkOf(f.Path()); err != nil {
			return err
		}
		if err := p.last.spare(arrival.Path, p.e.Log); err != nil {
			return err
		}
		return p.OnArrival(arrival)
	})
	// A Fill that fails at its last step has replaced the file all the same.
	if found, _ := MarkOf(arrival.Path); found.Content != "" && found.Content == arrival.Mark.Content {
		p.last.note(arrival.Path)
		if arrival.Mark, arrival.Landed = found, true; err == nil {
			err = p.OnArrival(arrival)
		}
	}
	return err
}
