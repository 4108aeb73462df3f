package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

func init() {
	register(group{name: "hot", about: "redis-benchmark's SET and GET on a million keys, all in memory", run: hotStrings})
	register(group{name: "threads", about: "hot, with io-threads 2 for RedRock alone", run: hotThreads})
	register(group{name: "commands", about: "each default redis-benchmark test at pipeline 16", alone: true, run: hotCommands})
}

func hotStrings(r *round) { r.start().setAndGet(1.7, 0.95) }

func hotThreads(r *round) {
	var args []string
	if !r.isRedis() {
		args = []string{"--io-threads", "2"}
	}
	r.start(args...).setAndGet(0, 0)
}

func (s *server) setAndGet(pipelinedFloor, floor float64) {
	keys := "-r " + strconv.Itoa(s.round.scaled(1_000_000))
	s.redisBenchmark(", pipeline 32", pipelinedFloor, 3_000_000, "-t set,get -P 32 -d 100 "+keys)
	s.redisBenchmark(", no pipeline", floor, 300_000, "-t get -d 100 "+keys)
}

// hotCommands has the servers take turns test by test. The client is the limit
// in most of them, and the machine drifts by more than the servers differ.
func hotCommands(r *round) {
	r.withRedis(func(redis *round) {
		servers := []*server{r.start(), redis.start()}
		for test := range strings.FieldsSeq("ping_inline ping_mbulk set get incr lpush rpush lpop rpop sadd hset spop zadd zpopmin mset " +
			"lrange_100 lrange_300 lrange_500 lrange_600") {
			requests := 300_000
			if strings.HasPrefix(test, "lrange") {
				requests = 15_000
			}
			for range 5 {
				for _, s := range servers {
					s.redisBenchmark("", 0.9, requests, "-P 16 -t "+test)
				}
				slices.Reverse(servers)
			}
		}
	})
}

// redisBenchmark records each test that the flags select. The tool stops at an
// error reply.
func (s *server) redisBenchmark(suffix string, floor float64, requests int, flags string) {
	// Its clock counts milliseconds, so a shorter run would measure nothing.
	requests = max(s.round.scaled(requests), min(requests, 10_000))
	args := append(strings.Fields(flags), "--csv", "-h", "127.0.0.1", "-p", s.PortText(), "-n", strconv.Itoa(requests))
	cmd := exec.CommandContext(context.Background(), "redis-benchmark", args...)
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		must(fmt.Errorf("redis-benchmark: %w: %s", err, &complaints))
	}
	rows, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	must(err)
	const nameColumn, rateColumn, p99Column = 0, 1, 6
	if len(rows) < 2 || len(rows[0]) <= p99Column {
		must(fmt.Errorf("redis-benchmark printed no results: %q", out))
	}
	for _, row := range rows[1:] {
		if strings.Contains(row[nameColumn], "needed to benchmark") {
			continue
		}
		rate, err := strconv.ParseFloat(row[rateColumn], 64)
		must(err)
		p99, err := time.ParseDuration(row[p99Column] + "ms")
		must(err)
		name, _, _ := strings.Cut(row[nameColumn], " (")
		s.speed(name+suffix, floor, timing{perSecond: rate, p99: p99})
	}
}
