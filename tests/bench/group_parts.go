package main

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "parts", about: "a hash, a list and a stream of 260 MB each, in maxrockmem 128mb", alone: true, run: bigCollections})
	register(group{name: "queue", about: "a list with a backlog of five times maxrockmem 128mb", run: longQueue})
}

// items writes count values with one command each. The words come before the
// value, and then the item's number if it has a prefix.
func items(count int, words []string, numberPrefix string, replyType byte) traffic {
	return traffic{
		count: count,
		request: func(dst []byte, i int) ([]byte, uint64) {
			return appendItem(dst, words, numberPrefix, i), uint64(i)
		},
		check: replyOfType(replyType),
	}
}

func appendItem(dst []byte, words []string, numberPrefix string, i int) []byte {
	argc := len(words) + 1
	if numberPrefix != "" {
		argc++
	}
	dst = appendLength(dst, '*', argc)
	for _, word := range words {
		dst = appendWord(dst, word)
	}
	if numberPrefix != "" {
		dst = appendName(dst, numberPrefix, i)
	}
	return appendValue(dst, uint64(i), standardValueSize)
}

func bigCollections(r *round) {
	s := r.startTiered(standardLimit, "--hash-max-rock-entries", "1023")
	count := r.scaled(260_000)
	s.speed("HSET", 0, s.drive(items(count, []string{"HSET", "hash"}, "field:", ':'), standardPipeline))
	s.speed("RPUSH", 0, s.drive(items(count, []string{"RPUSH", "list"}, "", ':'), standardPipeline))
	s.speed("XADD", 0, s.drive(items(count, []string{"XADD", "stream", "1-*"}, "field:", '$'), standardPipeline))
	s.do("ROCKALL")

	middle := strconv.Itoa(count / 2)
	s.boundItemRead("HGET", "hash", fieldName(count/2))
	s.boundItemRead("LINDEX", "list", middle)
	s.boundItemRead("XRANGE", "stream", "1-"+middle, "1-"+middle)

	all := s.do("HGETALL", "hash").Elems
	seen := make(map[uint64]bool, count)
	for i := 0; i+1 < len(all); i += 2 {
		if stamp, intact := stampOf([]byte(all[i+1].Text), standardValueSize); intact && all[i].Text == fieldName(int(stamp)) {
			seen[stamp] = true
		}
	}
	if len(seen) != count || len(all) != 2*count {
		must(fmt.Errorf("HGETALL gave %d words, with %d of the %d fields right", len(all), len(seen), count))
	}
	s.boundPeakRSS("peak RSS, with HGETALL")
}

func fieldName(i int) string { return fmt.Sprintf("field:%08d", i) }

// boundItemRead times a command whose reply ends in one item.
func (s *server) boundItemRead(args ...string) {
	start := time.Now()
	reply := s.do(args...)
	s.round.boundTime(args[0]+" of one cold item", time.Since(start), 5*time.Millisecond)
	if _, intact := stampOf([]byte(lastScalar(reply)), standardValueSize); !intact {
		must(errors.New(args[0] + " did not return an item"))
	}
}

func lastScalar(reply harness.Reply) string {
	for len(reply.Elems) > 0 {
		reply = reply.Elems[len(reply.Elems)-1]
	}
	return reply.Text
}

// longQueue pops as many items as the backlog has and pushes as many again, so
// each pop must bring an item of the backlog that no other has.
func longQueue(r *round) {
	s := r.startTiered(standardLimit)
	backlog := r.scaled(5 * standardLimit / standardValueSize)
	push := []string{"LPUSH", "queue"}
	s.speed("build the backlog, pipeline 16", 0, s.drive(items(backlog, push, "", ':'), standardPipeline))
	popped := eachItemOnce(backlog)
	s.speed("push and pop, pipeline 16", 0.6, s.drive(traffic{
		count: 2 * backlog,
		request: func(dst []byte, i int) ([]byte, uint64) {
			if i%2 == 0 {
				return appendItem(dst, push, "", backlog+i), uint64(i)
			}
			return appendWord(appendCommand(dst, "RPOP", 2), "queue"), uint64(i)
		},
		check: func(reply []byte, i uint64) bool {
			if i%2 == 0 {
				return reply[0] == ':'
			}
			return popped(reply, i)
		},
	}, standardPipeline))
	s.boundPeakRSS("peak RSS")
}

// eachItemOnce returns a check for any of the first count items, but none twice.
func eachItemOnce(count int) func([]byte, uint64) bool {
	seen := make([]bool, count)
	return func(reply []byte, _ uint64) bool {
		item, intact := stampOf(bulk(reply), standardValueSize)
		if !intact || item >= uint64(count) || seen[item] {
			return false
		}
		seen[item] = true
		return true
	}
}
