package rock

// #include "native.h"
import "C"

import (
	"fmt"
	"unsafe"
)

// Request asks for one record.
type Request struct {
	ID   uint64
	Into []byte // exactly as long as the record
	Err  error  // set by the read
}

// Reader reads batches of records. Each goroutine needs its own.
type Reader struct {
	store  *Store
	native []C.rock_request
	// reading makes the requests' buffers escape to the heap, where they do
	// not move while C writes to their addresses.
	reading []Request
}

// NewReader returns a Reader for one goroutine.
func (s *Store) NewReader() *Reader { return &Reader{store: s} }

// Close frees the Reader's buffers.
func (r *Reader) Close() { r.native = nil }

// Read fills each request's Into or sets its Err. It allocates only to open a
// file. Ids may come in any order; neighbours next to each other are quickest.
func (r *Reader) Read(reqs []Request) {
	faults := &r.store.faults[Reads]
	if !faults.armed.Load() {
		r.read(reqs)
		return
	}
	faults.stall()
	r.read(reqs)
	for i := range reqs {
		if err := faults.next(); err != nil {
			clear(reqs[i].Into)
			reqs[i].Err = err
		}
	}
}

// ReadCached is Read for a caller that must not wait for the disk or for a
// lock. It takes about two microseconds for a record in the page cache. Each
// other request gets ErrNotCached and is for Read to answer, as are all of them
// with DirectReads or while a fault is injected. It returns how many those are.
func (r *Reader) ReadCached(reqs []Request) (left int) {
	setErrors(reqs, ErrNotCached)
	if r.store.faults[Reads].armed.Load() {
		return len(reqs)
	}
	return r.readTables(reqs, false)
}

func setErrors(reqs []Request, err error) {
	for i := range reqs {
		reqs[i].Err = err
	}
}

// read tries three ways, each on what the one before left. The first also
// starts the disk on every block that is not cached, so that the second waits
// for them all at once.
func (r *Reader) read(reqs []Request) {
	setErrors(reqs, ErrNotCached)
	if r.readTables(reqs, false) == 0 {
		return
	}
	s := r.store
	s.open.RLock()
	defer s.open.RUnlock()
	if s.db == nil {
		setErrors(reqs, ErrClosed)
	} else if left := r.readTables(reqs, true); left > 0 {
		r.readRocksDB(reqs)
		s.tables.noteMisses(left)
	}
}

// readTables tries the unanswered requests, and returns how many are left.
func (r *Reader) readTables(reqs []Request, wait bool) (left int) {
	if r.store.options.DirectReads && !wait {
		return len(reqs)
	}
	buffer := blockBuffers.Get().(*blockBuffer)
	for i := range reqs {
		if req := &reqs[i]; req.Err == nil || r.readTable(req, buffer, wait) {
			req.Err = nil
		} else {
			left++
		}
	}
	buffer.file = nil
	blockBuffers.Put(buffer)
	return left
}

func (r *Reader) readTable(req *Request, buffer *blockBuffer, wait bool) bool {
	t := r.store.tables.find(req.ID)
	if t == nil {
		return false
	}
	f := t.acquire()
	if f == nil && wait {
		f = r.store.tables.openTable(t, buffer)
	}
	if f == nil {
		return false
	}
	defer f.release()
	return f.read(req.ID, req.Into, buffer, wait)
}

// readRocksDB answers the remaining requests in one cgo call.
func (r *Reader) readRocksDB(reqs []Request) {
	r.reading, r.native = reqs, r.native[:0]
	for _, req := range reqs {
		if req.Err != nil {
			r.native = append(r.native, C.rock_request{
				id:     C.uint64_t(req.ID),
				into:   C.uintptr_t(uintptr(unsafe.Pointer(unsafe.SliceData(req.Into)))),
				length: C.uint32_t(len(req.Into)),
			})
		}
	}
	failure := nativeError(C.rock_read(r.store.native, &r.native[0], C.size_t(len(r.native))))
	r.reading = nil
	answers := r.native
	for i := range reqs {
		if reqs[i].Err != nil {
			reqs[i].Err, answers = readError(answers[0], failure), answers[1:]
		}
	}
}

// readError explains a request's status. RocksDB's own words are known only
// for the first failure of a batch, and stand in for the others.
func readError(request C.rock_request, failure error) error {
	switch request.status {
	case C.ROCK_OK:
		return nil
	case C.ROCK_NOT_FOUND:
		return fmt.Errorf("id %d: %w", request.id, ErrNotFound)
	case C.ROCK_WRONG_LENGTH:
		return fmt.Errorf("id %d: %w: its length is not %d", request.id, ErrCorrupt, request.length)
	default:
		return fmt.Errorf("id %d: %w", request.id, failure)
	}
}
