package harness

import (
	"testing"
	"time"
)

// Poll calls done until it is true, and reports false if Patience ran out first.
func Poll(done func() bool) bool {
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !done(); pause = min(pause*3/2, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// Eventually waits until done is true, or fails the test with what it waited for.
func Eventually(tb testing.TB, what string, done func() bool) {
	tb.Helper()
	if !Poll(done) {
		tb.Fatalf("waited %v for %s", Patience, what)
	}
}
