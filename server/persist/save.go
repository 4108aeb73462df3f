package persist

import (
	"io"
	"slices"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/diskspace"
	"redrock/server/engine"
)

// retryPause is how long the save rules wait after a failure.
const retryPause = 5 * time.Second

const errMisconfigured engine.Error = "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to " +
	"persist to disk. Commands that may modify the data set are disabled, because this instance is configured to report " +
	"errors during writes if RDB snapshotting fails (stop-writes-on-bgsave-error option). Please check the Redis logs " +
	"for details about the RDB error."

// saves is the state of the RDB file.
type saves struct {
	running   *save
	scheduled bool
	failed    bool  // the last background save did, and none has succeeded since
	saved     int64 // the engine's count of changes that the file holds
	started   int64
	tempFiles int
	lastSave  time.Time
	lastTry   time.Time
	lastTook  time.Duration
	lastPeak  int64
}

// save is one writing of the RDB file.
type save struct {
	snapshot *Snapshot
	file     *NewFile
	out      io.Writer // fills file
	// done, if set, takes the outcome. The save then stands for SAVE, whose
	// failure stops no writes.
	done       func(error)
	superseded bool
}

func (p *RDB) fileAux() Aux {
	if p.SaveAux == nil {
		return nil
	}
	return p.SaveAux()
}

func (p *RDB) newSave(snapshot *Snapshot) *save {
	file := p.NewFile(p.e.Changes())
	return &save{snapshot: snapshot, file: file, out: file}
}

// Sparing returns a writer for a snapshot's file in a folder. It fails before it
// takes the disk space that a log or the durable store needs to go on. It needs no lock.
func (p *RDB) Sparing(out io.Writer, folder string) io.Writer {
	var storeReserve int64
	if p.e.Config.NDS {
		storeReserve = p.e.Tier.Store().Reserve()
	}
	return diskspace.Sparing(out, folder, storeReserve)
}

func (s *save) write() error {
	defer s.snapshot.Discard()
	return s.file.Fill(func() error { return s.snapshot.WriteRDB(s.out) })
}

// startSave reports false if another snapshot is running.
func (p *RDB) startSave(done func(error)) bool {
	snapshot := p.Begin(ForFile, p.fileAux())
	if snapshot == nil {
		return false
	}
	s := p.newSave(snapshot)
	s.done, snapshot.delayed = done, done == nil
	if config := p.e.Config; config.AppendOnly || config.NDS {
		s.out = p.Sparing(s.file, config.Dir)
	}
	p.running, p.lastTry = s, snapshot.began
	p.started++
	if done == nil {
		p.scheduled = false
		p.e.Log.Info("Background saving started")
	}
	go func() {
		err := s.write()
		p.e.Do(func() { p.endSave(s, err) })
	}()
	return true
}

func (p *RDB) endSave(s *save, err error) {
	p.running = nil
	if s.superseded {
		return
	}
	p.record(s, err)
	if s.done != nil {
		s.done(err)
		return
	}
	p.failed, p.lastTook, p.lastPeak = err != nil, time.Since(s.snapshot.began), s.snapshot.PeakBytes()
	if err == nil {
		p.e.Log.Info("Background saving terminated with success")
	}
}

func (p *RDB) record(s *save, err error) {
	if p.AfterSave != nil {
		p.AfterSave(s.file.arrival.Path, err)
	}
	if err != nil {
		p.e.Log.Error("Cannot save the RDB file", zap.String("file", s.file.arrival.Path), zap.Error(err))
		return
	}
	p.failed, p.saved, p.lastSave = false, s.file.arrival.Changes, time.Now()
	p.e.Log.Info("DB saved on disk", zap.Int64("keys", s.snapshot.total), zap.Duration("took", time.Since(s.snapshot.began)))
}

// CancelSave ends a running save, which then never replaces the file. Call it
// before putting other data in the file's place.
func (p *RDB) CancelSave() {
	if done := p.supersede(); done != nil {
		done(errCancelled)
	}
}

// supersede returns who waits for the outcome of the save that it has ended.
func (p *RDB) supersede() (done func(error)) {
	s := p.running
	if s == nil || s.superseded {
		return nil
	}
	s.superseded = true
	s.snapshot.Cancel()
	s.file.Discard()
	p.e.Log.Info("The running save is cancelled")
	return s.done
}

// saveNow writes the file and keeps the engine lock meanwhile. It takes the
// place of a running save, which holds older data.
func (p *RDB) saveNow() error {
	done := p.supersede()
	s := p.newSave(p.BeginStill(ForFile, p.fileAux()))
	err := s.write()
	if p.record(s, err); done != nil {
		done(err)
	}
	return err
}

// automatic reports whether the server saves of its own accord.
func (p *RDB) automatic() bool {
	config := p.e.Config
	return len(config.Save) > 0 && !config.NDS && !config.Offline
}

func (p *RDB) unsaved() int64 { return p.e.Changes() - p.saved }

func (p *RDB) followRules() {
	if p.running != nil || p.e.Loading || p.failed && time.Since(p.lastTry) < retryPause {
		return
	}
	due := func(rule conf.SaveRule) bool {
		return p.unsaved() >= int64(rule.Changes) && time.Since(p.lastSave).Seconds() >= float64(rule.Seconds)
	}
	if p.scheduled || p.automatic() && slices.ContainsFunc(p.e.Config.Save, due) {
		p.startSave(nil)
	}
}

// saveFlushAll keeps a restart from bringing back what FLUSHALL has removed.
func (p *RDB) saveFlushAll(int) {
	if c := p.e.Running(); c == nil || c.Command.Name != "flushall" || p.e.Loading {
		return
	}
	if p.automatic() {
		p.CancelSave()
		_ = p.saveNow() // a failure is logged, and the rules try again
	}
}

func (p *RDB) saveForShutdown(flags conf.ShutdownFlags) error {
	wanted := flags&conf.ShutdownSave != 0 || p.automatic() && flags&conf.ShutdownNoSave == 0
	if !wanted || p.e.Loading {
		p.CancelSave()
		return nil
	}
	p.e.Log.Info("Saving the final RDB snapshot before exiting")
	return p.saveNow()
}

// WriteRefusal is the error for a write while saving fails, or nil.
func (p *RDB) WriteRefusal() error {
	if p.failed && p.e.Config.StopWritesOnBgsaveError && p.automatic() {
		return errMisconfigured
	}
	return nil
}

// admit refuses PING too, so that a health check sees the fault.
func (p *RDB) admit(c *engine.Call) error {
	if p.failed && (c.Flags&engine.Write != 0 || c.Command.Name == "ping") {
		return p.WriteRefusal()
	}
	return nil
}
