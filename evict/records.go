package evict

import (
	"slices"
	"sync"

	"redrock/internal/part"
	"redrock/rock"
)

const (
	// A record is stored in chunks under consecutive ids, so that a big one
	// passes through the store's small budget.
	chunkSize = 256 << 10
	batchSize = 1 << 20
)

func chunksOf(size int) int { return max(1, (size+chunkSize-1)/chunkSize) }

// appendRequests adds the reads that fill a buffer with a record.
func appendRequests(reqs []rock.Request, id uint64, into []byte) []rock.Request {
	for len(into) > chunkSize {
		reqs = append(reqs, rock.Request{ID: id, Into: into[:chunkSize]})
		id, into = id+1, into[chunkSize:]
	}
	return append(reqs, rock.Request{ID: id, Into: into})
}

// takeResult returns the outcome of the reads of the record at the front, and
// the reads that follow them.
func takeResult(reqs []rock.Request, size int) (rest []rock.Request, err error) {
	n := chunksOf(size)
	for _, r := range reqs[:n] {
		if r.Err != nil {
			return reqs[n:], r.Err
		}
	}
	return reqs[n:], nil
}

// recordWriter gives records their ids and stores them. Its lock is held for a
// whole batch, so ids reach the store in order. Whoever holds it must not wait
// for the engine lock.
type recordWriter struct {
	sync.Mutex
	store  *rock.Store
	ledger *ledger

	pending []byte // of the record being streamed
	ends    []int
	at      part.Locator
}

// putAll stores small records that lie end to end, and returns the first id.
// If it fails, the ids are dead again.
func (w *recordWriter) putAll(data []byte, ends []int) (first uint64, err error) {
	first = w.ledger.add(ends)
	if err = w.store.Write(first, data, ends); err != nil {
		from := 0
		for i, to := range ends {
			w.ledger.discard(part.Locator{ID: first + uint64(i), Size: to - from})
			from = to
		}
	}
	return first, err
}

// putStream stores one record of any size, which produce writes to w.
func (w *recordWriter) putStream(produce func() error) (part.Locator, error) {
	w.at, w.pending = part.Locator{}, w.pending[:0]
	err := produce()
	if err == nil && (len(w.pending) > 0 || w.at.ID == 0) {
		err = w.flush()
	}
	if err != nil && w.at.ID != 0 {
		w.ledger.discard(w.at)
	}
	return w.at, err
}

// Write takes the bytes of the record that putStream is storing.
func (w *recordWriter) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		n := min(len(rest), batchSize-len(w.pending))
		w.pending, rest = append(slices.Grow(w.pending, n), rest[:n]...), rest[n:]
		if len(w.pending) == batchSize {
			if err := w.flush(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (w *recordWriter) flush() error {
	w.ends = w.ends[:0]
	for i := range chunksOf(len(w.pending)) {
		w.ends = append(w.ends, min((i+1)*chunkSize, len(w.pending)))
	}
	first, err := w.putAll(w.pending, w.ends)
	if err != nil {
		return err
	}
	if w.at.ID == 0 {
		w.at.ID = first
	}
	w.at.Size += len(w.pending)
	w.pending = w.pending[:0]
	return nil
}

// recordReader reads whole records. It belongs to one goroutine at a time.
type recordReader struct {
	*rock.Reader
	reqs []rock.Request
}

func (r *recordReader) readOne(at part.Locator, into []byte) error {
	r.reqs = appendRequests(r.reqs[:0], at.ID, into)
	return r.readQueued()
}

// readQueued does the reads in reqs, and returns the first error.
func (r *recordReader) readQueued() error {
	defer clear(r.reqs)
	if len(r.reqs) > 0 {
		r.Read(r.reqs)
	}
	for _, req := range r.reqs {
		if req.Err != nil {
			return unreadable(req.Err)
		}
	}
	return nil
}
