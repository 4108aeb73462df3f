// Package evict is the cold tier: it counts memory, picks the values that go to
// disk, writes them, loads them back, and reclaims dead disk space.
//
// Callers hold the engine lock unless a method says otherwise. The package's
// own goroutines (sweeper, readers, reclaimer, governor) take that lock for
// short steps and never wait for the disk under it.
package evict

import (
	"iter"
	"sync"
	"time"

	"go.uber.org/zap"

	"redrock/internal/keyspace"
	"redrock/internal/nudge"
	"redrock/internal/part"
	"redrock/rock"
)

// Settings steer the tier. They may change at any time, through Configure.
type Settings struct {
	Limit     int64 // maxrockmem, never 0
	MaxMemory int64 // 0: none
	MaxDisk   int64 // 0: none
	Samples   int   // candidates for each victim
}

// Stats are counters since the last reset.
type Stats struct {
	KeyVisits     int64
	KeyDiskVisits int64
	FieldVisits   int64
	FieldDisk     int64
	PartReads     int64 // nodes and fields read from disk for a command
	InPlaceReads  int64 // reads that were not foreseen, and so held up every client
	Evicted       int64 // values and parts that left memory
	WrittenBytes  int64
	ReadErrors    int64
	WriteErrors   int64
	HeldBack      time.Duration // during which some writer was waiting for room
	ReadLatency   Histogram
}

// Tier moves values between a keyspace and a store.
type Tier struct {
	Stats Stats
	// Others, if set, yields the records that are held outside the keyspace.
	Others iter.Seq[part.Locator]

	lock     sync.Locker
	ks       *keyspace.Keyspace
	store    *rock.Store
	log      *zap.Logger
	settings Settings

	memory
	loader
	sweeper
	ledger   ledger
	writer   recordWriter
	governor governor

	// A commit or a preload that is under way has holds of its own.
	committing, preloading bool

	reclaimNow chan struct{}
	stop       chan struct{}
	workers    sync.WaitGroup
}

// New starts the tier's goroutines, and makes the tier the keyspace's disk.
func New(lock sync.Locker, ks *keyspace.Keyspace, store *rock.Store, log *zap.Logger, s Settings) *Tier {
	t := &Tier{
		lock: lock, ks: ks, store: store, log: log, settings: s,
		reclaimNow: make(chan struct{}, 1), stop: make(chan struct{}),
	}
	ks.Parts.Disk, t.inPlace.t = t, t
	t.ledger.next = store.NextID()
	t.writer.store, t.writer.ledger = store, &t.ledger
	t.kick = make(chan struct{}, 1)
	t.governor.kick = make(chan struct{}, 1)
	t.governor.sampleRSS()
	t.startReaders()
	t.workers.Go(t.sweep)
	t.workers.Go(t.reclaim)
	t.workers.Go(t.govern)
	return t
}

// Configure applies new settings at once.
func (t *Tier) Configure(s Settings) {
	t.settings = s
	t.Tick()
}

// Settings returns the settings in force.
func (t *Tier) Settings() Settings { return t.settings }

// Store returns the store, for its figures and its test seam.
func (t *Tier) Store() *rock.Store { return t.store }

// Tick does the periodic work.
func (t *Tier) Tick() {
	t.peak = max(t.peak, t.Used())
	t.reviewLoan()
	t.reviewKeysOverLimit()
	t.releaseWriters()
	if t.needsSweep() {
		nudge.Send(t.kick)
	} else if !t.swept {
		t.ks.Trim()
	}
	t.swept = false
}

// Close stops the goroutines and closes the store. The caller must not hold
// the engine lock.
func (t *Tier) Close() error {
	close(t.stop)
	t.reads.close()
	err := t.store.Close()
	t.workers.Wait()
	return err
}

// Retain implements part.Disk.
func (t *Tier) Retain(at part.Locator) { t.ledger.retain(at) }

// Release implements part.Disk.
func (t *Tier) Release(at part.Locator) { t.ledger.release(at) }

func (t *Tier) stopped() bool {
	select {
	case <-t.stop:
		return true
	default:
		return false
	}
}
