// Package appendlog joins the append-only log to the engine: what is logged and
// when replies may leave, rewrites and rotation, the load at start, MERGEAOF,
// and check-aof.
//
// Callers hold the engine lock unless a method says otherwise.
package appendlog

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"redrock/aof"
	"redrock/conf"
	"redrock/evict"
	"redrock/internal/spill"
	"redrock/server/engine"
	"redrock/server/persist"
)

type state int

const (
	off state = iota
	// starting lasts until the first base is installed. The files on disk are
	// of an earlier time meanwhile.
	starting
	on
)

// Replica knows whether the data differs from its master's, which the log keeps over a restart.
type Replica interface {
	Divergence() string
	InheritDivergence(cause string)
}

// AOF is a server's append-only log.
type AOF struct {
	// Replica must be set before Open.
	Replica Replica

	e     *engine.Engine
	files *persist.RDB
	state state
	// log is open while the state is on, and during a rewrite.
	log         *aof.Log
	place       aof.Place
	pushing     atomic.Pointer[aof.Log] // log, for use without the lock
	feeding     bool
	policy      aof.Policy
	status      aof.Status
	holding     bool // replies, until their writes are synced
	onlyReading bool // holding is suspended, as writes are refused
	charged     int64
	delay       time.Duration
	// divergence is the latest that has been noted since the last rewrite began.
	divergence string

	rewrites
	rotations    int64
	lastSwitch   time.Duration
	delayedSyncs int64
	delayedSync  time.Time // the latest that was counted

	// unsafe, in the state starting, is why writes must wait for the first base.
	unsafe error
	ledger ledger
	// passedOver is the place of a log that was not loaded, and may hold data of its own.
	passedOver aof.Place

	unloaded *rivals // what Open has left to LoadRest
	workers  sync.WaitGroup
}

// Install joins the log to the engine. Open must follow, and Close at the end.
func Install(e *engine.Engine, files *persist.RDB) *AOF {
	a := &AOF{e: e, files: files, rewrites: rewrites{lastTook: -time.Second}}
	a.ledger.log, a.ledger.covers = e.Log, noChanges
	a.ledger.names = map[string]bool{e.Config.DBFilename: true}
	files.OnArrival = a.ledger.arrive
	if e.Config.Offline && e.Config.AppendOnly {
		e.Config.AppendOnly = false
		e.Log.Info("An offline server logs no commands: BGREWRITEAOF writes its data")
	}
	e.Config.OnChange(a.followAppendOnly, "appendonly")
	e.Config.OnChange(a.followFilename, "dbfilename")
	e.Config.OnChange(a.followFsync, "appendfsync")
	e.Config.OnChange(a.followAutoGC, "aof-disable-auto-gc")
	e.Config.BeforeRewrite(a.checkPlace)
	hooks := &e.Hooks
	hooks.Admit = append(hooks.Admit, a.admit)
	hooks.UnitDone = append(hooks.UnitDone, a.rotateIfDue)
	hooks.BeforeUnlock = append(hooks.BeforeUnlock, a.commit)
	hooks.AfterUnlock = append(hooks.AfterUnlock, a.push)
	hooks.Tick = append(hooks.Tick, a.tick)
	hooks.BeforeShutdown = append(hooks.BeforeShutdown, a.flushForShutdown)
	hooks.ResetStats = append(hooks.ResetStats, func() { a.started, a.failures, a.rotations, a.delayedSyncs = 0, 0, 0, 0 })
	e.AddInfo("persistence", a.info)
	a.registerCommands()
	return a
}

func (a *AOF) configuredPlace() aof.Place {
	config := a.e.Config
	return aof.Place{Dir: config.Dir, Folder: config.AppendDirname, Name: config.AppendFilename}
}

// checkPlace refuses settings under which a start would not find the running log.
func (a *AOF) checkPlace() error {
	if a.log != nil && a.state != off && a.place != a.configuredPlace() {
		return fmt.Errorf("dir has changed, and the append-only log is still in %q: set appendonly to no and then to yes", a.place.Dir)
	}
	return nil
}

func (a *AOF) openLog(folder *aof.Folder) {
	a.log = aof.NewLog(folder, func() { a.e.Do(a.review) })
	a.place, a.policy = folder.Place, a.wantedPolicy()
	a.log.SetPolicy(a.policy)
	a.pushing.Store(a.log)
}

// openForRewrite opens the log of a place, which may have none yet, to be given a base.
func (a *AOF) openForRewrite(place aof.Place) (*aof.Folder, error) {
	folder, err := aof.ReadFolder(place)
	if err == nil {
		err = folder.Create()
	}
	if err == nil {
		a.openLog(folder)
	}
	return folder, err
}

func (a *AOF) startFeeding() {
	a.feeding = true
	a.e.AddFeed(a, false)
	a.holdReplies()
}

// closeLog waits for the disk.
func (a *AOF) closeLog() error {
	if a.log == nil {
		return nil
	}
	a.commit()
	err := a.log.Close()
	if a.holding && (err != nil || a.log.Status().Doubt != nil) {
		a.e.DropHeldReplies()
	}
	a.e.RemoveFeed(a)
	a.pushing.Store(nil)
	a.log, a.feeding, a.status = nil, false, aof.Status{}
	a.holdReplies()
	a.charge(0)
	a.e.Throttle(false)
	return err
}

// Feed implements engine.Feed.
func (a *AOF) Feed(db int, command []byte) {
	a.stamp()
	a.log.Append(db, command)
}

// FeedSpliced implements engine.Feed.
func (a *AOF) FeedSpliced(db int, command spill.Spliced) {
	a.stamp()
	a.log.AppendSpliced(db, command)
}

func (a *AOF) stamp() {
	if a.e.Config.AOFTimestampEnabled {
		a.log.Stamp(a.e.Now() / 1000)
	}
}

func (a *AOF) wantedPolicy() aof.Policy {
	config, walking := a.e.Config, a.e.Keyspace.Snapshotting() || a.running != nil
	// A snapshot keeps the disk busy, so that a write may have to wait for it.
	policy := aof.Policy{Inline: !walking, OpenAhead: a.rotating(), Delay: a.delay}
	switch {
	case walking && config.NoAppendFsyncOnRewrite:
	case config.AppendFsync == conf.FsyncAlways:
		policy.Sync = aof.SyncAlways
	case config.AppendFsync == conf.FsyncEverySec:
		policy.Sync = aof.SyncEachSecond
	}
	return policy
}

// commit hands the log all that one hold of the lock has changed.
func (a *AOF) commit() {
	if !a.feeding {
		return
	}
	if policy := a.wantedPolicy(); policy != a.policy {
		a.policy = policy
		a.log.SetPolicy(policy)
	}
	if cause := a.Replica.Divergence(); cause != a.divergence {
		a.divergence = cause
		a.log.Diverge(cause)
	}
	a.charge(a.log.Backlog())
	// A command that is still running has counted changes that it has not fed.
	if a.e.Running() == nil {
		a.ledger.fed.Store(a.e.Changes())
	}
	a.log.Commit(a.ledger.fed.Load())
	a.e.Throttle(a.log.Lagging())
}

// push runs without the lock, before the replies are sent.
func (a *AOF) push() {
	if log := a.pushing.Load(); log != nil {
		log.Push()
	}
}

func (a *AOF) charge(bytes int64) {
	a.e.Tier.Charge(evict.ForLog, bytes-a.charged)
	a.charged = bytes
}

func (a *AOF) holdReplies() {
	if hold := a.feeding && a.e.Config.AppendFsync == conf.FsyncAlways; hold != a.holding {
		a.holding, a.onlyReading = hold, false
		a.e.SyncReplies(hold)
	}
}

// review acts on what the disk has done.
func (a *AOF) review() {
	if !a.feeding {
		return
	}
	before, faultBefore := a.status, a.Fault()
	a.status = a.log.Status()
	if a.holding {
		a.e.MarkDurable(a.status.Done)
	}
	err := a.Fault()
	switch {
	case err != nil && faultBefore == nil:
		a.e.Log.Error("Error writing to the AOF file: writes are refused until it clears", zap.Error(err))
		a.e.Throttle(false) // so that those who wait get the refusal
	case err == nil && faultBefore != nil:
		a.e.Log.Warn("AOF write error looks solved, the server can write again")
	}
	if err != nil && a.holding {
		a.e.DropHeldReplies()
	}
	// While writes are refused, a read must not wait for the deletion of expired keys.
	if reading := err != nil && a.holding && a.e.Busy == nil; reading != a.onlyReading {
		a.onlyReading = reading
		a.e.SyncReplies(a.holding && !reading)
	}
	if a.status.Doubt != nil && before.Doubt == nil {
		a.e.Log.Error("After a failed fsync the AOF file may lack writes, so it will be rewritten", zap.Error(a.status.Doubt))
		a.failures, a.notBefore = 0, time.Time{}
	}
	a.scheduled = a.scheduled || a.status.Doubt != nil && a.running == nil
	if a.status.RotateErr != nil && before.RotateErr == nil {
		a.e.Log.Error("Cannot rotate the AOF file, so it goes on growing", zap.Error(a.status.RotateErr))
	}
}

// Fault is why the log cannot be written at present, or nil. Where each reply
// promises a sync, a failed one counts until a rewrite has repaired the log.
func (a *AOF) Fault() error {
	if err := cmp.Or(a.status.Err(), a.unsafe); err != nil || !a.holding {
		return err
	}
	return a.status.Doubt
}

const errNoRoom engine.Error = "OOM command not allowed when the disk of the AOF file is nearly full: " +
	"make room, or delete keys and run BGREWRITEAOF."

// admit stops the data from growing while deletions can still be logged. After a
// failure it refuses PING too, so that a health check sees the fault.
func (a *AOF) admit(c *engine.Call) error {
	err := a.Fault()
	if err == nil && a.feeding && c.Flags&engine.DenyOOM != 0 && c.Size() > a.log.Room() {
		return errNoRoom
	}
	if err == nil || c.Flags&engine.Write == 0 && c.Command.Name != "ping" {
		return nil
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		err = errno
	}
	cause := err.Error()
	return engine.Error("MISCONF Errors writing to the AOF file: " + strings.ToUpper(cause[:1]) + cause[1:])
}

func (a *AOF) flush() error {
	if !a.feeding {
		return nil
	}
	a.commit()
	defer a.review()
	return a.log.Flush()
}

func (a *AOF) followFsync() error {
	if a.holding {
		_ = a.flush() // review has dealt with a failure
	}
	a.holdReplies()
	return nil
}

func (a *AOF) followFilename() error {
	a.ledger.rename(a.e.Config.DBFilename)
	return nil
}

func (a *AOF) followAppendOnly() error {
	switch config := a.e.Config; {
	case !config.AppendOnly && a.state != off:
		a.end(true)
	case !config.AppendOnly || a.state != off:
	case config.Offline:
		return errors.New("an offline server logs no commands: use BGREWRITEAOF")
	case config.NDS:
		return errors.New("with nds yes there is no append-only log")
	default:
		a.stop()
		a.state = starting
		if err := a.requestRewrite(); err != nil {
			a.stop()
			return fmt.Errorf("Unable to turn on AOF: %w", err)
		}
	}
	return nil
}

// stop reports whether the log on disk holds all the data.
func (a *AOF) stop() (whole bool) {
	whole = a.state == on
	a.cancelRewrite()
	a.state, a.scheduled = off, false
	if err := a.closeLog(); err != nil {
		a.e.Log.Error("The end of the AOF file is lost", zap.Error(err))
		return false
	}
	return whole
}

// end is stop for good: until the next start, or because the log is switched off.
func (a *AOF) end(switchedOff bool) {
	covers := int64(noChanges)
	if a.stop() {
		covers = a.e.Changes()
	}
	a.unsafe = nil
	if r := a.running; r != nil { // one that has just installed its base is about to tell the ledger
		r.replacing.Lock()
		defer r.replacing.Unlock()
	}
	a.ledger.end(covers, switchedOff)
}

// Restart has the log begin anew, if there is one. It must be called when the
// data has been replaced by other means than commands.
func (a *AOF) Restart() {
	if a.state == off {
		a.ledger.outdate()
		return
	}
	a.stop()
	a.state, a.scheduled = starting, true
	a.startIfDue()
}

func (a *AOF) flushForShutdown(flags conf.ShutdownFlags) error {
	if a.state == starting && a.unsafe == nil {
		return errors.New("writing initial AOF, can't exit")
	}
	err := a.flush()
	if flags&conf.ShutdownNoSave != 0 {
		return nil
	}
	if a.inDoubt() {
		err = a.repairNow()
	}
	if err != nil {
		return fmt.Errorf("cannot flush the AOF file: %w", err)
	}
	return nil
}

// Close ends the log and any rewrite. The caller must not hold the engine lock.
func (a *AOF) Close() error {
	a.e.Do(func() { a.end(false) })
	a.workers.Wait()
	return nil
}

// slowSync is how long a background sync may take before it counts as delayed.
const slowSync = 2 * time.Second

func (a *AOF) tick() {
	a.review()
	if began := a.status.Syncing; !began.IsZero() && time.Since(began) > slowSync && !began.Equal(a.delayedSync) {
		a.delayedSync = began
		a.delayedSyncs++
		a.e.Log.Warn("The AOF fsync is taking too long: is the disk busy?")
	}
	a.startIfDue()
}

func (a *AOF) rotating() bool {
	return a.e.Config.AutoAOFRotateMaxSize > 0 && a.e.Config.AutoAOFRewritePercentage == 0
}

func (a *AOF) rotateIfDue() {
	if a.state == on && a.rotating() && a.log.FileBytes() >= a.e.Config.AutoAOFRotateMaxSize {
		began := time.Now()
		a.log.Rotate()
		a.lastSwitch = time.Since(began)
		a.rotations++
	}
}
