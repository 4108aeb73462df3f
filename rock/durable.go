package rock

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/linxGnu/grocksdb"
	"golang.org/x/sys/unix"

	"redrock/internal/atomicfile"
)

const (
	durableMarker = "1 durable\n"
	rootFamily    = "root"
	// The keys of the root's family. None is as long as an id.
	rootKey   = "root"
	serialKey = "serial"
)

const (
	durableSettings = ";max_total_wal_size=16777216;skip_stats_update_on_db_open=true"
	rootSettings    = "write_buffer_size=262144;compression=kNoCompression;block_based_table_factory={no_block_cache=true;" + pinnedFormat + "}"
)

// durable is what a store has when it outlives the process: a root, which is
// one record that Commit replaces atomically.
//
// The first records after a commit go through the write-ahead log, so a small
// commit costs one sync. Later ones skip it, so bulk data is written once, and
// the next commit then flushes the memtables.
type durable struct {
	last commit
	note note

	logged   atomic.Int64 // bytes since the last commit
	unlogged atomic.Bool  // a memtable may hold records that the log lacks
}

// commit is a root and its serial number, which rises with each attempt.
type commit struct {
	root   []byte
	serial uint64
}

// OpenDurable opens the durable store in a folder, or starts one if the folder
// is empty. It changes nothing in a store that has had a commit before the first
// Write, Commit, Reclaim or Mend: one that the caller finds damaged stays as it
// was, and one on a full disk can be read.
func OpenDurable(o Options) (*Store, error) {
	if err := o.settle(); err != nil {
		return nil, err
	}
	f, err := lockFolder(o.Dir, durableMarker)
	if err != nil {
		return nil, fmt.Errorf("NDS folder %s: %w", o.Dir, err)
	}
	s := newStore(f, o)
	s.durable = new(durable)
	if err := s.findLastCommit(); err != nil {
		if s.db != nil {
			s.db.close()
		}
		return nil, errors.Join(fmt.Errorf("NDS folder %s: %w", o.Dir, err), f.dir.Close())
	}
	for _, file := range s.Files() {
		s.nextID = file.High + 1
	}
	s.compression.mayGain = s.nextID
	return s, nil
}

func (f *folder) checkVersion() error {
	marker, _ := os.ReadFile(f.file(markerName)) // checkMark reports a failure
	var version int
	if _, err := fmt.Sscanf(string(marker), "%d durable", &version); err == nil && version > 1 {
		return fmt.Errorf("the store has format version %d and this server reads version 1: use a newer RedRock", version)
	}
	return nil
}

func (s *Store) findLastCommit() (err error) {
	d := s.durable
	if err := s.folder.checkVersion(); err != nil {
		return err
	}
	if _, err := s.folder.checkMark(); err != nil {
		return err
	}
	if d.note, err = readNote(s.folder.path); err != nil {
		return err
	}
	if d.note.exists {
		o := s.opening([]string{noteName})
		o.readOnly = true
		s.db, err = o.open()
	} else {
		s.db, err = s.openToWrite()
	}
	if errors.Is(err, ErrDiskFull) {
		return fmt.Errorf("there is no room to make the store: %w", err)
	}
	if err == nil {
		s.tables.follow(s.db)
		d.last, err = s.db.lastCommit()
	}
	if err == nil {
		err = d.note.check(d.last)
	}
	if err == nil && d.note.exists {
		s.detach().close()
	}
	return Damaged(err)
}

func (db *database) lastCommit() (found commit, err error) {
	options := grocksdb.NewDefaultReadOptions()
	defer options.Destroy()
	for _, key := range []string{rootKey, serialKey} {
		value, err := db.GetCF(options, db.families[1], []byte(key))
		if err != nil {
			return commit{}, rocksError(err)
		}
		found.set(key, value.Data())
		value.Free()
	}
	return found, nil
}

// set takes an entry of the root's family.
func (c *commit) set(key string, value []byte) {
	switch {
	case key == rootKey:
		c.root = bytes.Clone(value)
	case key == serialKey && len(value) == 8:
		c.serial = binary.BigEndian.Uint64(value)
	}
}

// settleDurable leaves the last commit in table files, so that the next start
// has no log to replay. If it fails, the log still has the commit.
func (s *Store) settleDurable() {
	for _, family := range s.db.families {
		if s.db.flushFamily(family) != nil {
			break
		}
	}
	if note := &s.durable.note; note.serial > 0 {
		_ = note.write(s.folder.path, note.serial, true)
	}
}

// logs reports whether a write of that size goes through the log.
func (s *Store) logs(size int) bool {
	return s.durable != nil && s.durable.logged.Add(int64(size)) <= s.options.fileSize()/4
}

// NextID is an id above all that the store holds. It is for the writer.
func (s *Store) NextID() uint64 { return max(s.nextID, 1) }

// File describes a table file, or records that will be in one. Files do not overlap.
type File struct {
	Low, High uint64 // its first and last id
	Records   uint64 // at most: RocksDB has no count for a file that it has not opened
	Bytes     int64
}

// Files lists, in id order, all that a store holds when it has just been opened.
func (s *Store) Files() []File {
	var files []File
	for _, t := range *s.tables.tables.Load() {
		files = append(files, File{Low: t.low, High: t.high, Records: cmp.Or(t.records, t.size()), Bytes: t.bytes})
	}
	s.open.RLock()
	defer s.open.RUnlock()
	for run := range s.held.runs {
		files = append(files, File{Low: run[0].id, High: run[len(run)-1].id, Records: uint64(len(run)), Bytes: run.bytes()})
	}
	slices.SortFunc(files, func(a, b File) int { return cmp.Compare(a.Low, b.Low) })
	var joined []File
	for _, f := range files {
		if len(joined) == 0 || joined[len(joined)-1].High < f.Low {
			joined = append(joined, f)
			continue
		}
		last := &joined[len(joined)-1] // see notInTables
		last.High, last.Bytes = max(last.High, f.High), last.Bytes+f.Bytes
		last.Records = min(last.Records+f.Records, last.High-last.Low+1)
	}
	return joined
}

// Root returns what the last Commit stored, or nil if there has been none. No
// Commit may run meanwhile.
func (s *Store) Root() []byte { return s.durable.last.root }

// Commit makes every record that has been written durable, and then replaces
// the root. After a failure a restart may find either root. One goroutine at a
// time may call it, beside the writer.
func (s *Store) Commit(root []byte) error {
	if err := s.faults[Writes].strike(); err != nil {
		return err
	}
	d := s.durable
	return s.change(func(db *database) error {
		if d.unlogged.Swap(false) {
			// If this fails, mending flushes those records before anything else.
			if err := db.flush(); err != nil {
				return err
			}
		}
		d.logged.Store(0)
		d.last.serial++
		if err := db.putCommit(commit{root, d.last.serial}); err != nil {
			return err
		}
		d.last.root = root
		return d.note.write(s.folder.path, d.last.serial, false)
	})
}

// putCommit returns once the commit is on disk.
func (db *database) putCommit(c commit) error {
	batch := grocksdb.NewWriteBatch()
	defer batch.Destroy()
	batch.PutCF(db.families[1], []byte(rootKey), c.root)
	batch.PutCF(db.families[1], []byte(serialKey), key(c.serial))
	options := grocksdb.NewDefaultWriteOptions()
	defer options.Destroy()
	options.SetSync(true)
	return db.attempt(func(db *database) error { return rocksError(db.Write(options, batch)) })
}

// Checkpoint makes a store at path that holds the last commit, from hard links
// where it can. It replaces an earlier checkpoint, and nothing else. No Commit
// may run meanwhile.
func (s *Store) Checkpoint(path string) error {
	target, err := lockFolder(path, durableMarker)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	defer target.dir.Close()
	if err := target.mark(); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	fresh, old := target.path+".redrock-new", target.path+".redrock-old"
	if err := errors.Join(os.RemoveAll(fresh), os.RemoveAll(old)); err != nil {
		return err
	}
	if err := s.checkpointTo(fresh); err != nil {
		return errors.Join(err, os.RemoveAll(fresh))
	}
	if err := exchange(fresh, target.path, old); err != nil {
		return errors.Join(err, os.RemoveAll(fresh))
	}
	if err := atomicfile.SyncFolder(filepath.Dir(target.path)); err != nil {
		return err // a power cut may bring the earlier one back, so it stays whole
	}
	return os.RemoveAll(fresh)
}

// exchange swaps two folders in one step, so that a crash never finds b missing.
// Where the file system cannot do that, b goes by way of a spare name.
func exchange(a, b, spare string) error {
	err := unix.Renameat2(unix.AT_FDCWD, a, unix.AT_FDCWD, b, unix.RENAME_EXCHANGE)
	if !errors.Is(err, unix.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return os.NewSyscallError("rename to "+b, err)
	}
	if err := os.Rename(b, spare); err != nil {
		return err
	}
	if err := os.Rename(a, b); err != nil {
		return errors.Join(err, os.Rename(spare, b))
	}
	return os.Rename(spare, a)
}

func (s *Store) checkpointTo(path string) error {
	err := s.change(func(db *database) error {
		if err := os.RemoveAll(path); err != nil { // of an earlier try
			return err
		}
		checkpoint, err := db.NewCheckpoint()
		if err != nil {
			return rocksError(err)
		}
		defer checkpoint.Destroy()
		return rocksError(checkpoint.CreateCheckpoint(path, 0))
	})
	if err != nil {
		return err
	}
	return errors.Join(writeSynced(filepath.Join(path, markerName), durableMarker),
		writeSynced(filepath.Join(path, noteName), string(encodeNote(s.durable.note.serial))), atomicfile.SyncFolder(path))
}
