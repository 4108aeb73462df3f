package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"redrock/tests/harness"
)

const (
	mb = 1 << 20
	// memoryAllowance is how far RSS may pass maxrockmem.
	memoryAllowance = 128 * mb
)

// round is one run of a group against one kind of server. Like a test, it ends
// at the first failure, so that workloads need not pass errors up.
type round struct {
	kind    harness.Kind
	scale   float64
	turns   int // for a group that runs once
	results *results
	servers []*server
}

type failure struct{ err error }

func (r *round) run(workloads func(*round)) (err error) {
	defer func() {
		stop := recover()
		if f, ok := stop.(failure); ok {
			err = f.err
		} else if stop != nil {
			panic(stop)
		}
		for _, s := range r.servers {
			if err != nil && !s.Running() && s.Wait() != nil {
				err = fmt.Errorf("%w\n%s", err, s.Log())
			}
			if s.conn != nil {
				s.conn.Close()
			}
			if s.container != "" {
				err = errors.Join(err, s.removeContainer())
			}
			err = errors.Join(err, s.Close())
		}
	}()
	workloads(r)
	return nil
}

func must(err error) {
	if err != nil {
		panic(failure{err})
	}
}

// withRedis runs a round on Redis within this one.
func (r *round) withRedis(workloads func(*round)) {
	must((&round{kind: harness.KindRedis, scale: r.scale, results: r.results}).run(workloads))
}

func (r *round) isRedis() bool { return r.kind == harness.KindRedis }

// scaled applies the -scale flag to a count or a size.
func (r *round) scaled(n int) int { return max(int(float64(n)*r.scale), 1) }

// server is a running server and a connection to it.
type server struct {
	*harness.Process
	round     *round
	conn      *harness.Conn
	limit     int    // its maxrockmem, or 0
	container string // its name, if it runs in one
}

// start starts the round's kind of server with flags that both kinds know.
func (r *round) start(args ...string) *server {
	binary, err := r.kind.Binary()
	must(err)
	process, err := harness.StartProcess(binary, args...)
	must(err)
	conn, err := harness.Dial("tcp", process.Addr())
	if err != nil {
		must(errors.Join(err, process.Close()))
	}
	s := &server{Process: process, round: r, conn: conn}
	r.servers = append(r.servers, s)
	return s
}

// startTiered starts RedRock with a maxrockmem, which it scales, and flags of
// its own. Redis starts without either.
func (r *round) startTiered(limit int, args ...string) *server {
	if r.isRedis() {
		return r.start()
	}
	limit = r.scaled(limit)
	s := r.start(append([]string{"--maxrockmem", strconv.Itoa(limit)}, args...)...)
	s.limit = limit
	return s
}

// do runs a command that must succeed.
func (s *server) do(args ...string) harness.Reply {
	reply, err := s.conn.Do(args...)
	if err == nil && reply.IsError() {
		err = errors.New(reply.Text)
	}
	if err != nil {
		must(fmt.Errorf("%s: %w", args[0], err))
	}
	return reply
}

// info returns a number from INFO.
func (s *server) info(section, field string) int64 {
	_, rest, _ := strings.Cut(s.do("INFO", section).Text, "\n"+field+":")
	var n int64
	if _, err := fmt.Sscan(rest, &n); err != nil {
		must(fmt.Errorf("INFO field %s: %w", field, err))
	}
	return n
}

func (s *server) rss() int64 {
	rss, err := s.RSS()
	must(err)
	return rss
}

func (s *server) peakRSS() int64 {
	peak, err := s.PeakRSS()
	must(err)
	return peak
}

// speed records a workload's throughput, to be at least floor times Redis's. A
// floor of 0 is none.
func (s *server) speed(name string, floor float64, t timing) {
	s.round.results.addSpeed(name, floor, s.round.isRedis(), sample{timing: t, peakRSS: s.peakRSS()})
}

// beside records a figure that is shown beside Redis's.
func (r *round) beside(name string, value float64, unit string) {
	r.results.addPair(name, unit, "Redis", r.isRedis(), value)
}

// bound records a figure of RedRock's that should not pass a limit.
func (r *round) bound(name string, value, limit float64, unit string) {
	if !r.isRedis() {
		r.results.addBound(bound{name: name, worst: value, limit: limit, unit: unit})
	}
}

func (r *round) boundBytes(name string, value, limit int64) {
	r.bound(name, float64(value)/mb, float64(limit)/mb, "MB")
}

func (r *round) boundTime(name string, value, limit time.Duration) {
	r.bound(name, milliseconds(value), milliseconds(limit), "ms")
}

// boundPeakRSS records the peak so far against the memory bound.
func (s *server) boundPeakRSS(name string) {
	s.round.boundBytes(name, s.peakRSS(), int64(s.limit+max(memoryAllowance, s.limit/10)))
}

// boundPing records another client's slowest PING while work runs.
func (s *server) boundPing(name string, work func()) {
	conn, err := harness.Dial("tcp", s.Addr())
	must(err)
	defer conn.Close()
	var slowest time.Duration
	stop, stopped := make(chan struct{}, 1), make(chan error, 1)
	go func() {
		for len(stop) == 0 {
			start := time.Now()
			if reply, err := conn.Do("PING"); reply.Text != "PONG" && !strings.HasPrefix(reply.Text, "LOADING") {
				stopped <- errors.Join(fmt.Errorf("PING got %v", reply), err)
				return
			}
			slowest = max(slowest, time.Since(start))
			time.Sleep(time.Millisecond)
		}
		stopped <- nil
	}()
	work()
	stop <- struct{}{}
	must(<-stopped)
	s.round.boundTime("slowest PING "+name, slowest, 100*time.Millisecond)
}

// within polls until done is true or the time is up, and reports which.
func within(patience time.Duration, done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
