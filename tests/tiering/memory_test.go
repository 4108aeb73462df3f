package tiering_test

import (
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"redrock/tests/harness"
)

// allowance is how far the process may go past maxrockmem.
const allowance = 128 << 20

func expectPeakRSS(t *testing.T, s *harness.Server, maxrockmem int64) {
	t.Helper()
	if peak := s.PeakRSS(); peak > maxrockmem+allowance && os.Getenv("REDROCK_RACE") != "1" {
		t.Errorf("peak RSS is %d MB under maxrockmem %d MB", peak>>20, maxrockmem>>20)
	}
}

func goSourceFiles(t *testing.T) []string {
	t.Helper()
	root, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
	if err != nil {
		t.Fatal(err)
	}
	var paths []string
	err = filepath.WalkDir(strings.TrimSpace(string(root))+"/src/", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			paths = append(paths, path)
		}
		return err
	})
	if err != nil || len(paths) < 1000 {
		t.Fatalf("found %d files in the Go source tree: %v", len(paths), err)
	}
	return paths
}

func fileText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestGoSourceTreeComesBackWhole(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", "16mb")
	client := redis.NewClient(&redis.Options{Addr: s.Addr(), MaxRetries: -1, ReadTimeout: harness.Patience})
	defer func() { _ = client.Close() }()
	paths := goSourceFiles(t)
	for batch := range slices.Chunk(paths, 16) {
		pipe := client.Pipeline()
		for _, path := range batch {
			pipe.Set(t.Context(), path, fileText(t, path), 0)
		}
		if _, err := pipe.Exec(t.Context()); err != nil {
			t.Fatal(err)
		}
	}
	for _, path := range paths {
		if got, err := client.Get(t.Context(), path).Result(); err != nil || got != fileText(t, path) {
			t.Fatalf("%s came back changed, as %d bytes: %v", path, len(got), err)
		}
	}
	c := s.Client()
	expectInfo(t, c, "stat_key_rock", int64(len(paths)/2), math.MaxInt64)
	awaitInfoAtMost(t, c, "used_memory", 16<<20)
	expectPeakRSS(t, s, 16<<20)
}

func TestMaxrockmemTakesEffectAtOnce(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, "--maxrockmem", "256mb").Client()
	first, second := dataset{"first", 4000, 10000}, dataset{"second", 4000, 10000}
	first.write(c)
	expectInfo(t, c, "key_in_disk_num", 0, 0)

	c.Must("CONFIG", "SET", "maxrockmem", "16mb")
	awaitInfoAtMost(t, c, "used_memory", 16<<20)
	expectInfo(t, c, "key_in_disk_num", 2000, 3900)

	c.Must("CONFIG", "SET", "maxrockmem", "256mb")
	second.write(c)
	first.verify(t, c)
	expectInfo(t, c, "used_memory", 70<<20, 256<<20)
	if cold := second.coldCount(c); cold > 0 {
		t.Errorf("%d values went to disk with room to spare", cold)
	}
}

func TestWritersWaitForASlowDisk(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", "16mb")
	c, writer := s.Client(), s.Client()
	hot, flood := dataset{"hot", 10, 10}, dataset{"flood", 1000, 200000}
	hot.write(c)
	c.Must("DEBUG", "ROCK-IO", "WRITE", "HOLD")
	sent := make(chan error, 1)
	go func() {
		var err error
		for _, key := range flood.keys() {
			if err = writer.Conn.Send("SET", key, valueFor(key, flood.size)); err != nil {
				break
			}
		}
		sent <- err
	}()
	awaitHeld(t, c, "WRITE")
	harness.Eventually(t, "the writer to be held back", func() bool { return c.InfoInt("rock_writers_held") > 0 })
	hot.verify(t, c)
	expectInfo(t, c, "used_memory", 0, 18<<20)

	c.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
	if err := <-sent; err != nil {
		t.Fatal(err)
	}
	for range flood.count {
		writer.ExpectNext("OK")
	}
	flood.verify(t, c)
	expectPeakRSS(t, s, 16<<20)
}

func TestOneScanLeavesHotValuesInMemory(t *testing.T) {
	for _, policy := range []string{"noeviction", "allkeys-lfu"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			c := harness.RedRock(t, "--maxrockmem", "16mb", "--maxmemory-policy", policy).Client()
			all, hot := dataset{"all", 12000, 4000}, dataset{"hot", 500, 4000}
			all.write(c)
			hot.write(c)
			for range 20 {
				hot.verify(t, c)
			}
			all.verify(t, c)
			if cold := hot.coldCount(c); cold > hot.count/4 {
				t.Errorf("%d of %d hot values were pushed out", cold, hot.count)
			}
		})
	}
}

func TestColdestValuesGoFirst(t *testing.T) {
	for _, policy := range []string{"allkeys-lru", "allkeys-lfu"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			c := harness.RedRock(t, "--maxmemory-policy", policy).Client()
			frequent, recent := dataset{"frequent", 1000, 4000}, dataset{"recent", 1000, 4000}
			frequent.write(c)
			for range 10 {
				frequent.verify(t, c)
			}
			kept := frequent
			if policy == "allkeys-lru" {
				kept = recent
				harness.Eventually(t, "the values to age", func() bool { return c.Must("OBJECT", "IDLETIME", "frequent:999").Int() > 1 })
			}
			recent.write(c)
			c.Must("ROCKMEM", "2m")
			moved := int(c.InfoInt("key_in_disk_num"))
			if wrong := kept.coldCount(c); moved == 0 || wrong > moved/5 {
				t.Errorf("%d of the %d values moved were %s", wrong, moved, kept.prefix)
			}
		})
	}
}

func TestKeysAloneMayPassTheLimit(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", "16mb")
	c := s.Client()
	data := dataset{strings.Repeat("long", 250), 24000, 100}
	data.write(c)
	c.AwaitInfo("rock_keys_over_limit", "1")
	s.AwaitLog("keys")
	data.verify(t, c)
	c.Must("FLUSHALL")
	c.AwaitInfo("rock_keys_over_limit", "0")
}

func TestMaxrockpsmemRefusesOnlyGrowth(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	data := dataset{"k", 10, 1000}
	data.write(c)
	c.Must("ROCKALL")
	c.Must("CONFIG", "SET", "maxpsmem", "1mb")
	c.Expect("CONFIG GET maxrockpsmem", `["maxrockpsmem", "1048576"]`)
	for _, line := range []string{"SET new 1", "APPEND k:0 !", "COPY k:0 new"} {
		c.Expect(line, "(error) OOM command not allowed when process memory is more than 'maxpsmem'.")
	}
	data.verify(t, c)
	c.Expect("DEL k:0", "(integer) 1")
	for _, roomy := range []string{"-1", "0", strconv.Itoa(1 << 40)} {
		c.Must("CONFIG", "SET", "maxrockpsmem", roomy)
		c.Expect("SET new 1", "OK")
	}
}
