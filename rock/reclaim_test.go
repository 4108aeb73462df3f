package rock

import (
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
