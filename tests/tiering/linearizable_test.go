package tiering_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"

	"redrock/tests/harness"
)

// pair is the model's state: the values of the keys a and b, empty when absent.
type pair [2]string

// operation is a command on one pair of keys.
type operation struct {
	name  string
	key   int // the one it reads or changes first
	value string
}

func (op operation) commands(keys pair) [][]string {
	key, other := keys[op.key], keys[1-op.key]
	switch op.name {
	case "SET", "APPEND", "GETSET":
		return [][]string{{op.name, key, op.value}}
	case "MGET", "RENAME":
		return [][]string{{op.name, key, other}}
	case "EXEC":
		return [][]string{{"MULTI"}, {"APPEND", key, op.value}, {"GETDEL", other}, {"EXEC"}}
	default:
		return [][]string{{op.name, key}}
	}
}

// apply returns the next state, and the texts of the reply joined by spaces.
func (op operation) apply(state pair) (pair, string) {
	value, other := &state[op.key], &state[1-op.key]
	reply := *value
	switch op.name {
	case "SET":
		*value, reply = op.value, "OK"
	case "GETSET":
		*value = op.value
	case "GETDEL":
		*value = ""
	case "STRLEN":
		reply = strconv.Itoa(len(*value))
	case "APPEND":
		*value += op.value
		reply = strconv.Itoa(len(*value))
	case "MGET":
		reply += " " + *other
	case "RENAME":
		reply = "ERR no such key"
		if *value != "" {
			*value, *other, reply = "", *value, "OK"
		}
	case "EXEC":
		*value += op.value
		*other, reply = "", fmt.Sprint(len(*value), " ", *other)
	}
	return state, reply
}

var pairModel = porcupine.Model{
	Init: func() any { return pair{} },
	Step: func(state, input, output any) (bool, any) {
		before, isPair := state.(pair)
		op, isOperation := input.(operation)
		after, reply := op.apply(before)
		return isPair && isOperation && reply == output, after
	},
}

// recorder collects what concurrent clients saw, by pair of keys. A counter
// stands in for the clock: only the order of calls and returns matters.
type recorder struct {
	clock     atomic.Int64
	mu        sync.Mutex
	histories [3][]porcupine.Operation
}

func (r *recorder) runClient(id int, conn *harness.Conn) error {
	names := strings.Fields("GET GET MGET SET GETSET GETDEL STRLEN APPEND APPEND RENAME EXEC")
	random := rand.New(rand.NewPCG(uint64(id), 0))
	for i := range 400 {
		group := random.IntN(len(r.histories))
		op := operation{name: names[random.IntN(len(names))], key: random.IntN(2), value: fmt.Sprintf("<%d:%0100d>", id, i)}
		keys := pair{fmt.Sprint("a", group), fmt.Sprint("b", group)}
		commands := op.commands(keys)
		called := r.clock.Add(1)
		replies, err := conn.Pipeline(commands)
		if err != nil {
			return err
		}
		reply := replies[len(replies)-1]
		seen := porcupine.Operation{ClientId: id, Input: op, Call: called, Output: reply.Text + strings.Join(reply.Strings(), " "), Return: r.clock.Add(1)}
		r.mu.Lock()
		r.histories[group] = append(r.histories[group], seen)
		r.mu.Unlock()
		if random.IntN(3) == 0 {
			if _, err := conn.Do("ROCKEVICT", keys[0], keys[1]); err != nil {
				return err
			}
		}
	}
	return nil
}

func TestConcurrentClientsAreLinearizable(t *testing.T) {
	for _, kind := range []harness.Kind{harness.KindRedRock, harness.KindRedRockRace} {
		for _, always := range []string{"no", "yes"} {
			t.Run(fmt.Sprint(kind, "/evict-always-", always), func(t *testing.T) {
				t.Parallel()
				checkLinearizable(t, harness.Start(t, kind, "--rock-evict-always", always, "--io-threads", "2"))
			})
		}
	}
}

func checkLinearizable(t *testing.T, s *harness.Server) {
	t.Helper()
	var r recorder
	var clients sync.WaitGroup
	for id := range 8 {
		conn := s.Client().Conn
		clients.Go(func() {
			if err := r.runClient(id, conn); err != nil {
				t.Errorf("client %d: %v", id, err)
			}
		})
	}
	clients.Wait()
	if s.Client().InfoInt("stat_key_rock") == 0 {
		t.Error("no command read the disk")
	}
	for group, history := range r.histories {
		if result := porcupine.CheckOperationsTimeout(pairModel, history, harness.Patience); result != porcupine.Ok {
			t.Errorf("the %d operations on a%d and b%d are %s", len(history), group, group, result)
		}
	}

	// The checker must notice one wrong reply.
	damaged := slices.Clone(r.histories[0][:50])
	damaged[len(damaged)-1].Output = "never written"
	if porcupine.CheckOperations(pairModel, damaged) {
		t.Error("the model accepts a reply that no server could give")
	}
}
