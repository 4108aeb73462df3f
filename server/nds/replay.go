package nds

import (
	"fmt"
	"slices"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/nameset"
	"redrock/internal/part"
	"redrock/internal/value"
	"redrock/rock"
	"redrock/server/persist"
)

// prefetchKeys is how many lookups overlap their cache misses.
const prefetchKeys = 32

// replayer reads the journal from the newest page back, so the first record of
// a key is its last word and superseded ones cost only a lookup.
type replayer struct {
	n        *NDS
	recovery *evict.Recovery
	reader   *evict.PartReader
	keepLock bool
	dbs      map[uint64]*replayedDB // by identity
	old      []oldKey
}

type replayedDB struct {
	*keyspace.DB
	deleted nameset.Set
}

// replay makes the keys of the last commit. It reads none of their values.
func (n *NDS) replay(options persist.LoadOptions) error {
	e, ks := n.e, n.e.Keyspace
	r := &replayer{n: n, keepLock: options.KeepLock, dbs: map[uint64]*replayedDB{}}
	for id, identity := range n.root.Databases {
		if id < 0 || id >= len(ks.DBs()) {
			return fmt.Errorf("it has keys in database %d and this server has %d: raise the databases setting", id, len(ks.DBs()))
		}
		r.dbs[identity] = &replayedDB{DB: ks.DB(id)}
	}
	if n.root.Seed != (value.Seed{}) {
		value.UseTableSeed(n.root.Seed)
	}
	r.recovery, r.reader = e.Tier.Recover(), e.Tier.NewPartReader()
	for at := n.root.Journal; len(n.pages) < n.root.Pages; {
		if n.e.Stopped() {
			return persist.ErrStopped
		}
		n.pages = append(n.pages, at)
		previous, err := r.page(at)
		if err != nil {
			return rock.Damaged(fmt.Errorf("journal page %d: %w", at.ID, err))
		}
		at = previous
	}
	slices.Reverse(n.pages)
	if err := r.functions(); err != nil {
		return err
	}
	r.recovery.Finish(n.root.NextID)
	ks.TrackChanges(n.root.Databases, n.root.LastIdentity)
	if err := r.migrate(); err != nil {
		return err
	}
	for _, hook := range n.files.AfterLoad {
		hook(persist.Loaded{Aux: n.root.Aux})
	}
	return nil
}

// read returns a record, and counts a holder of it.
func (r *replayer) read(at part.Locator) ([]byte, error) {
	if err := r.recovery.Hold(at); err != nil {
		return nil, err
	}
	return r.readUnheld(at)
}

func (r *replayer) readUnheld(at part.Locator) ([]byte, error) {
	if !r.keepLock {
		r.n.e.Unlock()
		defer r.n.e.Lock()
	}
	return r.reader.ReadRecord(at)
}

func (r *replayer) page(at part.Locator) (previous part.Locator, err error) {
	data, err := r.read(at)
	if err != nil {
		return previous, err
	}
	r.n.files.AddLoaded(int64(at.Size))
	page, used := readPage(data), volume{bytes: int64(at.Size)}
	var records [prefetchKeys]keyRecord
	var keys [prefetchKeys]keyspace.Key
	for count := prefetchKeys; count == prefetchKeys; used.records += int64(count) {
		for count = 0; count < prefetchKeys && page.next(&records[count]); count++ {
			keys[count] = r.n.e.Keyspace.Key(records[count].name)
		}
		if db := r.dbs[records[0].db]; db != nil {
			db.Prefetch(keys[:count])
		}
		for i := range count {
			if err := r.apply(&records[i], keys[i]); err != nil {
				return previous, fmt.Errorf("key %.64q: %w", keys[i].Name, err)
			}
		}
	}
	r.n.journal.add(used)
	return page.previous, page.Err()
}

func (r *replayer) apply(record *keyRecord, k keyspace.Key) error {
	db := r.dbs[record.db]
	if db == nil || db.Find(k).Exists() || db.deleted.Len() > 0 && db.deleted.Find(k.Name) >= 0 {
		return nil
	}
	switch record.form {
	case formStored:
		if err := r.recovery.Hold(record.At); err != nil {
			return err
		}
		db.PutCold(k, record.ColdValue, record.expiry)
	case formTiny:
		db.Put(k, &value.Value{Bytes: record.content, Type: record.Type, Encoding: record.Encoding}, record.expiry)
	case formParted, formTrees:
		v, err := decodeParted(record, &r.n.e.Env, records{r.recovery.Hold, r.readUnheld})
		if err != nil {
			return err
		}
		db.Adopt(k, &v, record.expiry)
	default:
		db.deleted.Add(k.Name)
	}
	r.noteIfOld(db.DB, record)
	return nil
}

func (r *replayer) functions() error {
	n := r.n
	if n.root.Functions.ID == 0 {
		return nil
	}
	record, err := r.read(n.root.Functions)
	if err == nil {
		n.libraries, err = parseLibraries(record)
	}
	if err != nil {
		return rock.Damaged(fmt.Errorf("the functions: %w", err))
	}
	return n.files.Libraries.Restore(n.libraries, true)
}
