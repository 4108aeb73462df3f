package rock

// #include "native.h"
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"
)

const (
	// spaceCheckInterval is how many bytes are written between two looks at
	// the free space.
	spaceCheckInterval = 1 << 20
	// recordOverhead is the most that a record takes on disk beyond its bytes.
	recordOverhead = 32
)

// Write stores data[ends[i-1]:ends[i]] under id first+i. The records can be
// read once it returns. Ids must be above all those stored
// before. Records should stay within 256 KB and batches near 1 MB, or the
// memory budget is exceeded by as much.
//
// Write fails with ErrDiskFull while free space is down to the store's
// reserve. After that or any other failure, it works again once the disk does.
func (s *Store) Write(first uint64, data []byte, ends []int) error {
	if len(ends) == 0 {
		return nil
	}
	if first < s.nextID {
		return fmt.Errorf("write of id %d after id %d: ids must increase", first, s.nextID-1)
	}
	if ends[0] < 0 || ends[len(ends)-1] > len(data) || !slices.IsSorted(ends) {
		return fmt.Errorf("write of id %d: record ends are out of order or outside the data", first)
	}
	if err := s.faults[Writes].strike(); err != nil {
		return err
	}
	if err := s.checkSpace(int64(len(data) + recordOverhead*len(ends))); err != nil {
		return err
	}
	next := first + uint64(len(ends))
	err := s.change(func(db *database) error {
		s.compression.sample(db.DB, data[:ends[len(ends)-1]], next)
		s.keepBallast()
		logged := s.logs(len(data))
		if !logged && s.durable != nil {
			defer s.durable.unlogged.Store(true)
		}
		return db.put(logged, first, data, ends)
	})
	if err == nil {
		s.nextID = next
	}
	return err
}

func (db *database) put(logged bool, first uint64, data []byte, ends []int) error {
	return nativeError(C.rock_write(db.native, C.bool(logged), C.uint64_t(first),
		(*C.char)(unsafe.Pointer(unsafe.SliceData(data))), (*C.ptrdiff_t)(unsafe.Pointer(&ends[0])), C.size_t(len(ends))))
}

// UseReserve lets the writer's next writes go on when free space is down to the
// reserve, or ends that.
func (s *Store) UseReserve(urgent bool) { s.urgent = urgent }

func (s *Store) checkSpace(size int64) error {
	if s.unchecked -= size; s.unchecked >= 0 || s.urgent {
		return nil
	}
	s.unchecked = 0
	free, err := s.FreeSpace()
	if err != nil {
		return errors.Join(err, s.closedError())
	}
	if free < size {
		return fmt.Errorf("%w: %s is down to its last %d MB", ErrDiskFull, s.folder.path, s.options.reserve()>>20)
	}
	s.unchecked = min(free-size, spaceCheckInterval)
	return nil
}

// closedError explains why a scratch folder is gone.
func (s *Store) closedError() error {
	s.open.RLock()
	defer s.open.RUnlock()
	if s.closed {
		return ErrClosed
	}
	return nil
}

// Path is the store's folder.
func (s *Store) Path() string { return s.folder.path }

// Reserve is the free space that Write leaves alone.
func (s *Store) Reserve() int64 { return s.options.reserve() }

// FreeSpace returns how many more bytes Write would accept: the file system's
// free space less the store's reserve, and never less than zero.
func (s *Store) FreeSpace() (int64, error) {
	free, err := s.folder.freeSpace()
	return max(free-s.options.reserve(), 0), err
}
