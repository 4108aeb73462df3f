package evict

import (
	"io"
	"math"

	"redrock/internal/part"
)

// SmallRecord is the longest record that PutAll takes.
const SmallRecord = chunkSize

// A restart goes back to the last commit of a durable store, so an id that has
// lost its last holder is spared until a commit that began later has landed.
type spared struct {
	recent, sealed idSet // released since the running commit began, and before
}

type idSet struct {
	bits  [extentIDs / 64]uint64
	bytes int64
}

// commits is the ledger's state for a durable store.
type commits struct {
	floor       uint64 // no commit refers to an id from here on
	sparing     []*extent
	sparedBytes int64
	orphans     *diskSweep // what a crash has left behind the last commit
}

func (l *ledger) spare(x *extent, id uint64, bytes int64) {
	if x.spared == nil {
		x.spared = new(spared)
		l.sparing = append(l.sparing, x)
	}
	x.spared.recent.bits[(id-x.first)/64] |= 1 << ((id - x.first) % 64)
	x.spared.recent.bytes += bytes
	l.sparedBytes += bytes
}

// needed returns a word of the bits of the ids that must stay on disk.
func (x *extent) needed(w int) uint64 {
	if x.spared == nil {
		return x.live[w]
	}
	return x.live[w] | x.spared.recent.bits[w] | x.spared.sealed.bits[w]
}

// BeginCommit marks the moment that a commit will hold.
func (t *Tier) BeginCommit() {
	t.committing = true
	l := &t.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	l.floor = math.MaxUint64
	for _, x := range l.sparing {
		s := x.spared
		for w, word := range s.recent.bits {
			s.sealed.bits[w] |= word
		}
		s.sealed.bytes += s.recent.bytes
		s.recent = idSet{}
	}
}

// KeepSpared says that the running commit still refers to a record, which may have
// lost its last holder before that began.
func (t *Tier) KeepSpared(at part.Locator) {
	l := &t.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range chunksOf(at.Size) {
		id := at.ID + uint64(i)
		if len(l.extents) == 0 || id < l.extents[0].first {
			continue
		}
		x := l.extentOf(id)
		word, bit := (id-x.first)/64, uint64(1)<<((id-x.first)%64)
		if s := x.spared; s != nil && id-x.first < x.count && s.sealed.bits[word]&bit != 0 {
			bytes := int64(min(at.Size-i*chunkSize, chunkSize) + recordOverhead)
			s.sealed.bits[word] &^= bit
			s.sealed.bytes -= bytes
			s.recent.bits[word] |= bit
			s.recent.bytes += bytes
		}
	}
}

// EndCommit lets the ids be reclaimed that only earlier commits referred to, if
// this one has landed.
func (t *Tier) EndCommit(landed bool) {
	t.committing = false
	l := &t.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.floor = l.next; !landed {
		return
	}
	still := l.sparing[:0]
	for _, x := range l.sparing {
		bytes := x.spared.sealed.bytes
		l.sparedBytes -= bytes
		l.bury(x, bytes)
		if x.spared.sealed = (idSet{}); x.spared.recent.bytes > 0 {
			still = append(still, x)
		} else {
			x.spared = nil
		}
	}
	clear(l.sparing[len(still):])
	l.sparing = still
}

// Spared is the disk space that waits for another commit to be reclaimed.
func (t *Tier) Spared() int64 {
	t.ledger.mu.Lock()
	defer t.ledger.mu.Unlock()
	return t.ledger.sparedBytes
}

// NextID is above the id of every record. Any goroutine may call it.
func (t *Tier) NextID() uint64 {
	t.ledger.mu.Lock()
	defer t.ledger.mu.Unlock()
	return t.ledger.next
}

// PutAll stores small records that lie end to end under consecutive ids, and
// makes the caller their holder. It needs no lock, and waits for the disk.
func (t *Tier) PutAll(data []byte, ends []int) (first uint64, err error) {
	t.writer.Lock()
	defer t.writer.Unlock()
	return t.writer.putAll(data, ends)
}

// Put is PutAll for one record of any size. An urgent one may use the store's
// reserve of disk space, as a commit must if deletions are to free any.
func (t *Tier) Put(urgent bool, produce func(io.Writer) error) (part.Locator, error) {
	w := &t.writer
	w.Lock()
	defer w.Unlock()
	t.store.UseReserve(urgent)
	defer t.store.UseReserve(false)
	at, err := w.putStream(func() error { return produce(w) })
	if err != nil {
		return part.Locator{}, err
	}
	return at, nil
}
