package rock

// #include <stdlib.h>
// #include "native.h"
import "C"

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sort"
	"strings"
	"unsafe"
)

// Inspection reads what is left of a durable store, and changes nothing. It takes
// records from every table file and log in the folder, whatever the manifest says:
// an id's bytes never change, so any copy of a record is right. It belongs to one
// goroutine.
type Inspection struct {
	// Root is that of the newest commit that can be read, or nil.
	Root []byte
	// Behind says that there may have been a later commit.
	Behind bool
	// Damage has what is wrong with the files.
	Damage []error

	folder *folder
	newest commit
	logged heldRecords
	// layers hold tables that do not overlap. All but the first are rare, and are
	// for files that RocksDB had replaced and not yet deleted.
	layers []*catalog
	buffer blockBuffer
}

// Inspect locks a folder and checks all its files. It fails only if the folder
// is in use, or holds no store that this release can read.
func Inspect(dir string) (*Inspection, error) {
	if _, err := os.Stat(dir); err != nil {
		return nil, err
	}
	f, err := lockFolder(dir, durableMarker)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	in := &Inspection{folder: f}
	if err := in.examine(); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", dir, err), in.Close())
	}
	return in, nil
}

// Close unlocks the folder.
func (in *Inspection) Close() error {
	for _, layer := range in.layers {
		layer.close()
	}
	return in.folder.dir.Close()
}

func (in *Inspection) report(name string, err error) {
	if err != nil {
		in.Damage = append(in.Damage, fmt.Errorf("%s: %w", name, err))
	}
}

func (in *Inspection) examine() error {
	f := in.folder
	names, err := f.contents()
	if err = errors.Join(err, f.checkVersion()); err != nil {
		return err
	}
	if marked, _ := f.checkMark(); !marked && !slices.Contains(names, noteName) {
		return errors.New("it holds no NDS store: name the folder nds or snapshot itself")
	} else if !marked {
		in.report(markerName, fmt.Errorf("it is missing or damaged, and should hold %q", durableMarker))
	}
	note, err := readNote(f.path)
	in.report(noteName, err)
	found, refusal := in.openAsServer(note)
	in.report("a server cannot open the store", refusal)

	// Of two commits without serial numbers, the one in the later file is the newer.
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(len(a)-len(b), strings.Compare(a, b)) })
	in.readTables(names)
	for _, name := range names {
		if isLog(name) {
			// In a store that opens, a torn log is only what a power cut has left.
			if err := in.readLog(name); refusal != nil {
				in.report(name, err)
			}
		}
	}
	slices.SortFunc(in.logged, func(a, b heldRecord) int { return cmp.Compare(a.id, b.id) })
	if refusal != nil {
		found = in.newest
		in.Behind = note.serial == 0 || found.serial < note.serial || found.root == nil
	}
	in.Root = found.root
	return nil
}

// readOnly opens the database with some more settings.
func (in *Inspection) readOnly(strict bool, more string) (*database, error) {
	settings := Options{Budget: DefaultBudget}.settings() + durableSettings + more
	return opening{path: in.folder.path, settings: settings, durable: true, readOnly: true, strict: strict}.open()
}

// openAsServer returns the commit that a start would find.
func (in *Inspection) openAsServer(note note) (commit, error) {
	db, err := in.readOnly(note.blank, "")
	if err != nil {
		return commit{}, err
	}
	defer db.close()
	found, err := db.lastCommit()
	if err == nil {
		err = note.check(found)
	}
	return found, err
}

// listedTables names the table files in the manifest, if that can be read.
func (in *Inspection) listedTables() (names []string, known bool) {
	db, err := in.readOnly(false, ";paranoid_checks=false")
	if err != nil {
		return nil, false
	}
	defer db.close()
	for _, file := range db.GetLiveFilesMetaData() {
		names = append(names, filepath.Base(file.Name))
	}
	slices.Sort(names)
	return names, true
}

func (in *Inspection) readTables(names []string) {
	listed, known := in.listedTables()
	for _, name := range listed {
		if _, err := os.Stat(in.folder.file(name)); errors.Is(err, os.ErrNotExist) {
			in.report(name, errors.New("the file is missing"))
		}
	}
	var tables []*table
	for _, name := range names {
		if !strings.HasSuffix(name, tableSuffix) {
			continue
		}
		// A file that the manifest lacks may be one that a crash left unfinished.
		err := in.verifyTable(name)
		if _, needed := slices.BinarySearch(listed, name); needed || !known {
			in.report(name, err)
		}
		if t := in.measureTable(name); t != nil {
			tables = append(tables, t)
		}
	}
	in.arrange(tables)
}

// verifyTable has RocksDB check every block, and takes the file's commit if it has one.
func (in *Inspection) verifyTable(name string) error {
	path, keys := C.CString(in.folder.file(name)), []*C.char{C.CString(rootKey), C.CString(serialKey)}
	defer C.free(unsafe.Pointer(path))
	values := make([]C.rock_bytes, len(keys))
	err := nativeError(C.rock_examine_table(path, &keys[0], &values[0], C.size_t(len(keys))))
	var found commit
	for i, value := range values {
		found.set(C.GoString(keys[i]), unsafe.Slice((*byte)(unsafe.Pointer(value.data)), value.size))
		C.free(unsafe.Pointer(keys[i]))
		C.free(unsafe.Pointer(value.data))
	}
	in.consider(found)
	return err
}

func (in *Inspection) consider(found commit) {
	if found.root != nil && found.serial >= in.newest.serial {
		in.newest = found
	}
}

// measureTable finds a file's ids in its index. It returns nil if that is lost,
// and for a file of the root's family.
func (in *Inspection) measureTable(name string) *table {
	stat, err := os.Stat(in.folder.file(name))
	if err != nil || stat.Size() < footerSize {
		return nil
	}
	f := openTableFile(in.folder.file(name), stat.Size(), false, &in.buffer)
	if f == nil {
		return nil
	}
	defer f.release()
	// firstID is the least id whose block is as wanted, or else is past the last.
	firstID := func(wanted func(extent) bool) uint64 {
		return uint64(sort.Search(math.MaxInt, func(id int) bool {
			at, ok := f.index.locate(uint64(id), span{uint64(id), uint64(id)})
			return !ok || wanted(at)
		}))
	}
	end := firstID(func(extent) bool { return false })
	low := firstID(func(at extent) bool { return at.offset > 0 }) // enough if the first block is damaged
	at, _ := f.index.locate(0, span{})
	if data, ok := in.buffer.block(f, at); ok {
		low = data.firstID()
	}
	if low >= end {
		return nil
	}
	return &table{span: span{low, end - 1}, name: name, bytes: stat.Size()}
}

// arrange puts each table into the first layer in which it overlaps no other.
func (in *Inspection) arrange(tables []*table) {
	slices.SortFunc(tables, func(a, b *table) int { return cmp.Compare(a.low, b.low) })
	var layers [][]*table
	for _, t := range tables {
		i := slices.IndexFunc(layers, func(layer []*table) bool { return layer[len(layer)-1].high < t.low })
		if i < 0 {
			i, layers = len(layers), append(layers, nil)
		}
		layers[i] = append(layers[i], t)
	}
	for _, layer := range layers {
		c := newCatalog(in.folder.path, Options{Budget: DefaultBudget})
		c.tables.Store(&layer)
		in.layers = append(in.layers, c)
	}
}

// The kinds of entry in a write batch that a store has, or once had.
const (
	batchHeader       = 12
	batchPut          = 1
	batchFamilyDelete = 4
	batchFamilyPut    = 5
)

// readLog takes the records and commits of a write-ahead log.
func (in *Inspection) readLog(name string) error {
	file, err := os.ReadFile(in.folder.file(name))
	good := readLogFile(file, func(batch []byte) {
		var found commit
		c := cursor{rest: batch}
		for c.take(batchHeader); len(c.rest) > 0; {
			switch c.uvarint() {
			case batchPut:
				if id, data := c.sized(), c.sized(); len(id) == idSize && !c.bad {
					in.logged = append(in.logged, heldRecord{binary.BigEndian.Uint64(id), data})
				}
			case batchFamilyPut:
				c.uvarint()
				found.set(string(c.sized()), c.sized())
			case batchFamilyDelete:
				c.uvarint()
				c.sized()
			default:
				c.fail()
			}
		}
		in.consider(found)
	})
	if err == nil && good < len(file) {
		err = fmt.Errorf("it is damaged or cut short at offset %d", good)
	}
	return err
}

// Record returns a record if it is whole. The bytes are valid until the next call.
func (in *Inspection) Record(id uint64) (record []byte, ok bool) {
	for _, layer := range in.layers {
		if record, ok := layer.record(id, &in.buffer); ok {
			return record, true
		}
	}
	return in.logged.record(id)
}

// Below returns the highest id under the given one that may have a record, or 0.
func (in *Inspection) Below(id uint64) (below uint64) {
	if i, _ := in.logged.search(id); i > 0 {
		below = in.logged[i-1].id
	}
	for _, layer := range in.layers {
		tables := *layer.tables.Load()
		if i := sort.Search(len(tables), func(i int) bool { return tables[i].low >= id }); i > 0 {
			below = max(below, min(tables[i-1].high, id-1))
		}
	}
	return below
}
