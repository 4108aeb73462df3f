package main

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "pauses", about: "the slowest PING while the server does bulk work", alone: true, run: func(r *round) {
		bulkWorkPauses(r)
		bigValuePauses(r)
	}})
}

func bulkWorkPauses(r *round) {
	s, set := r.startTiered(16*standardLimit), r.standardSet()
	s.drive(set.fill(), standardPipeline)
	s.boundPing("while the sweeper moves 900 MB", func() {
		limit := r.scaled(standardLimit)
		s.do("CONFIG", "SET", "maxrockmem", strconv.Itoa(limit))
		if !harness.Poll(func() bool { return s.info("memory", "used_memory") <= int64(limit+mb) }) {
			must(errors.New("the sweeper did not get down to maxrockmem"))
		}
	})
	sweep := set.sweep()
	s.boundPing("while each key is read once", func() { s.drive(sweep, standardPipeline) })
	s.boundPing("during ROCKALL", func() { s.do("ROCKALL") })
	s.boundPing("during FLUSHALL ASYNC", func() {
		s.do("FLUSHALL", "ASYNC")
		// Memory and disk are freed in the background, with no sign of the end.
		time.Sleep(time.Duration(r.scaled(int(2 * time.Second))))
	})
	must(s.Stop())
}

func bigValuePauses(r *round) {
	s := r.startTiered(8 * standardLimit)
	members := r.scaled(1_000_000)
	s.drive(traffic{
		count: members,
		request: func(dst []byte, i int) ([]byte, uint64) {
			dst = appendWord(appendCommand(dst, "ZADD", 4), "ranking")
			return appendName(appendName(dst, "", i), "member:", i), 0
		},
		check: replyIs(":1\r\n"),
	}, standardPipeline)
	s.boundPing("moving a sorted set of a million", func() {
		s.evict("ranking")
		if s.do("ZCOUNT", "ranking", "-inf", "+inf").Int() != int64(members) {
			must(errors.New("the sorted set came back with other members"))
		}
	})

	text := string(randomBytes(r.scaled(100 * mb)))
	s.do("SET", "text", text)
	s.boundPing("moving a string of 100 MB", func() {
		s.evict("text")
		if s.do("GET", "text").Text != text {
			must(errors.New("the string came back changed"))
		}
	})
}

func (s *server) evict(key string) {
	if reply := s.do("ROCKEVICT", key).String(); !strings.Contains(reply, "WRITTEN_TO_ROCKSDB") {
		must(errors.New("ROCKEVICT: " + reply))
	}
}
