package rock

import (
	"bytes"
	"errors"
	"os"
	"slices"
)

// RocksDB cannot resume after most failed writes, and after a failed sync its
// open files cannot be trusted. So a database that has failed is closed and
// opened again, which starts a new log and a new manifest and moves what the old
// log holds into table files.
//
// Its memtables may hold the only copy of some records. Those are copied to
// Store.held first, and stay there until the new database has flushed them.
// Reads go on throughout, from the table files and from that copy.

const (
	probeName = "PROBE"
	// probeSize is enough for the files that opening a small database writes.
	probeSize = 64 << 10
)

// change does work that writes to the database, and mends the store first if it
// must. A failure may be an old one that RocksDB reports only now, so the work
// gets a second try on a new database.
func (s *Store) change(work func(*database) error) error {
	if s.try(work) {
		return nil
	}
	s.mending.Lock()
	defer s.mending.Unlock()
	if err := s.reopen(); err != nil {
		return err
	}
	if err := s.restoreHeld(); err != nil {
		return err
	}
	return s.db.attempt(work)
}

// try does the work if the store needs no mending, and reports success.
func (s *Store) try(work func(*database) error) bool {
	s.open.RLock()
	defer s.open.RUnlock()
	return s.working() && len(s.held) == 0 && s.db.attempt(work) == nil
}

func (s *Store) working() bool { return s.db != nil && !s.db.failed.Load() }

// Mend makes the store ready for changes now, instead of at the next one.
func (s *Store) Mend() error {
	return s.change(func(*database) error {
		s.keepBallast()
		return nil
	})
}

// reopen leaves a working database, or fails. The caller holds s.mending.
func (s *Store) reopen() error {
	switch {
	case s.closed:
		return ErrClosed
	case s.working():
		return nil
	case s.db != nil:
		// While the disk still fails there is no use in closing.
		if err := s.probe(); err != nil {
			return err
		}
		s.detach().close()
	}
	db, err := s.openToWrite()
	if err != nil {
		return err
	}
	s.compression.restart()
	s.open.Lock()
	s.db = db
	s.tables.follow(db)
	s.open.Unlock()
	return nil
}

func (s *Store) probe() error {
	path := s.folder.file(probeName)
	err := writeSynced(path, string(make([]byte, probeSize)))
	_ = os.Remove(path) // the next probe overwrites it
	return ioError(err)
}

// detach makes reads independent of the database, and returns that.
func (s *Store) detach() *database {
	s.open.Lock()
	defer s.open.Unlock()
	db := s.db
	if len(s.held) == 0 { // otherwise no other record has been written since
		s.held = db.memtables()
	}
	s.tables.refresh() // after the copy, in case a flush ends meanwhile
	s.tables.follow(nil)
	s.db = nil
	return db
}

// openToWrite removes the files that a failed attempt has made, as one attempt
// after another would fill the disk with them.
func (s *Store) openToWrite() (*database, error) {
	f := s.folder
	if err := f.mark(); err != nil {
		return nil, ioError(err)
	}
	// What is written from here on may be torn by a power cut, which only a note can tell from damage.
	if d := s.durable; d != nil && d.note.blank {
		if err := d.note.write(f.path, d.last.serial, true); err != nil {
			return nil, err
		}
	}
	before, err := f.contents()
	if err != nil {
		return nil, ioError(err)
	}
	current, err := os.ReadFile(f.file(currentName))
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, ioError(err)
	}
	db, err := s.opening(before).open()
	if err == nil {
		return db, nil
	}
	// Once CURRENT names a new manifest, the new files are part of the store.
	if now, failure := os.ReadFile(f.file(currentName)); failure == nil && bytes.Equal(now, current) {
		after, _ := f.contents() // what stays is deleted by the next opening that succeeds
		for _, name := range after {
			if _, old := slices.BinarySearch(before, name); !old {
				_ = os.Remove(f.file(name))
			}
		}
	}
	return nil, err
}

// restoreHeld moves the held records into table files. The caller holds s.mending.
func (s *Store) restoreHeld() error {
	if len(s.held) == 0 {
		return nil
	}
	err := s.db.attempt(func(db *database) error {
		for run := range s.notInTables(s.held).runs {
			data, ends := run.joined()
			if err := db.put(false, run[0].id, data, ends); err != nil {
				return err
			}
		}
		return db.flush()
	})
	if err == nil {
		s.setHeld(nil)
	}
	return err
}

// notInTables leaves out the records that the old log has brought back, so that
// table files do not overlap. They still may if that log had gaps, until
// RocksDB has merged them.
func (s *Store) notInTables(records heldRecords) heldRecords {
	buffer := borrowBuffer()
	defer buffer.recycle()
	return slices.DeleteFunc(slices.Clone(records), func(r heldRecord) bool {
		_, found := s.tables.record(r.id, buffer)
		return found
	})
}

func (s *Store) setHeld(records heldRecords) {
	s.open.Lock()
	defer s.open.Unlock()
	s.held = records
	s.tables.refresh()
}
