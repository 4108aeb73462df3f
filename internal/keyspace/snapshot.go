package keyspace

// Snapshot walks the keyspace as it was at one moment, in steps between which
// the keyspace may change.
//
// Each entry has a bit that says whether the running snapshot has written it.
// Starting a snapshot inverts what the bit means in each database that it will
// walk, so all their entries become unwritten, or "owed", at once. Databases
// that clients cannot see, such as those of a load, are left alone.
//
// A write to an entry that is still owed first copies it into a shadow database,
// which costs only the id if it is cold and only a hold if it is boxed. Shadow
// entries are ordinary entries, so they go to disk like any other when they
// pile up. Databases are followed by identity, which makes FLUSHALL and SWAPDB
// harmless.
type Snapshot struct {
	ks      *Keyspace
	walks   []walk
	keys    int
	still   bool
	order   diskOrder   // of the first of walks
	limits  orderLimits // zero: index order only
	scratch []Entry
	held    int64
	peak    int64
}

type walk struct {
	db     *DB
	id     int // the database's number at the start
	cursor uint64
	begun  bool
	walked bool
}

// Snapshot starts a snapshot, or returns nil if one is running. Its Step must
// be called until it reports the end.
func (ks *Keyspace) Snapshot() *Snapshot { return ks.snapshot(defaultOrderLimits) }

func (ks *Keyspace) snapshot(limits orderLimits) *Snapshot {
	if ks.walking != nil {
		return nil
	}
	s := ks.StillSnapshot()
	s.still, s.limits = false, limits
	ks.walking = s
	for _, w := range s.walks {
		w.db.mark ^= markFlag
		w.db.shadow = ks.NewDB(w.id)
	}
	return s
}

// StillSnapshot starts a snapshot for a caller that keeps the engine lock, and
// adds or removes no key, until it is done. It may run beside another, and may
// be dropped at any point.
func (ks *Keyspace) StillSnapshot() *Snapshot {
	s := &Snapshot{ks: ks, still: true}
	for id, db := range ks.dbs {
		if db.Len() > 0 {
			s.walks = append(s.walks, walk{db: db, id: id})
			s.keys += db.Len()
		}
	}
	return s
}

// Keys is how many keys there were at the start.
func (s *Snapshot) Keys() int { return s.keys }

// Snapshotting reports whether a snapshot is running.
func (ks *Keyspace) Snapshotting() bool { return ks.walking != nil }

// preserve must be called before an entry's value or expiry time changes.
func (db *DB) preserve(k Key, e Entry) {
	if db.owed(e) {
		db.shadow.Copy(k, e)
		s := db.ks.walking
		s.held += db.ks.Footprint(e)
		s.peak = max(s.peak, s.held)
		e.setFlags(markFlag, db.mark)
	}
}

func (db *DB) owed(e Entry) bool { return *e.byteAt(0)&markFlag != db.mark }

// Step yields the next few entries, each with the number that its database had
// at the start, and reports whether any remain. Databases come in order, and
// every key comes once. Yield must not change the keyspace.
func (s *Snapshot) Step(yield func(db int, e Entry)) (more bool) {
	if len(s.walks) == 0 {
		if s.ks.walking == s {
			s.ks.walking = nil
		}
		return false
	}
	w := &s.walks[0]
	switch {
	case !w.begun:
		if w.begun = true; s.limits != (orderLimits{}) {
			s.order = newDiskOrder(w.db, s.limits)
		}
	case s.order.phase == orderListing:
		s.scratch = s.order.collect(s.scratch[:0])
	case s.order.phase == orderPaying:
		if e := s.order.take(); e.Exists() {
			s.pay(w, e, yield)
		}
	case s.NeedsPreparing():
		s.Prepare()
	case !w.walked:
		s.walkLive(w, yield)
	case !s.still && w.db.shadow.Len() > 0:
		s.drainShadow(w, yield)
	default:
		if !s.still {
			s.ks.Retire(w.db.shadow)
			w.db.shadow = nil
		}
		s.walks = s.walks[1:]
	}
	return true
}

// NeedsPreparing reports that the next Step would be slow unless Prepare is
// called first.
func (s *Snapshot) NeedsPreparing() bool { return s.order.phase >= orderAllocating }

// Prepare does the slow work that is due, if any. The goroutine that calls Step
// may call it without the engine lock.
func (s *Snapshot) Prepare() { s.order.prepare() }

// OrderBytes is the memory that taking cold entries in disk order needs at present.
func (s *Snapshot) OrderBytes() int64 { return s.order.bytes() }

// DropOrder has the rest come in index order, for a caller that will not read it.
func (s *Snapshot) DropOrder() { s.order, s.limits = diskOrder{}, orderLimits{} }

// Exhausted reports that every entry has been yielded. The snapshot still counts
// as running until one more Step.
func (s *Snapshot) Exhausted() bool { return len(s.walks) == 0 }

func (s *Snapshot) walkLive(w *walk, yield func(int, Entry)) {
	s.scratch, w.cursor = w.db.Scan(s.scratch[:0], w.cursor)
	w.walked = w.cursor == 0
	for _, e := range s.scratch {
		if s.still {
			yield(w.id, e)
		} else if w.db.owed(e) {
			s.pay(w, e, yield)
		}
	}
}

func (s *Snapshot) pay(w *walk, e Entry, yield func(int, Entry)) {
	e.setFlags(markFlag, w.db.mark)
	yield(w.id, e)
}

// drainShadow runs after the walk of the database, when no entry is owed and
// so the shadow can only shrink.
func (s *Snapshot) drainShadow(w *walk, yield func(int, Entry)) {
	shadow := w.db.shadow
	s.scratch, w.cursor = shadow.Scan(s.scratch[:0], w.cursor)
	for _, e := range s.scratch {
		yield(w.id, e)
		s.held -= s.ks.Footprint(e)
		shadow.Delete(s.ks.Key(e.Key()))
	}
}

// PeakBytes is the most memory that old versions have taken, counted as if
// none of them had gone to disk.
func (s *Snapshot) PeakBytes() int64 { return s.peak }
