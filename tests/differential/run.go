package differential

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	commandsPerDigest = 250
	shownHistory      = 20
)

// Run is one seeded sequence, sent to two servers that start out with the same data.
type Run struct {
	Ours, Theirs *harness.Server
	Families     []string // all if empty
	Seed         uint64
	Commands     int
	RESP3        bool
	Scripts      bool // wrap some of the commands in EVAL
	Evict        bool // evict on a second connection while the commands run
}

// session is a Run in progress.
type session struct {
	Run
	tb           testing.TB
	generator    *Generator
	ours, theirs *harness.Client
	history      []Exchange
}

// Check sends the sequence, and fails the test at the first reply or digest that differs.
func (r Run) Check(tb testing.TB) {
	tb.Helper()
	s := &session{
		Run: r, tb: tb, generator: NewGenerator(r.Seed, r.Families...),
		ours: r.Ours.ClientFor(tb), theirs: r.Theirs.ClientFor(tb),
	}
	defer s.ours.Close()
	defer s.theirs.Close()
	if r.RESP3 {
		s.ours.Must("HELLO", "3")
		s.theirs.Must("HELLO", "3")
	}
	nudge := func() {}
	if r.Evict {
		evictor := startEvictor(tb, r.Ours, NewGenerator(r.Seed+1, r.Families...))
		defer evictor.stop()
		nudge = evictor.nudge
	}
	for sent := 0; sent < r.Commands; s.compareData() {
		for goal := min(sent+commandsPerDigest, r.Commands); sent < goal; {
			commands := s.generator.Commands(1 + s.generator.random.IntN(12))
			nudge()
			s.exchange(commands)
			sent += len(commands)
		}
	}
}

// exchange sends the commands in one pipeline: bare, in a transaction or in scripts.
func (s *session) exchange(commands [][]string) {
	wire, wrapping := commands, "a pipeline"
	scripted := s.Scripts && s.generator.percent(10)
	if scripted {
		wire, wrapping = s.inScripts(commands), "scripts"
	}
	transaction := s.generator.percent(15) && !slices.ContainsFunc(commands, controlsTransaction)
	if transaction {
		wire, wrapping = slices.Concat([][]string{{"MULTI"}}, wire, [][]string{{"EXEC"}}), wrapping+" inside MULTI"
	}
	ours, theirs := s.send(wire)
	if transaction {
		last := len(wire) - 1
		if !slices.EqualFunc(ours[:last], theirs[:last], harness.Reply.Equal) || len(ours[last].Elems) != len(theirs[last].Elems) ||
			len(theirs[last].Elems) == 0 && !ours[last].Equal(theirs[last]) {
			s.fail(fmt.Sprintf("this transaction went differently:\n%s\n  ours  %.2000v\n  redis %.2000v", listing(wire), ours, theirs), nil)
		}
		ours, theirs = ours[last].Elems, theirs[last].Elems
	}
	for i := range theirs {
		if scripted {
			ours[i], theirs[i] = tablesSorted(ours[i]), tablesSorted(theirs[i])
		}
		s.compare(Exchange{Args: commands[i], Ours: ours[i], Theirs: theirs[i]}, wrapping)
	}
}

func controlsTransaction(args []string) bool {
	return slices.Contains([]string{"MULTI", "EXEC", "DISCARD", "WATCH"}, strings.ToUpper(args[0]))
}

// inScripts wraps each command in an EVAL that declares its first argument as a key, or nothing.
func (s *session) inScripts(commands [][]string) [][]string {
	if slices.ContainsFunc(commands, controlsTransaction) {
		return commands
	}
	script := "return redis.pcall(unpack(ARGV))"
	if s.RESP3 && s.generator.percent(50) {
		script = "redis.setresp(3) " + script
	}
	wrapped := make([][]string, len(commands))
	for i, args := range commands {
		declared := args[1:min(len(args), 1+s.generator.random.IntN(2))]
		wrapped[i] = slices.Concat([]string{"EVAL", script, strconv.Itoa(len(declared))}, declared, args)
	}
	return wrapped
}

func (s *session) send(wire [][]string) (ours, theirs []harness.Reply) {
	theirs, err := s.theirs.Conn.Pipeline(wire)
	if err != nil {
		s.fail(fmt.Sprintf("Redis did not answer %s: %v", listing(wire[len(theirs):]), err), nil)
	}
	ours, err = s.ours.Conn.Pipeline(wire)
	if err != nil {
		s.fail(fmt.Sprintf("no answer (%v) to:\n%s", err, listing(wire[len(ours):])), slices.Concat(wire[len(ours):]...))
	}
	return ours, theirs
}

func (s *session) compare(x Exchange, wrapping string) {
	if len(s.history) > 0 {
		x.Previous = s.history[len(s.history)-1].Ours
	}
	if !x.agrees() {
		s.fail(fmt.Sprintf("replies differ, in %s:\n%s\n  ours  %c %.2000v\n  redis %c %.2000v",
			wrapping, listing([][]string{x.Args}), x.Ours.Type, x.Ours, x.Theirs.Type, x.Theirs), x.Args[1:])
	}
	s.history = append(s.history, x)
}

// compareData compares the digests and, if they differ, looks for the key at fault.
func (s *session) compareData() {
	if s.ours.Digest() == s.theirs.Digest() {
		return
	}
	for db := range 16 {
		ours, theirs := s.send([][]string{{"SELECT", strconv.Itoa(db)}, {"KEYS", "*"}})
		for _, key := range append(ours[1].Strings(), theirs[1].Strings()...) {
			ours, theirs := s.send([][]string{{"DEBUG", "DIGEST-VALUE", key}, {"TYPE", key}, {"TTL", key}})
			if !ours[0].Equal(theirs[0]) {
				s.fail(fmt.Sprintf("key %q of database %d differs in digest, type or TTL:\n  ours  %v\n  redis %v", key, db, ours, theirs), []string{key})
			}
		}
	}
	s.fail("DEBUG DIGEST differs, though each key's DIGEST-VALUE agrees", nil)
}

// fail reports a difference, with the latest commands on the keys among args.
func (s *session) fail(problem string, args []string) {
	keys := keysAmong(args)
	var lines []string
	for _, x := range slices.Backward(s.history) {
		related := len(keys) == 0 || slices.ContainsFunc(x.Args[1:], func(arg string) bool { return slices.Contains(keys, arg) })
		if related && !x.Theirs.IsError() && len(lines) < shownHistory {
			lines = append(lines, fmt.Sprintf("  %.200s  ->  %.100v", shorten(x.Args), x.Theirs))
		}
	}
	slices.Reverse(lines)
	s.tb.Fatalf("REDROCK_SEED=%d, after %d commands, %s\nearlier commands on %q that succeeded:\n%s",
		s.Seed, len(s.history), problem, keys, strings.Join(lines, "\n"))
}

// keysAmong returns the arguments that are a family's keys, or else the first one.
func keysAmong(args []string) []string {
	keys := slices.DeleteFunc(slices.Clone(args), func(arg string) bool {
		family, _, found := strings.Cut(arg, ":")
		return !found || families[family] == nil
	})
	if len(keys) == 0 {
		return args[:min(1, len(args))]
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

func listing(commands [][]string) string {
	lines := make([]string, len(commands))
	for i, args := range commands {
		lines[i] = fmt.Sprintf("  > %.1000s", shorten(args))
	}
	return strings.Join(lines, "\n")
}

func shorten(args []string) string {
	short := slices.Clone(args)
	for i, arg := range short {
		if len(arg) > 60 {
			short[i] = fmt.Sprintf("%s...%d-bytes", arg[:8], len(arg))
		}
	}
	return harness.JoinWords(short)
}
