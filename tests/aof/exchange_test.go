package aof_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/differential"
	"redrock/tests/harness"
)

const library = "#!lua name=lib\nredis.register_function('seven', function() return 7 end)"

// generate sends a family's commands: bare, in transactions and in scripts.
func generate(t *testing.T, c *harness.Client, g *differential.Generator, random *rand.Rand, count int) {
	t.Helper()
	for count > 0 {
		commands := g.Commands(1 + random.IntN(12))
		count -= len(commands)
		// Redis 7.0's SORT fails on a range error that an earlier command left in errno.
		// Parsing a score clears that, so the log gets one before each.
		for i, args := range slices.Backward(commands) {
			if strings.EqualFold(args[0], "SORT") {
				commands = slices.Insert(commands, i, []string{"ZINCRBY", "sort:errno", "1.5", "a"})
			}
		}
		controls := slices.ContainsFunc(commands, func(args []string) bool {
			return slices.Contains([]string{"MULTI", "EXEC", "DISCARD", "WATCH"}, strings.ToUpper(args[0]))
		})
		switch choice := random.IntN(10); {
		case choice == 0 && !controls:
			commands = slices.Concat([][]string{{"MULTI"}}, commands, [][]string{{"EXEC"}})
		case choice == 1 && !controls:
			for i, args := range commands {
				commands[i] = slices.Concat([]string{"EVAL", "return redis.pcall(unpack(ARGV))", "0"}, args)
			}
		}
		_, err := c.Conn.Pipeline(commands)
		check(t, err)
	}
}

// What replaying cannot give back: when a consumer was last seen, and, as in
// Redis 7.0, how many entries a group has read.
var unlogged = regexp.MustCompile(`"(seen-time|entries-read|lag)", \([a-z]+\)( -?\d+)?`)

// describe gives all that a log must keep, which is more than the digest covers.
func describe(c *harness.Client) map[string]string {
	facts := map[string]string{"digest": c.Digest()}
	for _, found := range c.Must("FUNCTION", "LIST", "WITHCODE").Elems {
		facts["library "+found.Field("library_name").Text] = found.Field("library_code").Text
	}
	for db := range 16 {
		c.Must("SELECT", strconv.Itoa(db))
		for _, key := range c.Must("KEYS", "*").Strings() {
			replies := c.Pipeline([][]string{{"DEBUG", "DIGEST-VALUE", key}, {"PEXPIRETIME", key}, {"TYPE", key}})
			fact := fmt.Sprint(replies)
			if replies[2].Text == "stream" {
				fact += describeStream(c, key)
			}
			facts[fmt.Sprintf("key %q of database %d", key, db)] = fact
		}
	}
	return facts
}

// describeStream leaves out pending entries that have been deleted, which no
// command can bring back.
func describeStream(c *harness.Client, key string) string {
	info, entries := c.Must("XINFO", "STREAM", key, "FULL", "COUNT", "0"), map[string]bool{}
	for _, entry := range info.Field("entries").Elems {
		entries[entry.Elems[0].Text] = true
	}
	fact := fmt.Sprint(info.Field("last-generated-id"), info.Field("entries-added"), info.Field("max-deleted-entry-id"))
	for _, group := range info.Field("groups").Elems {
		fact += fmt.Sprint(group.Field("name"), group.Field("last-delivered-id"))
		for _, pending := range group.Field("pending").Elems {
			if entries[pending.Elems[0].Text] {
				fact += fmt.Sprint(pending.Elems[:2])
			}
		}
	}
	return fact
}

// unsignZeros makes each score of -0 a 0. As in Redis, a sorted set that has
// shrunk comes back packed from plain commands, and packing drops that sign.
func unsignZeros(c *harness.Client) {
	for db := range 16 {
		c.Must("SELECT", strconv.Itoa(db))
		for _, key := range c.Must("KEYS", "*").Strings() {
			if c.Must("TYPE", key).Text != "zset" {
				continue
			}
			for _, member := range c.Must("ZRANGEBYSCORE", key, "0", "0").Strings() {
				c.Pipeline([][]string{{"ZADD", key, "1", member}, {"ZADD", key, "0", member}})
			}
		}
	}
}

func expectSame(t *testing.T, who string, s *harness.Server, want map[string]string) {
	t.Helper()
	got := describe(s.Client())
	if len(got) != len(want) {
		t.Errorf("%s has %d keys and libraries, want %d", who, len(got)-1, len(want)-1)
	}
	for name := range want {
		if got[name] != want[name] {
			t.Errorf("%s: %s is\n%s\nwant\n%s", who, name, got[name], want[name])
		}
	}
	if t.Failed() {
		t.FailNow()
	}
}

// TestEveryFamilyReplays checks each command's propagation, then both kinds of base.
func TestEveryFamilyReplays(t *testing.T) {
	t.Parallel()
	for _, family := range differential.Families() {
		t.Run(family, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(seedCount) {
				t.Run(fmt.Sprint(seed), func(t *testing.T) { replayFamily(t, family, seed) })
			}
		})
	}
}

func replayFamily(t *testing.T, family string, seed uint64) {
	ours, theirs := differential.TinyFlags(harness.KindRedRock, family), differential.TinyFlags(harness.KindRedis, family)
	s := harness.RedRock(t, logging(append(ours, "--aof-use-rdb-preamble", "no", "--aof-timestamp-enabled", "yes")...)...)
	c, g, random := s.Client(), differential.NewGenerator(seed, family), rand.New(rand.NewPCG(seed, 0))
	c.Must("FUNCTION", "LOAD", library)

	// A later command can hide a wrong one, so the log is replayed often.
	for range 10 {
		generate(t, c, g, random, commandsPerRun/10)
		before := describe(s.Client())
		c.Must("DEBUG", "LOADAOF")
		expectSame(t, "DEBUG LOADAOF", s, before)
	}
	unsignZeros(s.Client())
	want := describe(s.Client())
	expectValid(t, s)
	expectSame(t, "Redis, from the log", startFrom(t, harness.KindRedis, s, theirs...), want)

	c.Must("ROCKALL")
	rewrite(c)
	expectValid(t, s)
	expectSame(t, "Redis, from plain commands", startFrom(t, harness.KindRedis, s, theirs...), want)
	c.Must("DEBUG", "LOADAOF")
	expectSame(t, "DEBUG LOADAOF of plain commands", s, want)

	c.Must("CONFIG", "SET", "aof-use-rdb-preamble", "yes", "rdb-key-save-delay", "500")
	c.Must("BGREWRITEAOF")
	generate(t, c, g, random, commandsPerRun/5)
	awaitRewrite(c)
	want = describe(s.Client())
	expectValid(t, s)
	expectSame(t, "Redis, from a base and a log", startFrom(t, harness.KindRedis, s, theirs...), want)
	s.Restart("--rock-evict-always", "yes")
	expectSame(t, "a restart", s, want)
}

func TestWeLoadWhatRedisWrites(t *testing.T) {
	t.Parallel()
	for _, preamble := range []string{"yes", "no"} {
		redis := harness.Redis(t, logging("--aof-use-rdb-preamble", preamble, "--aof-timestamp-enabled", "yes")...)
		c, g, random := redis.Client(), differential.NewGenerator(1), rand.New(rand.NewPCG(1, 0))
		c.Must("FUNCTION", "LOAD", library)
		generate(t, c, g, random, commandsPerRun)
		rewrite(c)
		generate(t, c, g, random, commandsPerRun)
		c.Must("DEBUG", "LOADAOF")
		want := describe(redis.Client())
		redis.Stop()
		expectSame(t, "RedRock", startFrom(t, harness.KindRedRock, redis), want)
	}
}

func TestConsumerGroupsSurvive(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, logging("--aof-use-rdb-preamble", "no")...)
	c := s.Client()
	for _, line := range []string{
		"XADD s 1 a b", "XADD s 2 a b", "XADD s 3 a b", "XGROUP CREATE s g 0", "XGROUP CREATECONSUMER s g idle",
		"XREADGROUP GROUP g ann COUNT 2 STREAMS s >", "XCLAIM s g bob 0 2 RETRYCOUNT 7", "XGROUP CREATE empty g $ MKSTREAM",
	} {
		c.Must(strings.Fields(line)...)
	}
	state := func() string {
		return unlogged.ReplaceAllString(c.Run("XINFO STREAM s FULL").String()+c.Run("XINFO STREAM empty FULL").String(), "")
	}
	want := state()
	for _, from := range []string{"the log", "a base"} {
		if c.Must("DEBUG", "LOADAOF"); state() != want {
			t.Errorf("from %s:\n%s\nwant\n%s", from, state(), want)
		}
		rewrite(c)
	}
}

func TestAnOldSingleFileLoadsAndMovesIntoTheFolder(t *testing.T) {
	t.Parallel()
	source := harness.Redis(t)
	source.Client().Must("SET", "saved", "1")
	source.Client().Must("SAVE")
	for preamble, want := range map[string]string{"": "(nil)", read(t, source.Dir+"/dump.rdb"): `"1"`} {
		s := harness.New(t, harness.KindRedRock, logging()...)
		write(t, s.Dir+"/appendonly.aof", preamble+wire("SET k 1", "PEXPIREAT k 1", "INCR k", "PERSIST k")+"*2\r\n$3")
		s.Start()
		s.Client().Expect("MGET saved k", "["+want+`, "2"]`)
		s.Client().Must("INCR", "k")
		if got := listed(t, s); !slices.Equal(got, []string{"appendonly.aof", firstFile}) {
			t.Fatalf("the manifest lists %q", got)
		}
		if _, err := os.Stat(s.Dir + "/appendonly.aof"); err == nil {
			t.Fatal("the old file is still there")
		}
		s.Restart()
		s.Client().Expect("GET k", `"3"`)
		startFrom(t, harness.KindRedis, s).Client().Expect("GET k", `"3"`)
	}
}

func TestOddNamesAndRenamedCommands(t *testing.T) {
	t.Parallel()
	name := []string{"--appendfilename", "my \"log\"\té.aof"}
	s := harness.RedRock(t, logging(append(name, "--rename-command", "SET", "PUT", "--loading-process-events-interval-bytes", "1024")...)...)
	s.Client().Must("PUT", "k", strings.Repeat("v", 2000))
	s.Restart()
	s.Client().Expect("STRLEN k", "(integer) 2000")
	startFrom(t, harness.KindRedis, s, name...).Client().Expect("STRLEN k", "(integer) 2000")
}
