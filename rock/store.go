// Package rock keeps immutable records in RocksDB under increasing 8-byte ids:
// ids and bytes in, bytes out. It holds the project's only cgo.
//
// RocksDB writes, compacts and deletes the table files. Reads go straight to
// those files where they can, and through RocksDB otherwise: see table.go.
//
// One goroutine at a time may call Write, and each Reader belongs to one
// goroutine. Everything else may be called from any goroutine, at any time.
package rock

// #cgo CXXFLAGS: -std=c++17 -fno-rtti -g0
// #cgo LDFLAGS: -lrocksdb -llz4
// #include <stdlib.h>
// #include "native.h"
import "C"

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"unsafe"

	"github.com/linxGnu/grocksdb"
)

// The causes of failure that callers can tell apart with errors.Is.
var (
	ErrNotFound  = errors.New("record not found")
	ErrCorrupt   = errors.New("record is corrupt")
	ErrIO        = errors.New("I/O error")
	ErrDiskFull  = errors.New("disk is full")
	ErrClosed    = errors.New("store is closed")
	ErrNotCached = errors.New("record is not in memory")
)

// TrimMemory returns to the system the memory that RocksDB has freed. It takes
// up to a few milliseconds: call it when work has stopped.
func TrimMemory() { C.rock_trim_malloc() }

// Store is a scratch store, which starts empty and of which nothing outlives
// Close, or a durable one: see OpenDurable.
type Store struct {
	folder  *folder
	options Options
	tables  *catalog
	durable *durable    // nil for a scratch store
	faults  [2]injector // by Op

	// open is held shared by every call into RocksDB, so Close waits for them.
	open   sync.RWMutex
	db     *grocksdb.DB   // nil once closed
	native unsafe.Pointer // db, for native.h

	reclaiming  sync.Mutex
	compression compression

	// Owned by the writer.
	nextID    uint64
	urgent    bool
	unchecked int64 // bytes that may be written before free space is looked at
}

// Stats are estimates.
type Stats struct {
	DiskBytes   int64 // in table files, live and dead
	Keys        int64 // records not yet reclaimed
	MemoryBytes int64 // memtables and indexes
}

// Open claims the folder, empties it and starts a store there.
func Open(o Options) (*Store, error) {
	if err := o.settle(); err != nil {
		return nil, err
	}
	folder, err := claimScratchFolder(o.Dir)
	if err != nil {
		return nil, err
	}
	db, err := openDB(o, folder.path)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open RocksDB in %s: %w", o.Dir, err), folder.remove())
	}
	return &Store{folder: folder, db: db, native: nativeHandle(db), options: o, tables: newCatalog(db, folder.path, o)}, nil
}

// Close releases held calls, waits for those in progress and removes a scratch
// folder. Later calls fail with ErrClosed.
func (s *Store) Close() error {
	s.Inject(Reads, Fault{})
	s.Inject(Writes, Fault{})
	s.open.Lock()
	defer s.open.Unlock()
	if s.db == nil {
		return nil
	}
	s.tables.close()
	if s.durable != nil {
		return s.closeDurable()
	}
	s.db.Close()
	s.db = nil
	return s.folder.remove()
}

// Stats costs some microseconds, plus a little for each table file.
func (s *Store) Stats() Stats {
	s.open.RLock()
	defer s.open.RUnlock()
	if s.db == nil {
		return Stats{}
	}
	return Stats{
		DiskBytes:   s.property("rocksdb.live-sst-files-size"),
		Keys:        s.property("rocksdb.estimate-num-keys"),
		MemoryBytes: s.property("rocksdb.size-all-mem-tables") + s.property("rocksdb.estimate-table-readers-mem") + s.tables.indexBytes.Load(),
	}
}

func (s *Store) property(name string) int64 {
	n, _ := s.db.GetIntProperty(name)
	return int64(n)
}

// nativeHandle returns the C handle, which grocksdb does not export.
func nativeHandle[T grocksdb.DB | grocksdb.Options](wrapper *T) unsafe.Pointer {
	return reflect.ValueOf(wrapper).Elem().FieldByName("c").UnsafePointer()
}

// nativeError frees a message from native.h and returns it as an error.
func nativeError(message *C.char) error {
	if message == nil {
		return nil
	}
	defer C.free(unsafe.Pointer(message))
	return classify(C.GoString(message))
}

// classify turns RocksDB's status text into an error with one of our causes.
func classify(text string) error {
	cause := ErrIO
	switch {
	case strings.Contains(text, "No space left on device"):
		cause = ErrDiskFull
	case strings.HasPrefix(text, "Corruption"):
		cause = ErrCorrupt
	}
	return fmt.Errorf("%w (RocksDB: %s)", cause, text)
}
