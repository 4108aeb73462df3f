package rock

import (
	"errors"
	"testing"
	"time"
)

func eventually(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("waited a minute for %s", what)
		}
	}
}

func TestInjectedFailuresHitTheNthCall(t *testing.T) {
	s := openStore(t, Options{})
	s.Inject(Writes, Fault{After: 1, Fail: 1})
	must(t, writeRecords(s, 0, 5, 10))
	wantError(t, writeRecords(s, 5, 5, 10), ErrIO)
	wantError(t, readRecords(t, s, 10, 5)[0], ErrNotFound)
	must(t, writeRecords(s, 5, 5, 10))

	s.Inject(Reads, Fault{After: 1, Fail: 2, Corrupt: true})
	for i, err := range readRecords(t, s, 10, 0, 1, 2, 3) {
		wantError(t, err, []error{nil, ErrCorrupt, ErrCorrupt, nil}[i])
	}
	s.Inject(Reads, Fault{Fail: -1})
	for _, err := range readRecords(t, s, 10, 0, 1, 2, 3) {
		wantError(t, err, ErrIO)
	}
}

func TestDelaySlowsEachCall(t *testing.T) {
	s := openStore(t, Options{})
	s.Inject(Writes, Fault{Delay: 20 * time.Millisecond})
	start := time.Now()
	fill(t, s, 0, 1)
	if took := time.Since(start); took < 20*time.Millisecond {
		t.Errorf("the write took %v", took)
	}
}

func TestHeldCallsWaitForReleaseOrClose(t *testing.T) {
	s := openStore(t, Options{})
	fill(t, s, 0, 1)
	s.Inject(Reads, Fault{Hold: true})
	s.Inject(Writes, Fault{Hold: true})
	read, written := make(chan error), make(chan error)
	for range 2 {
		go func() { read <- readRecords(t, s, 1000, 0)[0] }()
	}
	go func() { written <- writeRecords(s, 1, 1, 1) }()
	eventually(t, "the calls to be held", func() bool { return s.Held(Reads) == 2 && s.Held(Writes) == 1 })

	s.Inject(Reads, Fault{})
	must(t, errors.Join(<-read, <-read))
	if s.Held(Reads) != 0 || s.Held(Writes) != 1 {
		t.Errorf("%d reads and %d writes are held", s.Held(Reads), s.Held(Writes))
	}
	must(t, s.Close())
	if err := <-written; err != nil {
		wantError(t, err, ErrClosed)
	}
}

func TestReadCachedLeavesFaultsAndMemtablesToRead(t *testing.T) {
	s := openStore(t, Options{})
	fill(t, s, 0, 100)
	must(t, s.db.flush())
	fill(t, s, 100, 101)
	wantOnly(t, s, 101, func(uint64) bool { return true })
	cached := func(id uint64) bool {
		return tableReads(s, 1000, []uint64{id}, func(r *Reader, reqs []Request) { r.ReadCached(reqs) }) == 1
	}
	must(t, readRecords(t, s, 1000, 7)[0]) // opens the file
	if want := s.tables.refresh()[0].file.Load().canPoll; cached(7) != want || cached(100) {
		t.Errorf("cached: in a file %t, want %t; in the memtable %t", cached(7), want, cached(100))
	}
	s.Inject(Reads, Fault{Hold: true})
	if cached(7) {
		t.Error("a cached read got past a hold")
	}
}
