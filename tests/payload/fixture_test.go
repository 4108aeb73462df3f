// Package payload_test covers DUMP, RESTORE and MIGRATE of values that are larger than memory.
package payload_test

import (
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	limit     = 16 << 20
	allowance = 128 << 20
	// A copy of a huge value would take a busy server past the bound. A long one only takes the same paths.
	huge, long = 64 << 20, 8 << 20
	itemSize   = 8000
)

func bounded(t *testing.T, flags ...string) *harness.Server {
	t.Helper()
	return harness.RedRock(t, append([]string{"--maxrockmem", strconv.Itoa(limit)}, flags...)...)
}

func expectWithinBound(t *testing.T, role string, s *harness.Server) {
	t.Helper()
	peak := s.PeakRSS()
	if t.Logf("the %s peaked at %d MB", role, peak>>20); peak > limit+allowance && os.Getenv("REDROCK_RACE") == "" {
		t.Errorf("the %s has passed its bound", role)
	}
}

// additions gives, for each type, the command that adds an item to the key k.
var additions = map[string]func(n, item string) []string{
	"string": func(_, item string) []string { return []string{"APPEND", "k", item} },
	"list":   func(_, item string) []string { return []string{"RPUSH", "k", item} },
	"hash":   func(n, item string) []string { return []string{"HSET", "k", n, item} },
	"set":    func(_, item string) []string { return []string{"SADD", "k", item} },
	"zset":   func(n, item string) []string { return []string{"ZADD", "k", n, item} },
	"stream": func(n, item string) []string { return []string{"XADD", "k", n, "f", item} },
}

// fill gives the key k a value of a type, which cannot be compressed.
func fill(c *harness.Client, kind string, size int) {
	random, item := rand.NewChaCha8([32]byte{}), make([]byte, itemSize)
	var commands [][]string
	for n := range size / itemSize {
		_, _ = random.Read(item) // it never fails
		if commands = append(commands, additions[kind](strconv.Itoa(n+1), string(item))); len(commands) == 128 {
			c.Pipeline(commands)
			commands = nil
		}
	}
	c.Pipeline(commands)
}

// fingerprint sums up the value of k, many times faster than DEBUG DIGEST.
func fingerprint(c *harness.Client) string {
	kind := c.Must("TYPE", "k").Text
	read := map[string]string{
		"string": "GET k", "list": "LRANGE k 0 -1", "hash": "HGETALL k", "set": "SMEMBERS k",
		"zset": "ZRANGE k 0 -1 WITHSCORES", "stream": "XRANGE k - +", "none": "GET k",
	}
	// A group is a run of elements whose order counts.
	group := map[string]int{"hash": 2, "set": 1}[kind]
	var sum func(r harness.Reply, crc uint32) uint32
	sum = func(r harness.Reply, crc uint32) uint32 {
		for _, element := range r.Elems {
			crc = sum(element, crc)
		}
		return crc32.Update(crc, crc32.IEEETable, []byte(r.Text))
	}
	whole, total := c.Must(strings.Fields(read[kind])...), uint32(0)
	if group == 0 {
		return fmt.Sprint(kind, sum(whole, 0))
	}
	for elements := range slices.Chunk(whole.Elems, group) {
		total += sum(harness.Reply{Elems: elements}, 0)
	}
	return fmt.Sprint(kind, total)
}

func expectValue(t *testing.T, c *harness.Client, want string) {
	t.Helper()
	if got := fingerprint(c); got != want {
		t.Fatalf("the value has the fingerprint %s, want %s", got, want)
	}
}

// payloadOf returns a payload that Redis has made, and the fingerprint of its value.
func payloadOf(t *testing.T, kind string, size int) (payload, sum string) {
	t.Helper()
	redis := harness.Redis(t, "--rdbcompression", "no")
	defer redis.Stop()
	c := redis.Client()
	fill(c, kind, size)
	return c.Must("DUMP", "k").Text, fingerprint(c)
}

func migrateTo(target *harness.Server, keys string) string {
	return "MIGRATE 127.0.0.1 " + target.PortText() + ` "" 0 60000 ` + keys
}

func expectError(t *testing.T, got harness.Reply, want string) {
	t.Helper()
	if !got.IsError() || !harness.Matches(got.Text, want) {
		t.Fatalf("got %.200v, want the error %s", got, want)
	}
}
