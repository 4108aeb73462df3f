package rock

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"testing"
)

func openStore(tb testing.TB, o Options) *Store {
	tb.Helper()
	if o.Dir == "" {
		o.Dir = filepath.Join(tb.TempDir(), "store")
	}
	s, err := Open(o)
	must(tb, err)
	tb.Cleanup(func() { must(tb, s.Close()) })
	return s
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func wantError(tb testing.TB, err, want error) {
	tb.Helper()
	if !errors.Is(err, want) {
		tb.Fatalf("got error %v, want %v", err, want)
	}
}

var noise = func() []byte {
	b := make([]byte, 2<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}()

// record returns the incompressible content that the tests give an id.
func record(id uint64, size int) []byte { return noise[id*1009%(1<<20):][:size] }

func writeRecords(s *Store, first uint64, count, size int) error {
	data, ends := make([]byte, 0, count*size), make([]int, count)
	for i := range ends {
		data = append(data, record(first+uint64(i), size)...)
		ends[i] = len(data)
	}
	return s.Write(first, data, ends)
}

// fill writes 1000-byte records under the ids from first up to end.
func fill(tb testing.TB, s *Store, first, end uint64) {
	tb.Helper()
	for ; first < end; first += 250 {
		must(tb, writeRecords(s, first, int(min(250, end-first)), 1000))
	}
}

// readRecords returns each id's error, and fails the test on wrong content.
func readRecords(tb testing.TB, s *Store, size int, ids ...uint64) []error {
	tb.Helper()
	reqs := make([]Request, len(ids))
	for i, id := range ids {
		reqs[i] = Request{ID: id, Into: make([]byte, size)}
	}
	r := s.NewReader()
	defer r.Close()
	r.Read(reqs)
	errs := make([]error, len(ids))
	for i, req := range reqs {
		if errs[i] = req.Err; req.Err == nil && !bytes.Equal(req.Into, record(req.ID, size)) {
			tb.Errorf("id %d came back with other content", req.ID)
		}
	}
	return errs
}

func idsBetween(first, end uint64) []uint64 {
	var ids []uint64
	for id := first; id < end; id++ {
		ids = append(ids, id)
	}
	return ids
}

func TestRecordsOfEverySizeComeBack(t *testing.T) {
	for _, direct := range []bool{false, true} {
		s := openStore(t, Options{Budget: MinBudget, DirectReads: direct})
		sizes := []int{0, 1, 100, 4096, 256 << 10, 0, 7}
		for i, size := range sizes {
			must(t, writeRecords(s, uint64(i*100), 20, size))
			must(t, errors.Join(readRecords(t, s, size, uint64(i*100))...))
		}
		for i, size := range sizes {
			first := uint64(i * 100)
			must(t, errors.Join(readRecords(t, s, size, idsBetween(first, first+20)...)...))
			must(t, errors.Join(readRecords(t, s, size, first+19, first+3, first+3, first)...))
		}
	}
}
