package evict

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"redrock/internal/part"
)

const (
	extentIDs   = 4096
	extentBytes = 4 << 20
	// recordOverhead is roughly what the store adds to each record.
	recordOverhead = 16
	extentMemory   = extentIDs/8 + 48
)

// An extent is a run of ids, with a bit for each that is still in use.
type extent struct {
	first     uint64
	count     uint64
	liveBytes int64
	deadBytes int64  // released and not yet reclaimed
	diedIn    uint32 // the latest period in which it lost a record
	live      [extentIDs / 64]uint64
	spared    *spared // counted in liveBytes
}

// The ledger hands out ids and knows which are alive, so that dead records can
// be dropped by range later instead of one by one. It has a lock of its own,
// and any goroutine may call it.
type ledger struct {
	mu      sync.Mutex
	next    uint64
	extents []*extent      // in id order
	extra   map[uint64]int // holders beyond the first, by a record's first id
	purge   uint64         // reclaim everything below this id
	period  uint32         // of the reclaimer
	commits

	liveBytes atomic.Int64
	deadBytes atomic.Int64
	memory    atomic.Int64
}

// add gives the next ids to chunks that end at the given offsets.
func (l *ledger) add(ends []int) (first uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	first = l.next
	from := 0
	for _, to := range ends {
		x := l.open()
		x.live[x.count/64] |= 1 << (x.count % 64)
		x.count++
		x.liveBytes += int64(to - from + recordOverhead)
		l.next++
		from = to
	}
	l.liveBytes.Add(int64(from + len(ends)*recordOverhead))
	return first
}

func (l *ledger) open() *extent {
	if n := len(l.extents); n > 0 {
		x := l.extents[n-1]
		if x.first+x.count == l.next && x.count < extentIDs && x.liveBytes+x.deadBytes < extentBytes {
			return x
		}
	}
	l.extents = append(l.extents, &extent{first: l.next})
	l.memory.Add(extentMemory)
	return l.extents[len(l.extents)-1]
}

func (l *ledger) extentOf(id uint64) *extent {
	i, found := slices.BinarySearchFunc(l.extents, id, func(x *extent, id uint64) int { return cmp.Compare(x.first, id) })
	if !found {
		i--
	}
	return l.extents[i]
}

func (l *ledger) retain(at part.Locator) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.addHolder(at)
}

func (l *ledger) addHolder(at part.Locator) {
	if l.extra == nil {
		l.extra = map[uint64]int{}
	}
	l.extra[at.ID]++
}

func (l *ledger) release(at part.Locator) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch n := l.extra[at.ID]; {
	case n > 1:
		l.extra[at.ID]--
	case n == 1:
		delete(l.extra, at.ID)
	default:
		for i := range chunksOf(at.Size) {
			id := at.ID + uint64(i)
			l.kill(id, min(at.Size-i*chunkSize, chunkSize), id < l.floor)
		}
	}
}

// discard releases a record whose write has failed. No commit can refer to it,
// so its space need not wait for one.
func (l *ledger) discard(at part.Locator) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for i := range chunksOf(at.Size) {
		l.kill(at.ID+uint64(i), min(at.Size-i*chunkSize, chunkSize), false)
	}
}

func (l *ledger) kill(id uint64, size int, spare bool) {
	x, bytes := l.extentOf(id), int64(size+recordOverhead)
	x.live[(id-x.first)/64] &^= 1 << ((id - x.first) % 64)
	l.liveBytes.Add(-bytes)
	if spare {
		l.spare(x, id, bytes)
	} else {
		l.bury(x, bytes)
	}
}

// bury hands released bytes to the reclaimer.
func (l *ledger) bury(x *extent, bytes int64) {
	x.liveBytes -= bytes
	x.deadBytes += bytes
	x.diedIn = l.period
	l.deadBytes.Add(bytes)
}

// audit compares the ledger with the holders of each record. Unless exact,
// there may be other holders as well.
func (l *ledger) audit(holders map[part.Locator]int, exact bool) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	chunks := 0
	for at, n := range holders {
		x := l.extentOf(at.ID)
		if i := at.ID - x.first; i >= x.count || x.live[i/64]>>(i%64)&1 == 0 {
			return fmt.Errorf("record %d is in use and marked dead", at.ID)
		}
		if counted := l.extra[at.ID] + 1; counted < n || exact && counted != n {
			return fmt.Errorf("record %d has %d holders; counted %d", at.ID, n, counted)
		}
		chunks += chunksOf(at.Size)
	}
	for _, x := range l.extents {
		chunks -= int(x.liveIDs())
	}
	if exact && chunks != 0 {
		return fmt.Errorf("%d ids are alive and have no holder", -chunks)
	}
	return nil
}
