package value_test

import (
	"math"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/part"
	"redrock/internal/part/parttest"
	"redrock/internal/value"
)

// streamOf returns a stream of entries 1-0 to n-0, in nodes of perNode.
func streamOf(t *testing.T, parts *part.Pool, n, perNode int) *value.Stream {
	t.Helper()
	s := value.InitStream(new(value.Value), &value.Env{Parts: parts})
	pairs, limits := streamPairs("f v"), value.Limits{StreamNodeMaxEntries: perNode}
	for i := range n {
		if _, err := s.Add(value.StreamID{Ms: uint64(i + 1)}, pairs, value.StreamTrim{}, &limits); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestStreamReadsOnlyTheNodesItNeeds(t *testing.T) {
	id := func(ms uint64) value.StreamID { return value.StreamID{Ms: ms} }
	read := func(r value.StreamRange) func(*value.Stream) error {
		return func(s *value.Stream) error {
			_, err := s.Range(r, func(value.StreamEntry) {})
			return err
		}
	}
	trim := func(by value.StreamTrim) func(*value.Stream) error {
		return func(s *value.Stream) error {
			_, err := s.Trim(by)
			return err
		}
	}
	for name, tc := range map[string]struct {
		run   func(*value.Stream) error
		reads int
	}{
		"nothing new":       {read(value.StreamAfter(id(100), 0)), 0},
		"between two nodes": {read(value.StreamRange{From: value.StreamID{Ms: 10, Seq: 1}, To: value.StreamID{Ms: 10, Seq: 9}}), 0},
		"one entry":         {read(value.StreamAfter(id(54), 1)), 1},
		"the last entries":  {read(value.StreamRange{To: value.MaxStreamID, Count: 10, Reverse: true}), 1},
		"across a cut":      {read(value.StreamRange{From: id(50), To: id(51)}), 2},
		"approximate trim":  {trim(value.StreamTrim{By: value.TrimMaxLen, MaxLen: 15, Approx: true}), 0},
		"trim to a cut":     {trim(value.StreamTrim{By: value.TrimMinID, MinID: id(71)}), 0},
		"trim into a node":  {trim(value.StreamTrim{By: value.TrimMaxLen, MaxLen: 15}), 1},
		"add after a full node": {func(s *value.Stream) error {
			_, err := s.Add(id(101), streamPairs("f v"), value.StreamTrim{}, &value.Limits{StreamNodeMaxEntries: 10})
			return err
		}, 0},
	} {
		disk := parttest.NewDisk()
		s := streamOf(t, disk.Parts, 100, 10)
		disk.ChillAll()
		if err := tc.run(s); err != nil || disk.Reads != tc.reads {
			t.Errorf("%s: read %d nodes, want %d (error %v)", name, disk.Reads, tc.reads, err)
		}
	}
}

func streamHeapInUse() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestStreamSizeIsCloseToTheHeap(t *testing.T) {
	group := func(s *value.Stream, consumers, pending int) {
		g := s.CreateGroup([]byte("workers"), value.StreamID{}, 0)
		for i := range consumers {
			g.CreateConsumer([]byte("worker-"+strconv.Itoa(i)), 0)
		}
		for i := range pending {
			change := value.PendingChange{StreamPending: value.StreamPending{ID: value.StreamID{Ms: uint64(i)}}}
			if _, err := g.Apply([]value.PendingChange{change}, g.Consumers()[i%consumers]); err != nil {
				t.Fatal(err)
			}
		}
	}
	for name, tc := range map[string]struct{ streams, entries, consumers, pending int }{
		"tiny streams":   {10000, 1, 0, 0},
		"a long stream":  {1, 50000, 0, 0},
		"small groups":   {5000, 1, 1, 1},
		"many consumers": {1, 1, 20000, 0},
		"many pending":   {1, 1, 4, 50000},
	} {
		streams, parts := make([]*value.Stream, tc.streams), new(part.Pool)
		before, counted := streamHeapInUse(), 0
		for i := range streams {
			if streams[i] = streamOf(t, parts, tc.entries, 2); tc.consumers > 0 {
				group(streams[i], tc.consumers, tc.pending)
			}
			counted += streams[i].Size()
		}
		counted += int(parts.HotBytes() + parts.Overhead())
		actual := streamHeapInUse() - before
		if ratio := float64(counted) / float64(actual); ratio < 0.85 || ratio > 1.2 {
			t.Errorf("%s: counted %d bytes, and the heap grew by %d", name, counted, actual)
		}
		runtime.KeepAlive(streams)
	}
}

func TestStreamHotPathDoesNotAllocate(t *testing.T) {
	s := streamOf(t, new(part.Pool), 200, 100)
	pairs, limits := streamPairs("f v"), value.Limits{StreamNodeMaxEntries: 100}
	allocations := testing.AllocsPerRun(1000, func() {
		id := s.AutoID(1)
		if _, err := s.Add(id, pairs, value.StreamTrim{By: value.TrimMaxLen, MaxLen: 200}, &limits); err != nil {
			t.Fatal(err)
		}
		finder := s.Finder()
		if _, ok, err := finder.Find(id); !ok || err != nil {
			t.Fatal(ok, err)
		}
	})
	if allocations != 0 {
		t.Errorf("adding and reading an entry allocates %v times", allocations)
	}
}

func TestParseStreamID(t *testing.T) {
	const missing = 9
	for text, want := range map[string]value.StreamID{
		"1-2": {Ms: 1, Seq: 2}, "5": {Ms: 5, Seq: missing}, "007-+1": {Ms: 7, Seq: 1}, "1- 2": {Ms: 1, Seq: 2},
		"1--01": {Ms: 1, Seq: math.MaxUint64}, "18446744073709551615-18446744073709551615": value.MaxStreamID,
	} {
		if got, ok := value.ParseStreamID([]byte(text), missing); !ok || got != want {
			t.Errorf("ParseStreamID(%q) = %v, %v, want %v", text, got, ok, want)
		}
	}
	for _, text := range []string{
		"", "-", "+", "-1", "1-", "1--1", "1-2-3", "1 ", "1_0", "a", "18446744073709551616", strings.Repeat("0", 128),
	} {
		if got, ok := value.ParseStreamID([]byte(text), missing); ok {
			t.Errorf("ParseStreamID(%q) = %v, want a refusal", text, got)
		}
	}
}
