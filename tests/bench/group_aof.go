package main

import (
	"errors"
	"strconv"
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "aof", about: "SET with the append-only log on, rewriting, loading and rotation", run: func(r *round) {
		for _, mode := range []string{"everysec", "always"} {
			loggedSets(r, mode)
		}
		rewriteAndLoad(r)
		if !r.isRedis() {
			rotation(r)
		}
	}})
}

var logged = []string{"--appendonly", "yes", "--auto-aof-rewrite-percentage", "0"}

// smallSets overwrites up to a hundred thousand keys with 100 bytes.
func smallSets(count int) traffic {
	text := string(randomBytes(100))
	return traffic{
		count: count,
		request: func(dst []byte, i int) ([]byte, uint64) {
			return appendWord(appendKey(appendCommand(dst, "SET", 3), i%100_000), text), 0
		},
		check: replyIs("+OK\r\n"),
	}
}

func loggedSets(r *round, mode string) {
	s := r.start(append([]string{"--appendfsync", mode}, logged...)...)
	s.speed("SET, appendfsync "+mode+", no pipeline", 0, s.drive(smallSets(r.scaled(100_000)), 1))
	s.speed("SET, appendfsync "+mode+", pipeline 16", 0, s.drive(smallSets(r.scaled(1_000_000)), standardPipeline))
	must(s.Stop())
}

func (s *server) awaitRewrite(meanwhile func()) {
	for s.info("persistence", "aof_rewrite_in_progress") == 1 {
		meanwhile()
	}
	if harness.ParseInfo(s.do("INFO", "persistence").Text)["aof_last_bgrewrite_status"] != "ok" {
		must(errors.New("the rewrite failed"))
	}
}

func rewriteAndLoad(r *round) {
	s, set := r.startTiered(standardLimit), r.standardSet()
	s.Args = append(s.Args, logged...)
	s.do("CONFIG", "SET", "appendonly", "yes", "auto-aof-rewrite-percentage", "0")
	s.awaitRewrite(func() { time.Sleep(time.Millisecond) })
	s.speed("fill the standard set, logged", 0, s.drive(set.fill(), standardPipeline))
	s.loadAgain(set, "a log of commands")
	if r.isRedis() {
		return
	}
	must(s.ResetPeakRSS())
	s.boundPing("during a rewrite under full write load", func() {
		s.do("BGREWRITEAOF")
		s.awaitRewrite(func() { s.drive(set.fill(), standardPipeline) })
	})
	s.boundPeakRSS("peak RSS during a rewrite under full write load")
	must(s.Stop())
}

func rotation(r *round) {
	const switches, setsPerFile = 21, 8000
	s := r.start(append([]string{"--auto-aof-rotate-max-size", strconv.Itoa(mb)}, logged...)...)
	var micros []float64
	for range switches {
		s.drive(smallSets(setsPerFile), standardPipeline)
		took, err := strconv.ParseFloat(harness.ParseInfo(s.do("INFO", "persistence").Text)["aof_last_rotation_usec"], 64)
		must(err)
		micros = append(micros, took)
	}
	if s.info("persistence", "aof_rotations") < switches {
		must(errors.New("the log did not rotate"))
	}
	r.bound("the switch to the next log file, median", median(micros), 45, "µs")
}
