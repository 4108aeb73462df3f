package engine

import (
	"math"
	"math/rand/v2"
	"time"

	"redrock/conf"
	"redrock/evict"
	"redrock/internal/keyspace"
)

const (
	errProcessMemory Error = "OOM command not allowed when process memory is more than 'maxpsmem'."
	errDiskLimit     Error = "OOM command not allowed when used disk > 'maxrockdisk'."
	// shedStep is how long deleting keys may hold up one command.
	shedStep = 500 * time.Microsecond
)

// memoryLimits are the limits that refuse writes or delete keys, where
// maxrockmem only moves values.
type memoryLimits struct {
	system   evict.SystemMemory
	process  int64 // maxrockpsmem as a size; negative: none
	active   bool  // any of them is set
	exceeded error // when the present command was admitted
}

// SystemMemory is the machine's or container's memory, as it was at the start.
func (e *Engine) SystemMemory() evict.SystemMemory { return e.limits.system }

// ProcessLimit is maxrockpsmem as a size, or negative if there is none.
func (e *Engine) ProcessLimit() int64 { return e.limits.process }

// OutOfMemory is the error for a command that would grow the data, or nil if
// no limit was exceeded when the present command or script began.
func (e *Engine) OutOfMemory() error {
	if e.limits.active && e.limits.exceeded != nil {
		return e.limits.exceeded
	}
	return e.noRoom()
}

// noRoom is the error for such a command while tiering cannot make room, or nil.
func (e *Engine) noRoom() error {
	if err := e.Tier.WriteError(); err != nil && e.Tier.Full() {
		return Errorf("OOM command not allowed when memory is full and values cannot go to disk: %s", err.Error())
	}
	return nil
}

// unavoidable is the memory that counts against maxmemory once every value that
// can go to disk has gone. Buffers for replicas and the log are left out:
// deleting keys would only fill them further.
func (e *Engine) unavoidable() int64 {
	t := e.Tier
	if t.WriteError() != nil {
		return t.Used() - t.Charged(evict.ForReplication) - t.Charged(evict.ForLog)
	}
	return t.Fixed() - t.Charged(evict.ForReplication) - t.Charged(evict.ForLog) - t.Charged(evict.ForTransit)
}

// overMemory and overDisk report whether a limit, less a share of it, is exceeded.
func (e *Engine) overMemory(spare int64) bool {
	limit := e.Config.MaxMemory
	return limit > 0 && e.unavoidable() > limit-limit*spare/100
}

func (e *Engine) overDisk() bool {
	live, _ := e.Tier.DiskUse()
	return e.Config.MaxRockDisk > 0 && live > e.Config.MaxRockDisk
}

func (e *Engine) checkLimits() error {
	if e.limits.process > 0 && e.Tier.RSS() > e.limits.process {
		return errProcessMemory
	}
	if e.Replica && e.Config.ReplicaIgnoreMaxMemory {
		return nil
	}
	switch more, stuck := e.shedKeys(); {
	case more:
		return nil
	case e.overMemory(0):
		return ErrOOM
	case stuck && e.overDisk(): // otherwise the sweeper has only just passed the limit, and the next command sheds
		return errDiskLimit
	}
	return nil
}

// shedKeys deletes keys by maxmemory-policy, and reports whether it had to stop
// before it was done, or is stuck with no key that it may delete. It leaves a
// little of maxmemory for values, or every one of them would be cold.
func (e *Engine) shedKeys() (more, stuck bool) {
	const cacheShare = 6 // percent
	s := &e.Config.Settings
	if s.MaxMemoryPolicy == conf.NoEviction || e.Loading || e.mode != NotPaused || e.Replica && s.ReplicaIgnoreMaxMemory {
		return false, true
	}
	var started time.Time
	for n := 1; e.overMemory(cacheShare) && !s.NDS || e.overDisk(); n++ {
		if n == 1 {
			started = time.Now()
		} else if n%16 == 0 && time.Since(started) > shedStep {
			e.NoteLatency("eviction-cycle", time.Since(started))
			return true, false
		}
		if e.Keyspace.FreeRetired(1024) {
			continue
		}
		db, victim := e.pickKey()
		if !victim.Exists() {
			return false, true
		}
		e.Stats.EvictedKeys++
		e.remove(db, e.detach(victim), conf.EventEvicted, "evicted", s.LazyfreeLazyEviction)
	}
	return false, false
}

// pickKey samples every database for the key that the policy likes least.
func (e *Engine) pickKey() (from *keyspace.DB, victim keyspace.Entry) {
	policy := e.Config.MaxMemoryPolicy
	worst := int64(-1)
	for _, db := range e.Keyspace.DBs() {
		for range e.Config.MaxMemorySamples {
			entry := db.RandomExpiring()
			if policy.AllKeys() {
				entry = db.Random()
			}
			if !entry.Exists() {
				break
			}
			if score := e.dispensability(entry, policy); score > worst {
				from, victim, worst = db, entry, score
			}
		}
	}
	return from, victim
}

func (e *Engine) dispensability(entry keyspace.Entry, policy conf.Policy) int64 {
	switch policy {
	case conf.VolatileTTL:
		return math.MaxInt64 - max(entry.Expiry(), 0)
	case conf.VolatileRandom, conf.AllKeysRandom:
		return rand.Int64()
	default:
		return int64(e.Keyspace.Clock.Coldness(entry.Stamp()))
	}
}
