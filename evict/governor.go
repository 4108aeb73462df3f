package evict

import (
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"redrock/internal/nudge"
	"redrock/internal/resp"
	"redrock/rock"
)

const (
	governPeriod = 100 * time.Millisecond
	// The governor also looks whenever this much has become garbage.
	governBytes = 4 << 20
	// heapSlack is how far the Go heap may take the process over the limit, or
	// a 25th of the limit if that is more.
	heapSlack = 28 << 20
	// minGarbage may gather between collections, however small the heap is: most
	// data is in the arena, and scripts would otherwise collect all the time.
	minGarbage = 16 << 20
	// After idleTicks with next to no allocation, garbage beyond idleGarbage
	// is returned to the system.
	idleTicks   = 10
	idleGarbage = 4 << 20
	idleAllocs  = 256 << 10
)

// The governor keeps the Go heap's garbage within the memory bound. The
// collector knows nothing of the arena, so its limit must follow what the arena
// leaves; and eviction makes garbage without allocating, which never starts a
// collection.
type governor struct {
	kick    chan struct{}
	garbage int64 // under the engine lock: made since the last kick
	// overdraft, under the engine lock, is what the heap needs beyond our count
	// and its slack. The cache of values gives up as much.
	overdraft int64
	stray     int64 // under the engine lock: live bytes that nobody counts, as far as they have lasted
	rss       atomic.Int64

	// The rest belongs to the governor's goroutine.
	share     heapShare
	limit     int64
	percent   int
	uncounted int64 // what the runtime held beyond our count, after the last forced collection
	allocated int64
	idle      int
}

type heapShare struct {
	counted int64 // the heap bytes that we count
	room    int64 // what the limit leaves for them
	slack   int64
}

func (g *governor) moved(bytes int64) {
	if g.garbage += bytes; g.garbage >= governBytes {
		g.garbage = 0
		nudge.Send(g.kick)
	}
}

func (g *governor) sampleRSS() { g.rss.Store(ProcessMemory()) }

// RSS is the process's resident memory, at most a tenth of a second old. Any
// goroutine may call it.
func (t *Tier) RSS() int64 { return t.governor.rss.Load() }

type heapFigures struct{ held, live, overhead, allocated int64 }

func readHeap() heapFigures {
	samples := []metrics.Sample{
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/free:bytes"},
		{Name: "/gc/heap/live:bytes"},
		{Name: "/gc/heap/allocs:bytes"},
	}
	metrics.Read(samples)
	at := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	held := at(0) - at(1)
	return heapFigures{held: held, overhead: held - at(2) - at(3), live: at(4), allocated: at(5)}
}

func (t *Tier) govern() {
	g := &t.governor
	ticker := time.NewTicker(governPeriod)
	defer ticker.Stop()
	reckoned := make(chan heapShare)
	for {
		select {
		case <-t.stop:
			return
		case <-ticker.C:
			g.idle++
			g.sampleRSS()
		case <-g.kick:
			g.idle = 0
		}
		go func() { reckoned <- t.reckon() }()
		for waiting := true; waiting; {
			select {
			case g.share = <-reckoned:
				waiting = false
			case <-ticker.C:
				// A long command has the lock. If its heap outgrew the last
				// limit, the collector would run without pause until it ends.
				if g.sampleRSS(); g.limit > 0 {
					g.setLimit(readHeap())
				}
			}
		}
		g.steer(readHeap())
	}
}

// reckon works out the heap's share, and has the cache give way to it.
func (t *Tier) reckon() heapShare {
	heap := readHeap()
	t.lock.Lock()
	defer t.lock.Unlock()
	u, limit := t.ks.Usage(), t.settings.Limit
	counted, slack := u.Heap+t.charges+resp.BufferBytes(), max(heapSlack, limit/25)
	t.governor.overdraft = min(t.governor.beyondSlack(heap, counted, slack), limit/2)
	return heapShare{counted, max(limit-u.Arena, counted), slack}
}

// beyondSlack adds up two things that no collection frees. One is holes: the
// collector does not compact, so when values change in size only evicting their
// old neighbours helps. The other is working memory, such as spare buffers and
// what scripts hold.
func (g *governor) beyondSlack(heap heapFigures, counted, slack int64) int64 {
	// What was live at the last collection may have been evicted since, so the
	// estimate rises more slowly than eviction could make it.
	g.stray = max(min(heap.live-counted, g.stray+governBytes/4), 0)
	return max(heap.overhead+max(g.stray-slack/2, 0)-slack*3/4, 0)
}

// setLimit is never so tight that the collector runs without pause.
func (g *governor) setLimit(heap heapFigures) {
	s := g.share
	limit := max(s.room+s.slack, max(heap.live, s.counted)+heap.overhead+s.slack/2)
	if gap := limit - g.limit; max(gap, -gap) > limit/32 {
		g.limit = limit
		debug.SetMemoryLimit(limit)
	}
}

func (g *governor) steer(heap heapFigures) {
	counted, room, slack := g.share.counted, g.share.room, g.share.slack
	g.setLimit(heap)
	if percent := 100 * int(max(minGarbage/max(heap.live, minGarbage/4), 1)); percent != g.percent {
		g.percent = percent
		debug.SetGCPercent(percent)
	}
	if heap.allocated-g.allocated > idleAllocs {
		g.idle = 0
	}
	g.allocated = heap.allocated
	garbage := heap.held - counted - g.uncounted
	resting := g.idle > 0 && g.idle%idleTicks == 0
	if resting && g.idle == idleTicks {
		resp.TrimBuffers()
		rock.TrimMemory()
	}
	if resting && garbage > idleGarbage || garbage > slack/2 && heap.held > room+slack+slack/4 {
		debug.FreeOSMemory()
		g.uncounted = max(readHeap().held-counted, 0)
	}
	g.uncounted = min(g.uncounted, max(heap.held-counted, 0))
}
