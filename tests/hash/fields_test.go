// Package hash_test drives the real binary with hashes that go to disk field by field.
package hash_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const fields = 100

func fieldName(i int) string { return "f" + strconv.Itoa(i) }

// fieldValue is a number, so that it can be incremented, and too long to stay in memory.
func fieldValue(i int) string { return fmt.Sprintf("1%017d", i) }

func start(t *testing.T, flags ...string) *harness.Server {
	t.Helper()
	return harness.RedRock(t, append([]string{"--hash-max-listpack-entries", "8", "--hash-max-rock-entries", "16"}, flags...)...)
}

// fill makes the hash h.
func fill(c *harness.Client, count int, valueOf func(i int) string) {
	args := []string{"HSET", "h"}
	for i := range count {
		if args = append(args, fieldName(i), valueOf(i)); len(args) > 500 || i == count-1 {
			c.Must(args...)
			args = args[:2]
		}
	}
}

func expectEntries(t *testing.T, reply harness.Reply, count int, valueOf func(i int) string) {
	t.Helper()
	seen := map[int]bool{}
	for pair := range slices.Chunk(reply.Strings(), 2) {
		i, err := strconv.Atoi(pair[0][1:])
		if seen[i] = true; err != nil || pair[1] != valueOf(i) {
			t.Fatalf("field %s has the value %.40q", pair[0], pair[1])
		}
	}
	if len(seen) != count || len(reply.Elems) != 2*count {
		t.Fatalf("got %d elements with %d different fields, want %d fields", len(reply.Elems), len(seen), count)
	}
}

func TestCommandsReadOnlyTheFieldsTheyNeed(t *testing.T) {
	c := start(t).Client()
	fill(c, fields, fieldValue)
	for _, test := range []struct {
		line  string
		reads int64
	}{
		{"HLEN h", 0},
		{"HEXISTS h f1", 0},
		{"HKEYS h", 0},
		{"HSTRLEN h f1", 0},
		{"HRANDFIELD h 50", 0},
		{"HSETNX h f1 other", 0},
		{"HGET h absent", 0},
		{"HGET h f1", 1},
		{"HMGET h f1 absent f2", 2},
		{"HINCRBY h f1 1", 1},
		{"HINCRBYFLOAT h f2 1", 1},
		{"HSCAN h 0 MATCH f1? COUNT 1000", 10},
		{"HRANDFIELD h 3 WITHVALUES", 3},
		{"HGETALL h", fields},
		{"HVALS h", fields},
		{"HSET h f3 overwritten-without-a-read f4 short", 0},
		{"HDEL h f5", 0},
		{"COPY h copy", 0},
		{"RENAME copy renamed", 0},
		{"DEL renamed", 0},
	} {
		c.Must("ROCKALL")
		before := c.InfoInt("rock_cold_reads")
		reply := c.Run(test.line)
		if reads := c.InfoInt("rock_cold_reads") - before; reads != test.reads || reply.IsError() {
			t.Errorf("%s read %d parts, want %d; it replied %.80s", test.line, reads, test.reads, reply)
		}
	}
	if n := c.InfoInt("rock_in_place_reads"); n != 0 {
		t.Errorf("%d reads were not foreseen", n)
	}
}

func TestFailedReadChangesNothing(t *testing.T) {
	c := start(t).Client()
	fill(c, fields, fieldValue)
	c.Must("ROCKALL")
	for _, fault := range []string{"FAIL", "CORRUPT"} {
		c.Must("DEBUG", "ROCK-IO", "READ", fault, "0", "1000000")
		for _, line := range []string{
			"HGET h f1", "HMGET h absent f1", "HINCRBY h f1 1", "HINCRBYFLOAT h f1 1", "HGETALL h", "HSCAN h 0",
			"HRANDFIELD h 3 WITHVALUES",
		} {
			c.Expect(line, "(error) ERR ...")
		}
		c.Expect("HSTRLEN h f1", "(integer) 18")
	}
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	expectEntries(t, c.Must("HGETALL", "h"), fields, fieldValue)
}

func TestCopiesShareDiskSpaceUntilTheLastGoes(t *testing.T) {
	c := start(t).Client()
	fill(c, fields, fieldValue)
	c.Must("ROCKEVICTHASH", "h", "f1", "f2", "f3")
	c.Must("COPY", "h", "copy")
	c.Must("HINCRBY", "h", "f1", "1")
	c.Must("HSET", "h", "f2", fieldValue(0), "f4", fieldValue(0))
	c.Must("HDEL", "h", "f3")
	c.Must("RENAME", "copy", "renamed")
	c.Must("ROCKALL")
	c.AwaitInfo("field_in_disk_num", strconv.Itoa(fields+3))
	c.Must("DEL", "h")
	c.AwaitInfo("field_in_disk_num", strconv.Itoa(fields))
	expectEntries(t, c.Must("HGETALL", "renamed"), fields, fieldValue)
	c.Must("PEXPIRE", "renamed", "1")
	c.AwaitInfo("rock_disk_live_bytes", "0")
	c.AwaitInfo("evict_field_num", "0")
}

func TestHashesFollowTheSettingAsTheyAreTouched(t *testing.T) {
	c := start(t, "--hash-max-rock-entries", "0").Client()
	fill(c, fields, fieldValue)
	c.Must("COPY", "h", "cold")
	c.Must("ROCKEVICT", "cold")
	c.Must("CONFIG", "SET", "hash-max-rock-entries", "16")
	c.AwaitInfo("evict_hash_num", "0")
	c.Must("HGET", "h", "f1")
	c.AwaitInfo("evict_hash_num", "1")
	c.Must("HEXISTS", "cold", "f1")
	c.AwaitInfo("evict_hash_num", "2")

	c.Must("ROCKEVICTHASH", "cold", "f2")
	c.Must("CONFIG", "SET", "hash-max-rock-entries", "0")
	for _, key := range []string{"h", "cold"} {
		c.Must("HSET", key, "f1", fieldValue(1))
	}
	c.AwaitInfo("evict_hash_num", "1")
	c.Must("HSET", "cold", "f2", fieldValue(2))
	c.AwaitInfo("evict_hash_num", "0")
	for _, key := range []string{"h", "cold"} {
		expectEntries(t, c.Must("HGETALL", key), fields, fieldValue)
	}
}

func TestOnlyRockEvictHashConvertsAVeryLongHash(t *testing.T) {
	const count = 140000
	c := start(t, "--hash-max-rock-entries", "0").Client()
	fill(c, count, fieldValue)
	c.Must("ROCKALL")
	c.Expect("ROCKEVICTHASH h f1", `["f1", "ALREADY_WHOLE_ROCK_VAL"]`)
	c.Must("CONFIG", "SET", "hash-max-rock-entries", "16")
	c.Must("HSET", "h", "f1", fieldValue(1))
	c.Expect("ROCKSTAT", "[..., ...evict_hash_num = 0...]")
	c.Expect("ROCKEVICTHASH h f49999", `["f49999", "CAN_EVICT_AND_WRITTEN_TO_ROCKSDB"]`)
	c.Must("ROCKALL")
	c.AwaitInfo("field_in_disk_num", strconv.Itoa(count))
	expectEntries(t, c.Must("HGETALL", "h"), count, fieldValue)
}

func TestLongRepliesAreStreamedFromOneMoment(t *testing.T) {
	const count, limit, allowance = 20000, 16 << 20, 128 << 20
	long := func(i int) string { return strings.Repeat(fieldValue(i), 450) }
	s := start(t, "--maxrockmem", strconv.Itoa(limit))
	c, reader := s.Client(), s.Client()
	fill(c, count, long)
	c.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	reader.Send("HGETALL", "h")
	c.Await("DEBUG ROCK-IO HELD", "[(integer) 1, (integer) 0]")
	c.Must("HSET", "h", fieldName(count-1), long(0), "new", "field")
	c.Must("DEL", "h")
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	expectEntries(t, reader.Receive(), count, long)
	if peak := s.PeakRSS(); peak > limit+allowance {
		t.Errorf("the peak RSS is %d MB", peak>>20)
	}
	c.AwaitInfo("rock_disk_live_bytes", "0")
}

func TestEveryLongReplyIsWhole(t *testing.T) {
	const count = 70000
	mixed := func(i int) string { return []string{fieldValue(i), "short"}[min(i%50, 1)] }
	c := start(t).Client()
	fill(c, count, mixed)
	c.Must("ROCKALL")
	expectEntries(t, c.Must("HSCAN", "h", "0", "COUNT", "1000000").Elems[1], count, mixed)
	expectEntries(t, c.Must("HRANDFIELD", "h", "60000", "WITHVALUES"), 60000, mixed)
	names, values := c.Must("HKEYS", "h").Elems, c.Must("HVALS", "h").Elems
	var zipped harness.Reply
	for i := range min(len(names), len(values)) {
		zipped.Elems = append(zipped.Elems, names[i], values[i])
	}
	expectEntries(t, zipped, count, mixed)
}
