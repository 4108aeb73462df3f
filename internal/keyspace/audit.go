package keyspace

import (
	"fmt"

	"redrock/internal/arena"
	"redrock/internal/part"
	"redrock/internal/value"
)

// Audit checks the indexes and counts against the entries, and calls stored
// once for every holder of a record. It walks everything. With idle, it also
// checks that entries alone hold boxes.
func (ks *Keyspace) Audit(idle bool, stored func(part.Locator)) error {
	a := audit{ks: ks, stored: stored, holders: map[boxID]int32{}}
	for _, db := range ks.filled {
		if err := a.database(db); err != nil {
			return fmt.Errorf("database %d: %w", db.id, err)
		}
	}
	blocks := ks.arena.Blocks(arena.Fixed) + ks.Counts().Movable
	if a.entries != blocks || a.cold != ks.cold {
		return fmt.Errorf("found %d entries, %d of them cold; counted %d and %d", a.entries, a.cold, blocks, ks.cold)
	}
	for at := range ks.Parts.EachStored {
		stored(at)
	}
	return a.boxes(idle)
}

type audit struct {
	ks      *Keyspace
	stored  func(part.Locator)
	holders map[boxID]int32
	entries int
	cold    int
}

func (a *audit) database(db *DB) error {
	ks := a.ks
	keys, expiring := 0, 0
	for e := range db.Each {
		k, f, ref := ks.Key(e.Key()), ks.fields(e), ks.arena.RefOf(e.p)
		if pool, _ := f.layout(len(k.Name)); db.Find(k) != e || !ks.arena.Holds(pool, ref) {
			return fmt.Errorf("key %q is misplaced", k.Name)
		}
		if db.expires.table(k.hash).place(k.hash, ref) != nil {
			expiring++
		} else if f.expiry != NoExpiry && ks.dbs[db.id] == db {
			return fmt.Errorf("key %q is missing from the index of expiries", k.Name)
		}
		if db.owed(e) && db.shadow == nil {
			return fmt.Errorf("key %q is marked for a snapshot that does not walk its database", k.Name)
		}
		if f.stored.ID != 0 {
			a.stored(f.stored)
		}
		if f.cold {
			a.cold++
		}
		a.holders[f.box]++
		keys++
	}
	if keys != db.Len() || expiring != db.Expiring() {
		return fmt.Errorf("found %d keys and %d expiries; counted %d and %d", keys, expiring, db.Len(), db.Expiring())
	}
	a.entries += keys
	return nil
}

func (a *audit) boxes(idle bool) error {
	bs := &a.ks.boxes
	var total int64
	census := part.NewCensus(a.stored)
	for id := boxID(1); id <= bs.next; id++ {
		b := bs.at(id)
		if b.holders < a.holders[id] || idle && b.holders != a.holders[id] {
			return fmt.Errorf("box %d has %d holders; counted %d", id, a.holders[id], b.holders)
		}
		if b.holders > 0 {
			total += b.measure()
		}
		if parted, ok := b.object.(value.Parted); ok {
			for _, t := range parted.Trees() {
				t.Census(census)
			}
		}
	}
	if total != bs.fixed+bs.movable {
		return fmt.Errorf("boxes hold %d bytes; counted %d", total, bs.fixed+bs.movable)
	}
	if !idle {
		return nil
	}
	return a.ks.Parts.Audit(census)
}
