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
// #include "native.h"
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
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

	// open is held shared by calls into RocksDB, so that closing waits for them.
	// The fields below change only under both locks, of which mending is taken
	// first, so either is enough to use them.
	open    sync.RWMutex
	mending sync.Mutex
	db      *database   // nil while RocksDB is not open
	held    heldRecords // see mend.go
	closed  bool

	ballastDue  atomic.Int64 // when to make the ballast, in Unix seconds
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

// Open claims the folder, empties it and starts a store there. On a full disk
// the store is made at the first write that finds room.
func Open(o Options) (*Store, error) {
	if err := o.settle(); err != nil {
		return nil, err
	}
	folder, err := claimScratchFolder(o.Dir)
	if err != nil {
		return nil, err
	}
	s := newStore(folder, o)
	if err := s.Mend(); err != nil && !errors.Is(err, ErrDiskFull) {
		return nil, errors.Join(fmt.Errorf("open RocksDB in %s: %w", o.Dir, err), folder.remove())
	}
	return s, nil
}

func newStore(f *folder, o Options) *Store {
	return &Store{folder: f, options: o, tables: newCatalog(f.path, o)}
}

// opening says how to open the database, given the files in its folder.
func (s *Store) opening(files []string) opening {
	o := opening{path: s.folder.path, settings: s.options.settings()}
	// Creating a database deletes the table files that lie in its folder.
	create := !slices.ContainsFunc(files, func(name string) bool { return strings.HasSuffix(name, tableSuffix) })
	if d := s.durable; d != nil {
		o.settings += durableSettings
		o.durable, o.strict = true, d.note.blank
		create = create && !slices.Contains(files, noteName)
	}
	o.settings += fmt.Sprint(";create_if_missing=", create)
	return o
}

// Close releases held calls, waits for those in progress and removes a scratch
// folder. Later calls fail with ErrClosed.
func (s *Store) Close() error {
	s.Inject(Reads, Fault{})
	s.Inject(Writes, Fault{})
	s.mending.Lock()
	defer s.mending.Unlock()
	s.open.Lock()
	defer s.open.Unlock()
	if s.closed {
		return nil
	}
	s.tables.close()
	if s.durable != nil && s.working() {
		s.settleDurable()
	}
	if s.db != nil {
		s.db.close()
	}
	s.db, s.held, s.closed = nil, nil, true
	if s.durable != nil {
		return s.folder.dir.Close()
	}
	return s.folder.remove()
}

// Stats costs some microseconds, plus a little for each table file. It never
// waits for the disk.
func (s *Store) Stats() Stats {
	stats := Stats{MemoryBytes: s.tables.indexBytes.Load()}
	if s.open.TryRLock() {
		defer s.open.RUnlock()
		stats.Keys = int64(len(s.held))
		stats.MemoryBytes += s.held.bytes()
		if db := s.db; db != nil {
			stats.DiskBytes = db.property("rocksdb.live-sst-files-size")
			stats.Keys += db.property("rocksdb.estimate-num-keys")
			stats.MemoryBytes += db.property("rocksdb.size-all-mem-tables") + db.property("rocksdb.estimate-table-readers-mem")
			return stats
		}
	}
	for _, t := range *s.tables.tables.Load() {
		stats.DiskBytes += t.bytes
		stats.Keys += int64(t.records)
	}
	return stats
}
