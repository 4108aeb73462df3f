package rock

// #include <stdlib.h>
// #include "native.h"
import "C"

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"sync/atomic"
	"unsafe"

	"github.com/linxGnu/grocksdb"
)

// database is one opening of RocksDB.
type database struct {
	*grocksdb.DB
	native   unsafe.Pointer // DB, for native.h
	disk     *C.rock_disk
	families []*grocksdb.ColumnFamilyHandle // the records', then in a durable store the root's
	failed   atomic.Bool                    // it takes no more changes: see mend.go
}

// opening says how a database is opened.
type opening struct {
	path     string
	settings string
	durable  bool
	readOnly bool
	// strict refuses a log or a manifest that is damaged anywhere. Otherwise
	// each counts as far as it is whole, as after a power cut.
	strict bool
}

func (o opening) open() (*database, error) {
	var cuts map[string]int
	if o.strict {
		o.settings += ";wal_recovery_mode=kTolerateCorruptedTailRecords"
	} else {
		o.settings += ";wal_recovery_mode=kPointInTimeRecovery"
		var err error
		if cuts, err = tornFiles(o.path); err != nil {
			return nil, ioError(err)
		}
	}
	defaults := grocksdb.NewDefaultOptions()
	defer defaults.Destroy()
	names, settings := []string{"default"}, []string{o.settings}
	if o.durable {
		names, settings = append(names, rootFamily), append(settings, rootSettings)
	}
	var options []*grocksdb.Options
	for _, text := range settings {
		parsed, err := grocksdb.GetOptionsFromString(defaults, text)
		if err != nil {
			return nil, err
		}
		defer parsed.Destroy()
		options = append(options, parsed)
	}
	C.rock_enable_filter(nativeHandle(options[0]))
	db := &database{disk: C.rock_new_disk(nativeHandle(options[0]), C.bool(o.durable))}
	for name, size := range cuts {
		text := C.CString(name)
		C.rock_cut_file(db.disk, text, C.uint64_t(size))
		C.free(unsafe.Pointer(text))
	}
	var err error
	if o.readOnly {
		db.DB, db.families, err = grocksdb.OpenDbForReadOnlyColumnFamilies(options[0], o.path, names, options, false)
	} else {
		db.DB, db.families, err = grocksdb.OpenDbColumnFamilies(options[0], o.path, names, options)
	}
	if err != nil {
		C.rock_free_disk(db.disk)
		return nil, rocksError(err)
	}
	db.native = nativeHandle(db.DB)
	return db, nil
}

// nativeHandle returns the C handle, which grocksdb does not export.
func nativeHandle[T grocksdb.DB | grocksdb.Options](wrapper *T) unsafe.Pointer {
	return reflect.ValueOf(wrapper).Elem().FieldByName("c").UnsafePointer()
}

// close writes nothing, so it drops what only the memtables hold.
func (db *database) close() {
	for _, family := range db.families {
		family.Destroy()
	}
	db.Close()
	C.rock_free_disk(db.disk)
}

// attempt does work that changes the database, and notes if that fails.
func (db *database) attempt(work func(*database) error) error {
	err := work(db)
	if err == nil {
		err = nativeError(C.rock_log_failure(db.disk))
	}
	if err != nil {
		db.failed.Store(true)
	}
	return err
}

// flush moves the records of the memtables into table files.
func (db *database) flush() error { return db.flushFamily(db.families[0]) }

func (db *database) flushFamily(family *grocksdb.ColumnFamilyHandle) error {
	options := grocksdb.NewDefaultFlushOptions()
	defer options.Destroy()
	return rocksError(db.FlushCF(family, options))
}

// memtables copies the records that are not yet in table files. It reads no disk.
func (db *database) memtables() (records heldRecords) {
	const memtableTier = 3 // grocksdb has no name for it
	options := grocksdb.NewDefaultReadOptions()
	defer options.Destroy()
	options.SetReadTier(memtableTier)
	it := db.NewIterator(options)
	defer it.Close()
	for it.SeekToFirst(); it.Valid(); it.Next() {
		records = append(records, heldRecord{binary.BigEndian.Uint64(it.Key().Data()), bytes.Clone(it.Value().Data())})
	}
	return records
}

func (db *database) property(name string) int64 {
	n, _ := db.GetIntProperty(name)
	return int64(n)
}

// nativeError frees a message from native.h and returns it as an error.
func nativeError(message *C.char) error {
	if message == nil {
		return nil
	}
	defer C.free(unsafe.Pointer(message))
	return classify(C.GoString(message))
}
