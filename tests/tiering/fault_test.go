package tiering_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"redrock/tests/harness"
)

// Each round lets one more read succeed before one fails, until none is left to fail.
func TestFailedReadIsAnErrorAndLosesNothing(t *testing.T) {
	for _, fault := range []string{"FAIL", "CORRUPT"} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			c := harness.RedRock(t).Client()
			data := dataset{"k", 8, 1000}
			data.write(c)
			for after := range data.count + 1 {
				c.Must("ROCKALL")
				c.Must("DEBUG", "ROCK-IO", "READ", fault, strconv.Itoa(after), "1000")
				if failed := countFailedReads(t, c, data); failed != data.count-after {
					t.Errorf("with %d good reads, %d of %d GETs failed", after, failed, data.count)
				}
				c.Must("DEBUG", "ROCK-IO", "READ", "OK")
				data.verify(t, c)
				c.Expect("DEBUG CHECK-INVARIANTS", "OK")
			}
			expectInfo(t, c, "rock_disk_read_errors", int64(data.count), math.MaxInt64)
		})
	}
}

func countFailedReads(t *testing.T, c *harness.Client, data dataset) (failed int) {
	t.Helper()
	replies, err := c.Conn.Pipeline(data.gets())
	if err != nil {
		t.Fatal(err)
	}
	for i, key := range data.keys() {
		if replies[i].IsError() {
			failed++
		} else if replies[i].Text != valueFor(key, data.size) {
			t.Errorf("%s came back as %.60v", key, replies[i])
		}
	}
	return failed
}

func TestCommandWhoseReadFailsChangesNothing(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	c.Pipeline([][]string{{"MSET", "k", oldValue, "other", newValue}, {"ROCKALL"}})
	digest := c.Digest()
	c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "0", "1000")
	for _, line := range []string{
		"MGET k other", "APPEND k !", "SETRANGE k 0 !", "GETDEL k", "GETSET k new", "SET k new GET", "GETEX k EX 1000", "LCS k other", "DEBUG DIGEST",
	} {
		c.Expect(line, "(error) ...(injected)...")
	}
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	c.Expect("DEBUG DIGEST", digest)
}

func TestFailedWriteLeavesTheValueInMemory(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	data := dataset{"k", 6, 1000}
	for after := range data.count {
		data.write(c)
		c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", strconv.Itoa(after), "1000")
		for i, key := range data.keys() {
			if reply := c.Do("ROCKEVICT", key); reply.IsError() != (i >= after) {
				t.Fatalf("with %d good writes, ROCKEVICT %s gave %v", after, key, reply)
			}
		}
		c.Expect("ROCKALL", "(error) ...(injected)...")
		expectInfo(t, c, "key_in_disk_num", int64(after), int64(after))
		data.verify(t, c)

		c.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
		c.Must("ROCKALL")
		expectInfo(t, c, "key_in_disk_num", int64(data.count), int64(data.count))
		data.verify(t, c)
	}
	expectInfo(t, c, "rock_disk_write_errors", int64(data.count), math.MaxInt64)
}

func TestSweeperOutlastsFailedWrites(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c := s.Client()
	data := dataset{"k", 4000, 8000}
	data.write(c)
	c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", "1", "3")
	c.Must("CONFIG", "SET", "maxrockmem", "16mb")
	awaitInfoAtMost(t, c, "used_memory", 16<<20)
	expectInfo(t, c, "rock_disk_write_errors", 3, math.MaxInt64)
	s.AwaitLog("(injected)")
	data.verify(t, c)
}

func TestWritesAreRefusedWhileMemoryIsFullAndTheDiskFails(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, "--maxrockmem", "16mb").Client()
	data := dataset{"k", 600, 50000}
	c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", "0", "-1")
	kept := data
	if kept.count = writeUntilRefused(t, c, data.sets()); kept.count == data.count {
		t.Fatal("twice the limit was accepted with no disk to put it on")
	}
	expectInfo(t, c, "used_memory", 8<<20, 18<<20)
	kept.verify(t, c)
	c.Expect("DEL k:0", "(integer) 1")

	c.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
	c.AwaitInfo("rock_disk_write_failing", "0")
	data.write(c)
	data.verify(t, c)
}

// damageTables overwrites a few bytes in the middle of each table file.
func damageTables(t *testing.T, s *harness.Server) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(s.Dir, "rocksdb*", "*.sst"))
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range paths {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			t.Fatal(err)
		}
		_, err = file.WriteAt([]byte("damaged"), folderSize(path)/2)
		if err := errors.Join(err, file.Close()); err != nil {
			t.Fatal(err)
		}
	}
}

func TestDamagedFileGivesErrorsAndNoWrongValue(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c := s.Client()
	data := dataset{"k", 3000, 10000}
	data.write(c)
	c.Must("ROCKALL")
	harness.Eventually(t, "the values to reach files", func() bool { return folderSize(s.Dir) > 16<<20 })
	damageTables(t, s)
	if failed := countFailedReads(t, c, data); failed == 0 || failed > data.count/10 {
		t.Errorf("%d of %d reads failed", failed, data.count)
	}
	// A compaction that runs into the damage must not stop later writes.
	dataset{"k", 100, 10000}.write(c)
	c.Must("PURGEROCKSDB")
	s.AwaitLog("Cannot reclaim disk space")
	data.write(c)
	c.Must("ROCKALL")
	data.verify(t, c)
}
