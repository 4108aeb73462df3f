package rock

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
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

func TestMissingAndMismatchedRecordsAreErrors(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	fill(t, s, 10, 3000)
	fill(t, s, 3001, 5000)
	for _, err := range readRecords(t, s, 1000, 9, 3000, 5000) {
		wantError(t, err, ErrNotFound)
	}
	for _, err := range readRecords(t, s, 999, 10, 4999) {
		wantError(t, err, ErrCorrupt)
	}
}

func TestBadWritesAreRefused(t *testing.T) {
	s := openStore(t, Options{})
	fill(t, s, 0, 10)
	for name, err := range map[string]error{
		"an id used before": s.Write(9, []byte("a"), []int{1}),
		"an end past data":  s.Write(10, []byte("a"), []int{2}),
		"ends out of order": s.Write(10, []byte("ab"), []int{2, 1}),
		"a short bitmap":    s.Reclaim(0, 65, []uint64{0}),
	} {
		if err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	wantOnly(t, s, 12, func(id uint64) bool { return id < 10 })
}

// tableReads returns how many of the ids are read without RocksDB's help.
func tableReads(s *Store, size int, ids []uint64, read func(*Reader, []Request)) (answered int) {
	reqs := make([]Request, len(ids))
	for i, id := range ids {
		reqs[i] = Request{ID: id, Into: make([]byte, size), Err: ErrNotCached}
	}
	s.tables.refresh()
	r := s.NewReader()
	read(r, reqs)
	for _, req := range reqs {
		if req.Err == nil {
			answered++
		}
	}
	return answered
}

// The fallback hides any fault in our reading of table files, so this checks
// that it is not needed.
func TestFlushedRecordsNeedNoGet(t *testing.T) {
	oneByOne := func(r *Reader, reqs []Request) { r.readTables(reqs) }
	together := func(r *Reader, reqs []Request) { r.readTogether(reqs, true) }
	for name, c := range map[string]struct {
		direct bool
		data   []byte
		read   func(*Reader, []Request)
	}{
		"buffered":   {false, noise, oneByOne},
		"compressed": {false, bytes.Repeat([]byte("compressible "), 200_000), oneByOne},
		"direct":     {true, noise, oneByOne},
		"together":   {false, noise, together},
		"in flight":  {true, noise, together},
	} {
		for _, size := range []int{0, 10, 1000, 9000} {
			s := openStore(t, Options{Budget: MinBudget, DirectReads: c.direct})
			ends := make([]int, min(5000, (2<<20)/(size+1)))
			for i := range ends {
				ends[i] = (i + 1) * size
			}
			const first = 1<<32 - 100
			must(t, s.Write(first, c.data, ends))
			must(t, s.db.flush())
			ids := idsBetween(first, first+uint64(len(ends)))
			rand.New(rand.NewPCG(1, 2)).Shuffle(100, func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
			if got := tableReads(s, size, ids, c.read); got != len(ids) {
				t.Errorf("%s, size %d: %d of %d records read from the files", name, size, got, len(ids))
			}
			if name == "compressed" && size >= 1000 && s.Stats().DiskBytes > 200_000 {
				t.Errorf("size %d: 2 MB of repeats take %d bytes", size, s.Stats().DiskBytes)
			}
		}
	}
}

func TestReadsDoNotAllocate(t *testing.T) {
	for _, direct := range []bool{false, true} {
		s := openStore(t, Options{Budget: MinBudget, DirectReads: direct})
		fill(t, s, 0, 3000)
		must(t, s.db.flush())
		fill(t, s, 3000, 3001)
		s.tables.refresh()
		r := s.NewReader()
		reqs := []Request{{ID: 5}, {ID: 2500}, {ID: 3000}}
		for i := range reqs {
			reqs[i].Into = make([]byte, 1000)
		}
		if n := testing.AllocsPerRun(100, func() { r.Read(reqs) }); n > 0 || reqs[2].Err != nil {
			t.Errorf("direct %t: %v allocations for each batch, error %v", direct, n, reqs[2].Err)
		}
	}
}

func TestMemoryStaysInBudget(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	s.tables.indexBudget = 5000 // about three files' worth
	fill(t, s, 0, 20_000)
	must(t, s.db.flush())
	s.tables.refresh()
	wantOnly(t, s, 20_000, func(uint64) bool { return true })
	if got := s.tables.indexBytes.Load(); got == 0 || got > 5000 {
		t.Errorf("%d bytes of indexes", got)
	}
	stats := s.Stats()
	if stats.MemoryBytes > MinBudget || stats.Keys != 20_000 || stats.DiskBytes/1_000_000 != 20 {
		t.Errorf("got %+v", stats)
	}
}

func TestIndexesUseALoanAndGiveItBack(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	s.tables.indexBudget = 5000
	fill(t, s, 0, 20_000)
	must(t, s.db.flush())
	files := len(s.tables.refresh())
	if used := s.Lend(1 << 20); used != 0 {
		t.Errorf("%d bytes are in use before any read", used)
	}
	wantOnly(t, s, 20_000, func(uint64) bool { return true })
	if used := s.Lend(1 << 20); used < 10_000 || len(s.tables.open) != files {
		t.Errorf("%d of %d files are open, on a loan of %d bytes", len(s.tables.open), files, used)
	}
	if used := s.Lend(2000); used > 2000 {
		t.Errorf("%d bytes are in use of a loan of 2000", used)
	}
	wantOnly(t, s, 20_000, func(uint64) bool { return true })
}

func TestDamagedFilesGiveErrorsNeverWrongBytes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 12 {
		s := openStore(t, Options{Budget: MinBudget, DirectReads: round%3 == 2})
		fill(t, s, 0, 200)
		must(t, s.db.flush())
		path := filepath.Join(s.folder.path, s.tables.refresh()[0].name)
		content, err := os.ReadFile(path)
		must(t, err)
		content[random.IntN(200_000)] ^= 1
		// The end of the file has the index, the properties and the footer.
		content[len(content)-1-random.IntN(1500)] ^= byte(round)
		must(t, os.WriteFile(path, content, 0o600))
		wantError(t, errors.Join(readRecords(t, s, 1000, idsBetween(0, 200)...)...), ErrCorrupt)
	}
}

func TestCallsAfterCloseFail(t *testing.T) {
	s := openStore(t, Options{Budget: MinBudget})
	fill(t, s, 0, 2000)
	must(t, s.db.flush())
	wantOnly(t, s, 2000, func(uint64) bool { return true })
	must(t, s.Close())
	wantError(t, readRecords(t, s, 1000, 1)[0], ErrClosed)
	wantError(t, writeRecords(s, 2000, 1, 1), ErrClosed)
	wantError(t, s.Reclaim(0, 1, []uint64{0}), ErrClosed)
}
