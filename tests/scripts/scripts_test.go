// Package scripts_test runs the text scripts in testdata: on RedRock with hot
// values, on RedRock with cold ones, and on Redis, which checks the scripts.
package scripts_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

var targets = []struct {
	name  string
	kind  harness.Kind
	flags []string
}{
	{"hot", harness.KindRedRock, nil},
	{"cold", harness.KindRedRock, []string{"--rock-evict-always", "yes"}},
	{"redis", harness.KindRedis, nil},
}

func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(paths) == 0 {
		t.Fatalf("no scripts in testdata: %v", err)
	}
	for _, path := range paths {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txt"), func(t *testing.T) {
			t.Parallel()
			runFile(t, path)
		})
	}
}

func runFile(t *testing.T, path string) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	s, err := parseScript(string(text))
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	ran := 0
	for _, target := range targets {
		if s.runsOn(target.name) {
			ran++
			t.Run(target.name, func(t *testing.T) {
				s.run(t, path, harness.Start(t, target.kind, slices.Concat(target.flags, s.flags)...))
			})
		}
	}
	if ran < len(s.only) {
		t.Errorf("%s: @only takes hot, cold and redis, not %q", path, s.only)
	}
}

// ownWords matches the commands, subcommands and settings that Redis lacks.
var ownWords = regexp.MustCompile(`(?im)^(rock|purgerocksdb|nds|mergeaof|(debug|info|config .et) .*(rock|nds|psmem)|--.*(rock|nds|psmem))`)

func (s *script) runsOn(target string) bool {
	if len(s.only) > 0 {
		return slices.Contains(s.only, target)
	}
	return target != "redis" || !slices.ContainsFunc(s.flags, ownWords.MatchString) &&
		!slices.ContainsFunc(s.steps, func(st step) bool { return ownWords.MatchString(harness.JoinWords(st.args)) })
}

func (s *script) run(t *testing.T, path string, server *harness.Server) {
	t.Helper()
	clients := map[string]*harness.Client{}
	for _, st := range s.steps {
		if clients[st.client] == nil {
			clients[st.client] = server.Client()
		}
		if got, ok := st.run(clients[st.client]); !ok {
			t.Errorf("%s:%d: %s\n got %s\nwant %s", path, st.line, harness.JoinWords(st.args),
				strings.Join(listing(got), "\n     "), strings.Join(st.want, "\n     "))
		}
	}
}

func (st step) run(c *harness.Client) (got harness.Reply, ok bool) {
	switch st.action {
	case "&>":
		c.Send(st.args...)
		return got, true
	case "?>":
		harness.Poll(func() bool { got = c.Do(st.args...); return st.accepts(got) })
	case "<":
		got = c.Receive()
	default:
		got = c.Do(st.args...)
	}
	return got, st.accepts(got)
}

// accepts takes a reply written as redis-cli lists it or on one line. Where
// none is written, it takes anything but an error.
func (st step) accepts(got harness.Reply) bool {
	if len(st.want) == 0 {
		return !got.IsError()
	}
	want := strings.Join(st.want, "\n")
	lines := listing(got)
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return harness.Matches(got.String(), want) || harness.Matches(strings.Join(lines, "\n"), want)
}

// listing renders a reply as redis-cli does on a terminal.
func listing(reply harness.Reply) []string {
	mark, width, empty := ")", 1, "(empty array)"
	switch {
	case reply.Nil:
		return []string{"(nil)"}
	case reply.Type == harness.Set:
		mark, empty = "~", "(empty set)"
	case reply.Type == harness.Map:
		mark, width, empty = "#", 2, "(empty hash)"
	case reply.Type != harness.Array && reply.Type != harness.Push:
		return []string{reply.String()}
	}
	if len(reply.Elems) == 0 {
		return []string{empty}
	}
	var lines []string
	for i := 0; i < len(reply.Elems); i += width {
		label := fmt.Sprintf("%d%s ", i/width+1, mark)
		if width == 2 {
			label += reply.Elems[i].String() + " => "
		}
		for _, line := range listing(reply.Elems[i+width-1]) {
			lines, label = append(lines, label+line), "   "
		}
	}
	return lines
}
