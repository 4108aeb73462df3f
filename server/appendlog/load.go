package appendlog

import (
	"errors"
	"fmt"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/server/persist"
)

// Import applies the log for a server that keeps its data elsewhere from now
// on, and changes none of its files.
func (a *AOF) Import(options persist.LoadOptions) error {
	folder, err := aof.ReadFolder(a.configuredPlace())
	if err != nil {
		return err
	}
	found, err := a.findRivals(folder)
	if err == nil && found.record != nil {
		err = a.passOverFile(&found)
	}
	if err == nil {
		_, err = a.play(folder.Paths(), options)
	}
	return err
}

// play applies files while the engine is Loading. It returns a torn tail, which
// it has left out, if aof-load-truncated allows one.
func (a *AOF) play(paths []string, options persist.LoadOptions) (torn *aof.Fault, err error) {
	options.KeepExpired = true
	p := &player{e: a.e, files: a.files, options: options}
	defer p.release()
	reading := a.reading()
	reading.onDivergence = a.Replica.InheritDivergence
	if options.Mode != persist.Merge {
		reading.progress = a.configuredPlace().ReadProgress()
	}
	if torn, err = reading.files(paths, p.begin); torn != nil {
		a.e.Log.Warn("Warning: short read while loading the AOF file. AOF loaded anyway because aof-load-truncated is enabled",
			zap.String("file", torn.Path), zap.Int64("kept", torn.Edge), zap.Int64("dropped", torn.Size-torn.Edge+aof.Size(torn.Later)),
			zap.NamedError("cause", torn.Cause))
	}
	return torn, err
}

// reading is the settings for reading files, for use without the lock.
type reading struct {
	maxBulk      int64
	allowTorn    bool
	onDivergence func(cause string)
	progress     aof.Progress
}

func (a *AOF) reading() reading {
	return reading{maxBulk: max(a.e.Config.ProtoMaxBulkLen, defaultMaxBulk), allowTorn: a.e.Config.AOFLoadTruncated}
}

func (r reading) files(paths []string, newPlayer func(path string) aof.Player) (torn *aof.Fault, err error) {
	tail, err := aof.Replay{MaxBulk: r.maxBulk, OnDivergence: r.onDivergence, Progress: r.progress}.Files(paths, newPlayer)
	switch {
	case tail == nil:
		return nil, err
	case !errors.Is(tail, aof.ErrTorn):
		return nil, tail
	case !r.allowTorn:
		return nil, fmt.Errorf("%w: run `redrock check-aof --fix` on it, or set aof-load-truncated yes", tail)
	}
	return tail, nil
}
