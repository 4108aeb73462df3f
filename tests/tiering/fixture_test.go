// Package tiering_test covers the moving of values to disk and back: the
// commands and limits, races with the disk, disk faults and linearizability.
package tiering_test

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"redrock/tests/harness"
)

const written = "CAN_EVICT_AND_WRITTEN_TO_ROCKSDB"

// valueFor returns incompressible bytes that depend only on name.
func valueFor(name string, size int) string {
	value := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256([]byte(name))).Read(value)
	return string(value)
}

// dataset is count keys, prefix:0 and up, each with a value of its own of size bytes.
type dataset struct {
	prefix      string
	count, size int
}

func (d dataset) keys() []string {
	keys := make([]string, d.count)
	for i := range keys {
		keys[i] = fmt.Sprint(d.prefix, ":", i)
	}
	return keys
}

// sets returns a SET for each key, with the options after the value.
func (d dataset) sets(options ...string) [][]string {
	var commands [][]string
	for _, key := range d.keys() {
		commands = append(commands, append([]string{"SET", key, valueFor(key, d.size)}, options...))
	}
	return commands
}

func (d dataset) gets() [][]string {
	var commands [][]string
	for _, key := range d.keys() {
		commands = append(commands, []string{"GET", key})
	}
	return commands
}

func (d dataset) write(c *harness.Client, options ...string) {
	for batch := range slices.Chunk(d.sets(options...), 1+(1<<20)/d.size) {
		c.Pipeline(batch)
	}
}

// verify reads every key back.
func (d dataset) verify(t *testing.T, c *harness.Client) {
	t.Helper()
	for batch := range slices.Chunk(d.gets(), 1+(1<<20)/d.size) {
		for i, reply := range c.Pipeline(batch) {
			if key := batch[i][1]; reply.Text != valueFor(key, d.size) {
				t.Fatalf("%s came back as %.60v", key, reply)
			}
		}
	}
}

// present counts the keys that exist.
func (d dataset) present(c *harness.Client) int {
	return int(c.Must(append([]string{"EXISTS"}, d.keys()...)...).Int())
}

// coldCount counts the keys that were on disk, and moves the rest there.
func (d dataset) coldCount(c *harness.Client) int {
	statuses := c.Must(append([]string{"ROCKEVICT"}, d.keys()...)...).Strings()
	return len(slices.DeleteFunc(statuses, func(status string) bool { return status != "ALREADY_WHOLE_ROCK_VAL" }))
}

func expectInfo(t *testing.T, c *harness.Client, field string, least, most int64) {
	t.Helper()
	if n := c.InfoInt(field); n < least || n > most {
		t.Errorf("INFO %s is %d, want %d to %d", field, n, least, most)
	}
}

func awaitInfoAtMost(t *testing.T, c *harness.Client, field string, most int64) {
	t.Helper()
	var n int64
	if !harness.Poll(func() bool { n = c.InfoInt(field); return n <= most }) {
		t.Fatalf("INFO %s stays at %d, want at most %d", field, n, most)
	}
}

// awaitHeld waits until a "READ" or a "WRITE" has stopped at the disk.
func awaitHeld(t *testing.T, c *harness.Client, op string) {
	t.Helper()
	column := slices.Index([]string{"READ", "WRITE"}, op)
	harness.Eventually(t, "a held disk "+op, func() bool { return c.Must("DEBUG", "ROCK-IO", "HELD").Elems[column].Int() > 0 })
}

// forEachStore runs a test on the scratch store, and on the durable one.
func forEachStore(t *testing.T, test func(t *testing.T, s *harness.Server, durable bool)) {
	t.Helper()
	t.Parallel()
	for name, flags := range map[string][]string{"scratch": nil, "nds": {"--nds", "yes", "--save", "1 1"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, harness.RedRock(t, flags...), name == "nds")
		})
	}
}
