package rdb_test

import (
	"bytes"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"redrock/internal/part/parttest"
	"redrock/internal/value"
	"redrock/rdb"
	"redrock/tests/harness"
)

// redisStream has Redis build a stream with every feature of the format, and
// returns its uncompressed encoding.
func redisStream(t *testing.T) []byte {
	t.Helper()
	c := harness.Redis(t, "--rdbcompression", "no", "--stream-node-max-entries", "3").Client()
	for i := 1; i <= 10; i++ {
		c.Must("XADD", "s", strconv.Itoa(i*1000)+"-"+strconv.Itoa(10-i), "n", strconv.Itoa(i), "f"+strconv.Itoa(i%2), "v")
	}
	for _, line := range []string{
		"XGROUP CREATE s workers 0", "XGROUP CREATE s idle $", "XGROUP CREATECONSUMER s idle nobody",
		"XREADGROUP GROUP workers ann COUNT 3 STREAMS s >", "XREADGROUP GROUP workers bob COUNT 3 STREAMS s >",
		"XCLAIM s workers bob 0 2000-8 RETRYCOUNT 70000", "XDEL s 3000-7 5000-5", "XTRIM s MINID 2500",
	} {
		c.Must(strings.Fields(line)...)
	}
	const footer = 10
	payload := c.Must("DUMP", "s").Text
	return []byte(payload[1 : len(payload)-footer])
}

// recodeStream decodes a stream, makes it cold and encodes it again.
func recodeStream(t *testing.T, kind rdb.Kind, data []byte) ([]byte, error) {
	t.Helper()
	disk := parttest.NewDisk()
	d, e := rdb.NewDecoder(data, &value.Env{Parts: disk.Parts}), rdb.NewSliceEncoder(nil)
	if v := d.Value(kind); d.OK() {
		disk.ChillAll()
		e.Parts = disk.Parts
		e.Value(&v)
		s, walked := value.AsStream(&v), 0
		backwards := value.StreamRange{To: value.MaxStreamID, Reverse: true}
		if err := s.Walk(disk.Parts, backwards, func(value.StreamEntry) error { walked++; return nil }); err != nil || walked != s.Len() {
			t.Fatalf("an accepted stream of length %d holds %d entries (error %v)", s.Len(), walked, err)
		}
		v.Release()
	}
	if disk.Held() != 0 || e.Err() != nil {
		t.Fatalf("%d parts and records are left, and encoding gave the error %v", disk.Held(), e.Err())
	}
	return e.Bytes(), d.Err()
}

func TestStreamIsWrittenAsRedisWritesIt(t *testing.T) {
	want := redisStream(t)
	if got, err := recodeStream(t, rdb.KindStreamListpacks2, want); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %q, %v\nwant %q", got, err, want)
	}
}

func TestDamagedStreamIsRefusedOrSound(t *testing.T) {
	intact := redisStream(t)
	for size := range intact {
		if _, err := recodeStream(t, rdb.KindStreamListpacks2, intact[:size]); err == nil {
			t.Fatalf("the first %d of %d bytes were accepted", size, len(intact))
		}
	}
	random := rand.New(rand.NewPCG(1, 0))
	for range 5000 {
		damaged := bytes.Clone(intact)
		damaged[random.IntN(len(damaged))] ^= 1 << random.IntN(8)
		once, err := recodeStream(t, rdb.KindStreamListpacks2, damaged)
		if err != nil {
			continue
		}
		if twice, err := recodeStream(t, rdb.KindStreamListpacks2, once); err != nil || !bytes.Equal(once, twice) {
			t.Fatalf("%q was accepted, and does not survive being saved: %v", damaged, err)
		}
	}
}

// streamWithGroup encodes a stream with no entries and one group. IDs are one
// letter each, and a consumer is the letter of its name followed by its IDs.
func streamWithGroup(kind rdb.Kind, pending string, consumers ...string) []byte {
	e := rdb.NewSliceEncoder(nil)
	e.Raw([]byte{0, 0, 0, 0}) // nodes, length, last ID
	if kind != rdb.KindStreamListpacks {
		e.Raw([]byte{0, 0, 0, 0, 0}) // first ID, highest deleted ID, entries added
	}
	e.Raw([]byte{1, 1, 'g', 0, 0})
	if kind != rdb.KindStreamListpacks {
		e.Length(0)
	}
	e.Length(uint64(len(pending)))
	for _, id := range []byte(pending) {
		e.Raw(bytes.Repeat([]byte{id}, value.StreamIDBytes))
		e.Millis(5)
		e.Length(1)
	}
	e.Length(uint64(len(consumers)))
	for _, consumer := range consumers {
		e.String([]byte(consumer[:1]))
		if e.Millis(6); kind == rdb.KindStreamListpacks3 {
			e.Millis(7)
		}
		e.Length(uint64(len(consumer) - 1))
		for _, id := range []byte(consumer[1:]) {
			e.Raw(bytes.Repeat([]byte{id}, value.StreamIDBytes))
		}
	}
	return e.Bytes()
}

func TestStreamLayoutsHoldTheSameGroups(t *testing.T) {
	want := streamWithGroup(rdb.KindStreamListpacks2, "abc", "Xac", "Yb")
	for _, kind := range []rdb.Kind{rdb.KindStreamListpacks, rdb.KindStreamListpacks3} {
		if got, err := recodeStream(t, kind, streamWithGroup(kind, "abc", "Xac", "Yb")); err != nil || !bytes.Equal(got, want) {
			t.Errorf("type %d: got %q, %v\nwant %q", kind, got, err, want)
		}
	}
}

func TestStreamWithInconsistentGroupIsRefused(t *testing.T) {
	const kind = rdb.KindStreamListpacks2
	for cause, data := range map[string][]byte{
		"pending entry twice":        streamWithGroup(kind, "aa", "Xa"),
		"with no consumer":           streamWithGroup(kind, "ab", "Xa"),
		`consumer "X" is not pend`:   streamWithGroup(kind, "a", "Xab"),
		`consumer "Y" is not pend`:   streamWithGroup(kind, "a", "Xa", "Ya"),
		`consumer "X" appears twice`: streamWithGroup(kind, "ab", "Xa", "Xb"),
	} {
		if _, err := recodeStream(t, kind, data); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got the error %v, want one with %q", err, cause)
		}
	}
}
