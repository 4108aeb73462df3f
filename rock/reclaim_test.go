package rock

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
)

func reclaim(tb testing.TB, s *Store, first, end uint64, alive func(id uint64) bool) {
	tb.Helper()
	live := make([]uint64, (end-first+63)/64)
	for i := range end - first {
		if alive(first + i) {
			live[i/64] |= 1 << (i % 64)
		}
	}
	must(tb, s.Reclaim(first, end-first, live))
}

// wantOnly checks that of the ids below end exactly the alive ones are there.
func wantOnly(tb testing.TB, s *Store, end uint64, alive func(id uint64) bool) {
	tb.Helper()
	for id, err := range readRecords(tb, s, 1000, idsBetween(0, end)...) {
		if alive(uint64(id)) {
			must(tb, err)
		} else {
			wantError(tb, err, ErrNotFound)
		}
	}
}

func TestReclaimFreesOnlyTheDead(t *testing.T) {
	const records = 10_000
	for name, c := range map[string]struct {
		first, end uint64
		alive      func(id uint64) bool
	}{
		"all":          {0, records, func(uint64) bool { return false }},
		"none":         {0, records, func(uint64) bool { return true }},
		"nine in ten":  {0, records, func(id uint64) bool { return id%10 == 0 }},
		"inner range":  {1234, 7777, func(id uint64) bool { return id < 1234 || id >= 7777 }},
		"the memtable": {records - 10, records, func(id uint64) bool { return id < records-10 || id%2 == 0 }},
	} {
		t.Run(name, func(t *testing.T) {
			s := openStore(t, Options{Budget: MinBudget})
			fill(t, s, 0, records)
			reclaim(t, s, c.first, c.end, c.alive)
			wantOnly(t, s, records, c.alive)
			var liveBytes int64
			for id := range uint64(records) {
				if c.alive(id) {
					liveBytes += 1000
				}
			}
			if got := s.Stats().DiskBytes; got > liveBytes*11/10 {
				t.Errorf("%d bytes on disk for %d live ones", got, liveBytes)
			}
		})
	}
}

func TestRepeatedReclaimsMatchAModel(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	s := openStore(t, Options{Budget: MinBudget})
	var alive []bool
	isAlive := func(id uint64) bool { return alive[id] }
	for range 40 {
		written := len(alive)
		for range 1 + random.IntN(1500) {
			alive = append(alive, true)
		}
		fill(t, s, uint64(written), uint64(len(alive)))
		first := random.IntN(len(alive))
		end := first + 1 + random.IntN(len(alive)-first)
		deaths := []float64{0, 0.01, 0.5, 1}[random.IntN(4)]
		for id := first; id < end; id++ {
			alive[id] = alive[id] && random.Float64() >= deaths
		}
		reclaim(t, s, uint64(first), uint64(end), isAlive)
	}
	wantOnly(t, s, uint64(len(alive)), isAlive)
}

func TestReclaimLeavesAloneWhatItCannotShrink(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	fill(t, s, 0, 5000)
	alive := func(id uint64) bool { return id%3 != 0 }
	reclaim(t, s, 0, 5000, alive)
	before := s.tables.refresh()
	reclaim(t, s, 0, 5000, alive)
	if !slices.Equal(before, s.tables.refresh()) {
		t.Error("files with nothing to free were rewritten")
	}
}

func TestSmallFilesDoNotPileUp(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	alive := func(id uint64) bool { return id%2 == 0 }
	for first := uint64(0); first < 100; first += 2 {
		fill(t, s, first, first+2)
		reclaim(t, s, first, first+2, alive)
	}
	wantOnly(t, s, 100, alive)
	if files := len(s.tables.refresh()); files > 2 {
		t.Errorf("50 KB lie in %d files", files)
	}
}

func TestReadsAndWritesGoOnBesideReclaim(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	s.tables.maxOpen = 2
	const step, records = 1000, 40_000
	fill(t, s, 0, step)
	var written atomic.Uint64
	written.Store(step)
	alive := func(id uint64) bool { return id%4 == 0 }

	var workers sync.WaitGroup
	for range 3 {
		workers.Go(func() {
			for end := written.Load(); end < records; end = written.Load() {
				if err := errors.Join(readRecords(t, s, 1000, rand.Uint64N(end)&^3, rand.Uint64N(end)&^3, end-4)...); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	workers.Go(func() {
		for first := uint64(step); first < records; first = written.Add(step) {
			if err := writeRecords(s, first, step, 1000); err != nil {
				t.Error(err)
			}
		}
	})
	for done := uint64(0); done < records; runtime.Gosched() {
		end := written.Load()
		reclaim(t, s, done, end, alive)
		done = end
	}
	workers.Wait()
	wantOnly(t, s, records, alive)
}
