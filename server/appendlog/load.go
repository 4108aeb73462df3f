package appendlog

import (
	"errors"
	"fmt"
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
	if !config.AppendOnly || config.NDS {
		return nil
	}
	folder, err := aof.ReadFolder(place)
	if err != nil {
		return a.cannotStart(err)
	}
	size := aof.Size(folder.Paths())
	a.files.StartLoading(size, false)
	if size < int64(config.LoadingProcessEventsIntervalBytes) && config.KeyLoadDelay == 0 {
		return a.loadAtStart(folder, persist.LoadOptions{KeepLock: true})
	}
	a.unloaded = folder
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

// Import applies the log for a server that keeps its data elsewhere from now
// on, and changes none of its files.
func (a *AOF) Import(options persist.LoadOptions) error {
	folder, err := aof.ReadFolder(a.configuredPlace())
	if err == nil {
		_, err = a.play(folder.Paths(), options)
	}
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
// part of the data.
func (a *AOF) loadAtStart(folder *aof.Folder, options persist.LoadOptions) error {
	began, paths := time.Now(), folder.Paths()
	torn, err := a.play(paths, options)
	if err == nil && torn != nil {
		err = torn.Cut()
	}
	if err == nil {
		err = a.resume(folder)
	}
	if err != nil {
		return a.cannotStart(err)
	}
	if a.files.StopLoading(); len(paths) > 0 {
		a.e.Log.Info("DB loaded from append only file", zap.Int("files", len(paths)), zap.Duration("took", time.Since(began)))
	}
	a.startFeeding()
	a.state, a.divergence = on, a.Replica.Divergence()
	return nil
}

func (a *AOF) resume(folder *aof.Folder) error {
	empty := len(folder.Paths()) == 0
	err := a.openLog(folder)
	if err == nil && empty {
		a.e.Log.Info("Creating the AOF base file on server start")
		err = a.runRewrite(a.newRewrite(a.files.BeginStill(persist.ForLog, nil)), true)
	}
	if err == nil {
		err = a.log.Resume()
	}
	if err != nil {
		return err
	}
	// The size after the last rewrite is not kept, and the base's is nearest.
	a.baseSize = aof.Size(folder.Paths()[:1])
	if !a.e.Config.AOFDisableAutoGC {
		a.removeHistory(a.log)
	}
	return nil
}

// play applies files while the engine is Loading. It returns a torn tail, which
// it has left out, if aof-load-truncated allows one.
func (a *AOF) play(paths []string, options persist.LoadOptions) (torn *aof.Fault, err error) {
	options.KeepExpired = true
	p := &player{e: a.e, files: a.files, options: options}
	defer p.release()
	reading := a.reading()
	reading.onDivergence = a.Replica.InheritDivergence
	if torn, err = reading.files(paths, p.begin); torn != nil {
		a.e.Log.Warn("Warning: short read while loading the AOF file. AOF loaded anyway because aof-load-truncated is enabled",
			zap.String("file", torn.Path), zap.Int64("kept", torn.Edge), zap.Int64("dropped", torn.Size-torn.Edge))
	}
	return torn, err
}

// reading is the settings for reading files, for use without the lock.
type reading struct {
	maxBulk      int64
	allowTorn    bool
	onDivergence func(cause string)
}

func (a *AOF) reading() reading {
	return reading{maxBulk: max(a.e.Config.ProtoMaxBulkLen, defaultMaxBulk), allowTorn: a.e.Config.AOFLoadTruncated}
}

func (r reading) files(paths []string, newPlayer func(path string) aof.Player) (torn *aof.Fault, err error) {
	tail, err := aof.Replay{MaxBulk: r.maxBulk, OnDivergence: r.onDivergence}.Files(paths, newPlayer)
	switch {
	case tail == nil:
		return nil, err
	case !errors.Is(tail, aof.ErrTorn):
		return nil, tail
	case !r.allowTorn:
		return nil, fmt.Errorf("%w: make a backup and run `redrock check-aof --fix` on it, or set aof-load-truncated yes", tail)
	}
	return tail, nil
}
