package admin

import (
	"strings"
	"testing"
)

func TestHistoryKeepsTheWorstOfEachRecentSecond(t *testing.T) {
	var h spikeHistory
	h.add(spike{0, 900})
	for second := range int64(keptSpikes) {
		h.add(spike{second + 1, 20})
		h.add(spike{second + 1, 10})
	}
	if low, high, _ := h.span(); len(h.spikes) != keptSpikes || low != 20 || high != 20 || h.worst != 900 {
		t.Errorf("%d spikes from %d to %d ms, worst %d", len(h.spikes), low, high, h.worst)
	}
}

func TestGraph(t *testing.T) {
	h := spikeHistory{spikes: []spike{{0, 100}, {110, 400}, {125, 200}}, worst: 500}
	want := "command - high 400 ms, low 100 ms (all time high 500 ms)\n" + strings.Repeat("-", 80) +
		"\n #\n |\n |#\n#||\n\n225\nm0s\n s\n\n"
	if got := h.draw("command", 130); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
