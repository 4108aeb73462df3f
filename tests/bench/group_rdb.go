package main

import (
	"errors"
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "rdb", about: "saving and loading the standard set, in keys a second", run: func(r *round) {
		s, set := r.startTiered(standardLimit), r.standardSet()
		s.drive(set.fill(), standardPipeline)
		if !r.isRedis() {
			s.do("ROCKALL")
		}
		s.speed("SAVE, all cold", 1, keysPerSecond(set, func() { s.do("SAVE") }))
		s.loadAgain(set, "an RDB file")
		if !r.isRedis() {
			s.saveUnderLoad(set)
		}
	}})
}

func keysPerSecond(set stringSet, work func()) timing {
	start := time.Now()
	work()
	return timing{perSecond: float64(set.keys) / time.Since(start).Seconds()}
}

func (s *server) loadAgain(set stringSet, what string) {
	s.conn.Close()
	must(s.Stop())
	s.speed("load "+what, 0, keysPerSecond(set, func() {
		must(s.Launch())
		var conn *harness.Conn
		if !within(harness.Patience, func() bool { conn, _ = harness.Dial("tcp", s.Addr()); return conn != nil }) {
			must(errors.New("the server did not listen while it loaded"))
		}
		s.conn = conn
		s.boundPing("while "+what+" loads", func() { must(s.WaitReady()) })
	}))
	s.boundPeakRSS("peak RSS while " + what + " loads")
	s.drive(set.sweep(), standardPipeline)
}

func (s *server) saveUnderLoad(set stringSet) {
	must(s.ResetPeakRSS())
	s.boundPing("during BGSAVE under full write load", func() {
		for s.do("BGSAVE"); s.info("persistence", "rdb_bgsave_in_progress") == 1; {
			s.drive(set.fill(), standardPipeline)
		}
	})
	if harness.ParseInfo(s.do("INFO", "persistence").Text)["rdb_last_bgsave_status"] != "ok" {
		must(errors.New("BGSAVE failed"))
	}
	s.boundPeakRSS("peak RSS during BGSAVE under full write load")
}
