package nds

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestFlushHoldsTheMomentItBegan(t *testing.T) {
	// The first flush walks whole databases, and later ones the names of dirty keys.
	for _, flushedBefore := range []bool{false, true} {
		s := start(t, partFlags...)
		c, flusher := s.Client(), s.Client()
		if flushedBefore {
			everyKind(t, c)
		}
		fill(t, c, 5000, 1000)
		digest := c.Digest()
		c.Must("DEBUG", "ROCK-IO", "WRITE", "HOLD")
		flusher.Send("NDS", "FLUSH")
		harness.Eventually(t, "the flush to write", func() bool { return c.Run("DEBUG ROCK-IO HELD").Elems[1].Int() > 0 })
		var commands [][]string
		for i := 0; i < 5000; i += 3 {
			commands = append(commands, []string{"APPEND", fmt.Sprint("key:", i), "later"},
				[]string{"RENAME", fmt.Sprint("key:", i+1), fmt.Sprint("new:", i)})
		}
		mustAll(t, c, append(commands, []string{"SWAPDB", "0", "1"}, []string{"SELECT", "1"}, []string{"FLUSHDB"}))
		c.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
		flusher.ExpectNext("OK")
		c.Expect("DEBUG CHECK-INVARIANTS", "OK")
		expectDigest(t, crash(s), digest)
	}
}

func TestFailedFlushIsRetried(t *testing.T) {
	s := start(t, partFlags...)
	c := s.Client()
	for good := 0; ; good++ {
		for _, line := range []string{"FUNCTION FLUSH", "FLUSHDB", "SELECT 4", "FLUSHDB", "SELECT 0"} {
			c.Run(line)
		}
		everyKind(t, c)
		mustAll(t, c, [][]string{{"APPEND", "chunks", "x"}, {"APPEND", "text", "x"}, {"RPUSH", "list", "x"}, {"FUNCTION", "FLUSH"}})
		digest := c.Digest()
		c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", fmt.Sprint(good), "-1")
		if !c.Run("NDS FLUSH").IsError() {
			c.Must("DEBUG", "ROCK-IO", "WRITE", "OK")
			if good < 5 {
				t.Errorf("a flush took only %d writes", good)
			}
			return
		}
		if reply := c.Run("SET a b"); !strings.HasPrefix(reply.Text, "MISCONF") || c.InfoInt("nds_flush_failure") == 0 {
			t.Errorf("after a failed flush, SET gave %v with %v", reply, c.Info("nds"))
		}
		if c.Must("DEBUG", "ROCK-IO", "WRITE", "OK"); good > 0 {
			c.Must("NDS", "FLUSH")
		}
		c.Await("PING", "PONG")
		c.Expect("DEBUG CHECK-INVARIANTS", "OK")
		c = crash(s)
		expectDigest(t, c, digest)
	}
}

func TestShutdownFailsWithItsFlush(t *testing.T) {
	s := start(t)
	c := s.Client()
	c.Must("SET", "a", "not yet flushed")
	c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", "0", "-1")
	if reply := c.Run("SHUTDOWN"); !reply.IsError() {
		t.Errorf("SHUTDOWN: %v", reply)
	}
	c.Must("DEBUG", "ROCK-IO", "WRITE", "DELAY", "100")
	c.Send("NDS", "FLUSH") // still running at the shutdown
	s.Restart()
	s.Client().Expect("GET a", `"not yet flushed"`)
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectRefusal(t *testing.T, s *harness.Server, reason string) {
	t.Helper()
	before := len(s.Log())
	if log := s.StartFails()[before:]; !strings.Contains(log, reason) {
		t.Fatalf("want a refusal with %q, got:\n%s", reason, log)
	}
}

func TestBadStoreIsRefusedAndKept(t *testing.T) {
	s := start(t)
	c := s.Client()
	everyKind(t, c)
	digest := c.Digest()
	s.Stop()
	store := filepath.Join(s.Dir, "nds")
	tables, _ := filepath.Glob(filepath.Join(store, "*.sst"))
	for _, damage := range []struct{ path, content, reason string }{
		{filepath.Join(store, "REDROCK"), "2 durable\n", "format version 2"},
		{filepath.Join(store, "CURRENT"), "", "damaged"},
		{tables[0], "", "damaged"},
	} {
		good, err := os.ReadFile(damage.path)
		check(t, err)
		if check(t, os.Remove(damage.path)); damage.content != "" {
			check(t, os.WriteFile(damage.path, []byte(damage.content), 0o600))
		}
		expectRefusal(t, s, damage.reason)
		check(t, os.WriteFile(damage.path, good, 0o600))
	}
	s.Args = append(s.Args, "--databases", "2")
	expectRefusal(t, s, "raise the databases setting")
	s.Restart("--databases", "16")
	expectDigest(t, s.Client(), digest)
}
