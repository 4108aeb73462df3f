package keyspace

import (
	"bytes"
	"encoding/binary"
	"slices"

	"redrock/internal/arena"
	"redrock/internal/value"
)

// DB is one numbered database. It stores expiry times and does not act on
// them: an expired key is there until it is deleted.
type DB struct {
	ks      *Keyspace
	id      int
	keys    index
	expires index    // the entries that have an expiry time
	shadow  *DB      // while a snapshot walks this database: old versions that it is owed
	changes *changes // nil unless they are tracked
	mark    byte     // the markFlag of entries that no snapshot still has to write
}

// ID is the database's number.
func (db *DB) ID() int { return db.id }

// Len counts the keys.
func (db *DB) Len() int { return db.keys.count }

// Expiring counts the keys that have an expiry time.
func (db *DB) Expiring() int { return db.expires.count }

// Find looks a key up. It does not count as a use.
func (db *DB) Find(k Key) Entry { return db.keys.table(k.hash).find(k) }

// Prefetch starts the cache misses of looking up several keys, so that they
// overlap.
func (db *DB) Prefetch(keys []Key) {
	var buckets [prefetchStep]*bucket
	for keys := range slices.Chunk(keys, prefetchStep) {
		for i, k := range keys {
			buckets[i] = db.keys.table(k.hash).prefetchBucket(k.hash)
		}
		for range 2 { // longer chains are rare
			for i, k := range keys {
				if buckets[i] != nil {
					buckets[i] = db.keys.table(k.hash).prefetchFrom(buckets[i], k.hash)
				}
			}
		}
	}
}

const prefetchStep = 32

// Scan appends a few entries and returns the next cursor, which is zero at the
// end. A key that exists from the first call to the last is seen at least once.
func (db *DB) Scan(dst []Entry, cursor uint64) ([]Entry, uint64) { return db.keys.scan(dst, cursor) }

// ScanExpiring is Scan over the keys that have an expiry time.
func (db *DB) ScanExpiring(dst []Entry, cursor uint64) ([]Entry, uint64) {
	return db.expires.scan(dst, cursor)
}

// Each yields every entry. The database must not change meanwhile.
func (db *DB) Each(yield func(Entry) bool) { db.keys.each(yield) }

// Random picks any entry.
func (db *DB) Random() Entry { return db.keys.random() }

// RandomExpiring picks an entry that has an expiry time.
func (db *DB) RandomExpiring() Entry { return db.expires.random() }

// Value returns the value of an entry that is not cold, in place and only to
// be read. It is valid as long as the Entry.
func (ks *Keyspace) Value(e Entry) value.Value {
	v := value.Value{Type: e.Type(), Encoding: e.Encoding()}
	_, at := e.locate()
	if e.Boxed() {
		b := ks.boxes.at(e.boxAt(at))
		v.Bytes, v.Object = b.bytes, b.object
	} else {
		v.Bytes = e.inlineAt(at)
	}
	return v
}

// Len is Value.Len of any entry. It reads no disk.
func (ks *Keyspace) Len(e Entry) int {
	if e.Cold() {
		return ks.fields(e).length
	}
	v := ks.Value(e)
	return v.Len()
}

// Footprint is the memory that an entry holds, not counting parts.
func (ks *Keyspace) Footprint(e Entry) int64 {
	size := int64(len(ks.arena.Bytes(ks.arena.RefOf(e.p))))
	if e.Boxed() {
		_, at := e.locate()
		size += ks.boxes.at(e.boxAt(at)).size
	}
	return size
}

// Put makes v the value of a key, and reports whether the key is new. It keeps
// an Object, and copies Bytes.
func (db *DB) Put(k Key, v *value.Value, expiry int64) (created bool) {
	if len(v.Bytes) > InlineMax && v.Object == nil {
		own := *v
		own.Bytes = bytes.Clone(v.Bytes)
		v = &own
	}
	return db.Adopt(k, v, expiry)
}

// Adopt is Put for a value whose Bytes the caller gives away, if they are
// longer than InlineMax. It is also how the result of Edit is stored.
func (db *DB) Adopt(k Key, v *value.Value, expiry int64) (created bool) {
	ks := db.ks
	f := fields{typ: v.Type, encoding: v.Encoding, expiry: expiry, mark: db.mark}
	db.note(k)
	old := db.Find(k)
	if !old.Exists() {
		f.stamp = ks.Clock.Fresh()
		ks.hold(&f, v)
		db.insert(k, &f)
		return true
	}
	db.preserve(k, old)
	if v.Object != nil && ks.recountInPlace(old, v, expiry) {
		return false
	}
	f.stamp = old.Stamp()
	if old.has(storedFlag | boxedFlag) {
		was := ks.fields(old)
		if v.Object != nil && was.box != 0 && ks.boxes.at(was.box).object == v.Object {
			f.box, f.parted, was.box = was.box, was.parted, 0
			ks.boxes.recount(ks.boxes.at(f.box))
		}
		ks.letGo(&was)
	}
	if f.box == 0 {
		ks.hold(&f, v)
	}
	db.rewrite(k, old, &f)
	return false
}

// recountInPlace stores an object that has changed, if that leaves nothing to
// rewrite in the entry that already holds it.
func (ks *Keyspace) recountInPlace(e Entry, v *value.Value, expiry int64) (done bool) {
	if !e.Boxed() || e.has(storedFlag) || e.Encoding() != v.Encoding || e.Expiry() != expiry {
		return false
	}
	_, at := e.locate()
	b := ks.boxes.at(e.boxAt(at))
	if b.object != v.Object {
		return false
	}
	e.SetWriting(false)
	ks.boxes.recount(b)
	return true
}

// Edit returns the value of an entry that is not cold, to be changed and then
// given to Adopt. A value that the entry holds itself is copied into scratch,
// whose capacity must be InlineMax at most.
func (db *DB) Edit(k Key, e Entry, scratch []byte) value.Value {
	ks := db.ks
	if !e.Boxed() {
		v := ks.Value(e)
		v.Bytes = append(scratch[:0], v.Bytes...)
		return v
	}
	db.note(k)
	db.preserve(k, e)
	e.SetWriting(false)
	_, at := e.locate()
	binary.LittleEndian.PutUint32(e.bytes(at, 4), uint32(ks.boxes.private(e.boxAt(at), e.Type())))
	return ks.Value(e)
}

// Recount brings the memory figure of a boxed entry up to date after an Edit
// that did not end in Adopt.
func (ks *Keyspace) Recount(e Entry) {
	_, at := e.locate()
	ks.boxes.recount(ks.boxes.at(e.boxAt(at)))
}

// SetExpiry changes the expiry time of an existing key. It reads no disk.
func (db *DB) SetExpiry(k Key, expiry int64) {
	e := db.Find(k)
	db.note(k)
	db.preserve(k, e)
	f := db.ks.fields(e)
	f.expiry = expiry
	db.rewrite(k, e, &f)
}

// Copy adds a key, which must not exist, with the value, expiry time and stamp
// of an entry of any database. The two share memory and disk until one changes.
func (db *DB) Copy(k Key, from Entry) {
	ks := db.ks
	db.note(k)
	f := ks.fields(from)
	f.mark = db.mark
	if f.box != 0 {
		ks.boxes.at(f.box).holders++
	}
	if f.stored.ID != 0 {
		ks.Parts.Disk.Retain(f.stored)
	}
	if f.cold {
		ks.cold++
	}
	db.insert(k, &f)
}

// Delete removes a key and reports whether it was there. It reads no disk.
// The key's name may point into the entry, and is then invalid afterwards.
func (db *DB) Delete(k Key) bool {
	e := db.Find(k)
	if !e.Exists() {
		return false
	}
	db.note(k)
	db.preserve(k, e)
	ref := db.ks.arena.RefOf(e.p)
	db.keys.remove(k.hash, ref)
	if e.has(expiresFlag) {
		db.expires.remove(k.hash, ref)
	}
	db.ks.destroy(ref)
	return true
}

// hold points f at a value that is in memory.
func (ks *Keyspace) hold(f *fields, v *value.Value) {
	if v.Object == nil && len(v.Bytes) <= InlineMax {
		f.inline = v.Bytes
		return
	}
	f.box = ks.boxes.add(v)
	f.parted = ks.boxes.at(f.box).parted
}

// letGo gives up what an entry holds outside its block.
func (ks *Keyspace) letGo(f *fields) {
	if f.box != 0 {
		ks.boxes.release(f.box)
	}
	if f.stored.ID != 0 {
		ks.Parts.Disk.Release(f.stored)
	}
	if f.cold {
		ks.cold--
	}
}

func (ks *Keyspace) destroy(ref arena.Ref) {
	if e := ks.entry(ref); e.has(storedFlag | boxedFlag) {
		f := ks.fields(e)
		ks.letGo(&f)
	}
	ks.arena.Free(ref)
}

func (db *DB) insert(k Key, f *fields) {
	ks := db.ks
	pool, size := f.layout(len(k.Name))
	ref := ks.arena.Alloc(pool, size)
	f.write(ks.entry(ref).bytes(0, size), k.Name)
	if db.keys.tables == nil {
		ks.filled = append(ks.filled, db)
	}
	db.keys.insert(ks, k.hash, ref)
	if f.expiry != NoExpiry {
		db.expires.insert(ks, k.hash, ref)
	}
}

// rewrite lays an entry out again, in its own block if that still suits.
func (db *DB) rewrite(k Key, e Entry, f *fields) Entry {
	ks := db.ks
	from := ks.arena.RefOf(e.p)
	expired, expires := e.has(expiresFlag), f.expiry != NoExpiry
	pool, size := f.layout(len(k.Name))
	to := from
	if !ks.arena.Fits(from, pool, size) {
		to = ks.arena.Alloc(pool, size)
	}
	f.write(ks.entry(to).bytes(0, size), k.Name)
	if expired && !expires {
		db.expires.remove(k.hash, from)
	}
	if to != from {
		db.keys.repoint(k.hash, from, to)
		if expired && expires {
			db.expires.repoint(k.hash, from, to)
		}
		ks.arena.Free(from)
	}
	if expires && !expired {
		db.expires.insert(ks, k.hash, to)
	}
	return ks.entry(to)
}

// free takes a retired database apart, and returns what is left of limit.
func (db *DB) free(limit int) int {
	if limit = db.expires.clear(limit, func(arena.Ref) {}); db.expires.tables != nil {
		return 0
	}
	return db.keys.clear(limit, db.ks.destroy)
}
