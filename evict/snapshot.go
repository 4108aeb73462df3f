package evict

import (
	"cmp"
	"slices"

	"redrock/internal/keyspace"
	"redrock/internal/value"
)

const (
	stepItems = 1024
	stepBytes = 2 << 20
	// stepBuckets bounds a step that finds little, such as one over new keys.
	stepBuckets = 1024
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

	stored value.Locator
	shared keyspace.Shared
}

// Snapshot gives the data of one moment to one goroutine, in small batches.
// Cold values are read for it and never enter the cache.
type Snapshot struct {
	*PartReader
	walk  *keyspace.Snapshot
	items []Item
	cold  []*Item
	buf   []byte
	bytes int
	still bool
	ended bool
}

// Snapshot fixes the present moment, or returns nil if another snapshot is
// running. The result is then used, and closed, without the engine lock.
func (t *Tier) Snapshot() *Snapshot {
	walk := t.ks.Snapshot()
	if walk == nil {
		return nil
	}
	return &Snapshot{PartReader: t.NewPartReader(), walk: walk}
}

// StillSnapshot is a snapshot for a caller that holds the engine lock from now
// until Close. It may run beside another.
func (t *Tier) StillSnapshot() *Snapshot {
	s := &Snapshot{PartReader: t.NewPartReader(), walk: t.ks.StillSnapshot(), still: true}
	s.lock = heldLock{}
	return s
}

type heldLock struct{}

func (heldLock) Lock()   {}
func (heldLock) Unlock() {}

// Next returns the next keys, or none at the end. Databases come in order.
func (s *Snapshot) Next() ([]Item, error) {
	for {
		s.lock.Lock()
		s.release()
		for i := 0; !s.ended && i < stepBuckets && len(s.items) < stepItems && s.bytes < stepBytes; i++ {
			s.ended = !s.walk.Step(s.take)
		}
		s.lock.Unlock()
		if len(s.items) > 0 || s.ended {
			return s.items, s.readCold()
		}
	}
}

// keep returns room that lasts until the next step.
func (s *Snapshot) keep(size int) []byte {
	if size > stepBytes/2 {
		return make([]byte, size)
	}
	if cap(s.buf)-len(s.buf) < size || s.buf == nil {
		s.buf = make([]byte, 0, max(2*cap(s.buf), 2*size))
	}
	s.buf = s.buf[:len(s.buf)+size]
	return s.buf[len(s.buf)-size : len(s.buf) : len(s.buf)]
}

func (s *Snapshot) clone(data []byte) []byte { return append(s.keep(len(data))[:0], data...) }

func (s *Snapshot) take(db int, e keyspace.Entry) {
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

func (s *Snapshot) readCold() error {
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
	return s.readQueued()
}

func (s *Snapshot) release() {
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

// PeakBytes is the most memory that old versions took. Call it after Close.
func (s *Snapshot) PeakBytes() int64 { return s.walk.PeakBytes() }

// Close ends the snapshot. If it has not been read to the end, the rest is
// walked without being read, as the next snapshot needs every entry marked.
func (s *Snapshot) Close() {
	for first := true; first || !s.ended; first = false {
		s.lock.Lock()
		s.release()
		s.ended = s.ended || s.still
		for i := 0; !s.ended && i < stepBuckets; i++ {
			s.ended = !s.walk.Step(func(int, keyspace.Entry) {})
		}
		s.lock.Unlock()
	}
	s.PartReader.Close()
	s.t.FreeRetired()
}
