// Package persist turns the data into RDB streams and back, and keeps the RDB
// file: SAVE, BGSAVE, the save rules, and the load at start. The append-only
// log and replication use its snapshots and loads.
//
// Callers hold the engine lock unless a method says otherwise.
package persist

import (
	"path/filepath"
	"sync/atomic"
	"time"

	"redrock/server/engine"
)

// Libraries is the server's functions, which an RDB stream carries too.
type Libraries interface {
	// Code returns the source of each library. It must not change afterwards.
	Code() [][]byte
	// Restore adds libraries, all or none, in place of those of the same names
	// or, with flush, of all others.
	Restore(code [][]byte, flush bool) error
	// Add adds libraries, all or none, and refuses a name that is taken.
	Add(code [][]byte) error
}

// Aux is the named facts at the head of an RDB stream.
type Aux map[string]string

// RDB is a server's RDB persistence. Other features set its exported fields at
// start-up.
type RDB struct {
	Libraries Libraries
	// SaveAux gives more facts for the RDB file, such as the replication offset.
	SaveAux func() Aux
	// AfterSave, if set, is told of the end of each save that was not cancelled.
	AfterSave func(path string, err error)
	// AfterLoad is told of each stream that has been loaded, whose keys are
	// reported to no hook of the engine.
	AfterLoad []func(Loaded)
	// OnArrival is told, without the lock, of each new RDB file. An error before
	// the file has landed fails its save.
	OnArrival func(Arrival) error

	e *engine.Engine
	saves
	last     lastFile
	loading  loading
	lastLoad Loaded
	walking  *Snapshot
	// saveDelay is rdb-key-save-delay, for the goroutine of a snapshot.
	saveDelay atomic.Int64
}

// Install joins RDB persistence to the engine.
func Install(e *engine.Engine) *RDB {
	p := &RDB{e: e, saves: saves{lastSave: time.Now(), lastTook: -time.Second}}
	p.OnArrival = func(Arrival) error { return nil }
	followDelay := func() error {
		p.saveDelay.Store(int64(e.Config.RDBKeySaveDelay))
		return nil
	}
	_ = followDelay() // it never fails
	e.Config.OnChange(followDelay, "rdb-key-save-delay")
	e.Hooks.Admit = append(e.Hooks.Admit, p.admit)
	e.Hooks.Tick = append(e.Hooks.Tick, p.followRules)
	e.Hooks.Flushed = append(e.Hooks.Flushed, p.saveFlushAll)
	e.Hooks.BeforeShutdown = append(e.Hooks.BeforeShutdown, p.saveForShutdown)
	e.Hooks.ResetStats = append(e.Hooks.ResetStats, func() { p.started = 0 })
	e.Config.BeforeRewrite(p.checkPath)
	e.AddInfo("persistence", p.info)
	p.registerCommands()
	return p
}

// Path is where the RDB file is.
func (p *RDB) Path() string { return filepath.Join(p.e.Config.Dir, p.e.Config.DBFilename) }

// keyDelay is the pause that rdb-key-save-delay or key-load-delay asks for
// after a key: microseconds, or one of them for every so many keys if negative.
func keyDelay(setting, keys int64) time.Duration {
	if setting < 0 && keys%setting == 0 {
		return time.Microsecond
	}
	return time.Duration(max(setting, 0)) * time.Microsecond
}

// delaySlice is the longest that such a pause goes without looking up.
const delaySlice = 10 * time.Millisecond
