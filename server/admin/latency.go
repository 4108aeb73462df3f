package admin

import (
	"maps"
	"slices"
	"time"

	"redrock/evict"
	"redrock/internal/resp"
	"redrock/server/engine"
)

// keptSpikes is how many seconds with a spike are remembered for each event.
const keptSpikes = 160

// A spike is the worst latency of one second.
type spike struct{ second, millis int64 }

type spikeHistory struct {
	spikes []spike // oldest first, never empty
	worst  int64
}

func (h *spikeHistory) add(s spike) {
	h.worst = max(h.worst, s.millis)
	if last := len(h.spikes) - 1; last >= 0 && h.spikes[last].second == s.second {
		h.spikes[last].millis = max(h.spikes[last].millis, s.millis)
		return
	}
	h.spikes = append(h.spikes[max(len(h.spikes)-keptSpikes+1, 0):], s)
}

// latencyMonitor records the events that reach latency-monitor-threshold.
type latencyMonitor struct {
	e      *engine.Engine
	events map[string]*spikeHistory
}

func installLatency(e *engine.Engine) {
	m := &latencyMonitor{e, map[string]*spikeHistory{}}
	commands := []engine.Command{
		{Name: "latency|latest", Arity: 2, Run: m.latest, Summary: "Returns the newest and the worst spike of each event."},
		{Name: "latency|history", Arity: 3, Run: m.history, Syntax: "event", Summary: "Returns the spikes of an event."},
		{Name: "latency|graph", Arity: 3, Run: m.graph, Syntax: "event", Summary: "Draws the spikes of an event."},
		{Name: "latency|doctor", Arity: 2, Run: m.doctor, Summary: "Explains the spikes in words."},
		{Name: "latency|reset", Arity: -2, Run: m.reset, Syntax: "[event [event ...]]", Summary: "Forgets the spikes of some events, or of all."},
		{
			Name: "latency|histogram", Arity: -2, Run: latencyHistogram,
			Syntax: "[command [command ...]]", Summary: "Returns how many calls of each command ended within each time.",
		},
	}
	for i := range commands {
		commands[i].Flags = engine.Admin | engine.NoScript | anytime
	}
	e.Register(engine.GroupServer, commands)
	e.Hooks.Latency = append(e.Hooks.Latency, m.observe)
	e.Hooks.After = append(e.Hooks.After, func(c *Call) {
		switch {
		case e.Config.LatencyMonitorThreshold == 0:
		case c.Command.Flags&engine.Fast != 0:
			m.observe("fast-command", c.Took)
		default:
			m.observe("command", c.Took)
		}
	})
}

func (m *latencyMonitor) observe(event string, took time.Duration) {
	threshold := int64(m.e.Config.LatencyMonitorThreshold)
	if threshold == 0 || took.Milliseconds() < threshold {
		return
	}
	if m.events[event] == nil {
		m.events[event] = new(spikeHistory)
	}
	m.events[event].add(spike{time.Now().Unix(), took.Milliseconds()})
}

func (m *latencyMonitor) names() []string { return slices.Sorted(maps.Keys(m.events)) }

func (m *latencyMonitor) latest(c *Call) error {
	c.Reply.Array(len(m.events))
	for _, name := range m.names() {
		h := m.events[name]
		last := h.spikes[len(h.spikes)-1]
		c.Reply.Array(4)
		c.Reply.BulkString(name)
		c.Reply.Int(last.second)
		c.Reply.Int(last.millis)
		c.Reply.Int(h.worst)
	}
	return nil
}

func (m *latencyMonitor) history(c *Call) error {
	var spikes []spike
	if h := m.events[string(c.Args[2])]; h != nil {
		spikes = h.spikes
	}
	c.Reply.Array(len(spikes))
	for _, s := range spikes {
		c.Reply.Array(2)
		c.Reply.Int(s.second)
		c.Reply.Int(s.millis)
	}
	return nil
}

func (m *latencyMonitor) reset(c *Call) error {
	before := len(m.events)
	if len(c.Args) == 2 {
		clear(m.events)
	}
	for _, name := range c.Args[2:] {
		delete(m.events, string(name))
	}
	c.Reply.Count(before - len(m.events))
	return nil
}

func latencyHistogram(c *Call) error {
	reply := startMap(c.Reply)
	for _, asked := range askedCommands(c) {
		if asked == nil {
			continue
		}
		for _, cmd := range append([]*engine.Command{asked}, asked.Subcommands...) {
			if cmd.Stats.Latency != nil {
				writeHistogram(reply.key(cmd.Name), cmd.Stats.Latency)
			}
		}
	}
	reply.end()
	return nil
}

// writeHistogram gives running totals under bounds that double from 1024 ns.
func writeHistogram(w *resp.Writer, h *evict.Histogram) {
	type step struct {
		bound time.Duration
		total int64
	}
	var steps []step
	current := step{bound: 1024}
	for upper, count := range h.Buckets {
		for current.bound < upper {
			current.bound *= 2
		}
		if len(steps) == 0 || steps[len(steps)-1].bound != current.bound {
			steps = append(steps, step{})
		}
		current.total += count
		steps[len(steps)-1] = current
	}
	reply := startMap(w)
	reply.key("calls").Int(h.Count)
	reply.key("histogram_usec").Map(len(steps))
	for _, s := range steps {
		w.Int(s.bound.Microseconds())
		w.Int(s.total)
	}
	reply.end()
}
