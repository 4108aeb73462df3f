package rock

// #include "native.h"
import "C"

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/linxGnu/grocksdb"

	"redrock/internal/atomicfile"
)

const (
	durableMarker = "1 durable\n"
	// committedName is a file that exists from the first commit on, so that a
	// store that has lost its files cannot pass for a new one.
	committedName = "COMMITTED"
	rootFamily    = "root"
	rootKey       = "root"
	// absentKey is deleted from the root's family, and never stored.
	absentKey = "absent"
)

const (
	durableSettings = ";create_missing_column_families=true;max_total_wal_size=16777216;skip_stats_update_on_db_open=true" +
		// The default would go back to an older commit at a damaged log record.
		";wal_recovery_mode=kTolerateCorruptedTailRecords"
	rootSettings = "write_buffer_size=262144;compression=kNoCompression;block_based_table_factory={no_block_cache=true}"
)

// durable is what a store has when it outlives the process: a root, which is
// one record that Commit replaces atomically.
//
// The first records after a commit go through the write-ahead log, so a small
// commit costs one sync. Later ones skip it, so bulk data is written once, and
// the next commit then flushes the memtables.
type durable struct {
	families  []*grocksdb.ColumnFamilyHandle // the records', then the root's
	committed bool
	logged    atomic.Int64 // bytes since the last commit
	unlogged  atomic.Bool  // a memtable may hold records that the log lacks
}

// HasCommit reports whether a folder holds a durable store that has been
// committed to.
func HasCommit(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, committedName))
	return err == nil
}

// OpenDurable opens the durable store in a folder, or starts one if the folder
// is empty. It never deletes a store that it cannot open.
func OpenDurable(o Options) (*Store, error) {
	if err := o.settle(); err != nil {
		return nil, err
	}
	f, err := lockFolder(o.Dir)
	if err != nil {
		return nil, fmt.Errorf("NDS folder %s: %w", o.Dir, err)
	}
	s := &Store{folder: f, options: o, durable: &durable{committed: HasCommit(f.path)}}
	if err = f.checkVersion(); err == nil {
		err = f.mark(durableMarker)
	}
	if err == nil {
		err = s.openFamilies()
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("NDS folder %s: %w", o.Dir, err), f.dir.Close())
	}
	s.native, s.tables = nativeHandle(s.db), newCatalog(s.db, f.path, o)
	// Opening has moved what the log held into table files.
	for _, t := range s.tables.refresh() {
		s.nextID = max(s.nextID, t.high+1)
	}
	s.compression.mayGain = s.nextID
	return s, nil
}

func (f *folder) checkVersion() error {
	marker, _ := os.ReadFile(filepath.Join(f.path, markerName)) // mark reports a failure
	var version int
	if _, err := fmt.Sscanf(string(marker), "%d durable", &version); err == nil && version > 1 {
		return fmt.Errorf("the store has format version %d and this server reads version 1: use a newer RedRock", version)
	}
	return nil
}

func (s *Store) openFamilies() error {
	names, err := s.folder.contents()
	if err != nil {
		return err
	}
	defaults := grocksdb.NewDefaultOptions()
	defer defaults.Destroy()
	records, err := grocksdb.GetOptionsFromString(defaults, s.options.settings()+durableSettings)
	if err != nil {
		return err
	}
	defer records.Destroy()
	root, err := grocksdb.GetOptionsFromString(defaults, rootSettings)
	if err != nil {
		return err
	}
	defer root.Destroy()
	// Creating a database deletes the table files that lie in its folder.
	hasTables := slices.ContainsFunc(names, func(name string) bool { return strings.HasSuffix(name, ".sst") })
	records.SetCreateIfMissing(!s.durable.committed && !hasTables)
	C.rock_enable_filter(nativeHandle(records))
	s.db, s.durable.families, err = grocksdb.OpenDbColumnFamilies(records, s.folder.path,
		[]string{"default", rootFamily}, []*grocksdb.Options{records, root})
	if err != nil {
		return fmt.Errorf("the store is damaged or unreadable, and is left as it is: repair it or restore a snapshot (RocksDB: %w)", err)
	}
	return nil
}

// closeDurable leaves the last commit in table files, so that the next start
// has no log to replay.
func (s *Store) closeDurable() error {
	options := grocksdb.NewDefaultFlushOptions()
	defer options.Destroy()
	for _, family := range s.durable.families {
		_ = s.db.FlushCF(family, options) // if it fails, the log still has the commit
		family.Destroy()
	}
	s.db.Close()
	s.db = nil
	return s.folder.dir.Close()
}

// logs reports whether a write of that size goes through the log.
func (s *Store) logs(size int) bool {
	return s.durable != nil && s.durable.logged.Add(int64(size)) <= s.options.fileSize()/4
}

// guardLog precedes each write that goes through the log. A log file is useless
// once a write to it has failed, and using it again trips an assertion. Recovery
// replaces it only if there is a memtable to flush, so this makes sure of one.
func (s *Store) guardLog() error {
	options := grocksdb.NewDefaultWriteOptions()
	defer options.Destroy()
	options.DisableWAL(true)
	if err := s.db.DeleteCF(options, s.durable.families[1], []byte(absentKey)); err != nil {
		return classify(err.Error())
	}
	return nil
}

// NextID is an id above all that the store holds. It is for the writer.
func (s *Store) NextID() uint64 { return max(s.nextID, 1) }

// File describes a table file. Files do not overlap.
type File struct {
	Low, High uint64 // its first and last id
	Records   uint64 // at most: RocksDB has no count for a file that it has not opened
	Bytes     int64
}

// Files lists the table files in id order. In a store that has just been
// opened they hold every record.
func (s *Store) Files() (files []File) {
	for _, t := range *s.tables.tables.Load() {
		files = append(files, File{Low: t.low, High: t.high, Records: cmp.Or(t.records, t.size()), Bytes: t.bytes})
	}
	return files
}

// Root returns what the last Commit stored, or nil if there has been none.
func (s *Store) Root() ([]byte, error) {
	s.open.RLock()
	defer s.open.RUnlock()
	if s.db == nil {
		return nil, ErrClosed
	}
	options := grocksdb.NewDefaultReadOptions()
	defer options.Destroy()
	root, err := s.db.GetCF(options, s.durable.families[1], []byte(rootKey))
	if err != nil {
		return nil, classify(err.Error())
	}
	defer root.Free()
	if !root.Exists() && s.durable.committed {
		return nil, fmt.Errorf("the last commit: %w", ErrNotFound)
	}
	return bytes.Clone(root.Data()), nil
}

// Commit makes every record that has been written durable, and then replaces
// the root. After a failure a restart may find either root. One goroutine at a
// time may call it, beside the writer.
func (s *Store) Commit(root []byte) error {
	if err := s.faults[Writes].strike(); err != nil {
		return err
	}
	s.open.RLock()
	defer s.open.RUnlock()
	if s.db == nil {
		return ErrClosed
	}
	s.resume()
	d := s.durable
	if d.unlogged.Swap(false) {
		if err := s.flush(); err != nil {
			d.unlogged.Store(true)
			return err
		}
	}
	d.logged.Store(0)
	if err := s.guardLog(); err != nil {
		return err
	}
	options := grocksdb.NewDefaultWriteOptions()
	defer options.Destroy()
	options.SetSync(true)
	if err := s.db.PutCF(options, d.families[1], []byte(rootKey), root); err != nil {
		return classify(err.Error())
	}
	if !d.committed {
		if err := errors.Join(writeSynced(filepath.Join(s.folder.path, committedName), ""), s.folder.dir.Sync()); err != nil {
			return err
		}
		d.committed = true
	}
	return nil
}

// Checkpoint makes a store at path that holds the last commit, from hard links
// where it can. It replaces an earlier checkpoint, and nothing else. No Commit
// may run meanwhile.
func (s *Store) Checkpoint(path string) error {
	target, err := lockFolder(path)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer target.dir.Close()
	if err := target.mark(durableMarker); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	fresh, old := target.path+".redrock-new", target.path+".redrock-old"
	if err := errors.Join(os.RemoveAll(fresh), os.RemoveAll(old)); err != nil {
		return err
	}
	if err := s.checkpointTo(fresh); err != nil {
		return errors.Join(err, os.RemoveAll(fresh))
	}
	if err := os.Rename(target.path, old); err != nil {
		return errors.Join(err, os.RemoveAll(fresh))
	}
	if err := os.Rename(fresh, target.path); err != nil {
		return errors.Join(err, os.Rename(old, target.path))
	}
	return errors.Join(atomicfile.SyncFolder(filepath.Dir(target.path)), os.RemoveAll(old))
}

func (s *Store) checkpointTo(path string) error {
	s.open.RLock()
	defer s.open.RUnlock()
	if s.db == nil {
		return ErrClosed
	}
	checkpoint, err := s.db.NewCheckpoint()
	if err != nil {
		return classify(err.Error())
	}
	defer checkpoint.Destroy()
	if err := checkpoint.CreateCheckpoint(path, 0); err != nil {
		return classify(err.Error())
	}
	return errors.Join(writeSynced(filepath.Join(path, markerName), durableMarker),
		writeSynced(filepath.Join(path, committedName), ""), atomicfile.SyncFolder(path))
}
