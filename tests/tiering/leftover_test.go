package tiering_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// heapObjects is the Go heap's live bytes.
func heapObjects(t *testing.T, c *harness.Client) (bytes int) {
	t.Helper()
	c.Must("MEMORY", "PURGE")
	_, rest, _ := strings.Cut(c.Must("MEMORY", "MALLOC-STATS").Text, "Go heap: objects")
	_, err := fmt.Sscan(rest, &bytes)
	check(t, err)
	return bytes
}

// Memory that outlives its request is not in used_memory, so nothing makes room for it.
func TestFinishedRequestsLeaveNoMemoryBehind(t *testing.T) {
	const size = 12 << 20
	big := strings.Repeat("x", size)
	inMulti := func(c *harness.Client, args ...string) {
		c.Must("MULTI")
		c.Must(args...)
		c.Must("EXEC")
	}
	for name, act := range map[string]func(c *harness.Client){
		"a write to a cold key": func(c *harness.Client) { c.Must("APPEND", "cold", big) },
		"a transaction on a cold key": func(c *harness.Client) {
			c.Must("MULTI")
			for range 24 {
				c.Must("GETSET", "cold", big[:size/24])
			}
			c.Must("EXEC")
		},
		"one command in a transaction": func(c *harness.Client) { inMulti(c, "SET", "key", big) },
		"a script in a transaction": func(c *harness.Client) {
			inMulti(c, "EVAL", "return redis.call('SET', KEYS[1], ARGV[1])", "1", "key", big)
		},
		"a script's argument": func(c *harness.Client) { c.Must("EVAL", "return #ARGV[1]", "0", big) },
		"a script's reply":    func(c *harness.Client) { c.Must("EVAL", "return string.rep('x', ARGV[1])", "0", strconv.Itoa(size)) },
		"a script's read": func(c *harness.Client) {
			c.Must("SET", "key", big)
			c.Must("EVAL", "return #redis.call('GET', KEYS[1])", "1", "key")
		},
		"a blocked command": func(c *harness.Client) { c.Must("BLPOP", big, "0.01") },
		"a message":         func(c *harness.Client) { c.Must("PUBLISH", "channel", big) },
		"a field": func(c *harness.Client) {
			c.Must("HSET", "key", "field", big)
			c.Must("ROCKALL")
			c.Must("HGETALL", "key")
		},
		"an element": func(c *harness.Client) { c.Must("RPUSH", "key", big); c.Must("ROCKALL"); c.Must("LPOP", "key") },
		"an entry": func(c *harness.Client) {
			c.Must("XADD", "key", "*", "f", big)
			c.Must("ROCKALL")
			c.Must("XRANGE", "key", "-", "+")
		},
		"a member": func(c *harness.Client) { c.Must("ZADD", "key", "1", big); c.Must("ROCKALL"); c.Must("ZPOPMIN", "key") },
		"a dump": func(c *harness.Client) {
			c.Must("SET", "key", big)
			c.Must("RESTORE", "copy", "0", c.Must("DUMP", "key").Text)
		},
		"a save": func(c *harness.Client) { c.Must("SET", "key", big); c.Must("ROCKALL"); c.Must("SAVE") },
		"many keys": func(c *harness.Client) {
			args := []string{"MGET", "cold"}
			for i := range 300_000 {
				args = append(args, strconv.Itoa(i))
			}
			c.Must(args...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := harness.RedRock(t, "--appendonly", "yes", "--appendfsync", "no", "--slowlog-log-slower-than", "0").Client()
			c.Must("SET", "cold", "a value that is on disk")
			c.Must("ROCKALL")
			before := heapObjects(t, c)
			act(c)
			c.Must("FLUSHALL")
			var left int
			if !harness.Poll(func() bool { left = heapObjects(t, c) - before; return left < size/2 }) {
				t.Errorf("%d bytes are left", left)
			}
		})
	}
}
