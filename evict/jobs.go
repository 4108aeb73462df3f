package evict

import (
	"slices"

	"redrock/internal/keyspace"
	"redrock/internal/nudge"
	"redrock/internal/part"
	"redrock/internal/value"
)

// maxPasses bounds how often a job looks again for values that moved or
// changed while it ran, so that it ends under any load.
const maxPasses = 3

// Result is the outcome of an eviction that a client asked for.
type Result struct {
	Values int64 // values and parts that left memory
	Freed  int64 // by how much they made used memory fall
	Err    error
}

// A job is an eviction that a client asked for. The sweeper takes a batch from
// each job in turn.
type job struct {
	// fill adds to an empty batch, and reports whether there may be more.
	fill   func(b *batch, so *Result) (more bool)
	done   func(Result)
	result Result
}

func (t *Tier) startJob(j *job) {
	t.jobs = append(t.jobs, j)
	nudge.Send(t.kick)
}

func (t *Tier) jobStep(b *batch) {
	j := t.jobs[0]
	more := j.fill(b, &j.result)
	evicted := t.Stats.Evicted
	freed, err := t.flush(b)
	j.result.Values += max(t.Stats.Evicted-evicted, 0)
	j.result.Freed += freed
	j.result.Err = err
	if t.jobs = slices.Delete(t.jobs, 0, 1); more && err == nil {
		t.jobs = append(t.jobs, j)
	} else {
		j.done(j.result)
	}
}

// EvictBytes moves about that much to disk, coldest first. It gives up when
// expired reports true. Done is called under the engine lock.
func (t *Tier) EvictBytes(want int64, expired func() bool, done func(Result)) {
	t.startJob(&job{done: done, fill: func(b *batch, so *Result) bool {
		if so.Freed >= want || expired() {
			return false
		}
		t.pick(b, min(want-so.Freed, batchSize))
		return len(b.victims) > 0
	}})
}

// EvictAll moves every value to disk. Done is called under the engine lock.
func (t *Tier) EvictAll(done func(Result)) {
	var cursor keyspace.MovableCursor
	entriesDone, passes, partsLeft := false, 1, len(t.ks.Parts.Resident())
	t.startJob(&job{done: done, fill: func(b *batch, _ *Result) bool {
		if !entriesDone {
			entriesDone = t.ks.EachMovable(&cursor, func(e keyspace.Entry) bool {
				b.addEntry(e)
				return !b.full()
			})
			return true
		}
		for _, ref := range t.ks.Parts.Resident() {
			if b.full() || partsLeft == 0 {
				break
			}
			b.addPart(ref, t.ks.Parts.State(ref))
			partsLeft--
		}
		if len(b.victims) > 0 {
			return true
		}
		cursor, entriesDone, partsLeft = keyspace.MovableCursor{}, false, len(t.ks.Parts.Resident())
		passes++
		return passes <= maxPasses && t.ks.MovableBytes() > 0
	}})
}

// EvictKeys moves the values of some keys to disk, with all their parts. The
// names must not change. Done is called under the engine lock.
func (t *Tier) EvictKeys(db int, names [][]byte, done func(Result)) {
	var parts []part.Ref
	t.startJob(&job{done: done, fill: func(b *batch, _ *Result) bool {
		for ; len(names) > 0 && !b.full(); names = names[1:] {
			e := t.ks.DB(db).Find(t.ks.Key(names[0]))
			switch {
			case !e.Exists() || e.Cold() || e.Writing() || t.ks.Tiny(e):
			case t.ks.Parted(e):
				parts = t.appendParts(parts, e)
			default:
				b.addEntry(e)
			}
		}
		parts = b.addParts(parts)
		return len(names)+len(parts) > 0
	}})
}

// EvictParts moves some parts to disk. Done is called under the engine lock.
func (t *Tier) EvictParts(parts []part.Ref, done func(Result)) {
	t.startJob(&job{done: done, fill: func(b *batch, _ *Result) bool {
		parts = b.addParts(parts)
		return len(parts) > 0
	}})
}

// HotParts returns the parts of an entry's value that could leave memory.
func (t *Tier) HotParts(e keyspace.Entry) []part.Ref { return t.appendParts(nil, e) }

func (t *Tier) appendParts(parts []part.Ref, e keyspace.Entry) []part.Ref {
	if parted, ok := t.ks.Value(e).Object.(value.Parted); ok {
		for ref := range parted.EachPart {
			if t.ks.Parts.Movable(ref) {
				parts = append(parts, ref)
			}
		}
	}
	return parts
}

// addParts fills the batch from a list of parts and returns the rest. A part
// that has been freed since the list was made is passed over; if its number is
// in use again, another part is evicted, which does no harm.
func (b *batch) addParts(parts []part.Ref) []part.Ref {
	for ; len(parts) > 0 && !b.full(); parts = parts[1:] {
		if state := b.t.ks.Parts.State(parts[0]); b.t.ks.Parts.Movable(parts[0]) && !state.Writing {
			b.addPart(parts[0], state)
		}
	}
	return parts
}

// EvictNow moves a value to disk under the lock, however small it is, unless a
// parked client is waiting to use it. It serves rock-evict-always.
func (t *Tier) EvictNow(e keyspace.Entry) {
	if e.Exists() && !e.Cold() && !t.ks.Parted(e) && !t.awaited(e) {
		t.inPlace.addEntry(e)
		t.flushInPlace()
	}
}

// EvictPartsNow is EvictNow for every part in memory.
func (t *Tier) EvictPartsNow() {
	for len(t.awaiting) == 0 && len(t.ks.Parts.Resident()) > 0 {
		before := len(t.ks.Parts.Resident())
		t.inPlace.addParts(t.ks.Parts.Resident())
		if t.flushInPlace(); len(t.ks.Parts.Resident()) == before {
			return
		}
	}
}
