package main

import (
	"bytes"
	"errors"
	"slices"
	"time"
)

const (
	tenthWarmUp = 20 * time.Second
	tenthRound  = 10 * time.Second
)

func init() {
	for _, s := range shapes {
		register(group{name: "tenth/" + s.name, about: s.about + "; needs Docker", once: true, optIn: true, run: s.run})
	}
}

// run fills each server once, as that takes minutes. The servers then take turns.
func (s shape) run(r *round) {
	r.withRedis(func(redis *round) {
		servers := []*server{r.startContained(s.container), redis.start()}
		loads := map[*server]shapeLoad{}
		for _, each := range servers {
			loads[each] = s.load(r.scaled(s.keys))
			if !each.fillUnlessRefused(loads[each].fill) {
				return
			}
		}
		mixFor := func(each *server, lasts time.Duration) timing {
			mix := loads[each].mix
			mix.count, mix.lasts = anyCount, time.Duration(r.scaled(int(lasts)))
			return each.drive(mix, standardPipeline)
		}
		for _, each := range servers {
			mixFor(each, tenthWarmUp)
		}
		for range r.turns {
			for _, each := range servers {
				each.speed("the mix", s.floor, mixFor(each, tenthRound))
			}
			slices.Reverse(servers)
		}
		for _, each := range servers {
			if check := loads[each].check; check.count > 0 {
				each.drive(check, standardPipeline)
			}
			if each.container != "" && each.inspect("OOMKilled") != "false" {
				must(errors.New("the kernel has killed a process of the container"))
			}
		}
	})
}

// fillUnlessRefused reports whether the data fits. A server that refuses writes
// for want of memory misses its target, but has done nothing wrong.
func (s *server) fillUnlessRefused(fill traffic) bool {
	refused, accepted := 0, fill.check
	fill.check = func(reply []byte, ticket uint64) bool {
		if bytes.HasPrefix(reply, []byte("-OOM")) {
			refused++
			return true
		}
		return accepted(reply, ticket)
	}
	if t := s.drive(fill, standardPipeline); refused == 0 {
		s.speed("the fill", 0, t)
	}
	s.round.bound("writes refused for want of memory", float64(refused), 0, "")
	return refused == 0
}
