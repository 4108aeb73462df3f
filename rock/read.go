package rock

// #include "native.h"
import "C"

import (
	"errors"
	"fmt"
	"path/filepath"
	"unsafe"

	"redrock/internal/batchio"
)

// Request asks for one record.
type Request struct {
	ID   uint64
	Into []byte // exactly as long as the record
	Err  error  // set by the read
}

// fill answers the request with a record, if one was found and has the right length.
func (req *Request) fill(record []byte, found bool) {
	if found && len(record) == len(req.Into) {
		copy(req.Into, record)
		req.Err = nil
	}
}

// Reader reads batches of records. Each goroutine needs its own.
type Reader struct {
	store     *Store
	stretches []stretch
	blocks    []blockRead
	ops       []batchio.Op
	native    []C.rock_request
	// reading makes the requests' buffers escape to the heap, where they do
	// not move while C writes to their addresses.
	reading []Request
}

// NewReader returns a Reader for one goroutine.
func (s *Store) NewReader() *Reader { return &Reader{store: s} }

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
// lock. It answers the requests whose blocks are in the page cache. Each
// other request gets ErrNotCached and is for Read to answer, as are all of them
// with DirectReads or while a fault is injected.
func (r *Reader) ReadCached(reqs []Request) {
	setErrors(reqs, ErrNotCached)
	if !r.store.options.DirectReads && !r.store.faults[Reads].armed.Load() {
		r.readTogether(reqs, false)
	}
}

func setErrors(reqs []Request, err error) {
	for i := range reqs {
		reqs[i].Err = err
	}
}

// read tries three ways, each on what the one before left. The first puts all
// the batch's blocks before the disk at once, which serves many in the time of
// one. The second reads them one by one, and the third asks RocksDB.
func (r *Reader) read(reqs []Request) {
	setErrors(reqs, ErrNotCached)
	s := r.store
	r.readTogether(reqs, true)
	if r.readTables(reqs) == 0 || r.readRest(reqs) {
		return
	}
	// RocksDB is not open. It may be opening, and have deleted a file just now.
	s.mending.Lock()
	defer s.mending.Unlock()
	if r.readRest(reqs) {
		return
	}
	for i := range reqs {
		if req := &reqs[i]; req.Err != nil {
			req.Err = s.tables.whyUnread(req.ID)
		}
	}
}

// readTables tries the unanswered requests, and returns how many are left.
func (r *Reader) readTables(reqs []Request) (left int) {
	buffer := borrowBuffer()
	for i := range reqs {
		req := &reqs[i]
		if req.Err == nil {
			continue
		}
		if req.fill(r.store.tables.record(req.ID, buffer)); req.Err != nil {
			left++
		}
	}
	buffer.recycle()
	return left
}

// readRest gives each unanswered request its record or its error. It reports
// false if some need RocksDB and that is not open.
func (r *Reader) readRest(reqs []Request) bool {
	s := r.store
	s.open.RLock()
	defer s.open.RUnlock()
	left := s.held.answer(reqs)
	switch {
	case s.closed:
		setErrors(reqs, ErrClosed)
	case left > 0 && s.db == nil:
		return r.readTables(reqs) == 0 // the catalog has caught up on closing
	case left > 0:
		r.readRocksDB(reqs)
		s.tables.noteMisses(left)
	}
	return true
}

// whyUnread is the error for a record that could not be read without RocksDB.
func (c *catalog) whyUnread(id uint64) error {
	if t := c.find(id); t != nil {
		return fmt.Errorf("id %d: %w: %s is damaged or unreadable", id, ErrIO, filepath.Base(t.name))
	}
	return fmt.Errorf("id %d: %w", id, ErrNotFound)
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
	failure := nativeError(C.rock_read(r.store.db.native, &r.native[0], C.size_t(len(r.native))))
	r.reading = nil
	if r.store.durable != nil && errors.Is(failure, ErrCorrupt) {
		failure = fmt.Errorf(`%w; "redrock check-nds" lists the damaged keys of a stopped store`, failure)
	}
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
