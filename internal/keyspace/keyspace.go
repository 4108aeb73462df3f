// Package keyspace holds the keys: the index over the arena, expiry times,
// use stamps and snapshots. It records where a cold value is, and leaves the
// disk to its callers.
//
// Callers hold the engine lock.
package keyspace

import (
	"hash/maphash"
	"slices"

	"redrock/internal/arena"
	"redrock/internal/part"
)

// Keyspace is all the databases of a server.
type Keyspace struct {
	// Clock stamps entries as they are used.
	Clock Clock
	// Parts holds the pieces of the big values. Its Disk also holds the
	// records of whole values.
	Parts part.Pool

	arena   *arena.Arena
	boxes   boxes
	seed    maphash.Seed
	bySlot  bool
	dbs     []*DB
	retired []*DB // flushed, and waiting to be freed
	filled  []*DB // every database with an index, retired and shadow ones too
	walking *Snapshot
	cold    int

	lastIdentity uint64 // see changes
}

// New returns an empty keyspace. With bySlot, keys are indexed by cluster slot.
func New(databases int, bySlot bool) (*Keyspace, error) {
	a, err := arena.New()
	if err != nil {
		return nil, err
	}
	ks := &Keyspace{arena: a, seed: maphash.MakeSeed(), bySlot: bySlot, dbs: make([]*DB, databases)}
	for id := range ks.dbs {
		ks.dbs[id] = ks.NewDB(id)
	}
	return ks, nil
}

// Close frees all memory at once. Nothing may be used afterwards.
func (ks *Keyspace) Close() error { return ks.arena.Close() }

// Key is a key's name with its hash. The name is borrowed, not copied.
type Key struct {
	Name []byte
	hash uint64
}

// Key hashes a name.
func (ks *Keyspace) Key(name []byte) Key {
	hash := maphash.Bytes(ks.seed, name)
	if ks.bySlot {
		hash = hash&^((Slots-1)<<slotShift) | uint64(Slot(name))<<slotShift
	}
	return Key{Name: name, hash: hash}
}

// Hash identifies the key within this process, barring a rare collision.
func (k Key) Hash() uint64 { return k.hash }

// DB returns a database by number. The result is valid until the next Swap or
// Flush.
func (ks *Keyspace) DB(id int) *DB { return ks.dbs[id] }

// DBs returns every database, in order.
func (ks *Keyspace) DBs() []*DB { return ks.dbs }

// NewDB returns an empty database that clients cannot see. It must end up in
// Install or Retire.
func (ks *Keyspace) NewDB(id int) *DB {
	return &DB{ks: ks, id: id, keys: index{arena: ks.arena}, expires: index{arena: ks.arena}}
}

// Swap exchanges the contents of two databases.
func (ks *Keyspace) Swap(a, b int) {
	ks.dbs[a], ks.dbs[b] = ks.dbs[b], ks.dbs[a]
	ks.dbs[a].id, ks.dbs[b].id = a, b
}

// Install puts a database in the place of the one with its number, and
// returns that one, which must end up in Retire.
func (ks *Keyspace) Install(db *DB) (old *DB) {
	old, ks.dbs[db.id] = ks.dbs[db.id], db
	if old.changes != nil {
		db.trackAfresh()
	}
	return old
}

// Retire hands a database that clients cannot see to FreeRetired.
func (ks *Keyspace) Retire(db *DB) {
	if db.keys.tables != nil {
		ks.retired = append(ks.retired, db)
	}
}

// FreeRetired frees about limit keys of retired databases, and reports whether
// more can be freed now. A database that a snapshot or a flush has waits.
func (ks *Keyspace) FreeRetired(limit int) (more bool) {
	for i := 0; i < len(ks.retired); {
		db := ks.retired[i]
		if db.shadow != nil || db.inFlush() {
			i++
			continue
		}
		if limit = db.free(limit); db.keys.tables != nil {
			return true
		}
		ks.retired = slices.Delete(ks.retired, i, i+1)
		ks.filled = slices.DeleteFunc(ks.filled, func(other *DB) bool { return other == db })
	}
	return false
}

// RetiredKeys counts the keys that wait for FreeRetired.
func (ks *Keyspace) RetiredKeys() (n int) {
	for _, db := range ks.retired {
		n += db.Len()
	}
	return n
}

// owner finds the database that holds an entry. Entries do not record it,
// which saves a byte for each key.
func (ks *Keyspace) owner(ref arena.Ref) (*DB, Key) {
	k := ks.Key(ks.entry(ref).Key())
	for i, db := range ks.filled {
		if db.keys.table(k.hash).place(k.hash, ref) != nil {
			ks.filled[0], ks.filled[i] = db, ks.filled[0]
			return db, k
		}
	}
	panic("keyspace: an entry is in no database")
}

// Compact frees one sparse slab of the arena, and reports whether there was
// one. It moves entries, so no Entry or borrowed bytes may be in use.
func (ks *Keyspace) Compact() bool {
	return ks.arena.Compact(func(from, to arena.Ref) {
		db, k := ks.owner(from)
		e := ks.entry(to)
		e.SetWriting(false)
		db.keys.repoint(k.hash, from, to)
		if e.has(expiresFlag) {
			db.expires.repoint(k.hash, from, to)
		}
	})
}

// Trim returns idle memory to the system.
func (ks *Keyspace) Trim() {
	ks.arena.Trim()
	ks.Parts.Shrink()
	ks.boxes.shrink()
}

// Usage is the keyspace's memory in bytes, by purpose.
type Usage struct {
	Index   int64
	Fixed   int64 // keys, and the skeletons of big values
	Movable int64 // values that eviction would free, with their keys
	Heap    int64 // the share of the three above that is on the Go heap
	Holes   int64 // free space inside slabs
	Arena   int64 // what the arena takes from the system
}

// Usage returns the memory in use.
func (ks *Keyspace) Usage() Usage {
	index := ks.arena.Used(arena.Index)
	return Usage{
		Index:   index,
		Fixed:   ks.FixedBytes() - index,
		Movable: ks.MovableBytes(),
		Heap:    ks.boxes.fixed + ks.boxes.movable + ks.Parts.Overhead() + ks.Parts.HotBytes(),
		Holes:   ks.arena.Holes(),
		Arena:   ks.arena.Resident(),
	}
}

// FixedBytes is the memory that eviction cannot free.
func (ks *Keyspace) FixedBytes() int64 {
	return ks.arena.Used(arena.Index) + ks.arena.Used(arena.Fixed) + ks.boxes.fixed + ks.Parts.Overhead()
}

// MovableBytes is the memory of the values that could go to disk.
func (ks *Keyspace) MovableBytes() int64 {
	return ks.arena.Used(arena.Values) + ks.arena.Used(arena.Handles) + ks.boxes.movable + ks.Parts.HotBytes()
}

// Counts is how many values are in each state.
type Counts struct {
	Movable      int // in memory, and could go to disk whole
	Cold         int
	PartedHashes int
}

// Counts takes constant time.
func (ks *Keyspace) Counts() Counts {
	return Counts{
		Movable:      ks.arena.Blocks(arena.Values) + ks.arena.Blocks(arena.Handles),
		Cold:         ks.cold,
		PartedHashes: ks.boxes.partedHashes,
	}
}

// AnyCold reports whether any value or part is on disk alone.
func (ks *Keyspace) AnyCold() bool { return ks.cold > 0 || ks.Parts.AnyCold() }
