package evict

import (
	"time"

	"go.uber.org/zap"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
)

// Fetch returns the value of a cold entry, only to be read and valid until the
// command ends, and the entry as it is afterwards. The value stays in memory if
// keep is true or it has earned a place; stamp is the entry's from before this
// use. Fetch waits for the disk only if the value was not loaded ahead.
func (t *Tier) Fetch(db *keyspace.DB, k keyspace.Key, e keyspace.Entry, stamp uint32, keep bool) (value.Value, keyspace.Entry, error) {
	t.Stats.KeyDiskVisits++
	l, foreseen := t.loaded(e.Stored(), false)
	if l.err != nil {
		return value.Value{}, e, Blame(l.err, k.Name, db.ID())
	}
	v := l.value
	v.Encoding = e.Encoding()
	// A large value that was not loaded ahead stays, or each use would read it.
	if !keep && (foreseen || l.at.Size <= cachedRecord) && !t.worthKeeping(stamp, l.at.Size) {
		return v, e, nil
	}
	if e = db.Warm(k, e, &v); e.Boxed() {
		t.unlist(l)
	}
	t.Full()
	return t.ks.Value(e), e, nil
}

// FetchPart implements part.Disk.
func (t *Tier) FetchPart(at part.Locator, kind part.Kind, stamp uint32) (data []byte, keep bool, err error) {
	t.Stats.PartReads++
	if kind == part.Field {
		t.Stats.FieldDisk++
	} else if kind == part.Page && t.diskVisit != t.Stats.KeyVisits {
		t.diskVisit = t.Stats.KeyVisits
		t.Stats.KeyDiskVisits++
	}
	l, foreseen := t.loaded(at, true)
	if l.err != nil {
		t.unreadable = at
		return nil, false, l.err
	}
	// A node is as good as certain to be used again: queues drain a node by
	// many commands.
	if kind == part.Names || foreseen && kind == part.Node && !t.Full() || t.worthKeeping(stamp, at.Size) {
		data, l.record = l.record, nil
		t.unlist(l)
		t.Full()
		return data, true, nil
	}
	return l.record, false, nil
}

// Loaded returns the bytes of a part that has been loaded ahead, or nil.
func (t *Tier) Loaded(at part.Locator) []byte {
	if l := t.loads[at.ID]; l != nil && l.done && l.err == nil {
		return l.record
	}
	return nil
}

// LoadedValue returns the value of a cold entry that has been loaded ahead, only to be read.
func (t *Tier) LoadedValue(e keyspace.Entry) (v value.Value, ok bool) {
	if l := t.loads[e.Stored().ID]; l != nil && l.done && l.err == nil {
		v, ok = l.value, true
		v.Encoding = e.Encoding()
	}
	return v, ok
}

// Unreadable is the part that FetchPart last failed to read.
func (t *Tier) Unreadable() part.Locator { return t.unreadable }

// TouchPart implements part.Disk.
func (t *Tier) TouchPart(kind part.Kind, stamp uint32) uint32 {
	if kind == part.Field {
		t.Stats.FieldVisits++
	}
	if stamp == 0 {
		return t.ks.Clock.Fresh()
	}
	return t.ks.Clock.Touch(stamp)
}

// loaded returns a finished load of a record, and whether it was at hand.
func (t *Tier) loaded(at part.Locator, isPart bool) (l *load, foreseen bool) {
	if l = t.loads[at.ID]; l == nil || !l.done {
		t.Stats.InPlaceReads++
		l = &load{at: at, part: isPart, started: time.Now()}
		if l.err = t.reader.readOne(at, l.buffer()); l.err == nil {
			l.finish(nil)
		}
		t.Stats.ReadLatency.Add(time.Since(l.started))
	} else {
		foreseen = true
	}
	if l.err != nil {
		t.noteReadError(l.err)
	}
	return l, foreseen
}

// noteReadError logs at each doubling of the count, as a bad disk fails often.
func (t *Tier) noteReadError(err error) {
	t.Stats.ReadErrors++
	if n := t.Stats.ReadErrors; n&(n-1) == 0 {
		t.log.Error("A read from disk failed", zap.Error(err), zap.Int64("failures", n))
	}
}
