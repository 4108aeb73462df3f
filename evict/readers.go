package evict

import (
	"sync"
	"time"
)

const (
	// readers is how many reads can be in flight. They sleep unless needed.
	readers = 32
	// A reader takes this many loads at most, and leaves the rest to others.
	readerBatch = 8
)

// readQueue passes loads to the readers. It has a lock of its own.
type readQueue struct {
	mu     sync.Mutex
	ready  sync.Cond
	loads  []*load
	closed bool
}

func (q *readQueue) push(loads []*load) {
	q.mu.Lock()
	q.loads = append(q.loads, loads...)
	q.mu.Unlock()
	q.ready.Signal()
}

// take waits for work, and returns none once the queue is closed. If it leaves
// some behind it wakes the next reader, so as many run as the disk keeps busy.
func (q *readQueue) take(dst []*load) []*load {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.loads) == 0 && !q.closed {
		q.ready.Wait()
	}
	if q.closed {
		return nil
	}
	n := min(1+len(q.loads)/readerBatch, readerBatch)
	dst, q.loads = append(dst, q.loads[:n]...), q.loads[n:]
	if len(q.loads) > 0 {
		q.ready.Signal()
	}
	return dst
}

func (q *readQueue) close() {
	q.mu.Lock()
	q.closed = true
	q.mu.Unlock()
	q.ready.Broadcast()
}

func (t *Tier) startReaders() {
	t.loads, t.awaiting = map[uint64]*load{}, map[uint64]int{}
	t.reader.Reader = t.store.NewReader()
	t.reads.ready.L = &t.reads.mu
	for range readers {
		t.workers.Go(t.read)
	}
}

func (t *Tier) read() {
	r := recordReader{Reader: t.store.NewReader()}
	for loads := t.reads.take(nil); loads != nil; loads = t.reads.take(loads[:0]) {
		r.reqs = r.reqs[:0]
		for _, l := range loads {
			r.reqs = appendRequests(r.reqs, l.at.ID, l.buffer())
		}
		r.Read(r.reqs)
		results := r.reqs
		for _, l := range loads {
			var err error
			results, err = takeResult(results, l.at.Size)
			l.finish(err)
		}
		clear(r.reqs)
		now := time.Now()
		t.lock.Lock()
		for _, l := range loads {
			t.complete(l, now)
		}
		t.serveLine()
		t.lock.Unlock()
	}
}
