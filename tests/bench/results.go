package main

import (
	"fmt"
	"io"
	"slices"
	"time"
)

// timing is what one run of a workload measured.
type timing struct {
	perSecond float64
	p99       time.Duration // of a pipeline's round trip
}

type sample struct {
	timing
	peakRSS int64
}

type speed struct {
	name        string
	floor       float64
	ours, redis []sample
}

// ratio is the median over the pairs of runs, or 0 if there is none.
func (s speed) ratio() float64 {
	var ratios []float64
	for i := range min(len(s.ours), len(s.redis)) {
		ratios = append(ratios, s.ours[i].perSecond/s.redis[i].perSecond)
	}
	return median(ratios)
}

type bound struct {
	name, unit   string
	worst, limit float64
}

// pair is a figure that has no target, beside a rival's.
type pair struct {
	name, unit, rival string
	ours, theirs      []float64
}

// growth is how many times as long an operation takes on more data, in each
// round. It is a ratio of speeds, so the median counts.
type growth struct {
	name   string
	limit  float64 // 0: none
	rounds []float64
}

// results gathers one group's rounds, in the order of first mention.
type results struct {
	speeds  []speed
	pairs   []pair
	growths []growth
	bounds  []bound
}

func (r *results) addSpeed(name string, floor float64, isRedis bool, measured sample) {
	i := slices.IndexFunc(r.speeds, func(s speed) bool { return s.name == name })
	if i < 0 {
		i, r.speeds = len(r.speeds), append(r.speeds, speed{name: name, floor: floor})
	}
	if s := &r.speeds[i]; isRedis {
		s.redis = append(s.redis, measured)
	} else {
		s.ours = append(s.ours, measured)
	}
}

func (r *results) addPair(name, unit, rival string, isRival bool, value float64) {
	i := slices.IndexFunc(r.pairs, func(p pair) bool { return p.name == name })
	if i < 0 {
		i, r.pairs = len(r.pairs), append(r.pairs, pair{name: name, unit: unit, rival: rival})
	}
	if p := &r.pairs[i]; isRival {
		p.theirs = append(p.theirs, value)
	} else {
		p.ours = append(p.ours, value)
	}
}

func (r *results) addGrowth(name string, limit, times float64) {
	i := slices.IndexFunc(r.growths, func(g growth) bool { return g.name == name })
	if i < 0 {
		i, r.growths = len(r.growths), append(r.growths, growth{name: name, limit: limit})
	}
	r.growths[i].rounds = append(r.growths[i].rounds, times)
}

func (r *results) addBound(measured bound) {
	i := slices.IndexFunc(r.bounds, func(b bound) bool { return b.name == measured.name })
	if i < 0 {
		r.bounds = append(r.bounds, measured)
	} else if measured.worst > r.bounds[i].worst {
		r.bounds[i] = measured
	}
}

// summarize returns the median speed and p99 and the highest peak, or zeros.
func summarize(samples []sample) (summary sample) {
	var rates, p99s []float64
	for _, s := range samples {
		rates, p99s = append(rates, s.perSecond), append(p99s, float64(s.p99))
		summary.peakRSS = max(summary.peakRSS, s.peakRSS)
	}
	summary.perSecond, summary.p99 = median(rates), time.Duration(median(p99s))
	return summary
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

// print returns the names of the targets that were missed.
func (r *results) print(w io.Writer) (missed []string) {
	verdict := func(name string, met bool) string {
		if met {
			return "ok"
		}
		missed = append(missed, name)
		return "MISSED"
	}
	const speedRow = "  %-36s %10s %10s %6s %6s %16s %14s  %s\n"
	if len(r.speeds) > 0 {
		fmt.Fprintf(w, speedRow, "", "RedRock/s", "Redis/s", "ratio", "floor", "p99 ms (Redis)", "RSS MB (Redis)", "")
	}
	for _, s := range r.speeds {
		ours, redis := summarize(s.ours), summarize(s.redis)
		ratio, result := s.ratio(), ""
		if s.floor > 0 && ratio > 0 {
			result = verdict(s.name, ratio >= s.floor)
		}
		fmt.Fprintf(w, speedRow, s.name, figure(ours.perSecond, 0), figure(redis.perSecond, 0), figure(ratio, 2), figure(s.floor, 2),
			figure(milliseconds(ours.p99), 1)+" ("+figure(milliseconds(redis.p99), 1)+")",
			figure(float64(ours.peakRSS)/mb, 0)+" ("+figure(float64(redis.peakRSS)/mb, 0)+")", result)
	}
	for _, p := range r.pairs {
		fmt.Fprintf(w, "  %-56s %8s %-5s %-7s %7s\n", p.name, figure(median(p.ours), 2), p.unit, p.rival, figure(median(p.theirs), 2))
	}
	for _, g := range r.growths {
		times, result := median(slices.Clone(g.rounds)), ""
		if g.limit > 0 {
			result = verdict(g.name, times <= g.limit)
		}
		fmt.Fprintf(w, "  %-56s %8.2f times at most %7s  %-6s rounds %.2f\n", g.name, times, figure(g.limit, 2), result, g.rounds)
	}
	for _, b := range r.bounds {
		fmt.Fprintf(w, "  %-56s %8.2f %-5s at most %7.2f  %s\n", b.name, b.worst, b.unit, b.limit, verdict(b.name, b.worst <= b.limit))
	}
	return missed
}

// figure prints a dash for what was not measured.
func figure(value float64, decimals int) string {
	if value == 0 {
		return "-"
	}
	return fmt.Sprintf("%.*f", decimals, value)
}
