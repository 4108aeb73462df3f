package engine

import (
	"strings"
	"sync/atomic"
	"time"
)

const (
	// maxErrorCodes bounds errorstats, as scripts can make up codes.
	maxErrorCodes = 128
	rateSamples   = 16
)

// Counters are the engine's figures since the last reset.
type Counters struct {
	Connections, RejectedConnections  int64
	Commands                          int64
	KeyspaceHits, KeyspaceMisses      int64
	ExpiredKeys, EvictedKeys          int64
	LazyFreed                         int64 // large values that UNLINK left to the collector, and keys flushed with ASYNC
	ExpiryTime                        time.Duration
	ExpiryTimeCaps                    int64
	ExpiredStale                      float64 // share of expiring keys that are past their time
	OutputLimitKills, QueryLimitKills int64
	SpilledBytes                      int64 // of replies
	ErrorReplies                      int64
	Errors                            map[string]int64 // by code
}

// Stats is the Counters, with what the drivers count and the recent rates.
type Stats struct {
	Counters
	// The drivers add to these without the engine lock.
	BytesIn, BytesOut, Reads, Writes atomic.Int64

	samples [rateSamples]rateSample
	taken   int
}

type rateSample struct {
	at                          time.Duration
	commands, bytesIn, bytesOut int64
}

func (s *Stats) countError(text string) {
	code, _, spaced := strings.Cut(text[:min(len(text), 32)], " ")
	if !spaced {
		code = "ERR"
	}
	if s.Errors == nil {
		s.Errors = map[string]int64{}
	}
	s.ErrorReplies++
	if _, known := s.Errors[code]; known || len(s.Errors) < maxErrorCodes {
		s.Errors[strings.Clone(code)]++
	}
}

func (s *Stats) sample(at time.Duration) {
	s.samples[s.taken%rateSamples] = rateSample{at, s.Commands, s.BytesIn.Load(), s.BytesOut.Load()}
	s.taken++
}

// Rates returns the commands and bytes for each second, over the last few ticks.
func (s *Stats) Rates() (commands, bytesIn, bytesOut float64) {
	if s.taken < 2 {
		return 0, 0, 0
	}
	newest, oldest := s.samples[(s.taken-1)%rateSamples], s.samples[max(s.taken-rateSamples, 0)%rateSamples]
	seconds := (newest.at - oldest.at).Seconds()
	return float64(newest.commands-oldest.commands) / seconds,
		float64(newest.bytesIn-oldest.bytesIn) / seconds,
		float64(newest.bytesOut-oldest.bytesOut) / seconds
}

// ResetStats is CONFIG RESETSTAT.
func (e *Engine) ResetStats() {
	s := &e.Stats
	s.Counters, s.taken = Counters{}, 0
	for _, counter := range []*atomic.Int64{&s.BytesIn, &s.BytesOut, &s.Reads, &s.Writes} {
		counter.Store(0)
	}
	for _, cmd := range e.Commands.All {
		cmd.Stats = CommandStats{}
	}
	e.Tier.ResetStats()
	for _, hook := range e.Hooks.ResetStats {
		hook()
	}
}
