package chaos

import (
	"slices"
	"strconv"
	"testing"

	"redrock/tests/harness"
)

// versionKey is set by each transaction to its number, so that data says which it is.
const versionKey = "chaos-version"

// version is the data after one transaction. Version 0 is empty.
type version struct {
	parent   int
	commands [][]string
	digest   string // as Redis has it, once asked
}

// history is every transaction that was sent. It branches where a crash has
// taken the master back, and Redis can be brought to any of its versions.
type history struct {
	t        *testing.T
	versions []version
	redis    *harness.Client
	at       int // the version that Redis has
}

func newHistory(t *testing.T) *history {
	return &history{t: t, versions: []version{{}}, redis: harness.Redis(t).Client()}
}

// add returns the number of a new version.
func (h *history) add(parent int, commands [][]string) int {
	number := len(h.versions)
	commands = append(slices.Clip(commands), []string{"SELECT", "0"}, []string{"SET", versionKey, strconv.Itoa(number)})
	h.versions = append(h.versions, version{parent: parent, commands: commands})
	return number
}

func (h *history) transaction(number int) [][]string {
	return slices.Concat([][]string{{"MULTI"}}, h.versions[number].commands, [][]string{{"EXEC"}})
}

// omit leaves out the commands that have failed, which must have changed nothing.
func (h *history) omit(number int, replies []harness.Reply) {
	for i, reply := range replies {
		if reply.IsError() {
			h.versions[number].commands[i] = []string{"PING"}
		}
	}
}

// lineage returns the versions that lead from the empty one to this one.
func (h *history) lineage(number int) (numbers []int) {
	for ; number != 0; number = h.versions[number].parent {
		numbers = append(numbers, number)
	}
	slices.Reverse(numbers)
	return numbers
}

func (h *history) digest(number int) string {
	h.t.Helper()
	if v := &h.versions[number]; v.digest == "" {
		h.replay(number)
		v.digest = h.redis.Digest()
	}
	return h.versions[number].digest
}

func (h *history) replay(number int) {
	h.t.Helper()
	lineage := h.lineage(number)
	done := slices.Index(lineage, h.at) + 1
	if done == 0 {
		h.redis.Must("FLUSHALL")
	}
	for _, next := range lineage[done:] {
		h.redis.Pipeline(h.transaction(next))
	}
	h.at = number
}

// check compares a server's data with Redis's of the same version, which it returns.
func (h *history) check(c *harness.Client, what string) int {
	h.t.Helper()
	replies := c.Pipeline([][]string{{"MULTI"}, {"GET", versionKey}, {"DEBUG", "DIGEST"}, {"INFO", "keyspace"}, {"EXEC"}})[4].Elems
	number, _ := strconv.Atoi(replies[0].Text) // the key is missing from version 0
	if replies[1].Text != h.digest(number) {
		h.replay(number)
		h.t.Fatalf("%s is at version %v, and differs from Redis. Its digest is %v, and it has\n%s\nwhere Redis has\n%s",
			what, replies[0], replies[1], replies[2].Text, h.redis.Must("INFO", "keyspace").Text)
	}
	return number
}
