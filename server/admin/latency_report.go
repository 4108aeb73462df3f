package admin

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"redrock/server/engine"
)

const graphColumns, graphRows = 80, 4

func (h *spikeHistory) span() (low, high, mean int64) {
	low = h.spikes[0].millis
	for _, s := range h.spikes {
		low, high, mean = min(low, s.millis), max(high, s.millis), mean+s.millis
	}
	return low, high, mean / int64(len(h.spikes))
}

func (m *latencyMonitor) graph(c *Call) error {
	event := string(c.Args[2])
	h := m.events[event]
	if h == nil {
		return engine.Errorf("ERR No samples available for event '%s'", event)
	}
	return replyText(c, h.draw(event, time.Now().Unix()))
}

// draw gives each spike a column: a bar, over its age written downwards.
func (h *spikeHistory) draw(event string, now int64) string {
	low, high, _ := h.span()
	var text strings.Builder
	fmt.Fprintf(&text, "%s - high %d ms, low %d ms (all time high %d ms)\n%s\n", event, high, low, h.worst, strings.Repeat("-", graphColumns))
	for spikes := range slices.Chunk(h.spikes, graphColumns) {
		columns := make([]string, len(spikes))
		for i, s := range spikes {
			height := 1 + int((s.millis-low)*(graphRows-1)/max(high-low, 1))
			columns[i] = fmt.Sprintf("%*s %-4s", graphRows, "#"+strings.Repeat("|", height-1), age(now-s.second))
		}
		for row := range len(columns[0]) {
			line := make([]byte, len(columns))
			for i, column := range columns {
				line[i] = column[row]
			}
			text.WriteString(strings.TrimRight(string(line), " ") + "\n")
		}
	}
	return text.String()
}

// age spells a number of seconds in at most four characters.
func age(seconds int64) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case seconds < minute:
		return fmt.Sprintf("%ds", max(seconds, 0))
	case seconds < hour:
		return fmt.Sprintf("%dm", seconds/minute)
	case seconds < day:
		return fmt.Sprintf("%dh", seconds/hour)
	}
	return fmt.Sprintf("%dd", min(seconds/day, 999))
}

// latencyAdvice is by the first word of an event's name.
var latencyAdvice = map[string]string{
	"command": "SLOWLOG GET shows which commands these were. Avoid those that walk a whole collection or database, " +
		"and declare a script's keys so that cold values are loaded ahead.",
	"fast": "These commands do little work, so the process was probably not running: look for swapping, a CPU " +
		"limit or a busy machine.",
	"expire":   "Many keys expired together. Spread their expiry times.",
	"eviction": "Many keys had to be deleted at once. Raise maxmemory or maxrockdisk, or lower them in small steps.",
	"aof":      "The append-only file's disk is slow. Give it a disk of its own, or use appendfsync everysec.",
}

func (m *latencyMonitor) doctor(c *Call) error {
	threshold := m.e.Config.LatencyMonitorThreshold
	switch {
	case len(m.events) == 0 && threshold == 0:
		return replyText(c, "Latency monitoring is disabled. Turn it on with CONFIG SET latency-monitor-threshold <milliseconds>.\n")
	case len(m.events) == 0:
		return replyText(c, fmt.Sprintf("No latency spike of %d ms or more has been seen.\n", threshold))
	}
	var found findings
	for _, name := range m.names() {
		h := m.events[name]
		_, _, mean := h.span()
		family, _, _ := strings.Cut(name, "-")
		found = append(found, strings.TrimSpace(fmt.Sprintf("%s: %d latency spikes, of %d ms on average and %d ms at worst. %s",
			name, len(h.spikes), mean, h.worst, latencyAdvice[family])))
	}
	return replyText(c, found.String())
}
