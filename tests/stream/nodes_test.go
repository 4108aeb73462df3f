// Package stream_test drives the real binary with streams whose nodes are on disk.
package stream_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// fill adds the entries 1-0 to count-0 to the stream s.
func fill(c *harness.Client, count, size int) {
	var batch [][]string
	for i := 1; i <= count; i++ {
		if batch = append(batch, []string{"XADD", "s", strconv.Itoa(i), "f", text(i, size)}); len(batch) == 500 || i == count {
			c.Pipeline(batch)
			batch = nil
		}
	}
}

func text(i, size int) string { return strings.Repeat(fmt.Sprintf("v%09d", i), size/10) }

// expectEntries checks for the entries of fill from one to another, in either direction.
func expectEntries(t *testing.T, reply harness.Reply, from, to, size int) {
	t.Helper()
	step := min(max(to-from, -1), 1)
	if want := (to-from)*step + 1; len(reply.Elems) != want {
		t.Fatalf("got %d entries, want %d: %.100s", len(reply.Elems), want, reply)
	}
	for n, entry := range reply.Elems {
		i := from + n*step
		if entry.Elems[0].Text != strconv.Itoa(i)+"-0" || entry.Elems[1].Field("f").Text != text(i, size) {
			t.Fatalf("in the place of entry %d is %.100s", i, entry)
		}
	}
}

// tenNodes returns a client of a server whose stream s has 95 entries, ten to a
// node. The first 25 are pending for ann in the group g.
func tenNodes(t *testing.T, kind harness.Kind) *harness.Client {
	t.Helper()
	c := harness.Start(t, kind, "--stream-node-max-entries", "10").Client()
	fill(c, 95, 10)
	c.Must("XGROUP", "CREATE", "s", "g", "0")
	c.Must("XREADGROUP", "GROUP", "g", "ann", "COUNT", "25", "STREAMS", "s", ">")
	return c
}

func TestCommandsReadOnlyTheNodesTheyNeed(t *testing.T) {
	c := tenNodes(t, harness.KindRedRock)
	for _, test := range []struct {
		line  string
		reads int64
	}{
		{"XLEN s", 0},
		{"XREAD STREAMS s $", 0},
		{"XINFO GROUPS s", 0},
		{"XPENDING s g - + 100", 0},
		{"XACK s g 1", 0},
		{"XSETID s 95-1", 0},
		{"XRANGE s 55 55", 1},
		{"XRANGE s 55 + COUNT 1", 1},
		{"XRANGE s 50 51", 2},
		{"XREVRANGE s + - COUNT 5", 1},
		{"XREAD COUNT 20 STREAMS s 40", 2},
		{"XINFO STREAM s", 2},
		{"XREADGROUP GROUP g bob COUNT 1 STREAMS s >", 1},
		{"XREADGROUP GROUP g ann COUNT 10 STREAMS s 0", 2},
		{"XCLAIM s g bob 0 12 13", 1},
		{"XAUTOCLAIM s g bob 0 20 COUNT 2", 2},
		{"XDEL s 61 62 200", 1},
		{"XADD s 96 f v", 1},
		{"XTRIM s MINID ~ 25", 0},
		{"XTRIM s MINID 41", 0},
		{"XTRIM s MINID 55", 1},
		{"XADD s MAXLEN 10 97 f v", 2},
		{"COPY s copy", 0},
		{"XTRIM s MAXLEN 0", 0},
		{"DEL copy", 0},
	} {
		c.Must("ROCKALL")
		before := c.InfoInt("rock_cold_reads")
		if reply := c.Run(test.line); reply.IsError() {
			t.Errorf("%s: %s", test.line, reply)
		}
		if got := c.InfoInt("rock_cold_reads") - before; got != test.reads {
			t.Errorf("%s read %d nodes, want %d", test.line, got, test.reads)
		}
	}
	c.Expect("INFO rock", "...rock_in_place_reads:0...")
	c.AwaitInfo("rock_disk_live_bytes", "0")
}

func TestFailedReadLeavesStreamAndGroupsAlone(t *testing.T) {
	c := tenNodes(t, harness.KindRedRock)
	c.Must("COPY", "s", "copy")
	c.Must("XDEL", "copy", "26")
	dumps := func() string { return c.Must("DUMP", "s").Text + c.Must("DUMP", "copy").Text }
	before := dumps()
	for _, line := range []string{
		"XRANGE s - +", "XREAD STREAMS s 85", "XINFO STREAM s", "XADD s MAXLEN 50 96 f v", "XDEL s 5 15",
		"XREADGROUP GROUP g bob COUNT 10 STREAMS s >", "XREADGROUP GROUP g ann STREAMS s 0",
		"XREADGROUP GROUP g bob COUNT 1 STREAMS s copy > >", "XREADGROUP GROUP g bob COUNT 1 STREAMS s s 0 >",
		"XCLAIM s g bob 0 5 15 LASTID 90", "XAUTOCLAIM s g bob 0 -", "XTRIM s MAXLEN 50",
	} {
		// Of the commands that read two nodes, the first read succeeds.
		succeed := "1"
		if strings.Contains(line, "XTRIM") || strings.Contains(line, "s s") {
			succeed = "0"
		}
		c.Must("ROCKALL")
		c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", succeed, "1000000")
		c.Expect(line, "(error) ERR ...")
		c.Must("DEBUG", "ROCK-IO", "READ", "OK")
		if dumps() != before {
			t.Fatalf("%s failed, and yet changed a stream", line)
		}
	}
}

func TestColdStreamExchangesWithRedis(t *testing.T) {
	idleTimes := regexp.MustCompile(`\(integer\) \d{13}`)
	ours, theirs := tenNodes(t, harness.KindRedRock), tenNodes(t, harness.KindRedis)
	for _, c := range []*harness.Client{ours, theirs} {
		c.Must("XDEL", "s", "3", "40")
		c.Must("XCLAIM", "s", "g", "bob", "0", "7", "TIME", "1000", "RETRYCOUNT", "9")
		c.Must("XTRIM", "s", "MINID", "5")
	}
	describe := func(c *harness.Client, key string) string {
		return idleTimes.ReplaceAllString(c.Must("XINFO", "STREAM", key, "FULL", "COUNT", "0").String(), "time")
	}
	want := describe(theirs, "s")
	ours.Must("ROCKALL")
	theirs.Must("RESTORE", "received", "0", ours.Must("DUMP", "s").Text)
	ours.Must("RESTORE", "received", "0", theirs.Must("DUMP", "s").Text)
	ours.Must("ROCKALL")
	for name, c := range map[string]*harness.Client{"RedRock": ours, "Redis": theirs} {
		if got := describe(c, "received"); got != want {
			t.Errorf("%s restored %s\nwant %s", name, got, want)
		}
	}
}

func TestLongRangesAreStreamedFromOneMoment(t *testing.T) {
	const count, size, limit, allowance = 20000, 8000, 16 << 20, 128 << 20
	s := harness.RedRock(t, "--maxrockmem", strconv.Itoa(limit))
	c, reader := s.Client(), s.Client()
	fill(c, count, size)
	expectEntries(t, c.Must("XREVRANGE", "s", "(900-0", "-", "COUNT", "500"), 899, 400, size)
	expectEntries(t, c.Must("XREAD", "COUNT", "500", "STREAMS", "s", "10").Elems[0].Elems[1], 11, 510, size)

	c.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	reader.Send("XRANGE", "s", "-", "+")
	c.Await("DEBUG ROCK-IO HELD", "[(integer) 1, (integer) 0]")
	c.Must("XADD", "s", "MAXLEN", "1", "*", "f", text(0, size))
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	expectEntries(t, reader.Receive(), 1, count, size)
	if peak := s.PeakRSS(); peak > limit+allowance {
		t.Errorf("the peak RSS is %d MB", peak>>20)
	}
	c.AwaitInfo("rock_disk_live_bytes", "0")
}

func TestStreamedRangeMayBeginAndEndInsideNodes(t *testing.T) {
	const size = 100
	c := harness.RedRock(t).Client()
	fill(c, 20000, size)
	c.Must("ROCKALL")
	expectEntries(t, c.Must("XRANGE", "s", "17", "19983"), 17, 19983, size)
	expectEntries(t, c.Must("XREVRANGE", "s", "19983", "17", "COUNT", "19001"), 19983, 983, size)
	c.Must("HELLO", "3")
	expectEntries(t, c.Must("XREAD", "STREAMS", "s", "17").Field("s"), 18, 20000, size)
}

func TestEveryLongReplyStaysWithinTheLimit(t *testing.T) {
	const count, size, limit = 4000, 8000, 4 << 20
	s := harness.RedRock(t, "--maxrockmem", strconv.Itoa(limit))
	c, reader := s.Client(), s.Client()
	fill(c, count, size)
	c.Must("XGROUP", "CREATE", "s", "g", "0")
	c.Must("XGROUP", "CREATE", "s", "other", "0")
	c.Must("COPY", "s", "copy")
	ofStream := func(i int) func(harness.Reply) harness.Reply {
		return func(reply harness.Reply) harness.Reply { return reply.Elems[i].Elems[1] }
	}
	for _, test := range []struct {
		line    string
		entries func(harness.Reply) harness.Reply
	}{
		{"XREAD STREAMS copy missing s 3990 0 0", ofStream(1)},
		{"XINFO STREAM s FULL COUNT 0", func(reply harness.Reply) harness.Reply { return reply.Field("entries") }},
		{"XREADGROUP GROUP g ann STREAMS s >", ofStream(0)},
		{"XREADGROUP GROUP g ann STREAMS copy s 0 0", ofStream(1)},
		{"XREADGROUP GROUP other bob NOACK STREAMS s s copy > > 0", ofStream(0)},
	} {
		// The reader takes nothing until the command is over and memory has been measured.
		name := strings.ToLower(strings.Fields(test.line)[0])
		c.Must("CONFIG", "RESETSTAT")
		reader.Send(strings.Fields(test.line)...)
		c.Await("INFO commandstats", "...cmdstat_"+name+"...")
		if held := c.InfoInt("used_memory"); held > 3*limit {
			t.Errorf("%s holds %d MB", test.line, held>>20)
		}
		expectEntries(t, test.entries(reader.Receive()), 1, count, size)
	}
	c.Expect("XPENDING s g - + 1", `[["1-0", "ann", (integer) ..., (integer) 2]]`)
	c.Expect("XPENDING s g", `[(integer) 4000, "1-0", "4000-0", [["ann", "4000"]]]`)
}

func TestLongHistoryShowsDeletedEntries(t *testing.T) {
	const count, size = 2200, 8000
	c := harness.RedRock(t).Client()
	fill(c, count, size)
	c.Must("XGROUP", "CREATE", "s", "g", "0")
	c.Must("XREADGROUP", "GROUP", "g", "ann", "STREAMS", "s", ">")
	c.Must("XDEL", "s", "1", "2200")
	c.Must("HELLO", "3")
	history := c.Must("XREADGROUP", "GROUP", "g", "ann", "STREAMS", "s", "0").Field("s").Elems
	if ends := history[0].String() + history[count-1].String(); ends != `["1-0", (nil)]["2200-0", (nil)]` {
		t.Errorf("the deleted entries are %.200s", ends)
	}
	expectEntries(t, harness.Reply{Elems: history[1 : count-1]}, 2, count-1, size)
}
