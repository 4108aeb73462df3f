// Package nds tests the durable store through the real binary.
package nds

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/differential"
	"redrock/tests/harness"
)

const library = "#!lua name=lib\nredis.register_function('answer', function() return 42 end)"

// partFlags make small values big enough to go in parts.
var partFlags = []string{
	"--hash-max-listpack-entries", "4", "--hash-max-rock-entries", "8",
	"--list-max-listpack-size", "4", "--stream-node-max-entries", "4",
}

func start(t *testing.T, flags ...string) *harness.Server {
	t.Helper()
	return harness.RedRock(t, slices.Concat([]string{"--nds", "yes"}, flags)...)
}

func crash(s *harness.Server) *harness.Client {
	s.Kill()
	s.Start()
	return s.Client()
}

func mustAll(t *testing.T, c *harness.Client, commands [][]string) {
	t.Helper()
	for i, reply := range c.Pipeline(commands) {
		if reply.IsError() {
			t.Fatalf("%.80q: %v", commands[i], reply)
		}
	}
}

// noise is incompressible, and the same for the same seed.
func noise(seed, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data)
	return string(data)
}

func fill(t *testing.T, c *harness.Client, keys, size int) {
	t.Helper()
	commands := make([][]string, keys)
	for i := range commands {
		commands[i] = []string{"SET", fmt.Sprint("key:", i), noise(i, size)}
	}
	mustAll(t, c, commands)
}

// everyKind writes values of every type, layout and form of record.
func everyKind(t *testing.T, c *harness.Client) {
	t.Helper()
	commands := [][]string{
		{"SET", "", "the empty key"}, {"SET", strings.Repeat("k", 70000), "a long key"}, {"SET", "empty", ""},
		{"SET", "number", "12"}, {"SET", "text", "a value of some length", "PXAT", "99999999999999"},
		{"SET", "chunks", strings.Repeat("0123456789", 60000)}, {"SET", "gone", "deleted later"},
		{"SADD", "ints", "1", "2", "3"}, {"HSET", "small", "a", "b"}, {"RPUSH", "short", "a", "b"}, {"ZADD", "few", "1", "a"},
		{"FUNCTION", "LOAD", library},
	}
	for i := range 200 {
		n := strconv.Itoa(i + 1)
		commands = append(commands, []string{"RPUSH", "list", "item" + n}, []string{"SADD", "set", "m" + n},
			[]string{"ZADD", "zset", n, "m" + n}, []string{"XADD", "stream", n + "-0", "f", n},
			[]string{"HSET", "hash", "f" + n, strings.Repeat("v", i%40)})
	}
	mustAll(t, c, commands)
	c.Must("NDS", "FLUSH")
	for _, line := range []string{
		"LPOP list", "XDEL stream 2-0", "XGROUP CREATE stream g 0", "XREADGROUP GROUP g c COUNT 5 STREAMS stream >",
		"COPY list twin DB 3", "COPY text same", "DEL gone", "RENAME few renamed", "SWAPDB 3 4", "NDS FLUSH",
	} {
		c.Must(strings.Fields(line)...)
	}
}

func expectDigest(t *testing.T, c *harness.Client, want string) {
	t.Helper()
	if got := c.Digest(); got != want {
		t.Fatalf("digest %s, want %s", got, want)
	}
}

func TestRestartKeepsEveryKindAndReadsNoValue(t *testing.T) {
	s := start(t, partFlags...)
	c := s.Client()
	everyKind(t, c)
	digest, stream := c.Digest(), c.Run("XINFO STREAM stream FULL")
	c = crash(s)
	c.Expect("LLEN list", "(integer) 199")
	c.Expect("STRLEN chunks", "(integer) 600000")
	c.Expect("PEXPIRETIME text", "(integer) 99999999999999")
	c.Expect("GET number", `"12"`)
	c.Expect("FCALL answer 0", "(integer) 42")
	if reads := c.InfoInt("rock_cold_reads"); reads != 0 {
		t.Errorf("%d values were read", reads)
	}
	expectDigest(t, c, digest)
	if got := c.Run("XINFO STREAM stream FULL"); !got.Equal(stream) {
		t.Errorf("the stream is %v, want %v", got, stream)
	}
	c.Expect("DEBUG CHECK-INVARIANTS", "OK")

	c.Must("SET", "last", "flushed by the shutdown")
	c.Must("FUNCTION", "FLUSH")
	digest = c.Digest()
	s.Restart()
	c = s.Client()
	expectDigest(t, c, digest)
	if !c.Run("FCALL answer 0").IsError() {
		t.Error("a deleted function is back")
	}
}

func TestDifferentialAcrossRestarts(t *testing.T) {
	for i, flags := range [][]string{{"--save", "1 0"}, {"--rock-evict-always", "yes"}} {
		t.Run(flags[0], func(t *testing.T) {
			t.Parallel()
			run := differential.Run{
				Ours:     start(t, slices.Concat(flags, differential.TinyFlags(harness.KindRedRock))...),
				Theirs:   harness.Redis(t, differential.TinyFlags(harness.KindRedis)...),
				Commands: 750, Scripts: true, Evict: i == 0,
			}
			for round := range crashRounds / 4 {
				run.Seed = uint64(1000*i + round)
				if run.Check(t); round%2 == 0 {
					run.Ours.Restart()
				} else {
					run.Ours.Client().Must("NDS", "FLUSH")
					crash(run.Ours)
				}
				theirs := run.Theirs.Client()
				theirs.Must("SCRIPT", "FLUSH") // as a restart does
				expectDigest(t, run.Ours.Client(), theirs.Digest())
			}
		})
	}
}

func TestOnlyChangesAreWritten(t *testing.T) {
	c := start(t).Client()
	fill(t, c, 500, 1000)
	for i := range 500 {
		c.Must("RPUSH", "list", noise(i, 1000))
	}
	c.Must("NDS", "FLUSH")
	written := func(lines ...string) int64 {
		before := c.InfoInt("rock_written_bytes")
		for _, line := range lines {
			c.Must(strings.Fields(line)...)
		}
		return c.InfoInt("rock_written_bytes") - before
	}
	if n := written("ROCKALL", "RENAME key:1 other", "EXPIRE key:2 1000", "SWAPDB 1 2", "NDS FLUSH"); n != 0 {
		t.Errorf("evicting and renaming clean values wrote %d bytes", n)
	}
	if n := written("LSET list 250 x", "NDS FLUSH"); n == 0 || n > 20000 {
		t.Errorf("changing one element of 500 KB wrote %d bytes", n)
	}
}

func TestJournalAndDiskStayBounded(t *testing.T) {
	s := start(t)
	c := s.Client()
	fill(t, c, 2000, 20)
	for round := range 60 {
		commands := [][]string{{"DEL", fmt.Sprint("key:", round)}}
		for i := range 1000 {
			commands = append(commands, []string{"INCR", fmt.Sprint("counter:", i)})
		}
		mustAll(t, c, append(commands, []string{"NDS", "FLUSH"}))
	}
	// Uncleaned, 60,000 records would take more than a megabyte.
	if live := c.InfoInt("rock_disk_live_bytes"); live > 500_000 {
		t.Errorf("%d bytes are live", live)
	}
	digest := c.Digest()
	c = crash(s)
	expectDigest(t, c, digest)

	fill(t, c, 200, 100_000)
	c.Must("ROCKALL")
	c = crash(s)
	expectDigest(t, c, digest)
	harness.Eventually(t, "unflushed values to be reclaimed", func() bool { return s.TableSize() < 2<<20 })
}

func TestCommittedValuesOutliveAPurge(t *testing.T) {
	s := start(t)
	c := s.Client()
	fill(t, c, 300, 10_000)
	c.Must("NDS", "FLUSH")
	digest := c.Digest()
	for i := range 300 {
		c.Must("SET", fmt.Sprint("key:", i), noise(i+300, 10_000))
	}
	c.Must("ROCKALL")
	c.Must("FLUSHDB")
	c.Must("PURGEROCKSDB")
	c.AwaitInfo("rock_disk_dead_bytes", "0")
	c = crash(s)
	expectDigest(t, c, digest)

	c.Must("FLUSHALL")
	harness.Eventually(t, "the disk to empty", func() bool {
		c.Must("PURGEROCKSDB")
		return s.TableSize() < 100_000
	})
	crash(s).Expect("DBSIZE", "(integer) 0")
}

func TestSaveRulePreloadAndWatermark(t *testing.T) {
	s := start(t, "--save", "1 1", "--nds-preload", "yes")
	c := s.Client()
	fill(t, c, 3000, 1000)
	c.AwaitInfo("nds_dirty_keys", "0")
	c.AwaitInfo("nds_flushing_keys", "0")
	c = crash(s)
	c.AwaitInfo("nds_preload_complete", "1")
	if got := c.Must("GET", "key:7").Text; got != noise(7, 1000) || c.InfoInt("nds_cache_hits") != 1 || c.InfoInt("nds_cache_misses") != 0 {
		t.Errorf("after the preload, read %.20q with %v", got, c.Info("nds"))
	}
	c.Must("NDS", "CLEARSTATS")
	c.AwaitInfo("nds_cache_hits", "0")

	mark := c.InfoInt("used_memory") - 2_000_000
	c.Must("CONFIG", "SET", "save", "", "nds-watermark", fmt.Sprint(mark))
	harness.Eventually(t, "memory to fall to the watermark", func() bool { return c.InfoInt("used_memory") <= mark+100_000 })
	if _, err := os.Stat(filepath.Join(s.Dir, "dump.rdb")); err == nil {
		t.Error("the save rule wrote an RDB file")
	}
}

func TestReplicaResumesAfterACrash(t *testing.T) {
	master := harness.RedRock(t, "--repl-diskless-sync-delay", "0")
	m := master.Client()
	fill(t, m, 100, 100)
	replica := start(t, "--replicaof", "127.0.0.1 "+master.PortText())
	c := replica.Client()
	c.AwaitInfo("master_link_status", "up")
	m.Must("INCR", "n")
	c.Await("GET n", `"1"`)
	c.Must("NDS", "FLUSH")
	m.Must("INCR", "n")
	c = crash(replica)
	c.Await("GET n", `"2"`)
	expectDigest(t, c, m.Digest())
	if full := m.InfoInt("sync_full"); full != 1 {
		t.Errorf("%d full syncs", full)
	}
}
