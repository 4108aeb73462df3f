package aof_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"redrock/tests/harness"
)

// writer repeats one transaction, whose three keys must stay in step. None of
// its commands is idempotent but the last, so a replay that doubles one shows.
type writer struct {
	name         string
	db           string
	acknowledged atomic.Int64
}

func (w *writer) run(t *testing.T, addr string) {
	conn, err := harness.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer conn.Close()
	for {
		next := strconv.FormatInt(w.acknowledged.Load()+1, 10)
		replies, err := conn.Pipeline([][]string{
			{"SELECT", w.db}, {"MULTI"}, {"INCR", w.name + ":count"}, {"RPUSH", w.name + ":list", next},
			{"SET", w.name + ":text", next + strings.Repeat(" ", 500)}, {"EXEC"},
		})
		if err != nil {
			return
		}
		if got := replies[5].String(); got != fmt.Sprintf("[(integer) %s, (integer) %[1]s, OK]", next) {
			t.Errorf("transaction %s of %s: %s", next, w.name, got)
			return
		}
		w.acknowledged.Add(1)
	}
}

func (w *writer) verify(t *testing.T, c *harness.Client) {
	t.Helper()
	c.Must("SELECT", w.db)
	count, length := c.Must("GET", w.name+":count").Int(), c.Must("LLEN", w.name+":list").Int()
	text := strings.TrimSpace(c.Must("GET", w.name+":text").Text)
	if acked := w.acknowledged.Load(); count < acked || count > acked+1 || length != count || text != strconv.FormatInt(count, 10) {
		t.Fatalf("%s had %d acknowledged, and has the count %d, %d elements and the text %q", w.name, acked, count, length, text)
	}
	w.acknowledged.Store(count)
}

// disturb starts rewrites and saves, of which some are refused, until the server is gone.
func disturb(addr string, random *rand.Rand) {
	conn, err := harness.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer conn.Close()
	lines := []string{
		"BGREWRITEAOF", "BGREWRITEAOF", "BGSAVE SCHEDULE", "ROCKALL",
		"CONFIG SET aof-use-rdb-preamble no", "CONFIG SET aof-use-rdb-preamble yes",
	}
	for err == nil {
		_, err = conn.Do(strings.Fields(lines[random.IntN(len(lines))])...)
		time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond)
	}
}

func TestKillLosesNoAcknowledgedWriteAndTearsNoTransaction(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, rotating("8kb", "--appendfsync", "always", "--auto-aof-rotate-max-total", "3",
		"--rdb-key-save-delay", "500", "--hz", "100", "--io-threads", "2")...)
	writers := make([]writer, 6)
	for i := range writers {
		writers[i].name, writers[i].db = fmt.Sprint("writer", i), strconv.Itoa(i%3)
	}
	for round := range uint64(crashRounds) {
		var running sync.WaitGroup
		for i := range writers {
			w, goal := &writers[i], writers[i].acknowledged.Load()+1
			running.Go(func() { w.run(t, s.Addr()) })
			harness.Eventually(t, "a write", func() bool { return w.acknowledged.Load() >= goal })
		}
		running.Go(func() { disturb(s.Addr(), rand.New(rand.NewPCG(round, 1))) })
		time.Sleep(time.Duration(rand.New(rand.NewPCG(round, 2)).IntN(150_000)) * time.Microsecond)
		s.Kill()
		running.Wait()
		s.Start()
		c := s.Client()
		for i := range writers {
			writers[i].verify(t, c)
		}
		c.Close()
	}
	for _, name := range present(t, s) {
		if strings.HasPrefix(name, "temp-rewriteaof-bg-") && !strings.Contains(name, strconv.Itoa(s.Pid())) {
			t.Errorf("%s is left over", name)
		}
	}
	if !strings.Contains(s.Log(), "AOF rewrite finished") {
		t.Error("no rewrite has finished in any round")
	}
	want := s.Client().Digest()
	s.Stop()
	expectValid(t, s)
	expectDigest(t, "Redis", startFrom(t, harness.KindRedis, s), want)
}

func TestAReplyFollowsItsWrite(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"always", "no"} {
		s := harness.RedRock(t, logging("--appendfsync", mode)...)
		c := s.Client()
		c.Must("DEBUG", "AOF-FLUSH-SLEEP", "20000")
		want := wire("SELECT 0")
		for range 5 {
			c.Must("INCR", "n")
			if want += wire("INCR n"); read(t, inFolder(s, firstFile)) != want {
				t.Fatalf("appendfsync %s: the file holds %q, want %q", mode, read(t, inFolder(s, firstFile)), want)
			}
		}
	}
}

func TestABusyScriptDoesNotHoldOtherReplies(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, logging("--appendfsync", "always", "--busy-reply-threshold", "1")...)
	c := s.Client()
	c.Must("SET", "k", "before")
	s.Client().Send("EVAL", "redis.call('SET', 'k', 'half') while true do end", "0")
	c.Await("PING", "(error) BUSY ...")
	c.Send("SHUTDOWN", "NOSAVE")
	check(t, s.Wait())
	s.Start()
	s.Client().Expect("GET k", `"before"`)
}
