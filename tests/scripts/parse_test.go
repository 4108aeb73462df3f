package scripts_test

import (
	"fmt"
	"regexp"
	"strings"

	"redrock/tests/harness"
)

// script is one file of testdata. docs/testing.md gives the syntax.
type script struct {
	flags []string // for the server
	only  []string // the targets to run on; all that can if empty
	steps []step
}

// step is a line that acts, with the reply written below it.
type step struct {
	line   int
	client string
	action string // one of > ?> &> <
	args   []string
	want   []string
}

var stepPattern = regexp.MustCompile(`^([a-z]*)([?&]?>|<)(?: (.*))?$`)

func parseScript(text string) (*script, error) {
	s := &script{}
	for i, line := range strings.Split(text, "\n") {
		if err := s.parseLine(i+1, strings.TrimRight(line, " ")); err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	return s, nil
}

func (s *script) parseLine(number int, line string) (err error) {
	directive, rest, _ := strings.Cut(line, " ")
	switch match := stepPattern.FindStringSubmatch(line); {
	case line == "" || directive == "#":
	case directive == "@flags":
		s.flags, err = harness.SplitWords(rest)
	case directive == "@only":
		s.only = strings.Fields(rest)
	case match != nil:
		next := step{line: number, client: match[1], action: match[2]}
		next.args, err = harness.SplitWords(match[3])
		if err == nil && (len(next.args) == 0) != (next.action == "<") {
			return fmt.Errorf("%q: write a command after >, and nothing after <", line)
		}
		s.steps = append(s.steps, next)
	case len(s.steps) == 0 || s.steps[len(s.steps)-1].action == "&>":
		return fmt.Errorf("%q is a reply that nothing waits for", line)
	default:
		last := &s.steps[len(s.steps)-1]
		last.want = append(last.want, strings.TrimSpace(line))
	}
	return err
}
