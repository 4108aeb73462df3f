package rock

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sort"
	"sync"
	"sync/atomic"
)

// catalog is our view of RocksDB's table files, of which it keeps as many open
// as the budget allows. It may lag behind RocksDB: that costs only speed.
type catalog struct {
	dir         string
	direct      bool
	indexBudget int64

	tables     atomic.Pointer[[]*table] // in id order; never changed in place
	misses     atomic.Int64             // reads left to RocksDB since the last refresh
	indexBytes atomic.Int64

	refreshing sync.Mutex
	db         *database // nil while there is none: the tables then stay as they are
	version    uint64    // RocksDB's count of changes when tables was made

	opening sync.Mutex
	open    []*table
	maxOpen int
	lent    int64 // for indexes, on top of the budget
}

// defaultOpenFiles is how many table files may be open until LimitFiles is called.
const defaultOpenFiles = 256

func newCatalog(dir string, o Options) *catalog {
	c := &catalog{dir: dir, direct: o.DirectReads, indexBudget: o.indexBudget(), maxOpen: defaultOpenFiles}
	c.tables.Store(new([]*table))
	return c
}

// follow changes the database whose tables are listed.
func (c *catalog) follow(db *database) {
	c.refreshing.Lock()
	c.db, c.version = db, math.MaxUint64
	c.refreshing.Unlock()
	c.refresh()
}

// find returns the table whose ids span id, or nil.
func (c *catalog) find(id uint64) *table {
	tables := *c.tables.Load()
	i := sort.Search(len(tables), func(i int) bool { return tables[i].high >= id })
	if i == len(tables) || tables[i].low > id {
		return nil
	}
	return tables[i]
}

// prefetch starts the cache misses of a locate.
func (c *catalog) prefetch(id uint64) {
	if t := c.find(id); t != nil {
		if f := t.file.Load(); f != nil {
			f.index.prefetch(id, t.span, f.restarts)
		}
	}
}

// locate returns an open file, for the caller to release, and the block in it
// that would hold id. It returns nil if it knows of none, or if it would have
// to open the file and may not wait.
func (c *catalog) locate(id uint64, buffer *blockBuffer, wait bool) (*tableFile, extent) {
	t := c.find(id)
	if t == nil {
		return nil, extent{}
	}
	f := t.acquire()
	if f == nil && wait {
		f = c.openTable(t, buffer)
	}
	if f == nil {
		return nil, extent{}
	}
	at, ok := f.index.locate(id, t.span)
	if !ok {
		f.release()
		return nil, extent{}
	}
	return f, at
}

// record reads a record from its table. The bytes lie in the buffer.
func (c *catalog) record(id uint64, buffer *blockBuffer) (record []byte, ok bool) {
	f, at := c.locate(id, buffer, true)
	if f == nil {
		return nil, false
	}
	data, ok := buffer.block(f, at)
	f.release()
	if !ok {
		return nil, false
	}
	return data.record(id)
}

// noteMisses counts reads that were left to RocksDB, and refreshes once they
// have cost as much as a refresh does.
func (c *catalog) noteMisses(n int) {
	if c.misses.Add(int64(n)) > int64(16+len(*c.tables.Load())/2) {
		c.refresh()
	}
}

// refresh catches up with RocksDB and returns the tables.
func (c *catalog) refresh() []*table {
	c.misses.Store(0)
	c.refreshing.Lock()
	defer c.refreshing.Unlock()
	old := *c.tables.Load()
	if c.db == nil {
		return old
	}
	version, _ := c.db.GetIntProperty("rocksdb.current-super-version-number")
	if version == c.version {
		return old
	}
	c.version = version
	unlisted := make(map[string]*table, len(old))
	for _, t := range old {
		unlisted[t.name] = t
	}
	var tables []*table
	for _, file := range c.db.GetLiveFilesMetaData() {
		if len(file.SmallestKey) != idSize { // of the root's family
			continue
		}
		t := unlisted[file.Name]
		if t == nil {
			ids := span{binary.BigEndian.Uint64(file.SmallestKey), binary.BigEndian.Uint64(file.LargestKey)}
			t = &table{span: ids, name: file.Name, records: file.Entries, bytes: file.Size}
		}
		delete(unlisted, file.Name)
		tables = append(tables, t)
	}
	slices.SortFunc(tables, func(a, b *table) int { return cmp.Compare(a.low, b.low) })
	c.tables.Store(&tables)
	c.retire(slices.Collect(maps.Values(unlisted)))
	return tables
}

// openTable returns the table's file for the caller to release, or nil.
func (c *catalog) openTable(t *table, buffer *blockBuffer) *tableFile {
	f := openTableFile(filepath.Join(c.dir, t.name), t.bytes, c.direct, buffer)
	if f != nil {
		c.keep(t, f)
	}
	return f
}

// keep leaves f open for later reads, and closes random others to make room.
func (c *catalog) keep(t *table, f *tableFile) {
	c.opening.Lock()
	defer c.opening.Unlock()
	if t.gone || t.file.Load() != nil {
		return
	}
	c.indexBytes.Add(int64(cap(f.index)))
	c.shrink(c.maxOpen - 1)
	f.users.Add(1)
	t.file.Store(f)
	c.open = append(c.open, t)
}

// shrink closes random files until their number and their indexes fit.
func (c *catalog) shrink(files int) {
	for len(c.open) > 0 && (c.indexBytes.Load() > c.indexBudget+c.lent || len(c.open) > files) {
		c.closeTable(rand.IntN(len(c.open)))
	}
}

// Lend lets the indexes of table files take so much memory beyond the budget,
// and returns how much of that they use. It never waits, and so may leave a
// change to its next call.
func (s *Store) Lend(bytes int64) (used int64) {
	c := s.tables
	// Whoever holds the lock may be closing a deleted file, which takes long.
	if c.opening.TryLock() {
		c.lent = bytes
		c.shrink(c.maxOpen)
		c.opening.Unlock()
	}
	return max(c.indexBytes.Load()-c.indexBudget, 0)
}

// LimitFiles sets how many table files may stay open for reads, besides those
// that RocksDB holds. Like Lend, it may leave the change to its next call.
func (s *Store) LimitFiles(files int) {
	c := s.tables
	if c.opening.TryLock() {
		c.maxOpen = files
		c.shrink(files)
		c.opening.Unlock()
	}
}

func (c *catalog) closeTable(i int) {
	f := c.open[i].file.Swap(nil)
	c.indexBytes.Add(-int64(cap(f.index)))
	f.release()
	last := len(c.open) - 1
	c.open[i], c.open[last] = c.open[last], nil
	c.open = c.open[:last]
}

// retire closes tables for good.
func (c *catalog) retire(tables []*table) {
	c.opening.Lock()
	defer c.opening.Unlock()
	for _, t := range tables {
		t.gone = true
	}
	for i := len(c.open) - 1; i >= 0; i-- {
		if c.open[i].gone {
			c.closeTable(i)
		}
	}
}

func (c *catalog) close() { c.retire(*c.tables.Swap(new([]*table))) }
