package keyspace

import "redrock/internal/nameset"

// changes is what a database knows of its difference from the durable store.
type changes struct {
	// identity names the database in the store. It stays through SWAPDB, and a
	// database that takes another's place gets a new one.
	identity uint64
	whole    bool        // the store has none of its keys, so no names are kept
	dirty    nameset.Set // names of the keys changed since the last Flush began
	owed     *owed       // while a Flush has it

	lapping   bool
	lapCursor uint64
}

// owed is the part of a Flush that concerns one database. A key that has not
// changed since the flush began is read from the database. The first change to
// any other puts its old version, if it had one, into frozen.
type owed struct {
	names    nameset.Set
	taken    int // of names
	returned int // of names, to the dirty ones after a failure
	whole    bool
	cursor   uint64
	walked   bool
	frozen   *DB
}

// TrackChanges starts keeping the names of changed keys. Stored gives the
// identities of the databases that the store holds as they are now, by number,
// and last is the highest identity that has ever been used.
func (ks *Keyspace) TrackChanges(stored map[int]uint64, last uint64) {
	ks.lastIdentity = last
	for id, db := range ks.dbs {
		if identity, ok := stored[id]; ok {
			db.changes = &changes{identity: identity}
		} else {
			db.trackAfresh()
		}
	}
}

func (db *DB) trackAfresh() {
	db.ks.lastIdentity++
	db.changes = &changes{identity: db.ks.lastIdentity, whole: true}
}

// LastIdentity is the highest identity that a database has had.
func (ks *Keyspace) LastIdentity() uint64 { return ks.lastIdentity }

// Identity names a database whose changes are tracked.
func (db *DB) Identity() uint64 { return db.changes.identity }

// note must be called before a key is added, changed or removed.
func (db *DB) note(k Key) {
	if db.changes != nil {
		db.noteChange(k)
	}
}

func (db *DB) noteChange(k Key) {
	c := db.changes
	if c.whole {
		return
	}
	if c.dirty.Add(k.Name) && c.owed != nil && c.owed.awaits(k) {
		if e := db.Find(k); e.Exists() {
			c.owed.frozen.Copy(k, e)
		}
	}
}

func (o *owed) awaits(k Key) bool {
	return !o.walked && (o.whole || o.names.Find(k.Name) >= o.taken)
}

func (db *DB) inFlush() bool { return db.changes != nil && db.changes.owed != nil }

// Dirty counts the keys that the next Flush would write, and the memory that
// their names take.
func (ks *Keyspace) Dirty() (keys int, bytes int64) {
	for _, db := range ks.dbs {
		if c := db.changes; c.whole {
			keys += db.Len()
		} else {
			keys, bytes = keys+c.dirty.Len(), bytes+int64(c.dirty.Size())
		}
	}
	return keys, bytes
}

// StartLap begins a walk, by Lap, that makes every key dirty once.
func (ks *Keyspace) StartLap() {
	for _, db := range ks.dbs {
		db.changes.lapping, db.changes.lapCursor = !db.changes.whole, 0
	}
}

// Lap makes about that many more keys dirty, and reports whether any are left.
func (ks *Keyspace) Lap(keys int) (more bool) {
	var entries []Entry
	for _, db := range ks.dbs {
		for c := db.changes; c.lapping; c.lapping = c.lapCursor != 0 {
			if keys <= 0 {
				return true
			}
			entries, c.lapCursor = db.Scan(entries[:0], c.lapCursor)
			for _, e := range entries {
				db.noteChange(ks.Key(e.Key()))
			}
			keys -= max(len(entries), 1)
		}
	}
	return false
}

// Flush walks the dirty keys as they were at one moment, in steps between which
// the keyspace may change. It is independent of a Snapshot. One runs at a time.
type Flush struct {
	// Layout gives the identity of each database that had keys, by number.
	Layout map[int]uint64
	// Keys counts the keys to write, and Bytes the memory of their names.
	Keys  int
	Bytes int64

	ks      *Keyspace
	dbs     []*DB
	walking int
	scratch []Entry
}

// Flush fixes the present moment. The result must be ended by End.
func (ks *Keyspace) Flush() *Flush {
	f := &Flush{ks: ks, Layout: map[int]uint64{}}
	f.Keys, f.Bytes = ks.Dirty()
	for id, db := range ks.dbs {
		c := db.changes
		if db.Len() > 0 {
			f.Layout[id] = c.identity
		}
		if c.whole && db.Len() > 0 || c.dirty.Len() > 0 {
			c.owed = &owed{names: c.dirty, whole: c.whole, frozen: ks.NewDB(id)}
			c.dirty, c.whole = nameset.Set{}, false
			f.dbs = append(f.dbs, db)
		}
	}
	return f
}

// Step yields the next few keys, and reports whether any remain. The entry of a
// deleted key does not exist. A key may come twice. Yield must not change the
// keyspace, nor keep the name or the entry.
func (f *Flush) Step(yield func(db *DB, name []byte, e Entry)) (more bool) {
	if f.walking == len(f.dbs) {
		return false
	}
	db := f.dbs[f.walking]
	switch o := db.changes.owed; {
	case !o.walked && o.whole:
		f.scratch, o.cursor = db.Scan(f.scratch[:0], o.cursor)
		o.walked = o.cursor == 0
		for _, e := range f.scratch {
			if db.changes.dirty.Find(e.Key()) < 0 {
				yield(db, e.Key(), e)
			}
		}
	case !o.walked:
		name := o.names.At(o.taken)
		o.taken++
		o.walked = o.taken == o.names.Len()
		if k := f.ks.Key(name); db.changes.dirty.Find(name) < 0 {
			yield(db, name, db.Find(k))
		} else {
			yield(db, name, o.frozen.Find(k))
			o.frozen.Delete(k)
		}
	case o.frozen.Len() > 0:
		f.scratch, o.cursor = o.frozen.Scan(f.scratch[:0], o.cursor)
		for _, e := range f.scratch {
			yield(db, e.Key(), e)
			o.frozen.Delete(f.ks.Key(e.Key()))
		}
	default:
		f.walking++
	}
	return true
}

// End does a step of ending the flush, and reports whether it needs more. If
// the flush has failed, its keys become dirty again.
func (f *Flush) End(failed bool) (more bool) {
	const namesPerStep = 4096
	for ; len(f.dbs) > 0; f.dbs = f.dbs[1:] {
		c := f.dbs[0].changes
		o := c.owed
		if failed && o.whole {
			c.dirty, c.whole = nameset.Set{}, true
		} else if failed {
			o.walked = true
			for end := min(o.returned+namesPerStep, o.names.Len()); o.returned < end; o.returned++ {
				c.dirty.Add(o.names.At(o.returned))
			}
			if o.returned < o.names.Len() {
				return true
			}
		}
		f.ks.Retire(o.frozen)
		c.owed = nil
	}
	return false
}
