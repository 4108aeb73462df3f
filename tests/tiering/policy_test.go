package tiering_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func forEachPolicy(t *testing.T, test func(t *testing.T, c *harness.Client, policy string)) {
	t.Helper()
	t.Parallel()
	for _, policy := range []string{
		"noeviction", "allkeys-lru", "allkeys-lfu", "allkeys-random", "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
	} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			test(t, harness.RedRock(t, "--maxmemory-policy", policy).Client(), policy)
		})
	}
}

// writeUntilRefused returns how many of the writes succeeded before the first OOM error.
func writeUntilRefused(t *testing.T, c *harness.Client, commands [][]string) (accepted int) {
	t.Helper()
	for batch := range slices.Chunk(commands, 20) {
		replies, err := c.Conn.Pipeline(batch)
		if err != nil {
			t.Fatal(err)
		}
		if at := slices.IndexFunc(replies, harness.Reply.IsError); at >= 0 {
			if !strings.HasPrefix(replies[at].Text, "OOM command not allowed") {
				t.Fatalf("a write failed with %v", replies[at])
			}
			return accepted + at
		}
		accepted += len(batch)
	}
	return accepted
}

// expectPolicy overfills a server, in which lasting has no lifetime, first with
// keys that have one and then with keys that have none.
func expectPolicy(t *testing.T, c *harness.Client, policy string, lasting, flood dataset) {
	t.Helper()
	family, _, _ := strings.Cut(policy, "-")
	accepted := writeUntilRefused(t, c, flood.sets("EX", "10000"))
	if refused := accepted < flood.count; refused != (family == "noeviction") {
		t.Fatalf("%d of %d writes with a lifetime were accepted", accepted, flood.count)
	}
	if deleted := c.InfoInt("evicted_keys"); (deleted > 0) == (family == "noeviction") {
		t.Errorf("evicted_keys is %d", deleted)
	}
	flood.prefix += "+"
	accepted = writeUntilRefused(t, c, flood.sets())
	if refused := accepted < flood.count; refused != (family != "allkeys") {
		t.Errorf("%d of %d writes without a lifetime were accepted", accepted, flood.count)
	}
	if family != "allkeys" {
		lasting.verify(t, c)
	}
	c.Must("FLUSHALL")
	c.Await("SET room again", "OK")
}

func limitMemory(c *harness.Client, room int64) int64 {
	limit := c.InfoInt("used_memory") + room
	c.Must("CONFIG", "SET", "maxmemory", strconv.FormatInt(limit, 10))
	return limit
}

func TestMaxmemoryTiersFirst(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, c *harness.Client, _ string) {
		limit := limitMemory(c, 6<<20)
		data := dataset{"k", 2000, 8000}
		data.write(c, "EX", "10000")
		awaitInfoAtMost(t, c, "used_memory", limit)
		data.verify(t, c)
		expectInfo(t, c, "evicted_keys", 0, 0)
	})
}

// Long keys with small values fill the memory in a way that tiering cannot undo.
func TestMaxmemoryPolicyActsWhenTieringCannot(t *testing.T) {
	forEachPolicy(t, func(t *testing.T, c *harness.Client, policy string) {
		lasting := dataset{"lasting", 100, 1000}
		lasting.write(c)
		limitMemory(c, 4<<20)
		expectPolicy(t, c, policy, lasting, dataset{strings.Repeat("long", 500), 4000, 4})
	})
}

func TestVolatileTTLDeletesWhatExpiresSoonest(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, "--maxmemory-policy", "volatile-ttl").Client()
	long := strings.Repeat("long", 500)
	late, soon := dataset{long + "late", 2000, 4}, dataset{long + "soon", 2000, 4}
	late.write(c, "EX", "20000")
	soon.write(c, "EX", "10000")
	awaitInfoAtMost(t, c, "used_memory", limitMemory(c, -2<<20))
	if lostLate, lostSoon := late.count-late.present(c), soon.count-soon.present(c); lostSoon == 0 || lostLate > lostSoon/4 {
		t.Errorf("it deleted %d keys that expire soon, and %d that expire late", lostSoon, lostLate)
	}
}

func TestMaxrockdisk(t *testing.T) {
	for _, policy := range []string{"noeviction", "allkeys-lru", "volatile-random"} {
		t.Run(policy, func(t *testing.T) {
			t.Parallel()
			c := harness.RedRock(t, "--maxmemory-policy", policy, "--maxrockmem", "16mb", "--maxrockdisk", "20mb").Client()
			lasting := dataset{"lasting", 100, 1000}
			lasting.write(c)
			expectPolicy(t, c, policy, lasting, dataset{"flood", 1500, 50000})
		})
	}
}
