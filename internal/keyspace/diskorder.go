package keyspace

import (
	"cmp"
	"slices"
	"unsafe"
)

// orderLimits says when a snapshot takes cold entries in disk order, and how
// many it may list at a time. Tests lower them.
type orderLimits struct{ minCold, minList int }

var defaultOrderLimits = orderLimits{minCold: 8192, minList: 512 << 10}

const (
	// listShare bounds the list of a big database to one in so many keys.
	listShare = 8
	// listBuckets is how many buckets one step lists, so that their misses overlap.
	listBuckets = 4
	// payAhead is the distance, in listed entries, between the stages of a lookup.
	payAhead = 8
	// cutSample is how many ids stand for a full list.
	cutSample = 1024
)

// A diskOrder pays the cold entries of a database by rising id, before the walk
// of its index, which would read the disk at random. It is only a head start:
// whatever it misses is still owed to that walk.
//
// Each pass lists the owed entries with the lowest ids, sorts them and pays them.
type diskOrder struct {
	db    *DB
	phase orderPhase
	limit int
	list  []listed

	pass
}

type pass struct {
	cursor  uint64
	scanned int
	keys    int    // in the database, for cut, which may not ask it
	ceiling uint64 // if not zero, the ids from this one on are left to a later pass
	next    int    // in the list
	paid    bool
}

// listed is enough to find an entry again, wherever it has moved.
type listed struct{ id, hash uint64 }

type orderPhase int

const (
	orderDone orderPhase = iota
	orderListing
	orderPaying
	// The phases from here on are the work of prepare.
	orderAllocating
	orderCutting
	orderSorting
)

func newDiskOrder(db *DB, limits orderLimits) diskOrder {
	cold := min(db.ks.cold, db.Len()) // at most
	if cold < limits.minCold {
		return diskOrder{}
	}
	// The margin is for values that go cold meanwhile.
	return diskOrder{db: db, phase: orderAllocating, limit: min(cold+cold/8, max(limits.minList, db.Len()/listShare))}
}

func (o *diskOrder) bytes() int64 { return int64(o.limit) * int64(unsafe.Sizeof(listed{})) }

// prepare does the slow work. It touches nothing of the keyspace.
func (o *diskOrder) prepare() {
	switch o.phase {
	case orderAllocating:
		o.list, o.phase = make([]listed, 0, o.limit), orderListing
	case orderCutting:
		o.cut()
		o.phase = orderListing
	case orderSorting:
		slices.SortFunc(o.list, func(a, b listed) int { return cmp.Compare(a.id, b.id) })
		o.phase = orderPaying
	}
}

// collect lists the entries of a few buckets, and returns scratch for reuse.
func (o *diskOrder) collect(scratch []Entry) []Entry {
	ks, cursor := o.db.ks, o.cursor
	for range listBuckets {
		if scratch, cursor = o.db.Scan(scratch, cursor); cursor == 0 {
			break
		}
	}
	for _, e := range scratch {
		e.Prefetch()
	}
	for _, e := range scratch {
		if !e.Cold() || !o.db.owed(e) || len(o.list) == o.limit {
			continue
		}
		if id := e.Stored().ID; o.ceiling == 0 || id < o.ceiling {
			o.list = append(o.list, listed{id, ks.Key(e.Key()).hash})
		}
	}
	o.cursor, o.scanned, o.keys = cursor, o.scanned+len(scratch), max(o.db.Len(), 1)
	if cursor == 0 {
		o.phase = orderSorting
	} else if len(o.list) == o.limit {
		o.phase = orderCutting
	}
	return scratch
}

// cut makes room in a full list by lowering the ceiling. Ids come at random, so
// it aims at a list that is nearly full again when the scan ends.
func (o *diskOrder) cut() {
	sample := make([]uint64, min(cutSample, len(o.list)))
	for i := range sample {
		sample[i] = o.list[i*len(o.list)/len(sample)].id
	}
	slices.Sort(sample)
	keep := min(0.9*float64(o.scanned)/float64(o.keys), 0.75)
	o.ceiling = sample[int(keep*float64(len(sample)))]
	o.list = slices.DeleteFunc(o.list, func(l listed) bool { return l.id >= o.ceiling })
}

// take returns the next listed entry, unless it is no longer owed.
func (o *diskOrder) take() Entry {
	if o.next == len(o.list) {
		o.endPass()
		return Entry{}
	}
	o.prefetch()
	l := o.list[o.next]
	o.next++
	t := o.db.keys.table(l.hash)
	for b := t.head(l.hash); b != nil; b = t.next(b) {
		for found := b.matches(tagOf(l.hash)); found != 0; found &= found - 1 {
			if e := t.entry(b, firstSlot(found)); o.db.owed(e) && e.Stored().ID == l.id {
				o.paid = true
				return e
			}
		}
	}
	return Entry{}
}

func (o *diskOrder) prefetch() {
	if at := o.next + 2*payAhead; at < len(o.list) {
		hash := o.list[at].hash
		o.db.keys.table(hash).prefetchBucket(hash)
	}
	if at := o.next + payAhead; at < len(o.list) {
		hash := o.list[at].hash
		if t := o.db.keys.table(hash); t.buckets > 0 {
			t.prefetchFrom(t.head(hash), hash)
		}
	}
}

// endPass starts another if entries were left out. A pass that paid nothing is
// the last, as happens when more keys share one record than the list can hold.
func (o *diskOrder) endPass() {
	if o.ceiling == 0 || !o.paid {
		*o = diskOrder{}
		return
	}
	o.list, o.pass, o.phase = o.list[:0], pass{}, orderListing
}
