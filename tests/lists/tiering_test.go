// Package lists_test checks on the real binary what text scripts cannot: which
// parts of a list are read, what a bad disk does, and how waiting clients end.
package lists_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func element(i, size int) string { return fmt.Sprintf("%0*d", size, i) }

func fill(c *harness.Client, key string, elements, size int) {
	const batch = 100
	for from := 0; from < elements; from += batch {
		args := []string{"RPUSH", key}
		for i := from; i < from+batch; i++ {
			args = append(args, element(i, size))
		}
		c.Must(args...)
	}
}

// coldList leaves 100 nodes of ten elements on disk, under the key "l".
func coldList(c *harness.Client) {
	c.Must("FLUSHALL")
	c.Must("CONFIG", "SET", "list-max-listpack-size", "10")
	fill(c, "l", 1000, 8)
	c.Must("ROCKALL")
}

func TestCommandsReadOnlyThePartsThatTheyNeed(t *testing.T) {
	c := harness.RedRock(t).Client()
	for line, want := range map[string]int64{
		"LLEN l": 0, "LPUSH l x": 0, "RPUSH l x": 0, "RENAME l m": 0, "COPY l m": 0, "DEL l": 0,
		"LINDEX l 555": 1, "LSET l 555 x": 1, "LRANGE l 95 114": 3,
		"LTRIM l 100 899": 0, "LTRIM l 105 894": 2,
		"LPOS l 00000025": 3, "LINSERT l AFTER 00000025 x": 3, "LREM l -1 00000985": 2,
		"LPOP l": 8, "BRPOP none l 0": 8, "LMOVE l l LEFT RIGHT": 8, "LMPOP 1 l RIGHT COUNT 95": 10,
	} {
		coldList(c)
		before := c.InfoInt("rock_part_reads")
		c.Must(strings.Fields(line)...)
		if reads := c.InfoInt("rock_part_reads") - before; reads != want {
			t.Errorf("%s read %d parts, want %d", line, reads, want)
		}
		if c.InfoInt("rock_in_place_reads") > 0 {
			t.Fatalf("%s read a part that it had not declared", line)
		}
	}
}

func TestAFailedReadChangesNothing(t *testing.T) {
	c := harness.RedRock(t).Client()
	coldList(c)
	want := c.Digest()
	for _, line := range []string{
		"LPOP l", "RPOP l 500", "BLPOP l 0", "LMOVE l other LEFT LEFT", "LSET l 500 x", "LINDEX l 500", "LRANGE l 0 -1",
		"LTRIM l 5 -5", "LINSERT l BEFORE 00000500 x", "LREM l 0 00000555", "LPOS l x", "SORT l STORE other",
	} {
		c.Must("ROCKALL")
		c.Must("LINDEX", "l", "555") // so that a command may get some way before it fails
		c.Expect("DEBUG ROCK-IO READ FAIL 0 1000000", "OK")
		c.Expect(line, "(error) ERR cannot read the value from disk...")
		c.Expect("DEBUG ROCK-IO READ OK", "OK")
		if c.Digest() != want {
			t.Fatalf("%s failed and yet changed the data", line)
		}
	}
}

func TestLongRepliesComeFromOnePointInTimeAndDelayNobody(t *testing.T) {
	const elements, size = 4000, 1000
	server := harness.RedRock(t)
	c, ranger, searcher := server.Client(), server.Client(), server.Client()
	fill(c, "l", elements, size)
	c.Must("ROCKALL")

	c.Expect("DEBUG ROCK-IO READ HOLD", "OK")
	ranger.Send("LRANGE", "l", "1", "-1")
	searcher.Send("LPOS", "l", element(7, size), "RANK", "-1")
	c.Await("DEBUG ROCK-IO HELD", "[(integer) 2, ...")
	c.Must("LPUSH", "l", "new")
	c.Must("DEL", "l")
	c.Expect("DEBUG ROCK-IO READ OK", "OK")

	searcher.ExpectNext("(integer) 7")
	var want []string
	for i := 1; i < elements; i++ {
		want = append(want, element(i, size))
	}
	if got := ranger.Receive().Strings(); !slices.Equal(got, want) {
		t.Fatalf("LRANGE gave %d elements, or the wrong ones", len(got))
	}
}

func TestAListLargerThanMemoryCanBeRewrittenAndDrained(t *testing.T) {
	const rounds, limit = 40, 16 << 20
	c := harness.RedRock(t, "--maxrockmem", fmt.Sprint(limit)).Client()
	job := strings.Repeat("j", 1000)
	for range rounds {
		c.Must(append([]string{"RPUSH", "q"}, slices.Repeat([]string{job, job, job, "cancelled"}, 500)...)...)
	}
	c.Must("MULTI")
	c.Must("LREM", "q", "0", "cancelled")
	c.Must("INFO", "memory")
	replies := c.Must("EXEC").Elems
	used, err := harness.ParseInfo(replies[1].Text).Int("used_memory")
	if replies[0].Int() != rounds*500 || err != nil || used > 3*limit {
		t.Fatalf("LREM removed %d and left %d bytes in use: %v", replies[0].Int(), used, err)
	}
	for range rounds {
		if got := c.Must("LPOP", "q", "1500").Strings(); !slices.Equal(got, slices.Repeat([]string{job}, 1500)) {
			t.Fatalf("popped %d elements, or the wrong ones", len(got))
		}
	}
	c.Expect("EXISTS q", "(integer) 0")
}

func TestALongPopGivesEveryElementOrTakesNone(t *testing.T) {
	const elements, size = 19000, 2000
	c := harness.RedRock(t, "--maxrockmem", "4mb").Client()
	fill(c, "l", elements, size)
	for _, line := range []string{"LPOP l 9001", "RPOP l 19000", "LMPOP 1 l LEFT COUNT 9001", "BLMPOP 0 1 l RIGHT COUNT 9001"} {
		c.Must("ROCKALL")
		c.Expect("DEBUG ROCK-IO READ FAIL 2000 1000000", "OK") // several megabytes are read first
		c.Expect(line, "(error) ERR cannot read the value from disk...")
		c.Expect("DEBUG ROCK-IO READ OK", "OK")
		c.Expect("LLEN l", fmt.Sprint("(integer) ", elements))
	}
	expect := func(got harness.Reply, first, step, n int) {
		t.Helper()
		var want []string
		for i := range n {
			want = append(want, element(first+i*step, size))
		}
		if !slices.Equal(got.Strings(), want) {
			t.Fatalf("popped %d elements, or the wrong ones", len(got.Elems))
		}
	}
	expect(c.Must("LPOP", "l", "9001"), 0, 1, 9001)
	named := c.Run("BLMPOP 0 2 none l RIGHT COUNT 1000000")
	if named.Elems[0].Text != "l" {
		t.Errorf("BLMPOP named the key %s", named.Elems[0])
	}
	expect(named.Elems[1], elements-1, -1, 9999)
	c.AwaitInfo("rock_disk_live_bytes", "0")
}
