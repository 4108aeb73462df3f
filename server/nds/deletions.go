package nds

import (
	"errors"
	"maps"

	"go.uber.org/zap"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/nameset"
	"redrock/internal/part"
	"redrock/rock"
	"redrock/server/engine"
)

// The space of a deleted key is freed by the next commit, but on a full disk
// that commit may not fit: it has all other changes to write too.
// The deletions are then committed ahead of the other changes. Such a commit is
// the last one less some keys, and writes nothing but their names.

// deletions is what a commit of deletions must know of the time since the last flush.
type deletions struct {
	// moved has the old names of keys that were renamed or moved, by the identity
	// of their database, each with the engine's count of changes at the time.
	// Committing such a deletion alone would lose the value in a crash.
	moved map[uint64]map[string]int64
	// spared is the space that waited for a commit after the latest look for deletions.
	spared int64
}

func (n *NDS) noteMove(c *engine.Call) {
	if name := c.Command.Name; !n.open || name != "rename" && name != "renamenx" && name != "move" {
		return
	}
	db := n.e.Keyspace.DB(c.Client.DB)
	if !db.Find(n.e.Keyspace.Key(c.Args[1])).Exists() {
		return
	}
	moved := n.deletions.moved
	if moved[db.Identity()] == nil {
		moved[db.Identity()] = map[string]int64{}
	}
	moved[db.Identity()][string(c.Args[1])] = n.e.Changes()
}

// flushed forgets what a flush of so many changes has committed.
func (d *deletions) flushed(changes int64) {
	d.spared = 0
	maps.DeleteFunc(d.moved, func(_ uint64, names map[string]int64) bool {
		maps.DeleteFunc(names, func(_ string, before int64) bool { return before < changes })
		return len(names) == 0
	})
}

// makeRoom follows a flush that has found the disk full.
func (f *flush) makeRoom() {
	n, tier := f.n, f.e.Tier
	if tier.Spared() <= n.deletions.spared {
		return
	}
	found, err := f.commitDeletions()
	if errors.Is(err, rock.ErrDiskFull) {
		f.unlocked(tier.Store().DropBallast)
		found, err = f.commitDeletions()
	}
	if err == nil && found {
		f.e.Log.Warn("The disk is too full for a flush, so deletions were committed alone to make room", zap.Int64("keys", f.page.written.records))
		tier.Purge()
	}
}

// commitDeletions reports whether there were any.
func (f *flush) commitDeletions() (found bool, err error) {
	n, tier := f.n, f.e.Tier
	tier.BeginCommit()
	spared := tier.Spared()
	f.pages, f.root, f.page, f.libraries = n.pages, n.root, pageWriter{}, n.libraries
	// The data will be that of no moment, and so of no replication offset.
	f.root.Aux, f.root.Databases = nil, maps.Clone(n.root.Databases)
	maps.DeleteFunc(f.root.Databases, func(_ int, identity uint64) bool {
		return n.database(identity) == nil && n.deletions.moved[identity] == nil
	})
	err = f.writeDeletions()
	found = f.page.written.records > 0 || len(f.root.Databases) < len(n.root.Databases)
	if err == nil && found {
		err = f.commit(f.pages)
	}
	landed, before := err == nil && found, tier.Spared()
	if landed {
		f.land(0, false)
	} else {
		f.abandon()
	}
	if tier.EndCommit(landed); err == nil {
		n.deletions.spared = spared - (before - tier.Spared())
	}
	return found, err
}

// database returns the one that has an identity now, or nil.
func (n *NDS) database(identity uint64) *keyspace.DB {
	for _, db := range n.e.Keyspace.DBs() {
		if db.Identity() == identity {
			return db
		}
	}
	return nil
}

// writeDeletions reads the journal from the newest page back. It writes a
// deletion for each key that is gone, and keeps the records of the others on disk.
func (f *flush) writeDeletions() (err error) {
	deleted := map[uint64]*nameset.Set{}
	for _, identity := range f.root.Databases {
		deleted[identity] = new(nameset.Set)
	}
	reader := f.e.Tier.NewPartReader()
	for i := len(f.n.pages) - 1; i >= 0; i-- {
		var data []byte
		if f.unlocked(func() { data, err = reader.ReadRecord(f.n.pages[i]) }); err != nil {
			return err
		}
		page := readPage(data)
		for r := new(keyRecord); page.next(r); {
			if names := deleted[r.db]; names != nil && names.Find(r.name) < 0 {
				page.Fail(f.deleteOrKeep(r, names, reader))
			}
		}
		if err = page.Err(); err == nil && (f.page.size() >= pageBytes || i == 0 && f.page.size() > 0) {
			f.unlocked(func() { err = f.writePage() })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *flush) deleteOrKeep(r *keyRecord, deleted *nameset.Set, reader *evict.PartReader) error {
	db := f.n.database(r.db)
	_, moved := f.n.deletions.moved[r.db][string(r.name)]
	switch {
	case r.form == formDeleted:
		deleted.Add(r.name)
	case !moved && (db == nil || !db.Find(f.e.Keyspace.Key(r.name)).Exists()):
		deleted.Add(r.name)
		f.page.add(&keyRecord{form: formDeleted, db: r.db, name: r.name})
	default:
		err := r.eachLocator(func(at part.Locator) error {
			f.e.Tier.KeepSpared(at)
			return nil
		}, func(at part.Locator) (node []byte, err error) {
			f.unlocked(func() { node, err = reader.ReadRecord(at) })
			return node, err
		})
		if !errors.Is(err, rock.ErrNotFound) { // as the nodes of an item that a later one has replaced may be
			return err
		}
	}
	return nil
}
