// Package strings_test drives the real binary with strings that are in chunks.
package strings_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	mb    = 1 << 20
	chunk = 16 << 10
)

// noise is incompressible, and the same for the same seed.
func noise(seed byte, size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return string(data)
}

// twins are our server and a Redis that get the same commands.
type twins struct {
	t            *testing.T
	s            *harness.Server
	ours, theirs *harness.Client
}

func newTwins(t *testing.T, flags ...string) *twins {
	t.Helper()
	t.Parallel()
	s := harness.RedRock(t, flags...)
	return &twins{t, s, s.Client(), harness.Redis(t).Client()}
}

func (tw *twins) do(args ...string) {
	tw.t.Helper()
	if got, want := tw.ours.Do(args...), tw.theirs.Do(args...); !got.Equal(want) {
		tw.t.Fatalf("%.40q\n ours  %.100v\n Redis %.100v", args, got, want)
	}
}

func (tw *twins) run(lines ...string) {
	tw.t.Helper()
	for _, line := range lines {
		tw.do(strings.Fields(line)...)
	}
}

// crash kills our server and starts it again.
func (tw *twins) crash() {
	tw.s.Kill()
	tw.s.Start()
	tw.ours = tw.s.Client()
}
