package evict

import "testing"

func TestTheCacheGivesWayToLastingStrayMemory(t *testing.T) {
	const mb, counted = 1 << 20, 30 << 20
	var g governor
	look := func(times int, stray, holes int64) (overdraft int64) {
		for range times {
			overdraft = g.beyondSlack(heapFigures{live: counted + stray, overhead: holes}, counted, heapSlack)
		}
		return overdraft / mb
	}
	for _, c := range []struct {
		name               string
		times              int
		stray, holes, want int64
	}{
		{"both within the slack", 100, 14 * mb, 21 * mb, 0},
		{"holes", 1, 0, 30 * mb, 9},
		{"stray memory for a moment", 10, 200 * mb, 21 * mb, 0},
		{"stray memory that lasts", 100, 40 * mb, 11 * mb, 16},
		{"the look after it has gone", 1, 0, 11 * mb, 0},
	} {
		if got := look(c.times, c.stray, c.holes); got != c.want {
			t.Errorf("%s: the cache gives up %d MB, want %d", c.name, got, c.want)
		}
	}
}
