package rdb_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"redrock/tests/differential"
	"redrock/tests/harness"
)

// modes put values in memory, on disk whole, and on disk in many small parts.
var modes = map[string][]string{
	"hot":  {"--rdbcompression", "no", "--rdbchecksum", "no"},
	"cold": {"--rock-evict-always", "yes"},
	"parts": {
		"--rock-evict-always", "yes", "--list-max-listpack-size", "4", "--stream-node-max-entries", "4",
		"--hash-max-listpack-entries", "4", "--hash-max-rock-entries", "8",
	},
}

// fillEveryType makes a small and a large key of each type, and returns their names.
func fillEveryType(c *harness.Client) (keys []string) {
	var commands [][]string
	for _, size := range []int{3, 600} {
		for _, line := range []string{
			"APPEND string %[2]d", "RPUSH list %[1]s %[2]d", "SADD set %[1]s", "SADD integers %[2]d",
			"ZADD zset %[2]d.1 %[1]s", "HSET hash %[2]d %[1]s", "XADD stream 1-%[2]d f %[1]s",
		} {
			key := fmt.Sprint(strings.Fields(line)[1], size)
			keys = append(keys, key)
			for i := range size {
				args := strings.Fields(fmt.Sprintf(line, strings.Repeat("ab", 1+i%40)+fmt.Sprint(i), i))
				args[1] = key
				commands = append(commands, args)
			}
		}
	}
	c.Pipeline(commands)
	for _, line := range []string{
		"XGROUP CREATE stream600 g 0", "XREADGROUP GROUP g c COUNT 5 STREAMS stream600 >", "XDEL stream600 1-2",
		"PEXPIREAT string3 4102444800123",
	} {
		c.Must(strings.Fields(line)...)
	}
	return keys
}

// describe gives what a digest leaves out.
func describe(c *harness.Client) string {
	return fmt.Sprint(c.Run("PEXPIRETIME string3"), c.Run("XPENDING stream600 g"), c.Run("XINFO GROUPS stream600"))
}

func TestFilesAndPayloadsExchangeWithRedis(t *testing.T) {
	t.Parallel()
	for mode, flags := range modes {
		t.Run(mode, func(t *testing.T) {
			redis, ours := harness.Redis(t), harness.RedRock(t, flags...)
			r, c := redis.Client(), ours.Client()
			keys := fillEveryType(r)
			digest, details := r.Digest(), describe(r)
			expectSame := func(after string, holder *harness.Client) {
				t.Helper()
				if got := holder.Digest(); got != digest || describe(holder) != details {
					t.Fatalf("after %s: %s %s, want %s %s", after, got, describe(holder), digest, details)
				}
			}
			for _, pair := range [][2]*harness.Client{{r, c}, {c, r}} {
				for _, key := range keys {
					expiry := fmt.Sprint(max(pair[0].Must("PEXPIRETIME", key).Int(), 0))
					pair[1].Must("RESTORE", key, expiry, pair[0].Must("DUMP", key).Text, "REPLACE", "ABSTTL")
				}
				expectSame("RESTORE", pair[1])
			}
			if values := append([]string{"DEBUG", "DIGEST-VALUE", "missing"}, keys...); !c.Must(values...).Equal(r.Must(values...)) {
				t.Fatal("DEBUG DIGEST-VALUE differs from Redis's")
			}
			c.Must("SAVE")
			expectRedisLoads(t, redis, ours, digest)
			expectSame("Redis's load", r)
			r.Must("SAVE")
			writeFile(t, dumpPath(ours), readFile(t, dumpPath(redis)))
			ours.Restart()
			expectSame("our load", ours.Client())
		})
	}
}

// churn is random commands on every database, with the evictions that aim at
// them. Many are meant to fail.
func churn(seed uint64, steps int) (commands [][]string) {
	random, generator := rand.New(rand.NewPCG(seed, 1)), differential.NewGenerator(seed)
	for range steps {
		key := fmt.Sprint("key:", random.IntN(2000))
		commands = slices.Concat(commands, generator.Step(), [][]string{[][]string{
			{"APPEND", key, "!"}, {"DEL", key}, {"EXPIRE", key, "9999"}, {"RENAME", key, "moved"}, {"ROCKEVICT", key},
			{"SELECT", fmt.Sprint(random.IntN(3))}, {"SWAPDB", "0", fmt.Sprint(random.IntN(3))},
			{"LSET", "list600", fmt.Sprint(random.IntN(600)), key}, {"HSET", "hash600", fmt.Sprint(random.IntN(600)), key},
			{"ZPOPMIN", "zset600"}, {"SPOP", "set600"}, {"XTRIM", "stream600", "MAXLEN", fmt.Sprint(random.IntN(600))},
		}[random.IntN(12)]})
		if random.IntN(20) == 0 {
			commands = append(commands, generator.Eviction()...)
		}
	}
	return commands
}

func TestASnapshotIsTheDataAtItsStart(t *testing.T) {
	t.Parallel()
	redis := harness.Redis(t)
	ours := harness.RedRock(t, append([]string{"--maxrockmem", "1mb"}, modes["parts"][2:]...)...)
	c := ours.Client()
	send := func(commands [][]string) {
		if _, err := c.Conn.Pipeline(commands); err != nil {
			t.Fatal(err)
		}
	}
	for seed := range uint64(4) {
		c.Must("FLUSHALL")
		for db := range 3 {
			c.Must("SELECT", fmt.Sprint(2-db))
			c.Must("DEBUG", "POPULATE", "2000", "key", "200")
		}
		fillEveryType(c)
		digest := c.Digest()
		// The save is held at its first key, and then crawls along beside the writes.
		c.Must("CONFIG", "SET", "rdb-key-save-delay", "1000000000")
		c.Must("BGSAVE")
		send(churn(seed, 300))
		c.AwaitInfo("rdb_bgsave_in_progress", "1")
		c.Must("CONFIG", "SET", "rdb-key-save-delay", "-100")
		send(slices.Concat(churn(seed+100, 300), [][]string{{"FLUSHALL"}}, churn(seed+200, 100)))
		c.AwaitInfo("rdb_bgsave_in_progress", "0")
		expectRedisLoads(t, redis, ours, digest)
	}
}

func TestFunctionsTravelInTheFile(t *testing.T) {
	t.Parallel()
	redis, ours := harness.Redis(t), harness.RedRock(t)
	c := ours.Client()
	c.Must("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('seven', function() return 7 end)")
	c.Must("DEBUG", "RELOAD")
	expectRedisLoads(t, redis, ours, c.Digest())
	redis.Client().Expect("FCALL seven 0", "(integer) 7")
	ours.Restart()
	ours.Client().Expect("FCALL seven 0", "(integer) 7")
}

func TestReloadingABadFileLosesNothing(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, modes["parts"]...)
	c := s.Client()
	fillEveryType(c)
	c.Must("SAVE")
	digest, file := c.Digest(), readFile(t, dumpPath(s))
	writeFile(t, dumpPath(s), file[:len(file)/2])
	c.Expect("DEBUG RELOAD NOSAVE", "(error) ERR Error trying to load the RDB dump")
	if got := c.Digest(); got != digest {
		t.Fatalf("the digest went from %s to %s", digest, got)
	}
}
