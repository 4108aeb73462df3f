package evict

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"redrock/internal/keyspace"
	"redrock/internal/part"
	"redrock/internal/value"
)

const (
	stepItems = 1024
	stepBytes = 1 << 20
	// stepRoom is the most that a step keeps for its items. The last may pass stepBytes.
	stepRoom = stepBytes + stepBytes/2
	// stepBuckets bounds a step that finds little, such as one over new keys.
	stepBuckets = 1024
	// stepTime bounds one whose memory is slow to reach. The clock is read once
	// in clockEvery buckets.
	stepTime   = time.Millisecond
	clockEvery = 32
	// stepsInFlight lets two steps be read from disk while a third is in use.
	stepsInFlight = 3
)

// Item is one key of a snapshot. It is valid until the next call of Next.
type Item struct {
	DB     int
	Key    []byte
	Expiry int64
	Stamp  uint32
	// Value has only its Type and Encoding if the value was cold. Record then
	// holds it in the form that rdb.ParseRecord reads.
	Value  value.Value
	Record []byte

	stored part.Locator
	shared keyspace.Shared
}

// Blame is Blame for the item's key.
func (item *Item) Blame(err error) error { return Blame(err, item.Key, item.DB) }

// Snapshot gives the data of one moment to one goroutine, in small batches.
// Cold values are read for it, ahead and in parallel, and never enter the cache.
type Snapshot struct {
	*PartReader
	walk  *keyspace.Snapshot
	steps [stepsInFlight]step
	// Steps are taken and given out in turn, and these count them.
	taken, given int
	keys         int   // given out so far
	still        bool  // the walk marks nothing, so it need not be finished
	charged      int64 // for the walk's OrderBytes
}

// step is one batch of a snapshot.
type step struct {
	t       *Tier
	items   []Item
	cold    []*Item
	buf     []byte
	bytes   int
	reader  recordReader
	reading sync.WaitGroup
	err     error
}

// Snapshot fixes the present moment, or returns nil if another snapshot is
// running. The result is then used, and closed, without the engine lock.
func (t *Tier) Snapshot() *Snapshot {
	walk := t.ks.Snapshot()
	if walk == nil {
		return nil
	}
	return t.newSnapshot(walk)
}

// StillSnapshot is a snapshot for a caller that holds the engine lock from now
// until Close. It may run beside another.
func (t *Tier) StillSnapshot() *Snapshot {
	s := t.Snapshot() // only this kind reads in disk order
	if s == nil {
		s = t.newSnapshot(t.ks.StillSnapshot())
		s.still = true
	}
	s.lock = heldLock{}
	return s
}

func (t *Tier) newSnapshot(walk *keyspace.Snapshot) *Snapshot {
	s := &Snapshot{PartReader: t.NewPartReader(), walk: walk}
	for i := range s.steps {
		s.steps[i].t, s.steps[i].reader.Reader = t, t.store.NewReader()
	}
	return s
}

type heldLock struct{}

func (heldLock) Lock()   {}
func (heldLock) Unlock() {}

func (s *Snapshot) step(n int) *step { return &s.steps[n%stepsInFlight] }

// Next returns the next keys, or none at the end. Databases come in order. The
// end is an error unless as many keys have come as there were at the start.
func (s *Snapshot) Next() ([]Item, error) {
	if s.given > 0 {
		s.lock.Lock()
		s.step(s.given - 1).release()
		s.lock.Unlock()
	}
	for s.taken-s.given < stepsInFlight && (s.taken == s.given || !s.step(s.taken-1).large()) && s.takeStep() {
	}
	if s.taken == s.given {
		if want := s.walk.Keys(); s.keys != want {
			return nil, fmt.Errorf("the snapshot found %d keys of %d, which is a bug: please report it", s.keys, want)
		}
		return nil, nil
	}
	next := s.step(s.given)
	s.given++
	s.keys += len(next.items)
	if next.large() {
		next.readCold()
	}
	next.reading.Wait()
	return next.items, s.noted(next.err)
}

// takeStep walks on until it has some keys, and reports false at the end.
func (s *Snapshot) takeStep() bool {
	next := s.step(s.taken)
	for ended := false; len(next.items) == 0; {
		if ended {
			return false
		}
		s.walk.Prepare()
		s.lock.Lock()
		s.walkInto(next)
		ended = s.walk.Exhausted()
		s.chargeOrder()
		s.lock.Unlock()
		if len(next.items) == 0 {
			runtime.Gosched() // or the lock would be taken again before a waiting client wakes
		}
	}
	s.taken++
	if !next.large() {
		next.reading.Go(next.readCold)
	}
	return true
}

// walkInto walks as far as one hold of the engine lock allows.
func (s *Snapshot) walkInto(next *step) {
	began := time.Now()
	for i := 1; i <= stepBuckets && !next.full() && !s.walk.Exhausted() && !s.walk.NeedsPreparing(); i++ {
		s.walk.Step(next.take)
		if i%clockEvery == 0 && time.Since(began) > stepTime {
			return
		}
	}
}

func (s *Snapshot) chargeOrder() {
	size := s.walk.OrderBytes()
	s.t.Charge(ForTransit, size-s.charged)
	s.charged = size
}

func (s *step) full() bool { return len(s.items) >= stepItems || s.bytes >= stepBytes }

// large reports a step that holds a big value. It is not read ahead, and none
// is taken after it, so that such values are in memory one step at a time.
func (s *step) large() bool { return s.bytes > 2*stepBytes }

// keep returns room that lasts until the next step.
func (s *step) keep(size int) []byte {
	if size > stepBytes/2 {
		return make([]byte, size)
	}
	if cap(s.buf)-len(s.buf) < size || s.buf == nil {
		s.buf = make([]byte, 0, min(max(2*cap(s.buf), 2*size), stepRoom))
	}
	s.buf = s.buf[:len(s.buf)+size]
	return s.buf[len(s.buf)-size : len(s.buf) : len(s.buf)]
}

func (s *step) clone(data []byte) []byte { return append(s.keep(len(data))[:0], data...) }

func (s *step) take(db int, e keyspace.Entry) {
	ks := s.t.ks
	item := Item{DB: db, Key: s.clone(e.Key()), Expiry: e.Expiry(), Stamp: e.Stamp()}
	switch {
	case e.Cold():
		item.Value = value.Value{Type: e.Type(), Encoding: e.Encoding()}
		item.stored = e.Stored()
		s.t.Retain(item.stored)
	case e.Boxed():
		item.shared = ks.Share(e)
		item.Value = item.shared.Value
	default:
		item.Value = ks.Value(e)
		item.Value.Bytes = s.clone(item.Value.Bytes)
	}
	s.bytes += int(ks.Footprint(e)) + item.stored.Size
	s.items = append(s.items, item)
}

func (s *step) readCold() {
	s.cold, s.reader.reqs = s.cold[:0], s.reader.reqs[:0]
	for i := range s.items {
		if s.items[i].stored.ID != 0 {
			s.cold = append(s.cold, &s.items[i])
		}
	}
	slices.SortFunc(s.cold, func(a, b *Item) int { return cmp.Compare(a.stored.ID, b.stored.ID) })
	for _, item := range s.cold {
		item.Record = s.keep(item.stored.Size)
		s.reader.reqs = appendRequests(s.reader.reqs, item.stored.ID, item.Record)
	}
	if len(s.cold) > 0 {
		s.reader.Read(s.reader.reqs)
	}
	s.err = nil
	for results, i := s.reader.reqs, 0; i < len(s.cold) && s.err == nil; i++ {
		if results, s.err = takeResult(results, s.cold[i].stored.Size); s.err != nil {
			s.err = s.cold[i].Blame(unreadable(s.err))
		}
	}
	clear(s.reader.reqs)
}

func (s *step) release() {
	for i := range s.items {
		item := &s.items[i]
		s.t.ks.Release(item.shared)
		if item.stored.ID != 0 {
			s.t.Release(item.stored)
		}
	}
	clear(s.items)
	s.items, s.buf, s.bytes = s.items[:0], s.buf[:0], 0
}

// PeakBytes is the most memory that old versions have taken. Call it under the
// engine lock, or after Close.
func (s *Snapshot) PeakBytes() int64 { return s.walk.PeakBytes() }

// Close ends the snapshot. If it has not been read to the end, the rest is
// walked without being read, as the next snapshot needs every entry marked.
func (s *Snapshot) Close() {
	for i := range s.steps {
		s.steps[i].reading.Wait()
	}
	for ended := false; !ended; {
		s.lock.Lock()
		for i := range s.steps {
			s.steps[i].release()
		}
		s.walk.DropOrder()
		s.chargeOrder()
		ended = s.still
		for i := 0; !ended && i < stepBuckets; i++ {
			ended = !s.walk.Step(func(int, keyspace.Entry) {})
		}
		s.lock.Unlock()
	}
	s.t.FreeRetired()
}
