package repl

import (
	"testing"
	"time"
)

func TestPausesGrowToMinutesAfterFailedSyncs(t *testing.T) {
	var b backoff
	for _, seconds := range []float64{1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300} {
		if got := b.after(attempt{fullSync: true, unloadable: true}); got.Seconds() != seconds {
			t.Fatalf("the pause is %v, want %v s", got, seconds)
		}
		if got := b.after(attempt{}); got > longestPause {
			t.Fatalf("after a try that cost the master nothing the pause is %v", got)
		}
	}
	if got := b.after(attempt{upSince: time.Now().Add(-time.Minute)}); got != 0 {
		t.Errorf("after a link that worked the pause is %v", got)
	}
	if got := b.after(attempt{fullSync: true}); got != firstPause {
		t.Errorf("after one cut transfer the pause is %v", got)
	}
}
