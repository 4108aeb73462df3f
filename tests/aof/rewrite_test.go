package aof_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const forever = "1000000000" // as rdb-key-save-delay

// TestRewritesGoAsInRedis compares the replies and the manifest after each step.
func TestRewritesGoAsInRedis(t *testing.T) {
	t.Parallel()
	steps := []string{
		"SET k v", "BGREWRITEAOF", "CONFIG SET appendonly yes", "SET k w", "BGREWRITEAOF", "CONFIG SET aof-use-rdb-preamble no",
		"MULTI; INCR n; BGREWRITEAOF; INCR n; EXEC", "DEBUG LOADAOF", "GET n",
		"CONFIG SET aof-disable-auto-gc yes", "BGREWRITEAOF", "CONFIG SET aof-disable-auto-gc no", "BGREWRITEAOF",
		"CONFIG SET appendonly no", "INCR n", "MULTI; INCR n; CONFIG SET appendonly yes; INCR n; EXEC", "DEBUG LOADAOF", "GET n",
	}
	ours, theirs := harness.RedRock(t), harness.Redis(t, "--hz", "100")
	for _, step := range steps {
		var outcomes []string
		for _, s := range []*harness.Server{ours, theirs} {
			c, outcome := s.Client(), ""
			for line := range strings.SplitSeq(step, "; ") {
				outcome += c.Run(line).String() + "\n"
			}
			awaitRewrite(c)
			manifest, _ := os.ReadFile(inFolder(s, manifestName)) // there is none at first
			outcomes = append(outcomes, outcome+strings.Join(slices.Sorted(strings.Lines(string(manifest))), ""))
		}
		if outcomes[0] != outcomes[1] {
			t.Fatalf("after %s:\n%s\nRedis:\n%s", step, outcomes[0], outcomes[1])
		}
	}
	if !slices.Equal(present(t, ours), present(t, theirs)) {
		t.Errorf("the folder holds %q, and Redis's %q", present(t, ours), present(t, theirs))
	}
	for field := range theirs.Client().Info("persistence") {
		if _, found := ours.Client().Info("persistence")[field]; !found {
			t.Errorf("INFO lacks %s", field)
		}
	}
}

func TestRewritesAndSavesTakeTurns(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, logging("--rdb-key-save-delay", forever)...)
	c := s.Client()
	c.Must("SET", "k", "v")
	c.Must("BGSAVE")
	c.Expect("BGREWRITEAOF", "Background append only file rewriting scheduled")
	c.Must("CONFIG", "SET", "rdb-key-save-delay", "0")
	awaitRewrite(c)
	c.Must("CONFIG", "SET", "rdb-key-save-delay", forever)
	c.Expect("BGREWRITEAOF", "Background append only file rewriting started")
	c.Expect("BGREWRITEAOF", "(error) ERR Background append only file rewriting already in progress")
	c.Expect("BGSAVE", "(error) ERR Another child process is active...")
	c.Must("APPEND", "k", "1")
	c.Must("DEBUG", "LOADAOF")
	c.Expect("GET k", `"v1"`)

	c.Must("CONFIG", "SET", "appendonly", "no")
	c.Must("APPEND", "k", "2")
	c.Must("CONFIG", "SET", "appendonly", "yes")
	c.Expect("SHUTDOWN", "(error) ERR Errors trying to SHUTDOWN...")
	c.Must("APPEND", "k", "3")
	startFrom(t, harness.KindRedRock, s).Client().Expect("GET k", `"v1"`)
	c.Must("CONFIG", "SET", "rdb-key-save-delay", "0")
	awaitRewrite(c)
	s.Restart()
	s.Client().Expect("GET k", `"v123"`)
	if names := present(t, s); len(names) != 3 {
		t.Errorf("the folder holds %q", names)
	}
}

func TestAGrownLogIsRewritten(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, logging("--auto-aof-rewrite-min-size", "10kb")...).Client()
	for range 11 {
		c.Must("SET", "k", strings.Repeat("v", 1000))
	}
	c.AwaitInfo("aof_rewrites", "1")
	if awaitRewrite(c); c.InfoInt("aof_current_size") > 2500 {
		t.Fatal(c.Info("persistence"))
	}
}

func TestAFullSyncRestartsTheLog(t *testing.T) {
	t.Parallel()
	master, replica := harness.RedRock(t, "--repl-diskless-sync-delay", "0"), harness.RedRock(t, logging()...)
	m, r := master.Client(), replica.Client()
	m.Must("INCR", "n")
	r.Must("SET", "stale", "v")
	r.Must("REPLICAOF", "127.0.0.1", master.PortText())
	r.Await("GET n", `"1"`)
	m.Must("INCR", "n")
	r.Await("GET n", `"2"`)
	awaitRewrite(r)
	replica.Restart()
	expectDigest(t, "the former replica", replica, m.Digest())
}

func TestAServerFilledToItsLimitRestartsWithLessMemory(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, logging("--maxrockmem", "8mb", "--maxrockdisk", "12mb")...)
	c, random := s.Client(), rand.NewChaCha8([32]byte{})
	text := make([]byte, 20_000)
	for i, reply := 0, (harness.Reply{}); !reply.IsError(); i++ {
		if _, _ = random.Read(text); i == 300 {
			rewrite(c)
		}
		if reply = c.Do("APPEND", strconv.Itoa(i%500), string(text)); i > 10_000 {
			t.Fatal("no write was refused")
		}
	}
	want := c.Digest()
	s.Restart("--maxrockmem", "4mb")
	if c = s.Client(); c.InfoInt("used_memory_peak") > 6<<20 || c.InfoInt("total_commands_processed") > 100 {
		t.Fatal(c.Info())
	}
	expectDigest(t, "a restart", s, want)
}

func TestAStopDuringTheLoadChangesNothing(t *testing.T) {
	t.Parallel()
	log := wire("SET a 1", "SET b 2")
	s := withFiles(t, twoFiles, log, log, "--key-load-delay", forever)
	check(t, s.Launch())
	s.AwaitLog("RedRock is starting")
	harness.Eventually(t, "LOADING", func() bool {
		conn, err := harness.Dial("tcp", s.Addr())
		if err != nil {
			return false
		}
		defer conn.Close()
		reply, _ := conn.Do("GET", "a")
		return strings.HasPrefix(reply.Text, "LOADING")
	})
	if s.Stop(); strings.Contains(s.Log(), "Ready to accept") {
		t.Error("the server called itself ready")
	}
	if got := fmt.Sprint(present(t, s), read(t, inFolder(s, "last"))); got != "[appendonly.aof.manifest base last]"+log {
		t.Fatal(got)
	}
}
