// Package pages_test drives the real binary with sets, hashes and sorted sets
// that are trees of pages, beside Redis.
package pages_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// twins is a server of ours and a Redis with the same data.
type twins struct {
	*testing.T
	s            *harness.Server
	ours, theirs *harness.Client
}

func newTwins(t *testing.T, flags ...string) twins {
	t.Helper()
	t.Parallel()
	s := harness.RedRock(t, flags...)
	return twins{t, s, s.Client(), harness.Redis(t).Client()}
}

// fill sends the command with the arguments of each item, many items at a time.
func fill(c *harness.Client, command, key string, items int, item func(i int) []string) {
	args, size := []string{command, key}, 0
	for i := range items {
		for _, arg := range item(i) {
			args, size = append(args, arg), size+len(arg)+16
		}
		if size > 200<<10 || i == items-1 {
			c.Must(args...)
			args, size = args[:2], 0
		}
	}
}

func (tw twins) fill(command, key string, items int, item func(i int) []string) {
	fill(tw.ours, command, key, items, item)
	fill(tw.theirs, command, key, items, item)
}

func member(i int) []string { return []string{"m" + strconv.Itoa(i)} }

func scoredMember(i int) []string { return []string{strconv.Itoa(i), member(i)[0]} }

// noise is incompressible, and the same for the same seed.
func noise(seed, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16)}).Read(data)
	return string(data)
}

const items = 30_000

func (tw twins) fillEachType() {
	tw.fill("SADD", "set", items, member)
	tw.fill("SADD", "other", items, func(i int) []string { return member(2 * i) })
	tw.fill("SADD", "few", 3, member)
	tw.fill("ZADD", "zset", items, scoredMember)
	tw.fill("ZADD", "lex", items, func(i int) []string { return []string{"0", fmt.Sprintf("m%05d", i)} })
	tw.fill("HSET", "hash", items, func(i int) []string { return []string{member(i)[0], strconv.Itoa(i)} })
	tw.fill("HSET", "hash", 1, func(int) []string { return []string{"long", noise(1, 100_000)} })
	tw.fill("GEOADD", "geo", items, func(i int) []string {
		return []string{fmt.Sprint(float64(i%200) / 10), fmt.Sprint(float64(i/200) / 10), member(i)[0]}
	})
}

// compare runs a line on both servers. The order of a set's members may differ.
func (tw twins) compare(line string) {
	tw.Helper()
	got, want := tw.ours.Run(line), tw.theirs.Run(line)
	if line[0] == 'S' && len(want.Elems) > 0 && slices.Equal(slices.Sorted(slices.Values(got.Strings())), slices.Sorted(slices.Values(want.Strings()))) {
		return
	}
	if !got.Equal(want) {
		tw.Errorf("%.100s: got %.200v, want %.200v", line, got, want)
	}
}

func (tw twins) compareData() {
	tw.Helper()
	if tw.ours.Digest() != tw.theirs.Digest() {
		tw.Error("the data differs from Redis's")
	}
}

// expectReads runs a line with everything on disk.
func (tw twins) expectReads(line string, most int64, run func(line string)) {
	tw.Helper()
	tw.ours.Must("ROCKALL")
	tw.ours.Must("CONFIG", "RESETSTAT")
	run(line)
	if reads, unforeseen := tw.ours.InfoInt("rock_cold_reads"), tw.ours.InfoInt("rock_in_place_reads"); reads > most || unforeseen > 0 {
		tw.Errorf("%s read %d pages, %d of them unforeseen; want at most %d", line, reads, unforeseen, most)
	}
}

func TestCommandsReadFewPagesAndHoldUpNobody(t *testing.T) {
	tw := newTwins(t)
	tw.fillEachType()
	for _, test := range []struct {
		line string
		most int64
	}{
		{"SCARD set", 0}, {"COPY zset copy", 0}, {"ZREMRANGEBYRANK copy 0 -1", 0}, {"OBJECT ENCODING zset", 0}, {"OBJECT ENCODING hash", 0},
		{"SISMEMBER set m7", 1}, {"SMISMEMBER set m7 absent", 2}, {"SADD set new", 1}, {"SREM set m8 m9", 2}, {"SMOVE set other m11", 2},
		{"SINTER few set other", 7}, {"SDIFF few other", 4}, {"ZINTERSTORE out 2 zset few", 4},
		{"HGET hash m7", 1}, {"HGET hash long", 2}, {"HSTRLEN hash long", 1}, {"HSET hash long short", 1}, {"HINCRBY hash m7 1", 1}, {"HDEL hash m8", 1},
		{"ZSCORE zset m7", 1}, {"ZRANK zset m20000", 2}, {"ZREVRANK zset absent", 1}, {"ZADD zset 5.5 new", 2}, {"ZINCRBY zset 9000 m7", 3},
		{"ZREM zset m9", 2}, {"ZRANGE zset 15000 15009 WITHSCORES", 2}, {"ZCOUNT zset 100 (25000", 2}, {"ZRANGEBYSCORE zset 100 +inf LIMIT 9000 5", 4},
		{"ZPOPMIN zset", 2}, {"BZPOPMAX absent zset 0", 2}, {"ZMPOP 1 zset MAX COUNT 3", 5}, {"ZREMRANGEBYSCORE zset 100 104", 7},
		{"ZRANGESTORE out zset 100 120", 2}, {"COPY zset copy", 0}, {"ZREMRANGEBYRANK copy 5 -6", 2},
		{"ZLEXCOUNT lex [m10000 (m20000", 4}, {"ZRANGEBYLEX lex (m12345 + LIMIT 0 3", 4},
		{"GEODIST geo m1 m20000", 2}, {"GEOADD geo 5.05 5.05 new", 2}, {"GEOSEARCH geo FROMMEMBER m15100 BYRADIUS 20 km ASC COUNT 1", 12},
	} {
		tw.expectReads(test.line, test.most, tw.compare)
	}
	tw.compareData()
	for line, most := range map[string]int64{
		"SRANDMEMBER set": 1, "SRANDMEMBER set -5": 5, "HRANDFIELD hash 5 WITHVALUES": 5, "ZRANDMEMBER zset 5 WITHSCORES": 5,
		"SPOP set": 1, "SPOP set 3": 6, "SSCAN set 123456789": 2, "HSCAN hash 0 COUNT 5": 2, "ZSCAN zset 3000000000": 2,
	} {
		tw.expectReads(line, most, func(line string) { tw.ours.Must(strings.Fields(line)...) })
	}
}

func TestAPageThatCannotBeReadFailsTheCommandNamesTheKeyAndChangesNothing(t *testing.T) {
	tw := newTwins(t)
	tw.fillEachType()
	const names = " m1 m2 m3 m4 m5 m6 m7 m8"
	const pairs = " 1.5 m1 2.5 m2 3.5 m3 4.5 m4 5.5 m5 6.5 m6"
	changes := tw.ours.InfoInt("rdb_changes_since_last_save")
	for _, test := range []struct {
		key, line string
		good      int // reads before the failures begin
	}{
		{"set", "SADD set a b c d e f g h", 2}, {"set", "SREM set" + names, 2}, {"set", "SPOP set 50", 5}, {"set", "SPOP set 99999", 5},
		{"other", "SMOVE set other m1", 1}, {"set", "SMEMBERS set", 3}, {"set", "SSCAN set 0", 0}, {"set", "SORT set ALPHA STORE few", 3},
		{"other", "SUNIONSTORE few few other", 9}, {"hash", "HSET hash" + pairs, 2}, {"hash", "HDEL hash" + names, 2}, {"hash", "HGET hash long", 1},
		{"zset", "ZADD zset" + pairs, 3}, {"zset", "ZINCRBY zset 20000 m1", 2}, {"zset", "ZREM zset" + names, 4}, {"zset", "ZPOPMAX zset 20", 4},
		{"zset", "ZREMRANGEBYRANK zset 10 15000", 150}, {"zset", "ZREMRANGEBYRANK zset 1000 -1", 2}, {"zset", "ZUNIONSTORE zset 1 zset WEIGHTS 2", 30}, {"geo", "GEORADIUS geo 5 5 500 km STORE few", 2},
	} {
		tw.ours.Must("ROCKALL")
		tw.ours.Must("DEBUG", "ROCK-IO", "READ", "FAIL", strconv.Itoa(test.good), "1000000")
		tw.ours.Expect(test.line, `(error) ERR cannot read the value from disk...(key "...`)
		tw.ours.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "0", "1000000")
		if tw.ours.Must("ROCKALL"); !strings.Contains(test.line, " few ") && !strings.HasPrefix(test.line, "SMOVE") {
			tw.ours.Expect(test.line, `(error) ERR ...(key "`+test.key+`" in database 0)`)
		}
		tw.ours.Must("DEBUG", "ROCK-IO", "READ", "OK")
	}
	if tw.compareData(); tw.ours.InfoInt("rdb_changes_since_last_save") != changes {
		t.Error("a failed command was counted as a change")
	}
}

func TestLongMembersAndEqualScores(t *testing.T) {
	tw := newTwins(t, "--maxrockmem", "4mb")
	shared := strings.Repeat("s", 70_000)
	long := func(i int) string { return shared + strconv.Itoa(i*7919%300) }
	tw.fill("ZADD", "long", 300, func(i int) []string { return []string{"1", long(i)} })
	tw.fill("SADD", "set", 300, func(i int) []string { return []string{long(i), strconv.Itoa(i)} })
	tw.fill("HSET", "hash", 300, func(i int) []string { return []string{long(i), long(i + 1)} })
	tw.fill("ZADD", "equal", 300_000, func(i int) []string { return []string{"7", member(i * 7919 % 300_000)[0]} })
	tw.ours.Must("ROCKALL")
	if kept := tw.ours.InfoInt("rock_key_memory"); kept > 2<<20 {
		t.Errorf("%d bytes stay in memory", kept)
	}
	for _, line := range []string{
		"ZRANK long " + long(5), "ZRANGEBYLEX long (" + long(9) + " + LIMIT 1 2", "ZREM long " + long(6), "ZINCRBY long 1 " + long(7),
		"SISMEMBER set " + long(5), "HGET hash " + long(5), "ZINTERCARD 2 long set",
		"ZRANK equal m299999", "ZLEXCOUNT equal [m2 (m3", "ZREMRANGEBYLEX equal [m15 (m18", "ZRANGE equal 100000 100005",
	} {
		tw.compare(line)
	}
	tw.compareData()
}

// Among so many members, some have the same hash, and so the same cursor.
func TestAScanUnderChangesAndEvictionsFindsEveryLastingMember(t *testing.T) {
	t.Parallel()
	const lasting = 300_000
	c := harness.RedRock(t, "--maxrockmem", "2mb").Client()
	fill(c, "SADD", "set", lasting, member)
	seen := map[string]int{}
	for cursor, step := "", 0; cursor != "0"; step++ {
		reply := c.Must("SSCAN", "set", "0"+cursor, "COUNT", "1000")
		for _, name := range reply.Elems[1].Strings() {
			seen[name]++
		}
		cursor = reply.Elems[0].Text
		passing := func(i int) []string { return []string{fmt.Sprint("passing", step/2, ":", i)} }
		fill(c, []string{"SADD", "SREM"}[step%2], "set", 50, passing)
	}
	for i := range lasting {
		if n := seen[member(i)[0]]; n != 1 {
			t.Fatalf("%s came %d times", member(i), n)
		}
	}
}

func TestRockStatCountsAValueInPagesAsOneKey(t *testing.T) {
	tw := newTwins(t)
	tw.fill("SADD", "set", items, member)
	tw.fill("ZADD", "zset", 3000, scoredMember)
	tw.ours.Expect("ROCKEVICT zset zset", `["zset", "CAN_EVICT_AND_WRITTEN_TO_ROCKSDB", "zset", "ALREADY_WHOLE_ROCK_VAL"]`)
	tw.ours.Expect("ROCKEVICT zset", `["zset", "ALREADY_WHOLE_ROCK_VAL"]`)
	tw.ours.Must("CONFIG", "RESETSTAT")
	tw.ours.Expect("ROCKSTAT", "[..., ...evict_key_num = 1, key_in_disk_num = 1, evict_hash_num = 0...]")
	tw.compare("ZRANK zset m5")
	tw.ours.Expect("ROCKSTAT", "[..., ...evict_key_num = 2, key_in_disk_num = 0...stat_key_total = 1, stat_key_rock = 1...]")
}
