package main

import (
	"strconv"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "nds", about: "the standard set with save 1 1 against appendfsync everysec, and a restart after kill -9 against an RDB load", run: ndsWorkloads})
}

func ndsWorkloads(r *round) {
	const restartShare = 0.34 // of the time that Redis takes
	flags := []string{"--nds", "yes", "--save", "1 1", "--maxrockmem", strconv.Itoa(r.scaled(standardLimit))}
	if r.isRedis() {
		flags = []string{"--appendonly", "yes", "--appendfsync", "everysec"}
	}
	s, set := r.start(flags...), r.standardSet()
	s.speed("fill, durable each second", 0.5, s.drive(set.fill(), standardPipeline))
	r.boundBytes("peak RSS of a durable fill", s.peakRSS(), 256*mb)
	if r.isRedis() {
		s.do("CONFIG", "SET", "appendonly", "no")
		s.do("SAVE")
		s.Args = nil
	} else {
		s.do("NDS", "FLUSH")
	}
	s.conn.Close()
	s.Kill()
	restart := keysPerSecond(set, func() { must(s.Start()) })
	var err error
	s.conn, err = harness.Dial("tcp", s.Addr())
	must(err)
	s.speed("restart after kill -9, in keys a second", 1/restartShare, restart)
	s.drive(set.sweep(), standardPipeline)
}
