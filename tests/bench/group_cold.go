package main

import "time"

func init() {
	register(group{name: "cold", about: "a million 1,000-byte values through maxrockmem 128mb, read from the page cache", run: coldCached})
	register(group{name: "direct", about: "the same with rock-direct-reads, where the disk sets the speed", run: coldDirect})
	register(group{name: "large", about: "1 GB of 200 KB values through maxrockmem 128mb", run: largeValues})
}

// coldWorkloads run in this order on one server.
var coldWorkloads = []struct {
	name     string
	floor    float64
	pipeline int
	traffic  func(stringSet) traffic
}{
	{"fill, pipeline 16", 1.4, standardPipeline, stringSet.fill},
	{"each key once, pipeline 16", 0.55, standardPipeline, stringSet.sweep},
	{"uniform GET, no pipeline", 0.9, 1, func(set stringSet) traffic { return set.uniform(set.keys/4 + 1) }},
	{"Zipf 0.99, 10% SET, pipeline 16", 0.85, standardPipeline, func(set stringSet) traffic { return set.zipf(2 * set.keys) }},
}

func coldCached(r *round) {
	s := r.startTiered(standardLimit)
	for _, w := range coldWorkloads {
		s.speed(w.name, w.floor, s.drive(w.traffic(r.standardSet()), w.pipeline))
	}
	if r.isRedis() {
		return
	}
	s.do("ROCKALL")
	const usedLimit, rssLimit = 40 * mb, 130 * mb
	within(10*time.Second, func() bool { return s.info("memory", "used_memory") <= usedLimit && s.rss() <= rssLimit })
	r.boundBytes("used_memory after ROCKALL", s.info("memory", "used_memory"), usedLimit)
	r.boundBytes("RSS after ROCKALL", s.rss(), rssLimit)
	s.boundPeakRSS("peak RSS")
}

func coldDirect(r *round) {
	s := r.startTiered(standardLimit, "--rock-direct-reads", "yes")
	for _, w := range coldWorkloads {
		s.speed(w.name, 0, s.drive(w.traffic(r.standardSet()), w.pipeline))
	}
	s.boundPeakRSS("peak RSS")
}

func largeValues(r *round) {
	s := r.startTiered(standardLimit)
	set := stringSet{keys: r.scaled(5000), size: 200_000}
	s.speed("fill, pipeline 16", 0, s.drive(set.fill(), standardPipeline))
	s.speed("each key once, pipeline 16", 0, s.drive(set.sweep(), standardPipeline))
	s.boundPeakRSS("peak RSS")
}
