package migrate

import (
	"bytes"
	"slices"
	"time"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/rdb"
	"redrock/server/engine"
)

const (
	// calmPause is how often a job looks whether a pause or a long script has ended.
	calmPause = 5 * time.Millisecond

	errDemoted engine.Error = "ERR This instance became a replica during MIGRATE, so the remaining keys stay with its master"
)

// place names a key.
type place struct {
	db   int
	name string
}

// start runs a job on a goroutine of its own. It runs to its end even if the
// client leaves.
func (m *mover) start(j *job, c *engine.Call) {
	e, cl, keys, wait := m.e, c.Client, slices.Clone(j.pending), c.SuspendForWork()
	for _, k := range keys {
		m.moving[k.place] = k
	}
	at := &background{e: e, compress: e.Config.RDBCompression, onReplica: e.Replica}
	go func() {
		at.disk = e.Tier.NewPartReader()
		err := j.run(at)
		e.Do(func() {
			for _, k := range keys {
				delete(m.moving, k.place)
			}
			m.keep(j.target)
			cl.StreamOffset = e.StreamOffset
			wait.Conclude(err)
			e.RetryPostponed()
		})
	}()
}

// holdWriters postpones a command that may change a key on its way.
func (m *mover) holdWriters(c *engine.Call) error {
	cl := c.Client
	if len(m.moving) == 0 || c.Parent != nil || c.Flags&(engine.Write|engine.MayReplicate) == 0 {
		return nil
	}
	if !cl.InMulti() && m.touches(cl.DB, c.Command, c.Args) {
		return engine.ErrPostpone
	}
	if c.Command.Name == "exec" {
		for cmd, args := range cl.Queued {
			if m.touches(cl.DB, cmd, args) {
				return engine.ErrPostpone
			}
		}
	}
	return nil
}

func (m *mover) touches(db int, cmd *engine.Command, args [][]byte) bool {
	if cmd.Name == "flushall" || cmd.Name == "flushdb" || cmd.Name == "swapdb" {
		return true
	}
	return slices.ContainsFunc(cmd.KeysOf(nil, args), func(key engine.KeyRef) bool {
		return key.Flags&engine.NotKey == 0 && m.moving[place{db, string(args[key.Index])}] != nil
	})
}

// modified notes a change that holdWriters could not foresee, such as one to a
// key that a script has not declared. Expiry needs no note: the target has the TTL.
func (m *mover) modified(by *engine.Client, db int, key []byte) {
	if len(m.moving) > 0 && by != nil {
		if k := m.moving[place{db, string(key)}]; k != nil {
			k.changed = true
		}
	}
}

func (m *mover) flushed(db int) {
	for _, k := range m.moving {
		k.changed = k.changed || db == k.db || db == engine.AllDatabases
	}
}

// background is the site of a job that takes the engine lock only for moments.
// Its methods are called without the lock.
type background struct {
	e         *engine.Engine
	disk      *evict.PartReader
	compress  bool
	streamed  *held // the value of the payload that is being streamed, or nil
	onReplica bool  // a writable one, from the start
}

// held is a value as it was at one moment, or where it was on disk.
type held struct {
	keyspace.Shared
	cold bool
	at   part.Locator
}

// whenCalm runs f under the lock, once no script is half done and the data may
// change. It fails instead if the keys are no longer this server's to move.
func (b *background) whenCalm(f func()) (err error) {
	for done := false; !done; {
		b.e.Do(func() {
			switch done = b.e.Busy == nil && b.e.Paused() == engine.NotPaused; {
			case b.e.Replica && !b.onReplica:
				done, err = true, errDemoted
			case done:
				f()
			}
		})
		if !done {
			time.Sleep(calmPause)
		}
	}
	return err
}

func (b *background) find(k *migrant) keyspace.Entry {
	ks := b.e.Keyspace
	return ks.DB(k.db).Find(ks.Key([]byte(k.name)))
}

func (b *background) pack(keys []*migrant) (count int, err error) {
	for size := int64(0); count < len(keys) && size < batchBytes && b.streamed == nil; count++ {
		if err := b.packOne(keys[count]); err != nil {
			return 0, err
		}
		if payload := keys[count].payload; payload != nil {
			size += payload.Len()
		}
	}
	return count, nil
}

func (b *background) unpack() {
	if h := b.streamed; h != nil {
		b.streamed = nil
		b.e.Do(func() { b.e.Keyspace.Release(h.Shared) })
	}
}

func (b *background) packOne(k *migrant) (err error) {
	for again := true; again; {
		var h *held
		if err := b.whenCalm(func() { h = b.hold(k) }); h == nil {
			return err
		}
		if k.payload, err = b.encode(h); err == nil && k.payload.Streamed() {
			b.streamed = h
			return nil
		}
		b.e.Do(func() {
			b.e.Keyspace.Release(h.Shared)
			// The record of a value that is gone may have been reclaimed under the read.
			again = err != nil && (k.changed || !b.find(k).Exists())
		})
		if err != nil {
			k.payload = nil
		}
	}
	return evict.Blame(err, []byte(k.name), k.db)
}

// hold runs under the lock. It returns nil for a key that is gone.
func (b *background) hold(k *migrant) *held {
	ks, entry := b.e.Keyspace, b.find(k)
	if k.changed = false; !entry.Exists() || entry.Expired(b.e.Now()) {
		return nil
	}
	k.ttl = timeToLive(entry, b.e.Now())
	switch {
	case entry.Cold():
		return &held{cold: true, at: entry.Stored()}
	case entry.Boxed():
		return &held{Shared: ks.Share(entry)}
	}
	h := new(held)
	h.Value = ks.Value(entry)
	h.Bytes = bytes.Clone(h.Bytes)
	return h
}

func (b *background) encode(h *held) (*rdb.Payload, error) {
	v := h.Value
	if h.cold {
		record, err := b.disk.ReadRecord(h.at)
		if err != nil {
			return nil, err
		}
		if v, err = rdb.ParseRecord(record); err != nil {
			return nil, err
		}
	}
	return rdb.NewPayload(&v, b.disk, b.compress)
}

func (b *background) settle(keys []*migrant) (again []*migrant, err error) {
	err = b.whenCalm(func() {
		for _, k := range keys {
			if k.changed {
				again = append(again, k)
			} else if b.find(k).Exists() {
				b.e.DropKey(k.db, []byte(k.name), "del")
			}
		}
	})
	return again, err
}
