package tiering_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"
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

// Each round lets one more read or write succeed before one fails, among commands
// on every type, whole and in parts. Redis gets the commands that have not failed.
func TestNthFaultGivesRightRepliesOrErrors(t *testing.T) {
	t.Parallel()
	for _, fault := range []string{"READ FAIL", "READ CORRUPT", "WRITE FAIL", "WRITE CORRUPT"} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			small := strings.Fields("--hash-max-listpack-entries 2 --list-max-listpack-size 2 --stream-node-max-entries 2")
			ours, theirs := harness.RedRock(t, append(small, "--hash-max-rock-entries", "3")...).Client(), harness.Redis(t, small...).Client()
			good := 0
			for struck := true; struck; good++ {
				refill(ours)
				refill(theirs)
				ours.Must("ROCKALL")
				ours.Expect(fmt.Sprint("DEBUG ROCK-IO ", fault, " ", good, " 1"), "OK")
				before := diskErrors(ours)
				compareUnlessFailed(t, ours, theirs)
				struck = diskErrors(ours) > before
				ours.Expect("DEBUG ROCK-IO "+strings.Fields(fault)[0]+" OK", "OK")
				ours.Expect("DEBUG DIGEST", theirs.Digest())
				ours.Expect("DEBUG CHECK-INVARIANTS", "OK")
			}
			if good < 10 {
				t.Errorf("the commands used the disk only %d times", good)
			}
		})
	}
}

func diskErrors(c *harness.Client) int64 {
	return c.InfoInt("rock_disk_read_errors") + c.InfoInt("rock_disk_write_errors")
}

func refill(c *harness.Client) {
	commands := [][]string{{"FLUSHALL"}, {"MSET", "a", oldValue, "b", newValue, "chunks", strings.Repeat("chunk", 60000)}}
	for i := range 6 {
		n := strconv.Itoa(i + 1)
		item := "an item, number " + n
		commands = append(commands, []string{"RPUSH", "list", item}, []string{"HSET", "hash", n, item}, []string{"SADD", "set", item},
			[]string{"ZADD", "zset", n, item}, []string{"XADD", "stream", n, "field", item})
	}
	c.Pipeline(commands)
}

func compareUnlessFailed(t *testing.T, ours, theirs *harness.Client) {
	t.Helper()
	for _, line := range []string{
		"APPEND a !", "MGET a b", "SETRANGE chunks 299990 end", "BITCOUNT chunks",
		"LSET list 2 changed-element", "LMOVE list list LEFT RIGHT", "LREM list 0 changed-element", "LRANGE list 0 -1",
		"HMGET hash 1 5", "HSET hash 2 changed-field-value", "HGET hash 2",
		"SMOVE set other 'an item, number 1'", "SORT set ALPHA STORE sorted", "ZINCRBY zset 5 'an item, number 2'", "ZUNIONSTORE union 2 zset set",
		"XADD stream 9 field last-entry", "XDEL stream 3", "XRANGE stream - +", `EVAL "return redis.call('APPEND', 'b', '?')" 0`,
	} {
		if got := ours.Run(line); !got.IsError() || !strings.Contains(got.Text, "(injected)") {
			if want := theirs.Run(line); !got.Equal(want) {
				t.Fatalf("%s\n ours  %.300v\n Redis %.300v", line, got, want)
			}
		}
		if reply := ours.Do("ROCKALL"); reply.IsError() && !strings.Contains(reply.Text, "(injected)") {
			t.Fatalf("ROCKALL: %v", reply)
		}
	}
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

// damageTables overwrites a few bytes in the middle of each table file of values.
func damageTables(t *testing.T, s *harness.Server) {
	t.Helper()
	for _, path := range s.Tables() {
		if harness.FolderSize(path) < 1<<20 {
			continue
		}
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			t.Fatal(err)
		}
		_, err = file.WriteAt([]byte("damaged"), harness.FolderSize(path)/2)
		if err := errors.Join(err, file.Close()); err != nil {
			t.Fatal(err)
		}
	}
}

func TestDamagedFileGivesErrorsAndNoWrongValue(t *testing.T) {
	forEachStore(t, func(t *testing.T, s *harness.Server, durable bool) {
		c := s.Client()
		data := dataset{"k", 3000, 10000}
		data.write(c)
		c.Must("ROCKALL")
		harness.Eventually(t, "the values to reach files", func() bool { return harness.FolderSize(s.Dir) > 16<<20 })
		damageTables(t, s)
		if failed := countFailedReads(t, c, data); failed == 0 || failed > data.count/10 {
			t.Errorf("%d of %d reads failed", failed, data.count)
		}
		// A compaction that runs into the damage must not stop later writes.
		dataset{"k", 100, 10000}.write(c)
		if durable {
			c.Must("NDS", "FLUSH")
		}
		c.Must("PURGEROCKSDB")
		s.AwaitLog("Cannot reclaim disk space")
		data.write(c)
		c.Must("ROCKALL")
		data.verify(t, c)
		if durable {
			c.Must("NDS", "FLUSH")
			killAndStart(s)
			data.verify(t, s.Client())
		}
	})
}
