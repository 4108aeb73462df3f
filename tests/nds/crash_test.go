package nds

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	"redrock/tests/harness"
)

// transaction is number n of an endless history. Its last step records n.
func transaction(n int) [][]string {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	pick := func(prefix string, count int) string { return fmt.Sprint(prefix, random.IntN(count)) }
	commands := [][]string{{"MULTI"}, {"SELECT", pick("", 3)}}
	for i := range 1 + random.IntN(12) {
		text := noise(n+i, random.IntN(1<<random.IntN(15)))
		choices := [][]string{
			{"SET", pick("s", 400), text}, {"APPEND", pick("s", 400), text}, {"INCR", pick("n", 900)},
			{"DEL", pick("s", 400)}, {"RENAME", pick("s", 400), pick("s", 400)}, {"MOVE", pick("s", 400), pick("", 3)},
			{"PEXPIREAT", pick("s", 400), "99999999999999"}, {"GET", pick("s", 400)},
			{"RPUSH", pick("l", 5), text}, {"LPOP", pick("l", 9)}, {"COPY", pick("l", 40), pick("l", 9), "REPLACE"},
			{"HSET", pick("h", 3), pick("f", 50), text}, {"HDEL", pick("h", 3), pick("f", 50)},
			{"XADD", pick("x", 3), "MAXLEN", "30", fmt.Sprintf("%d-%d", n, i), "f", text},
			{"ZADD", pick("z", 3), pick("", 100), pick("m", 500)},
			{"EVAL", "redis.call('incr', KEYS[1]) redis.call('decr', KEYS[2])", "2", pick("n", 900), pick("n", 900)},
		}
		switch rare := random.IntN(6000); {
		case rare == 0:
			choices = [][]string{{"FLUSHALL", "ASYNC"}}
		case rare < 5:
			choices = [][]string{{"FLUSHDB"}}
		case rare < 50:
			choices = [][]string{{"SWAPDB", pick("", 3), pick("", 3)}}
		}
		commands = append(commands, choices[random.IntN(len(choices))])
	}
	return append(commands, []string{"SELECT", "9"}, []string{"SET", "last", strconv.Itoa(n)}, []string{"EXEC"})
}

// progress is how far the history had come when the server died.
type progress struct{ durable, sent int }

// writeUntilKilled sends the history from after a number on, with a flush now and then.
func writeUntilKilled(conn *harness.Conn, from int, synced bool) progress {
	for p := (progress{from, from}); ; {
		var commands [][]string
		for range 10 {
			p.sent++
			commands = append(commands, transaction(p.sent)...)
		}
		flushes := !synced && rand.IntN(10) == 0
		if flushes {
			commands = append(commands, []string{"NDS", "FLUSH"})
		}
		replies, err := conn.Pipeline(commands)
		if err != nil {
			return p
		}
		if synced || flushes && replies[len(replies)-1].Text == "OK" {
			p.durable = p.sent
		}
	}
}

func disturbUntilKilled(conn *harness.Conn) {
	commands := [][]string{{"ROCKALL"}, {"PURGEROCKSDB"}, {"NDS", "FLUSH"}, {"NDS", "PRELOAD"}, {"ROCKMEM", "1m"}, {"BGSAVE"}}
	for {
		if _, err := conn.Do(commands[rand.IntN(len(commands))]...); err != nil {
			return
		}
		time.Sleep(time.Duration(rand.IntN(20)) * time.Millisecond)
	}
}

func TestCrashLeavesAPrefixOfTheHistory(t *testing.T) {
	for name, flags := range map[string][]string{
		"sync":  {"--nds-sync", "yes"},
		"eager": {"--save", "1 0"},
		"rare":  {"--save", "3600 1"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, slices.Concat(flags, partFlags, []string{"--maxrockmem", "2mb"})...)
			oracle, last := harness.Redis(t).Client(), 0
			for range crashRounds {
				last = crashRound(t, s, oracle, last, name == "sync")
			}
			if last == 0 {
				t.Error("nothing was ever flushed")
			}
		})
	}
}

// crashRound returns the number of the last transaction that has survived.
func crashRound(t *testing.T, s *harness.Server, oracle *harness.Client, from int, synced bool) (last int) {
	t.Helper()
	writer, disturber := s.Client(), s.Client()
	var p progress
	var clients sync.WaitGroup
	clients.Go(func() { p = writeUntilKilled(writer.Conn, from, synced) })
	clients.Go(func() { disturbUntilKilled(disturber.Conn) })
	time.Sleep(time.Duration(20+rand.IntN(200)) * time.Millisecond)
	s.Kill()
	clients.Wait()
	s.Start()

	c := s.Client()
	c.Must("SELECT", "9")
	last, _ = strconv.Atoi(c.Must("GET", "last").Text) // none is 0
	if last < p.durable || last > p.sent {
		t.Fatalf("the data is as of transaction %d; %d was durable and %d sent", last, p.durable, p.sent)
	}
	for n := from + 1; n <= last; n++ {
		oracle.Pipeline(transaction(n))
	}
	expectDigest(t, c, oracle.Digest())
	c.Expect("DEBUG CHECK-INVARIANTS", "OK")
	for _, client := range []*harness.Client{c, writer, disturber} {
		client.Close()
	}
	return last
}
