package stream_test

import (
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// manyPending gives the stream s so many entries, all pending in the group g:
// the first thousand for ann, the next for bob, and so on in turns.
func manyPending(c *harness.Client, count int) {
	fill(c, count, 10)
	c.Must("XGROUP", "CREATE", "s", "g", "0")
	for i := range count / 1000 {
		c.Must("XREADGROUP", "GROUP", "g", []string{"ann", "bob"}[i%2], "COUNT", "1000", "STREAMS", "s", ">")
	}
}

func TestCommandsReadOnlyThePendingPagesTheyNeed(t *testing.T) {
	c := harness.RedRock(t).Client()
	manyPending(c, 20_000) // about 300 pages
	for _, test := range []struct {
		line, want string
		most       int64
	}{
		{"XINFO GROUPS s", "...(integer) 20000...", 0},
		{"XINFO CONSUMERS s g", "...(integer) 10000...", 0},
		{"XPENDING s g", `[(integer) 20000, "1-0", "20000-0", [["ann", "10000"], ["bob", "10000"]]]`, 2},
		{"XPENDING s g 7000 + 1", `[["7000-0", "ann", ...]]`, 1},
		{"XPENDING s g 7000 + 1 bob", `[["7001-0", "bob", ...]]`, 2},
		{"XPENDING s g 7000 + 1000 bob", `[["7001-0", "bob", ...`, 11},
		{"XPENDING s g IDLE 9999999 7000 7500 1", `[]`, 6},
		{"XINFO STREAM s FULL", "...pel-count...", 8},
		{"XACK s g 5500 5500 30000", "(integer) 1", 3},
		{"XCLAIM s g ann 0 9500 JUSTID", `["9500-0"]`, 4},
		{"XAUTOCLAIM s g eve 0 11550 COUNT 2 JUSTID", `["11552-0", ["11550-0", "11551-0"], []]`, 6},
		{"XREADGROUP GROUP g bob COUNT 1 STREAMS s 13500", `...13501-0...`, 4},
		{"XADD s 20001 f v", `"20001-0"`, 1},
		{"XREADGROUP GROUP g ann STREAMS s >", `...20001-0...`, 3},
		{"XGROUP SETID s g 15550", "OK", 0},
		{"XREADGROUP GROUP g ann COUNT 1 STREAMS s >", `...15551-0...`, 7},
		{"XGROUP DELCONSUMER s g eve", "(integer) 2", 4},
		{"COPY s copy", "(integer) 1", 0},
		{"XGROUP DESTROY copy g", "(integer) 1", 0},
	} {
		c.Must("ROCKALL")
		before := c.InfoInt("rock_cold_reads")
		c.Expect(test.line, test.want)
		if got := c.InfoInt("rock_cold_reads") - before; got > test.most {
			t.Errorf("%s read %d parts, want at most %d", test.line, got, test.most)
		}
		if c.InfoInt("rock_in_place_reads") > 0 {
			t.Fatalf("%s read a part that it had not foreseen", test.line)
		}
	}
}

func TestFailedReadOfAnyPageLeavesPendingEntriesAlone(t *testing.T) {
	c := harness.RedRock(t, "--rock-page-size", "256").Client()
	manyPending(c, 2000)
	c.Must("XADD", "s", "2001", "f", "v")
	c.Must("XDEL", "s", "700")
	c.Must("XCLAIM", "s", "g", "eve", "0", "300", "1300")
	for _, line := range []string{
		"XACK a g 5 1500", "XCLAIM a g new 0 5 700 1500 LASTID 3000", "XAUTOCLAIM a g new 0 699 COUNT 3",
		"XREADGROUP GROUP g new STREAMS a >", "XREADGROUP GROUP g eve STREAMS a 0",
		"XREADGROUP GROUP g ann COUNT 2 STREAMS a b > 500", "XGROUP DELCONSUMER a g eve",
	} {
		c.Must("COPY", "s", "a", "REPLACE")
		c.Must("RESTORE", "b", "0", c.Must("DUMP", "s").Text, "REPLACE")
		dumps := func() string { return c.Must("DUMP", "a").Text + c.Must("DUMP", "b").Text }
		before := dumps()
		for succeed := 0; ; succeed++ {
			c.Must("ROCKALL")
			c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", strconv.Itoa(succeed), "1000000")
			failed := c.Run(line).IsError()
			c.Must("DEBUG", "ROCK-IO", "READ", "OK")
			if changed := dumps() != before; failed == changed || !failed && succeed < 2 {
				t.Fatalf("%s after %d good reads: failed is %t, and changed is %t", line, succeed, failed, changed)
			}
			if !failed {
				break
			}
		}
	}
}

func TestLongPendingListStaysWithinTheLimit(t *testing.T) {
	const count, limit = 200_000, 4 << 20 // 12 MB of pages
	s := harness.RedRock(t, "--maxrockmem", strconv.Itoa(limit))
	c := s.Client()
	manyPending(c, count)
	c.Must("SAVE")
	s.Restart()
	c, reader := s.Client(), s.Client()
	for _, line := range []string{"XPENDING s g - + 999999 bob", "XINFO STREAM s FULL COUNT 0"} {
		reader.Send(strings.Fields(line)...)
		c.Await("INFO commandstats", "...cmdstat_"+strings.ToLower(strings.Fields(line)[0])+"...")
		if held := c.InfoInt("used_memory"); held > 2*limit {
			t.Errorf("%s holds %d MB", line, held>>20)
		}
		listed := reader.Receive()
		if strings.HasPrefix(line, "XINFO") {
			listed = listed.Field("groups").Elems[0].Field("consumers").Elems[1].Field("pending")
		}
		if len(listed.Elems) != count/2 || listed.Elems[count/2-1].Elems[0].Text != "200000-0" {
			t.Errorf("%s lists %d entries of bob", line, len(listed.Elems))
		}
	}
	c.Must("XGROUP", "CREATE", "s", "late", "0")
	c.Expect(`EVAL "redis.call('XREADGROUP', 'GROUP', 'late', 'eve', 'COUNT', 20000, 'STREAMS', 's', '>')" 0`, "(nil)")
	c.Expect("XPENDING s late", `[(integer) 20000, "1-0", "20000-0", [["eve", "20000"]]]`)
	c.Expect("XGROUP DELCONSUMER s g ann", "(integer) 100000")
	c.Expect("XPENDING s g", `[(integer) 100000, "1001-0", "200000-0", [["bob", "100000"]]]`)
}
