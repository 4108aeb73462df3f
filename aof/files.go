package aof

import (
	"errors"
	"io/fs"
	"os"
	"slices"

	"redrock/internal/atomicfile"
)

// files is the side of a Log that touches the disk.
//
// A file is synced before the next is listed, and listed before it is written.
// So after a crash every listed file exists, and only the last can be torn.
type files struct {
	folder   *Folder
	file     *os.File // also guarded by Log.mu
	fileSize int64
	unlisted bool // file is temporary until Install
	ahead    *os.File
	next     Part // names ahead

	taken      []batch
	inForce    Policy
	written    int64 // the latest mark in the file
	unmeasured int   // bytes written since the room on the disk was measured

	cutSeq int64 // of the first file after the latest cut
	cutErr error
}

// Resume opens the log for appending, after it has been loaded. It is the
// appender's, and waits for the disk.
func (l *Log) Resume() error {
	return l.perform(func() (err error) {
		if l.folder.single {
			if err = l.folder.adoptSingle(); err != nil {
				return err
			}
		}
		increments := l.folder.manifest.With(Increment)
		if len(increments) == 0 {
			return l.startNext()
		}
		file, size, err := openRegular(l.folder.Path(increments[len(increments)-1].Name), os.O_WRONLY|os.O_APPEND)
		if err != nil {
			return err
		}
		l.use(file, size)
		l.fileBytes = size
		l.openAhead()
		return nil
	})
}

func (l *Log) use(file *os.File, size int64) {
	if l.file != nil {
		_ = l.file.Close() // it has been synced
	}
	l.fileSize = size
	l.update(func() { l.file = file })
	l.measure()
}

func (l *Log) measure() {
	size, increments := Size(l.folder.Paths()), len(l.folder.manifest.With(Increment))
	l.update(func() { l.status.Size, l.status.Closed = size, max(increments-1, 0) })
}

func (l *Log) openNext() (err error) {
	if l.ahead == nil {
		l.next = l.folder.next(Increment, incrementSuffix)
		l.ahead, err = openAppending(l.folder.Path(l.next.Name))
	}
	return err
}

func (l *Log) openAhead() {
	if l.inForce.OpenAhead {
		_ = l.openNext() // the switch tries again, and reports it
	}
}

func (l *Log) startNext() error {
	if err := errors.Join(l.sync(), l.openNext()); err != nil {
		return err
	}
	if err := l.folder.save(append(slices.Clip(l.folder.manifest), l.next)); err != nil {
		return err
	}
	l.use(l.ahead, 0)
	l.ahead = nil
	l.openAhead()
	return nil
}

func (l *Log) rotate() error {
	err := l.startNext()
	l.update(func() { l.status.RotateErr = err })
	return err
}

func (l *Log) cut() error {
	if l.file != nil {
		if l.cutErr = l.startNext(); l.cutErr == nil {
			l.cutSeq = l.folder.manifest[len(l.folder.manifest)-1].Seq
		}
		return l.cutErr
	}
	file, err := openAppending(l.folder.tempIncrement())
	if l.cutErr = err; err == nil {
		l.use(file, 0)
		l.unlisted = true
	}
	return err
}

// NewBase is a whole, synced file from a rewrite.
type NewBase struct {
	Path string
	RDB  bool // or else commands
	// Disown leaves the files that it replaces on disk and out of the manifest.
	// Otherwise they become History.
	Disown bool
}

// Install moves a base into the log, in place of all that came before the latest
// Cut. It waits for the disk.
func (l *Log) Install(base NewBase) error {
	err := l.perform(func() error { return l.install(base) })
	if err != nil {
		_ = os.Remove(base.Path) // if it stays, it is a leftover like any other
	}
	return err
}

func (l *Log) install(base NewBase) error {
	if err := errors.Join(l.cutErr, l.sync()); err != nil {
		return err
	}
	f, suffix := l.folder, ".base.aof"
	if base.RDB {
		suffix = ".base.rdb"
	}
	manifest := Manifest{f.next(Base, suffix)}
	moves := []move{{base.Path, manifest[0].Name}}
	for _, part := range f.manifest {
		if part.Role != Increment || l.cutSeq == 0 || part.Seq < l.cutSeq {
			part.Role = History
		}
		if part.Role != History || !base.Disown {
			manifest = append(manifest, part)
		}
	}
	if l.unlisted {
		first := f.next(Increment, incrementSuffix)
		manifest, moves = append(manifest, first), append(moves, move{f.tempIncrement(), first.Name})
	}
	if err := f.replace(manifest, moves); err != nil {
		return err
	}
	l.unlisted = false
	l.measure()
	if l.file != nil {
		l.openAhead()
	}
	return nil
}

// A move gives a temporary file its name in the folder.
type move struct{ path, name string }

func (f *Folder) replace(manifest Manifest, moves []move) (err error) {
	for _, m := range moves {
		err = errors.Join(err, os.Rename(m.path, f.Path(m.name)))
	}
	if err = errors.Join(err, atomicfile.SyncFolder(f.Path(""))); err == nil {
		err = f.save(manifest)
	}
	if err == nil {
		f.single = false
		return nil
	}
	// A save that fails at its last step has replaced the manifest all the same.
	if found, failure := ReadFolder(f.Place); failure == nil && !found.manifest.lists(moves[0].name) {
		for _, m := range moves {
			_ = os.Remove(f.Path(m.name)) // it may not have been moved
		}
	}
	return err
}

// RemoveHistory removes the files that rewrites have replaced. That can take
// long, so appending goes on meanwhile.
func (l *Log) RemoveHistory() error {
	var history, live Manifest
	err := l.perform(func() error {
		history, live = l.folder.manifest.With(History), l.folder.manifest.Live()
		return nil
	})
	for _, part := range history {
		if live.lists(part.Name) {
			continue
		}
		if failure := os.Remove(l.folder.Path(part.Name)); !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	if err != nil || len(history) == 0 {
		return err
	}
	return l.perform(func() error {
		removed := func(part Part) bool { return slices.Contains(history, part) }
		return l.folder.save(slices.DeleteFunc(slices.Clone(l.folder.manifest), removed))
	})
}

func (l *Log) closeFiles() (err error) {
	if l.ahead != nil {
		err = l.ahead.Close()
		if found, failure := ReadFolder(l.folder.Place); failure == nil && !found.manifest.lists(l.next.Name) {
			err = errors.Join(err, os.Remove(l.ahead.Name()))
		}
	}
	if l.unlisted {
		_ = os.Remove(l.folder.tempIncrement()) // a failed Install may have taken it
	}
	if l.file != nil {
		err = errors.Join(err, l.file.Close())
	}
	return err
}
