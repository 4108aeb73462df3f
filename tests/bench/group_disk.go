package main

import (
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "disk", about: "disk space comes back by itself within a minute", alone: true, run: diskReturns})
}

func diskReturns(r *round) {
	s := r.startTiered(standardLimit)
	set := stringSet{keys: 10 * r.scaled(50_000), size: standardValueSize}
	for range 2 {
		s.drive(set.fill(), standardPipeline)
		s.do("ROCKALL")
	}
	s.boundDisk("after every value is overwritten", set.keys*set.size)

	kept := set.keys / 10
	s.drive(traffic{
		count: set.keys - kept,
		request: func(dst []byte, i int) ([]byte, uint64) {
			key := i/9*10 + i%9 + 1
			return appendKey(appendCommand(dst, "DEL", 2), key), uint64(key)
		},
		check: replyIs(":1\r\n"),
	}, standardPipeline)
	s.boundDisk("after nine in ten are deleted", kept*set.size)
	s.drive(set.reads(kept, func(i int) int { return 10 * i }), standardPipeline)

	s.do("FLUSHALL")
	s.boundDisk("after FLUSHALL", 0)
}

// boundDisk idles until the server's folder is small enough for its live bytes.
func (s *server) boundDisk(when string, live int) {
	limit, start := int64(2*live+40*mb), time.Now()
	within(time.Minute, func() bool { return harness.FolderSize(s.Dir) <= limit })
	s.round.boundBytes("disk "+when, harness.FolderSize(s.Dir), limit)
	s.round.bound("time to shrink "+when, time.Since(start).Seconds(), 60, "s")
}
