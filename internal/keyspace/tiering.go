package keyspace

import (
	"slices"

	"redrock/internal/arena"
	"redrock/internal/part"
	"redrock/internal/value"
)

// Place remembers where an entry was, across releases of the engine lock.
type Place struct {
	ref  arena.Ref
	hash uint64
	pool arena.Pool
}

// PlaceOf returns where an entry is now.
func (ks *Keyspace) PlaceOf(e Entry) Place {
	f := ks.fields(e)
	pool, _ := f.layout(0)
	return Place{ks.arena.RefOf(e.p), ks.Key(e.Key()).hash, pool}
}

// Prefetch starts the cache misses of evicting the entry at a place. It guesses
// that its database is that of the last one.
func (ks *Keyspace) Prefetch(at Place) {
	if at.ref != 0 && len(ks.filled) > 0 {
		ks.arena.Prefetch(at.ref)
		ks.filled[0].keys.table(at.hash).prefetchBucket(at.hash)
	}
}

// StillWriting returns the entry at a place if it has been neither changed nor
// moved since SetWriting(true). This holds only while one batch of entries at
// a time is so marked.
func (ks *Keyspace) StillWriting(at Place) Entry {
	if e := ks.entry(at.ref); ks.arena.Holds(at.pool, at.ref) && e.Writing() {
		return e
	}
	return Entry{}
}

// Parted reports whether the value goes to disk in parts, never whole.
func (ks *Keyspace) Parted(e Entry) bool { return e.Boxed() && ks.fields(e).parted }

// Tiny reports whether the value is in memory and too small to gain anything
// by going to disk.
func (ks *Keyspace) Tiny(e Entry) bool {
	return !e.has(coldFlag|boxedFlag) && len(ks.Value(e).Bytes) <= tinyMax
}

// Sampler draws entries whose values could go to disk. It keeps its memory
// between draws.
type Sampler struct {
	refs    []arena.Ref
	entries []Entry
	walked  []int32 // slabs, since the draw
}

// Sample draws about the given share of the movable entries, with repeats, and
// at least a few of each kind that exists. The result is valid until the next
// draw.
func (s *Sampler) Sample(ks *Keyspace, share float64, atLeast int) []Entry {
	s.refs, s.entries, s.walked = s.refs[:0], s.entries[:0], s.walked[:0]
	for _, pool := range [...]arena.Pool{arena.Values, arena.Handles} {
		blocks := ks.arena.Blocks(pool)
		s.refs = ks.arena.Sample(s.refs, pool, max(int(share*float64(blocks)), min(atLeast, blocks)))
	}
	for _, ref := range s.refs {
		s.entries = append(s.entries, ks.entry(ref))
	}
	return s.entries
}

// EachBeside yields the entries that share a slab with a drawn one, until yield
// returns false. No slab is walked twice for one draw.
func (s *Sampler) EachBeside(ks *Keyspace, e Entry, yield func(Entry) bool) {
	if slab := arena.SlabOf(ks.arena.RefOf(e.p)); !slices.Contains(s.walked, slab) {
		s.walked = append(s.walked, slab)
		ks.arena.WalkSlab(slab, 0, func(ref arena.Ref) bool { return yield(ks.entry(ref)) })
	}
}

// MovableCursor is a position in a walk over the movable entries. The zero
// cursor is the start.
type MovableCursor struct {
	from    arena.Ref
	handles bool
}

// EachMovable yields entries whose values could go to disk until yield returns
// false, and reports whether the walk has ended. Entries that move between two
// calls may be missed.
func (ks *Keyspace) EachMovable(c *MovableCursor, yield func(Entry) bool) (done bool) {
	visit := func(ref arena.Ref) bool { return yield(ks.entry(ref)) }
	if !c.handles {
		if c.from = ks.arena.Walk(arena.Values, c.from, visit); c.from != 0 {
			return false
		}
		c.handles = true
	}
	c.from = ks.arena.Walk(arena.Handles, c.from, visit)
	return c.from == 0
}

// Chill drops a value from memory. If the entry is not stored yet, at says
// where the value has been written, and the entry becomes a holder of that.
func (ks *Keyspace) Chill(e Entry, at part.Locator) {
	db, k := ks.owner(ks.arena.RefOf(e.p))
	f := ks.fields(e)
	f.length = ks.Len(e)
	if f.stored.ID == 0 {
		f.stored = at
	}
	if f.box != 0 {
		ks.boxes.release(f.box)
	}
	f.cold, f.box, f.inline = true, 0, nil
	ks.cold++
	db.rewrite(k, e, &f)
}

// Warm gives a cold entry its value back, as Adopt would take it. The entry
// stays stored, so evicting it again writes nothing.
func (db *DB) Warm(k Key, e Entry, v *value.Value) Entry {
	f := db.ks.fields(e)
	f.cold = false
	db.ks.cold--
	db.ks.hold(&f, v)
	return db.rewrite(k, e, &f)
}
