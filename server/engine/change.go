package engine

import (
	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/value"
)

// KeepExpiry, as an expiry time, leaves the key's as it is.
const KeepExpiry int64 = -2

var eventClasses = [...]conf.Events{
	value.TypeString: conf.EventString, value.TypeList: conf.EventList, value.TypeSet: conf.EventSet,
	value.TypeZSet: conf.EventZSet, value.TypeHash: conf.EventHash, value.TypeStream: conf.EventStream,
}

// Changed stores a value that was opened by Write and reports the change, with
// a keyspace event unless that is empty. WATCH, tracking, blocked clients, the
// dirty count and propagation all follow from it. A collection that has become
// empty is deleted, and the value is then of type None.
func (c *Call) Changed(key []byte, event string) {
	db := c.DB()
	s := c.store(db, key)
	c.Announce(db.ID(), key, eventClasses[s.Type], event)
	if s.Type != value.TypeString && s.Type != value.TypeStream && s.Len() == 0 {
		db.Delete(s.key)
		s.Value = value.Value{Bytes: s.scratch}
		c.Engine.Notify(db.ID(), key, conf.EventGeneric, "del")
	}
}

// Amended is Changed for a change that the key's readers cannot see, such as
// one to a consumer group: it breaks no WATCH and wakes nobody.
func (c *Call) Amended(key []byte, event string) {
	db := c.DB()
	s := c.store(db, key)
	c.Dirty(1)
	c.Engine.Notify(db.ID(), key, eventClasses[s.Type], event)
}

// Converted stores a value that was opened by Write and means the same as
// before. It reports nothing.
func (c *Call) Converted(key []byte) { c.store(c.DB(), key) }

func (c *Call) store(db *keyspace.DB, key []byte) *slot {
	s := c.writeSlot(db, key)
	if db.Adopt(s.key, &s.Value, expiryOf(db, s.key)) {
		c.Engine.Notify(db.ID(), key, conf.EventNew, "new")
	}
	if s.stored = s.Object; s.Object != nil {
		s.storedSize = s.Object.Size()
	}
	return s
}

func expiryOf(db *keyspace.DB, k keyspace.Key) int64 {
	if db.Expiring() > 0 {
		if entry := db.Find(k); entry.Exists() {
			return entry.Expiry()
		}
	}
	return keyspace.NoExpiry
}

// Set replaces a key's value, whatever it was and without reading it, and
// reports the change as Changed does. It keeps an Object and copies Bytes. The
// expiry is a time, keyspace.NoExpiry or KeepExpiry.
func (c *Call) Set(key []byte, v *value.Value, expiry int64, event string) {
	c.SetQuietly(key, v, expiry)
	c.Announce(c.Client.DB, key, eventClasses[v.Type], event)
}

// SetQuietly is Set for a command that calls Announce itself.
func (c *Call) SetQuietly(key []byte, v *value.Value, expiry int64) {
	e, db := c.Engine, c.DB()
	k := e.Keyspace.Key(key)
	c.dropSlot(db, key)
	if entry := c.find(db, k, true); entry.Exists() {
		c.use(entry)
	}
	if expiry == KeepExpiry {
		expiry = expiryOf(db, k)
	}
	if v.Type == value.TypeString && len(v.Bytes) > value.MaxWholeString(e.Env.Parts) {
		long := value.InChunks(e.Env.Parts, v.Bytes)
		v = &long
	}
	if db.Put(k, v, expiry) {
		e.Notify(db.ID(), key, conf.EventNew, "new")
	}
}

// Store is Set for the result of a command such as SUNIONSTORE: the key gets no
// expiry, and an empty result deletes it.
func (c *Call) Store(key []byte, v *value.Value, event string) {
	if v != nil && v.Len() > 0 {
		c.Set(key, v, keyspace.NoExpiry, event)
		return
	}
	if v != nil {
		v.Release()
	}
	c.Delete(key)
}

// Delete removes a key, without reading it, and reports that if it was there.
func (c *Call) Delete(key []byte) bool {
	if !c.DeleteQuietly(c.Client.DB, key) {
		return false
	}
	c.Announce(c.Client.DB, key, conf.EventGeneric, "del")
	return true
}

// DeleteQuietly is Delete, in any database, for a command that calls Announce
// itself.
func (c *Call) DeleteQuietly(number int, key []byte) bool {
	ks := c.Engine.Keyspace
	db, k := ks.DB(number), ks.Key(key)
	c.dropSlot(db, key)
	return c.find(db, k, true).Exists() && db.Delete(k)
}

// Announce reports a change that the command has made in the keyspace itself.
func (c *Call) Announce(db int, key []byte, class conf.Events, event string) {
	c.Dirty(1)
	c.Engine.modified(c.Client, db, key)
	c.Engine.Notify(db, key, class, event)
}

// Dirty counts changes beyond the one that each report counts, for a command
// that changes many elements. Any count above zero makes the command propagate.
func (c *Call) Dirty(changes int) {
	if changes > 0 {
		c.changed = true
		c.Engine.changes += int64(changes)
	}
}

// Uncount takes back what one report has counted, for a change to two keys that
// counts once, or a report of no change.
func (c *Call) Uncount() { c.Engine.changes-- }

// Changes counts all changes since the start. It never falls.
func (e *Engine) Changes() int64 { return e.changes }

func (e *Engine) modified(by *Client, db int, key []byte) {
	if len(e.watchers) > 0 {
		e.touchWatchers(db, key)
	}
	e.SignalReady(db, key)
	for _, hook := range e.Hooks.Modified {
		hook(by, db, key)
	}
}

// Notify sends a keyspace event, unless the event is empty.
func (e *Engine) Notify(db int, key []byte, class conf.Events, event string) {
	if e.Config.NotifyKeyspaceEvents&class != 0 && event != "" {
		for _, hook := range e.Hooks.Event {
			hook(db, key, class, event)
		}
	}
}

// Flush empties one database or AllDatabases, and returns how many keys went.
// With async, their memory is freed in the background.
func (e *Engine) Flush(number int, async bool) (keys int) {
	ks := e.Keyspace
	for id, db := range ks.DBs() {
		if (number == id || number == AllDatabases) && db.Len() > 0 {
			keys += db.Len()
			e.Replace(ks.NewDB(id))
		}
	}
	if async {
		e.Stats.LazyFreed += int64(keys)
	}
	for !async && ks.FreeRetired(1<<16) {
	}
	for _, hook := range e.Hooks.Flushed {
		hook(number)
	}
	return keys
}

// Replace puts a database from Keyspace.NewDB in the place of the one with its
// number, which is freed in the background.
func (e *Engine) Replace(db *keyspace.DB) {
	old := e.Keyspace.Install(db)
	e.replaced(db.ID(), old, db)
	e.Keyspace.Retire(old)
	e.Tier.FreeRetired()
}

// Swap exchanges two databases.
func (e *Engine) Swap(a, b int) {
	ks := e.Keyspace
	ks.Swap(a, b)
	e.replaced(a, ks.DB(b), ks.DB(a))
	e.replaced(b, ks.DB(a), ks.DB(b))
}

// replaced tells those who watch or wait for keys of a database that its
// content has been exchanged.
func (e *Engine) replaced(number int, old, now *keyspace.DB) {
	for key, watchers := range e.watchers {
		if key.db == number {
			k := e.Keyspace.Key([]byte(key.name))
			for _, cl := range watchers {
				cl.watchedKeyReplaced(key, old.Find(k), now.Find(k))
			}
		}
	}
	for key := range e.blocked {
		if key.db == number {
			e.SignalReady(number, []byte(key.name))
		}
	}
}
