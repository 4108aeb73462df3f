package chaos

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"redrock/tests/differential"
)

const stringKeys = 600

// workload makes the commands of transactions.
type workload struct {
	bytes   *rand.ChaCha8
	random  *rand.Rand
	general *differential.Generator
}

func newWorkload(seed uint64) *workload {
	// A restart forgets loaded scripts, and Redis is not restarted.
	families := slices.DeleteFunc(differential.Families(), func(name string) bool { return name == "script" })
	return &workload{rand.NewChaCha8([32]byte{}), rand.New(rand.NewPCG(seed, 1)), differential.NewGenerator(seed, families...)}
}

func (w *workload) noise(size int) string {
	text := make([]byte, size)
	_, _ = w.bytes.Read(text) // it never fails
	return string(text)
}

func (w *workload) name(prefix string, count int) string {
	return prefix + strconv.Itoa(w.random.IntN(count))
}

// fill is about as much as the lowest memory limit holds.
func (w *workload) fill() (commands [][]string) {
	for i := range stringKeys {
		commands = append(commands, []string{"SET", "text" + strconv.Itoa(i), w.noise(w.random.IntN(4000))})
	}
	return commands
}

// bulk changes values that are large enough to be on disk, whole or in parts.
// Each command is deterministic by itself, so any may fail.
func (w *workload) bulk() [][]string {
	commands := [][]string{{"SELECT", pick(w.random, "0", "0", "0", "2")}}
	for range 1 + w.random.IntN(20) {
		text, value := w.name("text", stringKeys), w.noise(w.random.IntN(2000))
		commands = append(commands, pick(w.random,
			[]string{"SET", text, value}, []string{"APPEND", text, value}, []string{"SETRANGE", text, "7", "changed"},
			[]string{"DEL", text}, []string{"COPY", text, w.name("text", stringKeys), "REPLACE"}, []string{"EXPIRE", text, "100000"},
			[]string{"RPUSH", w.name("queue", 2), value, value}, []string{"LPOP", w.name("queue", 2)},
			[]string{"HSET", "table", w.name("field", 300), value}, []string{"HDEL", "table", w.name("field", 300)},
			[]string{"XADD", "events", "MAXLEN", "200", "1-*", "field", value},
			[]string{"ZINCRBY", w.name("ranks", 3), "1", w.name(strings.Repeat("m", 70), 300)}, []string{"SADD", w.name("members", 3), value},
		))
	}
	if w.random.IntN(50) == 0 {
		commands = append(commands, []string{"SET", w.name("large", 3), w.noise(300_000)})
	}
	return commands
}

// mixed is bulk, or a few commands of any family.
func (w *workload) mixed() [][]string {
	commands := w.general.Commands(4)
	if w.random.IntN(2) == 0 || slices.ContainsFunc(commands, controlsTransaction) {
		return w.bulk()
	}
	return slices.Concat([][]string{{"SELECT", "1"}}, commands)
}

func controlsTransaction(args []string) bool {
	return slices.Contains([]string{"MULTI", "EXEC", "DISCARD", "WATCH"}, strings.ToUpper(args[0]))
}
