package appendlog

import (
	"errors"
	"io"
	"path/filepath"
	"sync"
	"time"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/internal/atomicfile"
	"redrock/server/persist"
)

const (
	// After freeFailures in a row, automatic rewrites wait a minute, and twice
	// as long after each further one: every attempt adds a file to the log.
	freeFailures = 3
	maxPause     = time.Hour
	// Writes may be waiting for a repair, and nothing is logged before a first
	// base, so those are tried after half a second, and then twice as long each time.
	firstRepairPause = 500 * time.Millisecond
	maxRepairPause   = 15 * time.Second
)

type rewrites struct {
	running   *rewrite
	scheduled bool
	failed    bool
	started   int64
	failures  int64 // in a row
	notBefore time.Time
	tempFiles int
	baseSize  int64 // that growth is measured against
	lastTook  time.Duration
	lastPeak  int64
}

// rewrite is one writing of a base file.
type rewrite struct {
	log         *aof.Log
	snapshot    *persist.Snapshot
	file        *atomicfile.File
	base        aof.NewBase
	stamp       int64
	began       time.Time
	cancelled   bool
	keepHistory bool
	// installed, if set, is called without the lock once the base is in place.
	installed func()
	// replacing is held while files are replaced and removed.
	replacing sync.Mutex
}

func (a *AOF) newRewrite(snapshot *persist.Snapshot) *rewrite {
	config := a.e.Config
	a.tempFiles++
	r := &rewrite{
		log: a.log, snapshot: snapshot, began: time.Now(),
		keepHistory: config.AOFDisableAutoGC,
		// Files that the server has not loaded are not for it to remove.
		base: aof.NewBase{Path: a.place.TempBase(a.tempFiles), RDB: config.AOFUseRDBPreamble, Disown: config.Offline || a.place == a.passedOver},
	}
	r.file = atomicfile.New(r.base.Path)
	r.file.Incremental = config.AOFRewriteIncrementalFsync
	if config.AOFTimestampEnabled {
		r.stamp = r.began.Unix()
	}
	return r
}

// runRewrite is called as the snapshot's Write is.
func (a *AOF) runRewrite(r *rewrite) error {
	err := r.file.Fill(r.base.Path, func() error { return r.write(a.files.Sparing(r.file, filepath.Dir(r.base.Path))) })
	if r.snapshot.Discard(); err != nil {
		return err
	}
	r.replacing.Lock()
	defer r.replacing.Unlock()
	if err := r.log.Install(r.base); err != nil {
		return err
	}
	if r.installed != nil {
		r.installed()
	}
	if !r.keepHistory {
		a.removeHistory(r.log)
	}
	return nil
}

func (r *rewrite) write(out io.Writer) error {
	if r.base.RDB {
		return r.snapshot.WriteRDB(out)
	}
	return r.snapshot.WriteKeys(aof.NewCommandWriter(out, r.snapshot.Parts(), r.stamp))
}

// mayStart is false inside a transaction or a script, whose changes are in the
// data and not yet in the log.
func (a *AOF) mayStart() bool {
	c := a.e.Running()
	return a.running == nil && !a.e.Keyspace.Snapshotting() && !a.e.Loading && a.e.Busy == nil && (c == nil || c.Parent == nil)
}

func (a *AOF) requestRewrite() error {
	if !a.mayStart() {
		a.scheduled = true
		return nil
	}
	return a.startRewrite()
}

func (a *AOF) startIfDue() {
	if a.mayStart() && time.Now().After(a.notBefore) && (a.scheduled || a.state == on && a.outgrown()) {
		_ = a.startRewrite() // a failure is logged, and shown in INFO
	}
}

func (a *AOF) outgrown() bool {
	config, status := a.e.Config, a.log.Status()
	if a.rotating() {
		return config.AutoAOFRotateMaxTotal > 0 && status.Closed > config.AutoAOFRotateMaxTotal
	}
	growth := status.Size*100/max(a.baseSize, 1) - 100
	return config.AutoAOFRewritePercentage > 0 && status.Size > config.AutoAOFRewriteMinSize &&
		growth >= int64(config.AutoAOFRewritePercentage)
}

func (a *AOF) startRewrite() error {
	a.scheduled = false
	if a.log == nil {
		if _, err := a.openForRewrite(a.configuredPlace()); err != nil {
			a.recordRewrite(err)
			return err
		}
	}
	if a.state == starting {
		a.startFeeding()
	}
	if a.feeding {
		a.log.Cut()
		a.divergence = ""
	}
	r := a.newRewrite(a.files.Begin(persist.ForLog, nil))
	if a.state != on && !a.e.Config.Offline {
		r.installed = a.ledgerStart()
	}
	a.running = r
	a.started++
	a.e.Log.Info("Background append only file rewriting started")
	a.workers.Go(func() {
		err := a.runRewrite(r)
		a.e.Do(func() { a.endRewrite(r, err) })
	})
	return nil
}

// ledgerStart returns what the first base of a log must be followed by.
func (a *AOF) ledgerStart() func() {
	place, path, covers := a.place, a.files.Path(), int64(allChanges)
	if a.state == off {
		covers = a.e.Changes()
		a.ledger.fed.Store(covers)
	}
	return func() { a.ledger.begin(place, path, nil, covers, noChanges) }
}

func (a *AOF) followAutoGC() error {
	if a.state == on && !a.e.Config.AOFDisableAutoGC && a.flush() == nil && a.status.WriteErr == nil {
		a.removeHistory(a.log)
	}
	return nil
}

// removeHistory needs no lock.
func (a *AOF) removeHistory(log *aof.Log) {
	if err := log.RemoveHistory(); err != nil && !errors.Is(err, aof.ErrClosed) {
		a.e.Log.Warn("Cannot remove the AOF files that were replaced", zap.Error(err))
	}
}

func (a *AOF) endRewrite(r *rewrite, err error) {
	a.running = nil
	if r.cancelled {
		a.startIfDue()
		return
	}
	a.lastTook, a.lastPeak = time.Since(r.began), r.snapshot.PeakBytes()
	if a.recordRewrite(err); err == nil {
		a.baseSize = a.log.Status().Size
		if a.state == starting {
			a.state, a.unsafe = on, nil
		}
		if a.place == a.passedOver {
			a.passedOver = aof.Place{}
		}
	}
	a.review()
	if a.state != on {
		_ = a.closeLog() // none of what it has been fed counts
	}
}

func (a *AOF) recordRewrite(err error) {
	if a.failed = err != nil; !a.failed {
		a.failures, a.notBefore = 0, time.Time{}
		a.e.Log.Info("Background AOF rewrite finished successfully")
		return
	}
	a.e.Log.Error("Background AOF rewrite failed", zap.Error(err))
	a.scheduled = a.scheduled || a.state == starting
	if a.failures++; a.inDoubt() || a.unsafe != nil || a.state == starting {
		a.notBefore = time.Now().Add(min(firstRepairPause<<min(a.failures-1, 10), maxRepairPause))
	} else if a.failures >= freeFailures {
		a.notBefore = time.Now().Add(min(time.Minute<<min(a.failures-freeFailures, 10), maxPause))
	}
}

// cancelRewrite must be followed by closeLog, after which the rewrite cannot
// install its base. It stays running until its snapshot has ended.
func (a *AOF) cancelRewrite() {
	a.notBefore = time.Time{}
	if r := a.running; r != nil && !r.cancelled {
		r.cancelled = true
		r.snapshot.Cancel()
		r.file.Discard()
		a.e.Log.Info("The running AOF rewrite is cancelled")
	}
}
