package keyspace

import (
	"redrock/internal/part"
	"redrock/internal/value"
)

// Clean records that a value which a Flush has yielded is on disk, so that
// evicting it writes nothing. It returns where the key's record must point, and
// whether the entry has become a holder of at.
func (db *DB) Clean(k Key, at part.Locator) (stored part.Locator, taken bool) {
	if db.changes.dirty.Find(k.Name) >= 0 {
		return at, false
	}
	e := db.Find(k)
	f := db.ks.fields(e)
	if f.stored.ID != 0 {
		return f.stored, false // the sweeper was quicker
	}
	f.stored = at
	db.rewrite(k, e, &f)
	return at, true
}

// ColdValue is what memory knows of a value that is on disk alone.
type ColdValue struct {
	At       part.Locator
	Length   int
	Type     value.Type
	Encoding value.Encoding
}

// PutCold adds a key, which must not exist, and makes it a holder of the record.
func (db *DB) PutCold(k Key, v ColdValue, expiry int64) {
	ks := db.ks
	db.note(k)
	ks.cold++
	db.insert(k, &fields{
		stored: v.At, length: v.Length, typ: v.Type, encoding: v.Encoding,
		expiry: expiry, stamp: ks.Clock.Fresh(), mark: db.mark, cold: true,
	})
}
