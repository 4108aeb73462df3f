package tiering_test

import (
	"math"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestRockstat(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	dataset{"cold", 3, 1000}.write(c)
	c.Must("ROCKALL")
	dataset{"hot", 2, 1000}.write(c)
	c.Must("CONFIG", "RESETSTAT")
	c.Pipeline([][]string{{"GET", "hot:0"}, {"GET", "hot:1"}, {"GET", "hot:1"}, {"GET", "cold:0"}, {"ROCKEVICT", "cold:0"}})

	lines := c.Must("ROCKSTAT").Elems
	for i, want := range []string{
		"used_human = ..., used_peak_human = ..., sys_human = ..., free_hmem = ..., max_ps_hmem = ..., max_rock_human = ..., rss_hmem = ..., rocksdb(and other) = ...",
		"no_zero_dbnum = 1, key_num = 5, evict_key_num = 2, key_in_disk_num = 3, evict_hash_num = 0, evict_field_num = 0, field_in_disk_num = 0",
		"hash-max-ziplist-entries = 512, hash-max-rock-entries = 0",
		"stat_key_total = 4, stat_key_rock = 1, key_percent = 25(%), stat_field_total = 0, stat_field_rock = 0, field_percent = 0(%)",
		"estimate rocksdb disk size = ..., estimate rocksdb key num = ...",
	} {
		if len(lines) != 5 || lines[i].Type != harness.Bulk || !harness.Matches(lines[i].Text, want) {
			t.Fatalf("line %d of %v\nis not %s", i+1, lines, want)
		}
	}
	for field, want := range map[string]int64{"key_num": 5, "evict_key_num": 2, "key_in_disk_num": 3, "stat_key_total": 4, "stat_key_rock": 1} {
		if got, err := c.Info("rock").Int(field); err != nil || got != want {
			t.Errorf("INFO rock has %s:%d, want %d (%v)", field, got, want, err)
		}
	}
	c.Must("CONFIG", "RESETSTAT")
	c.Expect("ROCKSTAT", `[...key_in_disk_num = 3,..."stat_key_total = 0, stat_key_rock = 0, key_percent = 0(%),...]`)
}

func TestRockallFreesEveryDatabase(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	empty := c.InfoInt("used_memory")
	data := dataset{"k", 5000, 2000}
	for _, db := range []string{"0", "15"} {
		c.Must("SELECT", db)
		data.write(c)
	}
	digest := c.Digest()
	c.Expect("ROCKALL", `["...]`)
	expectInfo(t, c, "key_in_disk_num", 10000, 10000)
	expectInfo(t, c, "evict_key_num", 0, 0)
	awaitInfoAtMost(t, c, "used_memory", empty+4<<20)
	c.Expect("DEBUG DIGEST", digest)
	expectInfo(t, c, "key_in_disk_num", 10000, 10000)
	data.verify(t, c)
}

func TestRockmemMovesAboutThatMuch(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	data := dataset{"k", 2000, 10000}
	data.write(c)
	if freed := c.Must("ROCKMEM", "5m"); freed.Type != harness.Bulk || freed.Int() < 5<<20 || freed.Int() > 7<<20 {
		t.Errorf("ROCKMEM 5m gave %v", freed)
	}
	expectInfo(t, c, "key_in_disk_num", 400, 800)
	// Asked for more than there is, it moves what there is.
	c.Expect("ROCKMEM 2G 50", `"..."`)
	expectInfo(t, c, "key_in_disk_num", 2000, 2000)
	data.verify(t, c)
}

func TestRockmemGivesUpAtItsTimeout(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	dataset{"k", 2000, 10000}.write(c)
	c.Must("DEBUG", "ROCK-IO", "WRITE", "DELAY", "1100")
	c.Expect("ROCKMEM 1g 1", `"..."`)
	expectInfo(t, c, "key_in_disk_num", 0, 1000)
}

func TestTieringCommandsBlockOnlyTheirCaller(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c, caller := s.Client(), s.Client()
	data := dataset{"k", 200, 10000}
	for _, line := range []string{"ROCKALL", "ROCKMEM 1m", "ROCKEVICT k:0"} {
		data.write(c)
		c.Must("DEBUG", "ROCK-IO", "WRITE", "HOLD")
		caller.SendRaw(line + "\r\nSET after 1\r\n")
		awaitHeld(t, c, "WRITE")
		data.verify(t, c)
		c.Expect("EXISTS after", "(integer) 0")
		c.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
		if reply := caller.Receive(); reply.IsError() {
			t.Errorf("%s: %v", line, reply)
		}
		caller.ExpectNext("OK")
		c.Expect("DEL after", "(integer) 1")
	}
}

func TestUnchangedValueIsNotWrittenAgain(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	data := dataset{"k", 50, 1000}
	data.write(c)
	c.Must("ROCKALL")
	data.verify(t, c)
	expectInfo(t, c, "key_in_disk_num", 0, 0)
	c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", "0", "1000")
	c.Must("ROCKALL")
	expectInfo(t, c, "key_in_disk_num", 50, 50)
	data.verify(t, c)
}

func TestPurgeReclaimsDeadDiskSpace(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c := s.Client()
	dead, live := dataset{"dead", 3000, 20000}, dataset{"live", 200, 20000}
	dead.write(c)
	live.write(c)
	c.Must("ROCKALL")
	harness.Eventually(t, "the values to reach files", func() bool { return harness.FolderSize(s.Dir) > 40<<20 })
	expectInfo(t, c, "rock_disk_live_bytes", 3200*20000, math.MaxInt64)

	c.Must(append([]string{"DEL"}, dead.keys()...)...)
	if reply := c.Do("PURGEROCKSDB"); reply.Type != harness.Status {
		t.Errorf("PURGEROCKSDB gave %v", reply)
	}
	harness.Eventually(t, "the files to shrink", func() bool { return harness.FolderSize(s.Dir) < 10<<20 })
	expectInfo(t, c, "rock_disk_live_bytes", 200*20000, 210*20000)
	live.verify(t, c)
}

func TestDirectReads(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.KindRedRock, "--rock-direct-reads", "yes", "--maxrockmem", "16mb")
	if err := s.Process.Start(); err != nil && strings.Contains(strings.ToLower(s.Log()), "direct") {
		t.Skipf("the file system of %s has no direct I/O", s.Dir)
	}
	c := s.Client()
	data := dataset{"k", 400, 100000}
	data.write(c)
	data.verify(t, c)
	c.Expect("CONFIG SET rock-direct-reads no", "(error) ...immutable...")
}
