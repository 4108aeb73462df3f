package main

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"redrock/tests/harness"
)

const (
	// syncWrites is the SETs each second that go on throughout a sync, in
	// batches of syncBatch.
	syncWrites = 10_000
	syncBatch  = 100
	// slowLink is the bytes each second that a slow replica takes.
	slowLink     = 40 * mb
	syncPatience = 10 * time.Minute
	lagProbes    = 200
)

func init() {
	register(group{name: "replication", about: "a full sync of the standard set under 10,000 SETs a second", run: func(r *round) {
		master, set := r.startTiered(standardLimit), r.standardSet()
		master.do("CONFIG", "SET", "repl-diskless-sync-delay", "0")
		if r.isRedis() {
			master.do("CONFIG", "SET", "client-output-buffer-limit", "replica 0 0 0") // or it would never finish
		}
		master.drive(set.fill(), standardPipeline)
		master.boundSync("replica", set, master.Port)
		slow := throttle(master.Addr())
		defer slow.Close()
		master.boundSync("slow replica", set, int(netip.MustParseAddrPort(slow.Addr().String()).Port()))
	}})
}

func (s *server) boundSync(name string, set stringSet, port int) {
	r := s.round
	replica := r.startTiered(standardLimit)
	s.do("CONFIG", "RESETSTAT")
	must(s.ResetPeakRSS())
	stop := s.keepWriting(set)
	start := time.Now()
	replica.do("REPLICAOF", "127.0.0.1", strconv.Itoa(port))
	if !within(syncPatience, func() bool { return replica.replication("master_link_status") == "up" }) {
		must(errors.New("the full sync did not end"))
	}
	r.beside(name+": full sync", time.Since(start).Seconds(), "s")
	within(syncPatience, func() bool { return s.lag() < 100*time.Millisecond })
	r.beside(name+": until it has caught up", time.Since(start).Seconds(), "s")
	lags := make([]time.Duration, lagProbes)
	for i := range lags {
		time.Sleep(5 * time.Millisecond)
		lags[i] = s.lag()
	}
	slices.Sort(lags)
	r.beside(name+": lag, median", milliseconds(lags[lagProbes/2]), "ms")
	r.beside(name+": lag, p99", milliseconds(lags[lagProbes*99/100]), "ms")
	must(stop())

	s.lag()
	r.bound(name+": full syncs", float64(s.info("stats", "sync_full")), 1, "")
	s.boundPeakRSS(name + ": the master's peak RSS")
	replica.boundPeakRSS(name + ": its own peak RSS")
	if !r.isRedis() && s.do("DEBUG", "DIGEST").Text != replica.do("DEBUG", "DIGEST").Text {
		must(errors.New("the replica's digest differs from its master's"))
	}
	replica.do("REPLICAOF", "NO", "ONE")
	must(replica.Stop())
}

func (s *server) replication(field string) string {
	return harness.ParseInfo(s.do("INFO", "replication").Text)[field]
}

// lag is the time from a write until the replica has confirmed it.
func (s *server) lag() time.Duration {
	start := time.Now()
	s.do("INCR", "probe")
	if !within(syncPatience, func() bool { return s.do("WAIT", "1", "10000").Int() == 1 }) {
		must(errors.New("the replica did not catch up"))
	}
	return time.Since(start)
}

// keepWriting overwrites random keys at a steady rate.
func (s *server) keepWriting(set stringSet) (stop func() error) {
	conn, err := harness.Dial("tcp", s.Addr())
	must(err)
	stopping, stopped := make(chan struct{}, 1), make(chan error, 1)
	go func() {
		defer conn.Close()
		var wire []byte
		var err error
		random, start := newRandom(), time.Now()
		for sent := 0; err == nil && len(stopping) == 0; sent += syncBatch {
			time.Sleep(time.Until(start.Add(time.Duration(sent) * time.Second / syncWrites)))
			wire = wire[:0]
			for range syncBatch {
				wire = set.appendSet(wire, random.IntN(set.keys), random.Uint64())
			}
			err = expectOKs(conn, wire, syncBatch)
		}
		stopped <- err
	}()
	return func() error {
		stopping <- struct{}{}
		return <-stopped
	}
}

func expectOKs(conn *harness.Conn, wire []byte, count int) error {
	if _, err := conn.Write(wire); err != nil {
		return err
	}
	for range count {
		if reply, err := conn.Receive(); reply.Text != "OK" {
			return errors.Join(fmt.Errorf("SET got %v", reply), err)
		}
	}
	return nil
}

// throttle relays connections to a master, and passes its side on at slowLink.
func throttle(addr string) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	must(err)
	go func() {
		for down, err := l.Accept(); err == nil; down, err = l.Accept() {
			go relaySlowly(down, addr)
		}
	}()
	return l
}

func relaySlowly(down net.Conn, addr string) {
	defer down.Close()
	up, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(up, down) // however it ends, the link is over
		_ = up.Close()
	}()
	const burst = 20 * time.Millisecond
	due := time.Now()
	for buf := make([]byte, 256<<10); ; time.Sleep(time.Until(due)) {
		n, err := up.Read(buf)
		if _, failure := down.Write(buf[:n]); err != nil || failure != nil {
			return
		}
		if time.Since(due) > burst {
			due = time.Now().Add(-burst)
		}
		due = due.Add(time.Duration(n) * time.Second / slowLink)
	}
}
