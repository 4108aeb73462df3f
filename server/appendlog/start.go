package appendlog

import (
	"errors"
	"fmt"
	"syscall"
	"time"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/server/persist"
)

// Open removes leftovers and loads a small log at once, so that no client sees
// it loading. It is called when every command is in place. LoadRest does a
// large one.
func (a *AOF) Open() error {
	config, place := a.e.Config, a.configuredPlace()
	if config.Offline {
		return nil
	}
	if removed, err := place.RemoveLeftovers(); len(removed) > 0 || err != nil {
		a.e.Log.Warn("Removing the temporary files of unfinished rewrites", zap.Strings("files", removed), zap.Error(err))
	}
	if config.NDS {
		return nil
	}
	folder, err := aof.ReadFolder(place)
	if err != nil && !config.AppendOnly {
		return nil // a rewrite would fail on it too
	}
	var found rivals
	if err == nil {
		found, err = a.findRivals(folder)
	}
	if err == nil && !config.AppendOnly {
		return a.passOverLog(&found)
	}
	if err == nil {
		err = a.passOverFile(&found)
	}
	if err != nil {
		return a.cannotStart(err)
	}
	size := aof.Size(folder.Paths())
	if found.digest == "" {
		size = aof.Size([]string{found.path})
	}
	a.files.StartLoading(size, false)
	if size < int64(config.LoadingProcessEventsIntervalBytes) && config.KeyLoadDelay == 0 {
		return a.loadAtStart(&found, persist.LoadOptions{KeepLock: true})
	}
	a.unloaded = &found
	return nil
}

// LoadRest loads the log that Open has left, while clients are answered with
// LOADING. The caller must not hold the engine lock.
func (a *AOF) LoadRest() (err error) {
	a.e.Do(func() {
		if a.unloaded != nil {
			err = a.loadAtStart(a.unloaded, persist.LoadOptions{})
		}
	})
	return err
}

func (a *AOF) cannotStart(err error) error {
	if errors.Is(err, persist.ErrStopped) {
		return nil
	}
	a.e.Log.Error("Cannot load the append only file", zap.Error(err))
	return fmt.Errorf("cannot load the append only file: %w", err)
}

// loadAtStart leaves the server loading if it fails, so that nothing saves a
// part of the data. On a full disk the server starts, and refuses writes until it
// can log them.
func (a *AOF) loadAtStart(found *rivals, options persist.LoadOptions) error {
	start := a.startFromLog
	if found.digest == "" {
		start = a.startNewLog
	}
	err := start(found, options)
	if err != nil && !errors.Is(err, errPostponed) {
		return a.cannotStart(err)
	}
	a.files.StopLoading()
	if err != nil {
		a.e.Log.Error("Writes are refused until there is room for the append only file", zap.Error(err))
	}
	if a.state == on {
		a.startFeeding()
		saved := int64(noChanges)
		if found.digest == "" || found.level() {
			saved = a.e.Changes()
		}
		a.ledger.fed.Store(a.e.Changes())
		a.ledger.begin(a.place, found.path, found.record, allChanges, saved)
		a.review()
	}
	return nil
}

// errPostponed is the cause when the data is loaded, and the log waits for room.
var errPostponed = errors.New("the disk is full")

func postponeIfFull(err error) error {
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return fmt.Errorf("%w: %w", errPostponed, err)
	}
	return err
}

func (a *AOF) startFromLog(found *rivals, options persist.LoadOptions) error {
	began, paths := time.Now(), found.folder.Paths()
	torn, err := a.play(paths, options)
	if err != nil {
		return err
	}
	a.openLog(found.folder)
	a.e.Log.Info("DB loaded from append only file", zap.Int("files", len(paths)), zap.Duration("took", time.Since(began)))
	return a.resume(found.folder, torn)
}

// startNewLog makes the first base, from the RDB file if there is one. Until the
// manifest is in place there is no log, so after a crash the next start does the same.
func (a *AOF) startNewLog(found *rivals, options persist.LoadOptions) error {
	if found.mark.Content != "" {
		a.e.Log.Info("There is no append only file yet, so the RDB file is loaded", zap.String("file", found.path))
		if _, err := a.files.LoadFile(found.path, options); err != nil {
			return err
		}
	}
	a.e.Log.Info("Creating the AOF base file on server start")
	// The record of a log that has been moved away must not be taken for that of the new one.
	a.ledger.begin(found.folder.Place, found.path, nil, allChanges, noChanges)
	folder, err := a.openForRewrite(found.folder.Place)
	if err == nil {
		err = a.writeBase(options.KeepLock)
	}
	if err == nil {
		return a.resume(folder, nil)
	}
	if err = postponeIfFull(err); errors.Is(err, errPostponed) {
		_ = a.closeLog() // it has been given nothing
		a.state, a.scheduled, a.unsafe = starting, true, err
	}
	return err
}

// writeBase makes a log that is not being fed hold the present data. Unless it
// keeps the lock, the server must be loading, and a shutdown cuts it short.
func (a *AOF) writeBase(keepLock bool) error {
	if keepLock {
		return a.runRewrite(a.newRewrite(a.files.BeginStill(persist.ForLog, nil)))
	}
	snapshot := a.files.Begin(persist.ForLog, nil)
	if snapshot == nil {
		return a.writeBase(true)
	}
	r, done := a.newRewrite(snapshot), make(chan error, 1)
	a.e.Unlock()
	defer a.e.Lock()
	go func() { done <- a.runRewrite(r) }()
	select {
	case err := <-done:
		return err
	case <-a.e.Stopping():
		snapshot.Cancel()
		return errors.Join(persist.ErrStopped, <-done)
	}
}

// resume first cuts off a torn end, unless that is nil.
func (a *AOF) resume(folder *aof.Folder, torn *aof.Fault) error {
	// The size after the last rewrite is not kept, and the base's is nearest.
	a.baseSize = aof.Size(folder.Paths()[:1])
	err := postponeIfFull(a.log.Resume(func() error {
		if torn == nil {
			return nil
		}
		copies, err := torn.Cut()
		if len(copies) > 0 {
			a.e.Log.Warn("What was cut off the AOF file is kept", zap.Strings("in", copies))
		}
		return err
	}))
	if err == nil && !a.e.Config.AOFDisableAutoGC {
		a.removeHistory(a.log)
	}
	if err == nil || errors.Is(err, errPostponed) {
		a.state, a.divergence = on, a.Replica.Divergence()
	}
	return err
}
