package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"redrock/tests/harness"
)

func init() {
	register(group{name: "collections", about: "a sorted set, a set and a hash of a million elements, all in memory", run: hotCollections})
	register(group{name: "ranking", about: "one sorted set of 20 million members in maxrockmem 64mb", once: true, optIn: true, run: hugeRanking})
}

// A ranking's member n has the score n times scoreStep, and they are added in random order.
const scoreStep = 10

// shuffled visits each number below count once.
func shuffled(i, count int) int {
	const prime = 2654435761
	return i * prime % count
}

func appendRanked(dst []byte, score int, prefix string, member int) []byte {
	return appendName(appendNumbered(appendWord(appendCommand(dst, "ZADD", 4), "ranking"), "", score), prefix, member)
}

func fillRanking(members int) traffic {
	return fillOf(members, func(dst []byte, i int) []byte {
		return appendRanked(dst, shuffled(i, members)*scoreStep, "member:", shuffled(i, members))
	}, ":1\r\n")
}

// onRandom sends so many requests about random numbers below n.
func onRandom(count, n int, request func(dst []byte, item int) []byte, check func([]byte, uint64) bool) traffic {
	random := newRandom()
	return traffic{count: count, check: check, request: func(dst []byte, _ int) ([]byte, uint64) {
		item := random.IntN(n)
		return request(dst, item), uint64(item)
	}}
}

func askRanks(count, members int) traffic {
	return onRandom(count, members, func(dst []byte, member int) []byte {
		return appendName(appendWord(appendCommand(dst, "ZRANK", 3), "ranking"), "member:", member)
	}, func(reply []byte, member uint64) bool { return digitsOf(reply[1:len(reply)-2]) == int(member) })
}

func askTens(count, members int) traffic {
	var want []byte
	return onRandom(count, max(members-10, 1), func(dst []byte, first int) []byte {
		dst = appendWord(appendCommand(dst, "ZRANGEBYSCORE", 4), "ranking")
		return appendNumbered(appendNumbered(dst, "", first*scoreStep), "", (first+9)*scoreStep)
	}, func(reply []byte, first uint64) bool {
		want = appendLength(want[:0], '*', 10)
		for i := range 10 {
			want = appendName(want, "member:", int(first)+i)
		}
		return string(reply) == string(want)
	})
}

func hotCollections(r *round) {
	const pipeline = 32
	s, n := r.start(), r.scaled(1_000_000)
	s.speed("ZADD, new members", 1, s.drive(fillRanking(n), pipeline))
	s.speed("ZRANK", 1, s.drive(askRanks(n, n), pipeline))
	s.speed("ZRANGEBYSCORE, ten members", 1, s.drive(askTens(n/2, n), pipeline))
	s.speed("ZADD, new scores", 1, s.drive(onRandom(n, n*n, func(dst []byte, item int) []byte {
		return appendRanked(dst, item/n*scoreStep+1, "member:", item%n)
	}, replyIs(":0\r\n")), pipeline))

	sadd := func(dst []byte, member int) []byte {
		return appendName(appendWord(appendCommand(dst, "SADD", 3), "set"), "member:", member)
	}
	s.speed("SADD, new members", 1, s.drive(fillOf(n, sadd, ":1\r\n"), pipeline))
	s.speed("SADD, known members", 1, s.drive(onRandom(2*n, n, sadd, replyIs(":0\r\n")), pipeline))

	hset := func(dst []byte, field int) []byte {
		return appendValue(appendName(appendWord(appendCommand(dst, "HSET", 4), "hash"), "field:", field), uint64(field), 32)
	}
	s.speed("HSET, new fields", 1, s.drive(fillOf(n, hset, ":1\r\n"), pipeline))
	s.speed("HSET, known fields", 1, s.drive(onRandom(2*n, n, hset, replyIs(":0\r\n")), pipeline))
}

// hugeRanking has Redis make the file and, at the end, judge the one that RedRock saves.
func hugeRanking(r *round) {
	const (
		limit   = 64 * mb
		handful = 5
	)
	members, requests := r.scaled(20_000_000), r.scaled(500_000)
	r.withRedis(func(theirs *round) {
		redis, s := theirs.start(), r.startTiered(limit)
		redis.drive(fillRanking(members), standardPipeline)
		redis.saveInBackground()
		s.speed("load Redis's file, members", 0, s.startOn(redis, members))
		redis.speed("load Redis's file, members", 0, redis.startOn(redis, members))

		s.do("ROCKALL")
		reads := s.info("rock", "rock_cold_reads")
		s.drive(askRanks(1, members), 1)
		r.bound("reads for one cold ZRANK", float64(s.info("rock", "rock_cold_reads")-reads), handful, "")
		for _, each := range []*server{s, redis} {
			each.speed("random ZRANK", 0, each.drive(askRanks(requests, members), standardPipeline))
			each.speed("random ZRANGEBYSCORE, ten members", 0, each.drive(askTens(requests, members), standardPipeline))
			before, err := each.WrittenBytes()
			must(err)
			each.speed("random ZADD", 0, each.drive(fillOf(requests, func(dst []byte, i int) []byte {
				return appendRanked(dst, int(scramble(uint64(i))%uint64(members*scoreStep)), "new:", i)
			}, ":1\r\n"), standardPipeline))
			after, err := each.WrittenBytes()
			must(err)
			each.round.bound("written for each random ZADD", float64(after-before)/float64(requests)/1024, 12, "KB")
			began := time.Now()
			each.saveInBackground()
			each.speed("save, members", 0, timing{perSecond: float64(members+requests) / time.Since(began).Seconds()})
		}
		s.boundPeakRSS("peak RSS, from the load to the save")

		want := redis.do("DEBUG", "DIGEST-VALUE", "ranking").String()
		redis.startOn(s, members+requests)
		if redis.do("DEBUG", "DIGEST-VALUE", "ranking").String() != want {
			must(errors.New("Redis finds other data in RedRock's file"))
		}
	})
}

// longPatience is for the loads and saves of the ranking.
const longPatience = 20 * time.Minute

func (s *server) saveInBackground() {
	s.do("BGSAVE")
	within(longPatience, func() bool { return s.info("persistence", "rdb_bgsave_in_progress") == 0 })
	if s.info("persistence", "rdb_changes_since_last_save") != 0 {
		must(errors.New("BGSAVE failed"))
	}
}

// startOn starts the server again, on the RDB file of another, and times the load.
func (s *server) startOn(other *server, members int) timing {
	s.conn.Close()
	must(s.Stop())
	if file := filepath.Join(s.Dir, "dump.rdb"); other != s {
		must(errors.Join(os.RemoveAll(file), os.Link(filepath.Join(other.Dir, "dump.rdb"), file)))
	}
	began := time.Now()
	must(s.Launch())
	var conn *harness.Conn
	if !within(harness.Patience, func() bool { conn, _ = harness.Dial("tcp", s.Addr()); return conn != nil }) {
		must(errors.New("the server did not listen while it loaded"))
	}
	s.conn = conn
	within(longPatience, func() bool { return s.info("persistence", "loading") == 0 })
	took := time.Since(began)
	if got := s.do("ZCARD", "ranking").Text; got != strconv.Itoa(members) {
		must(fmt.Errorf("%s members were loaded, of %d", got, members))
	}
	return timing{perSecond: float64(members) / took.Seconds()}
}
