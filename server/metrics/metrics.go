// Package metrics shows a server's figures to Prometheus and to StatsD.
//
// Each works on goroutines of its own, which hold the engine lock only to take
// a sample. Install is called under that lock.
package metrics

import (
	"context"
	"net"
	"net/http"
	"strconv"
	"strings"

	"redrock/evict"
	"redrock/server/admin"
	"redrock/server/engine"
)

// Metrics is a server's two outlets. The engine lock guards its fields.
type Metrics struct {
	e *engine.Engine
	// bind listens on a port of each bind address.
	bind       func(port int) ([]net.Listener, error)
	http       *http.Server
	listeners  []net.Listener
	stopStatsD context.CancelFunc
	closed     bool
}

// Install starts what the settings ask for, and follows their changes.
func Install(e *engine.Engine, bind func(port int) ([]net.Listener, error)) (*Metrics, error) {
	m := &Metrics{e: e, bind: bind, stopStatsD: func() {}}
	m.http = newHTTPServer(m)
	if err := m.listen(); err != nil {
		return nil, err
	}
	m.startStatsD()
	e.Config.OnChange(m.listen, "metrics-port", "bind")
	e.Config.OnChange(func() error {
		m.startStatsD()
		return nil
	}, "statsd")
	return m, nil
}

// Close stops both. The caller must not hold the engine lock.
func (m *Metrics) Close() error {
	m.e.Do(func() {
		m.closed = true
		m.stopStatsD()
	})
	return m.http.Close()
}

// A sample is the server's figures at one moment.
type sample struct {
	info      map[string]string
	commands  []commandSample
	databases []databaseSample
	coldReads evict.Histogram
}

type commandSample struct {
	name string
	engine.CommandStats
}

type databaseSample struct{ id, keys, expiring int }

var sampledSections = strings.Fields("server clients memory persistence stats replication rock nds")

// sample returns nil once the server has stopped.
func (m *Metrics) sample() *sample {
	e := m.e
	e.Lock()
	defer e.Unlock()
	if m.closed {
		return nil
	}
	s := &sample{info: admin.InfoFields(e, sampledSections), coldReads: e.Tier.Stats.ReadLatency}
	for _, cmd := range e.Commands.All {
		if stats := cmd.Stats; stats.Calls+stats.Rejected > 0 {
			s.commands = append(s.commands, commandSample{cmd.Name, stats})
		}
	}
	for id, db := range e.Keyspace.DBs() {
		if id == 0 || db.Len() > 0 {
			s.databases = append(s.databases, databaseSample{id, db.Len(), db.Expiring()})
		}
	}
	return s
}

// states gives INFO's words as numbers.
var states = map[string]float64{"ok": 1, "err": 0, "up": 1, "down": 0, "master": 1, "slave": 0}

// figure returns a field of INFO, if the server has it in its present role.
func (s *sample) figure(field string) (n float64, ok bool) {
	if n, ok = states[s.info[field]]; ok {
		return n, true
	}
	n, err := strconv.ParseFloat(s.info[field], 64)
	return n, err == nil
}
