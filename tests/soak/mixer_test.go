//go:build soak

package soak_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"redrock/tests/harness"
)

const (
	stepsPerBatch = 12
	fillBatch     = 500
)

// dice is a client's seeded source of choices and values.
type dice struct {
	*rand.Rand
	bytes *rand.ChaCha8
}

func newDice(seed uint64, client int) *dice {
	var key [32]byte
	copy(key[:], fmt.Sprint(seed, " ", client))
	source := rand.NewChaCha8(key)
	return &dice{rand.New(source), source}
}

// noise returns bytes that do not compress.
func (d *dice) noise(least, most int) string {
	value := make([]byte, least+d.IntN(most-least+1))
	_, _ = d.bytes.Read(value) // never fails
	return string(value)
}

// below returns a number as an argument.
func (d *dice) below(n int) string { return strconv.Itoa(d.IntN(n)) }

// mixer is a client that sends the same commands to the master and to Redis. Its
// keys are its own, so the replies do not depend on the other clients.
type mixer struct {
	*dice
	ours, theirs *harness.Conn
	prefix       string
	kinds        []*kind // each as often as its weight
	entries      int     // added to streams, and so the next id
}

func newMixer(ours, theirs *harness.Conn, seed uint64, number int) *mixer {
	m := &mixer{dice: newDice(seed, number), ours: ours, theirs: theirs, prefix: strconv.Itoa(number) + ":"}
	for _, k := range kinds {
		m.kinds = append(m.kinds, slices.Repeat([]*kind{k}, k.weight)...)
	}
	return m
}

func (m *mixer) key(k *kind, i int) string { return m.prefix + k.name + ":" + strconv.Itoa(i) }

// fill gives every key its full size.
func (m *mixer) fill() error {
	for _, k := range kinds {
		var commands [][]string
		for i := range k.keys {
			commands = append(commands, k.create(m, m.key(k, i))...)
		}
		for batch := range slices.Chunk(commands, fillBatch) {
			if _, err := m.exchange(batch); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *mixer) batch() (int, error) {
	var commands [][]string
	for range stepsPerBatch {
		commands = append(commands, m.step()...)
	}
	if m.IntN(8) == 0 {
		commands = slices.Concat([][]string{{"MULTI"}}, commands, [][]string{{"EXEC"}})
	}
	return m.exchange(commands)
}

// step works on one key. Half of the steps go to a fiftieth of the keys.
func (m *mixer) step() [][]string {
	k := m.kinds[m.IntN(len(m.kinds))]
	key := m.key(k, m.IntN([]int{k.keys, k.keys/50 + 1}[m.IntN(2)]))
	if m.IntN(10) == 0 {
		return m.anyType(key)
	}
	if m.IntN(k.lifetime) == 0 {
		return append([][]string{{[]string{"DEL", "UNLINK"}[m.IntN(2)], key}}, k.create(m, key)...)
	}
	return k.use(m, key)
}

// exchange sends commands to both servers. None of them is meant to fail.
func (m *mixer) exchange(commands [][]string) (int, error) {
	theirs, err := m.theirs.Pipeline(commands)
	if err != nil {
		return 0, fmt.Errorf("Redis: %w", err)
	}
	ours, err := m.ours.Pipeline(commands)
	if err != nil {
		return 0, fmt.Errorf("after %d of %d replies: %w", len(ours), len(commands), err)
	}
	if last := len(commands) - 1; commands[last][0] == "EXEC" {
		if !slices.EqualFunc(ours[:last], theirs[:last], harness.Reply.Equal) || len(ours[last].Elems) != last-1 {
			return 0, fmt.Errorf("a transaction gave %.1000v", ours)
		}
		commands, ours, theirs = commands[1:last], ours[last].Elems, theirs[last].Elems
	}
	for i, args := range commands {
		if ours[i].IsError() || !ordered(args, ours[i]).Equal(ordered(args, theirs[i])) {
			return 0, fmt.Errorf("%.300s\n ours  %.300v\n Redis %.300v", harness.JoinWords(args), ours[i], theirs[i])
		}
	}
	return len(commands), nil
}

// ordered sorts a reply whose order is the server's own.
func ordered(args []string, reply harness.Reply) harness.Reply {
	if width := map[string]int{"SMEMBERS": 1, "HGETALL": 2}[args[0]]; width > 0 {
		items := slices.SortedFunc(slices.Chunk(reply.Elems, width), func(a, b []harness.Reply) int { return strings.Compare(a[0].Text, b[0].Text) })
		reply.Elems = slices.Concat(items...)
	}
	return reply
}
