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
	Err  error  // set by Read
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

// Read fills each request's Into or sets its Err, in one cgo call and without
// allocating. Ids may come in any order; ascending neighbours are quickest.
func (r *Reader) Read(reqs []Request) {
	if len(reqs) == 0 {
		return
	}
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

func (r *Reader) read(reqs []Request) {
	s := r.store
	s.open.RLock()
	defer s.open.RUnlock()
	if s.db == nil {
		for i := range reqs {
			reqs[i].Err = ErrClosed
		}
		return
	}
	r.reading, r.native = reqs, r.native[:0]
	for i := range reqs {
		r.native = append(r.native, C.rock_request{
			id:     C.uint64_t(reqs[i].ID),
			into:   C.uintptr_t(uintptr(unsafe.Pointer(unsafe.SliceData(reqs[i].Into)))),
			length: C.uint32_t(len(reqs[i].Into)),
		})
	}
	failure := nativeError(C.rock_read(s.native, &r.native[0], C.size_t(len(reqs))))
	r.reading = nil
	for i := range reqs {
		reqs[i].Err = readError(&r.native[i], failure)
	}
}

// readError explains a request's status. RocksDB's own words are known only
// for the first failure of a batch, and stand in for the others.
func readError(request *C.rock_request, failure error) error {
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
