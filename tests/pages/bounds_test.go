package pages_test

import (
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"redrock/tests/harness"
)

const mb = 1 << 20

func expectBound(t *testing.T, s *harness.Server, maxrockmem int64) {
	t.Helper()
	if peak := s.PeakRSS(); peak > maxrockmem+128*mb && os.Getenv("REDROCK_RACE") != "1" {
		t.Errorf("the peak RSS is %d MB under maxrockmem %d MB", peak/mb, maxrockmem/mb)
	}
}

func TestAHashThatOutgrowsTheLimitIsWrittenAboutOnce(t *testing.T) {
	t.Parallel()
	const fields, size = 8000, 4000
	c := harness.RedRock(t, "--maxrockmem", "8mb").Client()
	for i := range fields {
		c.Must("HSET", "big", member(i)[0], noise(i, size))
	}
	if written := c.InfoInt("rock_written_bytes"); written > fields*size*3/2 {
		t.Errorf("%d bytes were written", written)
	}
}

func TestASmallChangeCommitsFewBytes(t *testing.T) {
	tw := newTwins(t, "--nds", "yes")
	tw.fillEachType()
	tw.ours.Must("NDS", "FLUSH")
	tw.ours.Must("CONFIG", "SET", "nds-sync", "yes")
	for _, line := range []string{"ZINCRBY zset 9000 m7", "SADD set new", "HINCRBY hash n 1", "ZPOPMIN zset", "COPY zset copy", "RENAME set renamed"} {
		before, err := tw.s.WrittenBytes()
		tw.compare(line)
		if after, _ := tw.s.WrittenBytes(); after-before > 30<<10 || err != nil {
			t.Errorf("%s wrote %d bytes: %v", line, after-before, err)
		}
	}
	tw.s.Kill()
	tw.s.Start()
	tw.ours = tw.s.Client()
	tw.compareData()
}

func TestWritesBesideSlowReadersAndASaveCopyOnlyTheirPaths(t *testing.T) {
	t.Parallel()
	for _, fieldLimit := range []string{"0", "1000"} {
		const fields = 100_000
		s := harness.RedRock(t, "--hash-max-rock-entries", fieldLimit)
		c := s.Client()
		fill(c, "HSET", "hash", fields, func(i int) []string { return []string{member(i)[0], noise(i, 60)} })
		c.Must("ROCKALL")
		before := c.InfoInt("rock_key_memory") + c.InfoInt("rock_value_memory")
		c.Must("CONFIG", "SET", "rdb-key-save-delay", "100000000")
		c.Must("BGSAVE")
		var readers []*harness.Client
		for i := range 10 {
			readers = append(readers, s.Client())
			readers[i].Send("HGETALL", "hash")
			c.AwaitInfo("cmdstat_hgetall", "calls="+strconv.Itoa(i+1)+",...")
			c.Must("HSET", "hash", "new"+strconv.Itoa(i), "1")
		}
		if grown := c.InfoInt("rock_key_memory") + c.InfoInt("rock_value_memory") - before; grown > mb/2 {
			t.Errorf("ten writes took %d bytes", grown)
		}
		for i, reader := range readers {
			if got := len(reader.Receive().Elems) / 2; got != fields+i {
				t.Errorf("reader %d got %d fields", i, got)
			}
		}
		c.Must("CONFIG", "SET", "rdb-key-save-delay", "0")
		c.AwaitInfo("rdb_bgsave_in_progress", "0")
	}
}

// Each value is ten times the limit, and larger than the bound's whole allowance.
func TestValuesFarLargerThanMemoryAreLoadedCombinedTrimmedAndSaved(t *testing.T) {
	t.Parallel()
	const limit, members, size = 8 * mb, 90_000, 900
	redis := harness.Redis(t, "--rdbcompression", "no")
	s := harness.New(t, harness.KindRedRock, "--maxrockmem", strconv.Itoa(limit), "--rdbcompression", "no")
	tw := twins{T: t, s: s, theirs: redis.Client()}
	fill(tw.theirs, "ZADD", "zset", members, func(i int) []string { return []string{strconv.Itoa(i % 1000), noise(i, size)} })
	fill(tw.theirs, "SADD", "set", members, func(i int) []string { return []string{noise(i+members/2, size)} })
	tw.theirs.Must("SAVE")
	if err := os.Link(filepath.Join(redis.Dir, "dump.rdb"), filepath.Join(s.Dir, "dump.rdb")); err != nil {
		t.Fatal(err)
	}
	s.Start()
	tw.ours = s.Client()
	for _, line := range []string{
		"ZUNIONSTORE zset 2 zset set WEIGHTS 2 3", "ZINTERCARD 2 set zset", "ZREMRANGEBYSCORE zset 0 1500", "ZDIFFSTORE rest 2 set zset",
		"SUNIONSTORE set set set", "ZRANGE rest 0 -1",
	} {
		tw.compare(line)
	}
	tw.ours.Must("DEBUG", "RELOAD")
	tw.compareData()
	expectBound(t, s, limit)
}
