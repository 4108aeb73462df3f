package keyspace

import (
	"math/bits"
	"math/rand/v2"

	"redrock/internal/arena"
)

// An index is one table, or one for each cluster slot.
type index struct {
	arena  *arena.Arena
	tables []table // nil until the first insert
	count  int
}

// emptyTable stands in for the tables of an index that has none. It is only read.
var emptyTable table

func (x *index) table(hash uint64) *table {
	if x.tables == nil {
		return &emptyTable
	}
	return &x.tables[hash>>slotShift&uint64(len(x.tables)-1)]
}

func (x *index) insert(ks *Keyspace, hash uint64, ref arena.Ref) {
	if x.tables == nil {
		x.tables = make([]table, 1)
		if ks.bySlot {
			x.tables = make([]table, Slots)
		}
		for i := range x.tables {
			x.tables[i].arena = x.arena
		}
	}
	x.table(hash).insert(ks.seed, hash, ref)
	x.count++
}

func (x *index) remove(hash uint64, ref arena.Ref) {
	x.table(hash).remove(hash, ref)
	x.count--
}

func (x *index) repoint(hash uint64, from, to arena.Ref) {
	// A retired database drops its index of expiries before its keys.
	if place := x.table(hash).place(hash, from); place != nil {
		place.set(to)
	}
}

// scan is table.scan with the table's number in the low bits of the cursor.
func (x *index) scan(dst []Entry, cursor uint64) ([]Entry, uint64) {
	if x.count == 0 {
		return dst, 0
	}
	tables := uint64(len(x.tables))
	shift := bits.TrailingZeros64(tables)
	number := cursor % tables
	if dst, cursor = x.tables[number].scan(dst, cursor>>shift); cursor != 0 {
		return dst, cursor<<shift | number
	}
	for number++; number < tables && x.tables[number].count == 0; {
		number++
	}
	return dst, number % tables
}

func (x *index) each(yield func(Entry) bool) {
	for i := range x.tables {
		if !x.tables[i].each(yield) {
			return
		}
	}
}

func (x *index) random() Entry {
	if x.count == 0 {
		return Entry{}
	}
	for i := rand.IntN(len(x.tables)); ; i++ {
		if t := &x.tables[i%len(x.tables)]; t.count > 0 {
			return t.random()
		}
	}
}

// clear is table.clear for every table. When nothing is left, tables is nil.
func (x *index) clear(limit int, each func(arena.Ref)) int {
	for i := range x.tables {
		t := &x.tables[i]
		x.count -= t.count
		limit = t.clear(limit, each)
		x.count += t.count
		if t.buckets > 0 {
			return 0
		}
	}
	x.tables = nil
	return limit
}
