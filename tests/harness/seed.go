package harness

import (
	"os"
	"strconv"
	"testing"
)

// Seed returns $REDROCK_SEED, or the given seed if that is not set.
func Seed(tb testing.TB, otherwise uint64) uint64 {
	tb.Helper()
	text := os.Getenv("REDROCK_SEED")
	if text == "" {
		return otherwise
	}
	seed, err := strconv.ParseUint(text, 10, 64)
	if err != nil {
		tb.Fatalf("REDROCK_SEED: %v", err)
	}
	return seed
}
