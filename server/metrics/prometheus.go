package metrics

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.uber.org/zap"

	"redrock/evict"
)

const (
	maxScrapes     = 4
	scrapeTimeout  = 30 * time.Second
	idleTimeout    = 5 * time.Minute
	maxHeaderBytes = 16 << 10

	// The bounds of the cold reads' buckets are powers of two in nanoseconds,
	// which are also bounds of an evict.Histogram, so the counts are exact.
	firstBound, lastBound time.Duration = 1 << 12, 1 << 30
)

func newHTTPServer(m *Metrics) *http.Server {
	registry, errorLog := prometheus.NewRegistry(), zap.NewStdLog(m.e.Log)
	registry.MustRegister(collector{m})
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{
		MaxRequestsInFlight: maxScrapes, DisableCompression: true, ErrorLog: errorLog,
	}))
	return &http.Server{
		Handler: routes, ErrorLog: errorLog, MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout: scrapeTimeout, WriteTimeout: scrapeTimeout, IdleTimeout: idleTimeout,
	}
}

// listen moves to the present metrics-port and bind addresses.
func (m *Metrics) listen() (err error) {
	for _, l := range m.listeners {
		_ = l.Close() // nothing is lost if it fails
	}
	if m.listeners, err = m.bind(m.e.Config.MetricsPort); err != nil {
		return fmt.Errorf("metrics-port: %w", err)
	}
	for _, l := range m.listeners {
		go func() { _ = m.http.Serve(l) }() // it ends when the listener is closed
	}
	return nil
}

// collector declares nothing ahead, as its series depend on the server's role.
type collector struct{ *Metrics }

func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	s := c.sample()
	if s == nil {
		return
	}
	emit := func(desc *prometheus.Desc, kind prometheus.ValueType, n float64, labels ...string) {
		out <- prometheus.MustNewConstMetric(desc, kind, n, labels...)
	}
	emit(describe("build_info", "Always 1.", "version"), prometheus.GaugeValue, 1, s.info["redrock_version"])
	for _, plain := range plainSeries() {
		if n, ok := s.figure(plain.field); ok {
			if strings.HasSuffix(plain.field, "_usec") {
				n /= 1e6
			}
			emit(plain.desc, plain.kind, n)
		}
	}
	keys, expiring := describe("keys", "Keys in a database.", "db"), describe("expiring_keys", "Keys with an expiry.", "db")
	for _, db := range s.databases {
		emit(keys, prometheus.GaugeValue, float64(db.keys), strconv.Itoa(db.id))
		emit(expiring, prometheus.GaugeValue, float64(db.expiring), strconv.Itoa(db.id))
	}
	calls := describe("commands_total", "Runs of a command.", "command")
	errors := describe("command_errors_total", "Runs that failed, and calls that were refused.", "command")
	seconds := describe("command_seconds_total", "Time spent running a command.", "command")
	for _, cmd := range s.commands {
		emit(calls, prometheus.CounterValue, float64(cmd.Calls), cmd.name)
		emit(errors, prometheus.CounterValue, float64(cmd.Failed+cmd.Rejected), cmd.name)
		emit(seconds, prometheus.CounterValue, cmd.Time.Seconds(), cmd.name)
	}
	out <- prometheus.MustNewConstHistogram(describe("cold_read_seconds", "Time until a record arrived from disk."),
		uint64(s.coldReads.Count), s.coldReads.Sum.Seconds(), cumulative(&s.coldReads))
}

func cumulative(h *evict.Histogram) map[float64]uint64 {
	buckets := map[float64]uint64{}
	for bound := firstBound; bound <= lastBound; bound *= 2 {
		var within int64
		for upper, count := range h.Buckets {
			if upper < bound {
				within += count
			}
		}
		buckets[bound.Seconds()] = uint64(within)
	}
	return buckets
}
