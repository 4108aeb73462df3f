package rock

// #include "native.h"
import "C"

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/linxGnu/grocksdb"
)

// Reclaim frees the disk space of the dead ids among the count from first on:
// id first+i is alive if live[i/64] has bit i%64 set. Every id in the range
// that is yet to be written must be marked alive.
//
// A file with survivors is rewritten whole, so ranges should span many
// megabytes.
func (s *Store) Reclaim(first, count uint64, live []uint64) error {
	if count == 0 {
		return nil
	}
	if count > uint64(len(live))*64 || first+count < first {
		return fmt.Errorf("reclaim %d ids from %d with a bitmap of %d", count, first, len(live)*64)
	}
	s.reclaiming.Lock()
	defer s.reclaiming.Unlock()
	c := census{first: first, count: count, live: live}
	err := s.reclaim(c)
	if errors.Is(err, ErrDiskFull) {
		s.DropBallast()
		err = s.reclaim(c)
	}
	return err
}

// reclaim needs a database that works, but does not wait for the held records to
// be restored: there may be no room for those until it has finished.
func (s *Store) reclaim(c census) error {
	if err := s.prepareReclaim(c); err != nil {
		return err
	}
	s.open.RLock()
	defer s.open.RUnlock()
	if !s.working() {
		return fmt.Errorf("%w: a write has just failed", ErrIO)
	}
	// Dropping files needs the least free space, so it goes first.
	if err := s.db.attempt(func(*database) error { return s.dropDeadFiles(c) }); err != nil {
		return err
	}
	if err := s.db.attempt(func(*database) error { return s.flushDeadRecords(c) }); err != nil {
		return err
	}
	for _, span := range planRewrites(s.tables.refresh(), c, s.options.fileSize()) {
		if err := s.rewrite(span, c); err != nil {
			// A damaged file is no fault of the database.
			s.db.failed.CompareAndSwap(false, !errors.Is(err, ErrCorrupt))
			return err
		}
	}
	return nil
}

func (s *Store) prepareReclaim(c census) error {
	s.mending.Lock()
	defer s.mending.Unlock()
	if err := s.reopen(); err != nil || len(s.held) == 0 {
		return err
	}
	s.setHeld(slices.DeleteFunc(slices.Clone(s.held), func(r heldRecord) bool { return c.deadIn(span{r.id, r.id}) > 0 }))
	return nil
}

// span is the ids from low to high, inclusive.
type span struct{ low, high uint64 }

func (s span) size() uint64 { return s.high - s.low + 1 }

// scale maps an id of the span to its place among n that are spread evenly.
func (s span) scale(id uint64, n int) int {
	return int(float64(id-s.low) / float64(s.size()) * float64(n))
}

// census knows which ids of one range are dead. All others count as alive.
type census struct {
	first, count uint64
	live         []uint64
}

func (c census) covers(s span) bool { return s.low >= c.first && s.high < c.first+c.count }

func (c census) deadIn(s span) uint64 {
	from, end := max(s.low, c.first)-c.first, min(s.high, c.first+c.count-1)+1
	if end <= c.first {
		return 0
	}
	end -= c.first
	var dead int
	for from < end {
		width := min(64-from%64, end-from)
		dead += bits.OnesCount64(^c.live[from/64] >> (from % 64) << (64 - width))
		from += width
	}
	return uint64(dead)
}

func (s *Store) dropDeadFiles(c census) error {
	var runs []span
	inRun := false
	for _, t := range s.tables.refresh() {
		dead := c.deadIn(t.span) == t.size()
		if dead && !inRun {
			runs = append(runs, t.span)
		} else if dead {
			runs[len(runs)-1].high = t.high
		}
		inRun = dead
	}
	for _, run := range runs {
		err := s.db.DeleteFileInRange(grocksdb.Range{Start: key(run.low), Limit: key(run.high)})
		s.tables.refresh()
		if err != nil {
			return rocksError(err)
		}
	}
	return nil
}

func key(id uint64) []byte { return binary.BigEndian.AppendUint64(nil, id) }

func (s *Store) flushDeadRecords(c census) error {
	unflushed := span{high: c.first + c.count - 1}
	if tables := s.tables.refresh(); len(tables) > 0 {
		unflushed.low = tables[len(tables)-1].high + 1
	}
	if c.deadIn(unflushed) == 0 {
		return nil
	}
	return s.db.flush()
}

// planRewrites returns a span for each compaction. Neighbouring files share
// one for as long as what survives of them fits in one file, and small files
// with nothing to free join in. That bounds the free space a reclaim needs, and
// keeps thinned-out files from piling up.
func planRewrites(tables []*table, c census, fileSize int64) []span {
	type group struct {
		span
		bytes  int64
		needed bool
	}
	var groups []group
	for _, t := range tables {
		dead := c.deadIn(t.span)
		alive := t.size() - dead
		// The census also calls dead what an earlier reclaim removed.
		hasDead := dead > 0 && (alive != t.records || !c.covers(t.span))
		bytes := t.bytes
		if alive < t.records {
			bytes = bytes * int64(alive) / int64(t.records)
		}
		if !hasDead && bytes > fileSize/8 {
			bytes = fileSize + 1 // not worth rewriting: it joins nothing
		}
		if len(groups) == 0 || groups[len(groups)-1].bytes+bytes > fileSize {
			groups = append(groups, group{span: t.span})
		}
		g := &groups[len(groups)-1]
		g.high, g.bytes, g.needed = max(g.high, t.high), g.bytes+bytes, g.needed || hasDead
	}
	var spans []span
	for _, g := range groups {
		if g.needed {
			spans = append(spans, g.span)
		}
	}
	return spans
}

// rewrite replaces the files of a span. RocksDB passes over a new file that it
// moves to the last level just then, so a second try may be needed.
func (s *Store) rewrite(files span, c census) error {
	s.compression.beforeRewrite(s.db.DB, files)
	old := s.tables.refresh()
	remains := func(t *table) bool { return t.low <= files.high && t.high >= files.low && slices.Contains(old, t) }
	for range 2 {
		err := nativeError(C.rock_compact(s.db.native, C.uint64_t(files.low), C.uint64_t(files.high),
			C.uint64_t(c.first), C.uint64_t(c.count), (*C.uint64_t)(&c.live[0])))
		// The refresh also closes the deleted files, without which no space returns.
		if now := s.tables.refresh(); err != nil || !slices.ContainsFunc(now, remains) {
			return err
		}
	}
	return nil
}
