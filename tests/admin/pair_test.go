package admin_test

import (
	"strings"
	"testing"

	"redrock/tests/harness"
)

// A pair is our server and the oracle, started alike.
type pair struct {
	t            *testing.T
	ours, oracle *harness.Client
}

func startPair(t *testing.T, flags ...string) pair {
	t.Helper()
	return pair{t, harness.RedRock(t, flags...).Client(), harness.Redis(t, flags...).Client()}
}

// agree runs a command on both servers and expects the same bytes back.
func (p pair) agree(args ...string) {
	p.t.Helper()
	if got, want := p.ours.Do(args...), p.oracle.Do(args...); !got.Equal(want) {
		p.t.Errorf("%s:\n got %v\nwant %v", harness.JoinWords(args), got, want)
	}
}

// agreeOn is agree for each line of a script.
func (p pair) agreeOn(script string) {
	p.t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		args, err := harness.SplitWords(line)
		if err != nil {
			p.t.Fatal(err)
		}
		p.agree(args...)
	}
}

func (p pair) hello(protocol string) {
	p.t.Helper()
	p.ours.Must("HELLO", protocol)
	p.oracle.Must("HELLO", protocol)
}
