package engine

import (
	"time"

	"redrock/conf"
	"redrock/internal/keyspace"
)

const (
	// Active expiry looks at a database in rounds of this many keys, and goes
	// on while more than a tenth of a round had expired.
	expiryRound = 20
	// It holds the lock for expiryStep at most, and if there is more to do
	// returns after expiryPause.
	expiryStep  = time.Millisecond
	expiryPause = 2 * time.Millisecond
)

type expiryCycle struct {
	db      int
	cursors []uint64
	avgTTL  []int64
	found   []keyspace.Entry
	name    []byte
}

// mayRemoveKeys reports whether the server may delete keys of its own accord.
func (e *Engine) mayRemoveKeys() bool {
	return !e.Replica && !e.Loading && !e.Config.Offline && e.mode == NotPaused
}

// PastExpiry reports whether a command that sets this expiry time should delete
// the key instead. A replica and a load keep it, for a later command may need it.
func (c *Call) PastExpiry(at int64) bool {
	e := c.Engine
	return at <= e.now && !e.Loading && !e.Replica && !e.Config.Offline
}

// Visible reports whether an entry that a walk has found counts as existing.
func (c *Call) Visible(entry keyspace.Entry) bool {
	e := c.Engine
	return !entry.Expired(e.now) || e.Loading || e.Config.Offline || c.Client.Trusted
}

// expireIfAllowed deals with a key whose time has passed, and reports whether
// the client must take it as missing. On a replica it stays until the master
// deletes it, unless a local write is about to take its place.
func (e *Engine) expireIfAllowed(cl *Client, db *keyspace.DB, k keyspace.Key, writing bool) (missing bool) {
	if e.Loading || e.Config.Offline || cl.Trusted {
		return false
	}
	if e.mayRemoveKeys() || writing && e.mode == NotPaused {
		e.expire(db, k)
	}
	return true
}

// ExpireKey deletes a key whose time has passed, even on a replica.
func (e *Engine) ExpireKey(db int, name []byte) { e.expire(e.Keyspace.DB(db), e.Keyspace.Key(name)) }

// DropKey deletes a key that now belongs to another server, outside a command.
// The event may be empty, and the name must not point into the entry.
func (e *Engine) DropKey(db int, name []byte, event string) {
	e.changes++
	e.remove(e.Keyspace.DB(db), e.Keyspace.Key(name), conf.EventGeneric, event, false)
}

func (e *Engine) expire(db *keyspace.DB, k keyspace.Key) {
	e.Stats.ExpiredKeys++
	e.remove(db, k, conf.EventExpired, "expired", e.Config.LazyfreeLazyExpire)
}

var delWord, unlinkWord = []byte("DEL"), []byte("UNLINK")

// DeleteWord is the command by which a deletion is propagated.
func DeleteWord(lazy bool) []byte {
	if lazy {
		return unlinkWord
	}
	return delWord
}

// remove deletes a key of the server's own accord. The name must not point
// into the entry.
func (e *Engine) remove(db *keyspace.DB, k keyspace.Key, class conf.Events, event string, lazy bool) {
	db.Delete(k)
	e.modified(nil, db.ID(), k.Name)
	e.Notify(db.ID(), k.Name, class, event)
	e.AddEffect(db.ID(), 0, DeleteWord(lazy), k.Name)
	if e.depth == 0 {
		e.flushEffects()
	}
}

// detach copies an entry's name, so that it outlives the entry.
func (e *Engine) detach(entry keyspace.Entry) keyspace.Key {
	e.expiry.name = append(e.expiry.name[:0], entry.Key()...)
	return e.Keyspace.Key(e.expiry.name)
}

// AverageTTL estimates the time to live, in milliseconds, of a database's keys
// that have one.
func (e *Engine) AverageTTL(db int) int64 {
	if e.expiry.avgTTL == nil || e.Keyspace.DB(db).Expiring() == 0 {
		return 0
	}
	return e.expiry.avgTTL[db]
}

// expireActively removes expired keys that nobody touches, and reports whether
// it ran out of time.
func (e *Engine) expireActively() (hurry bool) {
	x, dbs := &e.expiry, e.Keyspace.DBs()
	if e.NoActiveExpiry || !e.mayRemoveKeys() {
		return false
	}
	if x.cursors == nil {
		x.cursors, x.avgTTL = make([]uint64, len(dbs)), make([]int64, len(dbs))
	}
	started, effort := time.Now(), e.Config.ActiveExpireEffort
	defer func() {
		e.Stats.ExpiryTime += time.Since(started)
		e.NoteLatency("expire-cycle", time.Since(started))
	}()
	for range dbs {
		x.db = (x.db + 1) % len(dbs)
		for db := dbs[x.db]; db.Expiring() > 0; {
			seen, expired := e.expiryRound(db, expiryRound+expiryRound/4*(effort-1))
			if time.Since(started) > expiryStep {
				e.Stats.ExpiryTimeCaps++
				return true
			}
			if expired*100 <= seen*(11-effort) {
				break
			}
		}
	}
	return false
}

func (e *Engine) expiryRound(db *keyspace.DB, size int) (seen, expired int) {
	x, id := &e.expiry, db.ID()
	var ttls float64
	for more := true; more && seen < size; more = x.cursors[id] != 0 {
		x.found, x.cursors[id] = db.ScanExpiring(x.found[:0], x.cursors[id])
		seen += len(x.found)
		for _, entry := range x.found {
			if entry.Expired(e.now) {
				e.expire(db, e.detach(entry))
				expired++
			} else {
				ttls += float64(entry.Expiry() - e.now)
			}
		}
	}
	if seen > expired {
		const memory = 50 // rounds
		mean := int64(min(ttls/float64(seen-expired), 1<<62))
		if x.avgTTL[id] == 0 {
			x.avgTTL[id] = mean
		}
		x.avgTTL[id] += (mean - x.avgTTL[id]) / memory
	}
	if seen > 0 {
		e.Stats.ExpiredStale += (float64(expired)/float64(seen) - e.Stats.ExpiredStale) / 20
	}
	return seen, expired
}

// Expire deletes an entry of the client's database that is not Visible, if the
// server may, and reports whether it did. It is for commands that change nothing
// else. Their deletions are passed on one by one, since a transaction over keys
// of several slots would break a cluster's replica.
func (c *Call) Expire(entry keyspace.Entry) bool {
	e := c.Engine
	if !e.mayRemoveKeys() {
		return false
	}
	e.expire(c.DB(), e.detach(entry))
	if c.Parent == nil {
		e.flushEffects()
	}
	return true
}
