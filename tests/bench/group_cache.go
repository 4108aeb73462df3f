package main

import "slices"

func init() {
	register(group{name: "cache", about: "hit rates on the standard set, beside an ideal cache of the same size", alone: true, run: hitRates})
}

func hitRates(r *round) {
	for _, policy := range []struct{ name, setting string }{{"LRU", "noeviction"}, {"LFU", "allkeys-lfu"}} {
		s := r.startTiered(standardLimit, "--maxmemory-policy", policy.setting)
		set := r.standardSet()
		s.drive(set.fill(), standardPipeline)
		keys := zipfKeys(set.keys, 3*set.keys)
		warming, plain, mixed := keys[:set.keys], keys[set.keys:2*set.keys], withScan(keys[2*set.keys:], set.keys)
		s.readAll(set, warming)
		s.hitRate(policy.name+", Zipf 0.99", set, plain)
		s.hitRate(policy.name+", every other read from a scan", set, mixed)
		must(s.Stop())
	}
}

// withScan puts one read of a walk over all keys after each of the others.
func withScan(reads []uint32, keys int) (mixed []uint32) {
	for i, key := range reads {
		mixed = append(mixed, key, uint32(i%keys))
	}
	return mixed
}

func (s *server) readAll(set stringSet, keys []uint32) {
	s.drive(set.reads(len(keys), func(i int) int { return int(keys[i]) }), standardPipeline)
}

// hitRate compares with a cache that knows the law of the traffic, and always
// holds the most popular keys.
func (s *server) hitRate(name string, set stringSet, keys []uint32) {
	s.do("CONFIG", "RESETSTAT")
	s.readAll(set, keys)
	hits := int64(len(keys)) - s.info("rock", "stat_key_rock")

	held := make([]bool, set.keys)
	for _, key := range keysByRank(set.keys)[:s.info("rock", "evict_key_num")] {
		held[key] = true
	}
	ideal := len(slices.DeleteFunc(slices.Clone(keys), func(key uint32) bool { return !held[key] }))
	percent := 100 / float64(len(keys))
	s.round.results.addPair(name, "%", "ideal", false, float64(hits)*percent)
	s.round.results.addPair(name, "%", "ideal", true, float64(ideal)*percent)
}
