package aof

import (
	"errors"
	"fmt"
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

	opening    func() error // what Resume has yet to do
	taken      []batch
	inForce    Policy
	written    int64 // the latest mark in the file
	unmeasured int   // bytes written since the room on the disk was measured

	cutSeq        int64 // of the first file after the latest cut
	cutErr        error
	failuresAtCut int
}

// Resume opens the log for appending, after it has been loaded. It first calls
// prepare, which cuts off a torn end. It is the appender's, and waits for the disk.
// After a failure the log keeps trying, with a WriteErr meanwhile.
func (l *Log) Resume(prepare func() error) error {
	if !l.takeTurn() {
		return ErrClosed
	}
	defer l.wake()
	defer l.endTurn()
	l.opening = func() error {
		if err := prepare(); err != nil {
			return err
		}
		return l.open()
	}
	err := l.drain(false)
	l.fileBytes = l.fileSize
	return err
}

func (l *Log) open() (err error) {
	if err := l.folder.Create(); err != nil {
		return err
	}
	if l.folder.single {
		if err := l.folder.adoptSingle(); err != nil {
			return err
		}
	}
	if increments := l.folder.manifest.With(Increment); len(increments) == 0 {
		err = l.startNext()
	} else {
		err = l.reopen(increments[len(increments)-1].Name)
	}
	if err != nil {
		return err
	}
	l.update(func() { l.unsynced = true })
	_ = l.sync() // Status has the failure
	l.saveProgress()
	return nil
}

func (l *Log) reopen(name string) error {
	// The server before may have been killed between replacing the manifest and syncing that.
	if err := atomicfile.SyncFolder(l.folder.Path("")); err != nil {
		return err
	}
	file, size, err := openRegular(l.folder.Path(name), os.O_WRONLY|os.O_APPEND)
	if err == nil {
		l.use(file, name, size)
		l.openAhead()
	}
	return err
}

// use takes a file's name in the manifest, or "" if it is unlisted.
func (l *Log) use(file *os.File, name string, size int64) {
	l.syncMu.Lock()
	if l.file != nil {
		_ = l.file.Close() // it has been synced, or is in doubt
	}
	l.fileSize = size
	l.update(func() { l.file, l.end = file, Progress{File: name, Synced: size} })
	l.syncMu.Unlock()
	l.measure()
}

func (l *Log) measure() {
	size, increments := Size(l.folder.Paths()), len(l.folder.manifest.With(Increment))
	l.update(func() { l.status.Size, l.status.Closed = size, max(increments-1, 0) })
}

func (l *Log) openNext() error {
	if l.ahead != nil {
		return nil
	}
	l.next = l.folder.next(Increment, incrementSuffix)
	file, err := openAppending(l.folder.Path(l.next.Name))
	if err != nil {
		return err
	}
	// A power cut must not leave a manifest that lists a missing file.
	if err := atomicfile.SyncFolder(l.folder.Path("")); err != nil {
		return errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	l.ahead = file
	return nil
}

func (l *Log) openAhead() {
	if l.inForce.OpenAhead {
		_ = l.openNext() // the switch tries again, and reports it
	}
}

func (l *Log) startNext() error {
	if err := l.openNext(); err != nil {
		return err
	}
	if err := l.folder.save(append(slices.Clip(l.folder.manifest), l.next)); err != nil {
		return err
	}
	l.use(l.ahead, l.next.Name, 0)
	l.ahead = nil
	l.openAhead()
	return nil
}

// rotate keeps to a file that is in doubt, so that a hole stays in the last file.
func (l *Log) rotate() error {
	_ = l.sync() // a failure is a Doubt
	err := l.Status().Doubt
	if err == nil {
		err = l.startNext()
	}
	l.update(func() { l.status.RotateErr = err })
	return err
}

// cut goes on after a failed sync, as the rewrite that it begins is the repair.
func (l *Log) cut() error {
	_ = l.sync()
	if l.failuresAtCut = l.countFailures(); l.Status().Doubt != nil {
		l.saveProgress()
	}
	if l.file != nil {
		if l.cutErr = l.startNext(); l.cutErr == nil {
			l.cutSeq = l.folder.manifest[len(l.folder.manifest)-1].Seq
		}
		return l.cutErr
	}
	file, err := openAppending(l.folder.tempIncrement())
	if l.cutErr = err; err == nil {
		l.use(file, "", 0)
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
	if l.countFailures() != l.failuresAtCut {
		return fmt.Errorf("an fsync of the log has failed meanwhile: %w", l.Status().Doubt)
	}
	f, suffix := l.folder, plainBaseSuffix
	if base.RDB {
		suffix = rdbBaseSuffix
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
	if l.unlisted {
		l.unlisted = false
		l.update(func() { l.end.File = manifest[len(manifest)-1].Name })
	}
	l.endDoubt()
	l.measure()
	if l.file != nil {
		l.openAhead()
	}
	return nil
}

func (f *Folder) replace(manifest Manifest, moves []move) error {
	err := f.save(manifest, moves...)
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
	l.syncMu.Lock()
	defer l.syncMu.Unlock()
	l.progress.close()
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
		l.update(func() { l.file = nil })
	}
	return err
}
