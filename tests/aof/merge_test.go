package aof_test

import (
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"redrock/tests/differential"
	"redrock/tests/harness"
)

func TestMergingRotatedFilesGivesTheOriginal(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, rotating("16kb")...)
	c, g, random := s.Client(), differential.NewGenerator(4), rand.New(rand.NewPCG(4, 0))
	generate(t, c, g, random, commandsPerRun)
	rewrite(c)
	generate(t, c, g, random, 2*commandsPerRun)
	c.Must("SET", "outlived", "v", "PX", "1")
	c.Await("EXISTS outlived", "(integer) 0")
	want := describe(s.Client())
	s.Stop()
	files := listed(t, s)
	if len(files) < 5 || len(present(t, s)) != len(files)+1 {
		t.Fatalf("the manifest lists %q of %q", files, present(t, s))
	}
	expectValid(t, s)
	expectSame(t, "Redis", startFrom(t, harness.KindRedis, s), want)

	merger := harness.RedRock(t, "--offline", "--rock-evict-always", "yes")
	m := merger.Client()
	for _, name := range files {
		m.Must("MERGEAOF", inFolder(s, name))
	}
	rewrite(m)
	expectSame(t, "the merged log", startFrom(t, harness.KindRedRock, merger), want)
}

func TestClosedFilesPastTheLimitAreFolded(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, rotating("1kb", "--auto-aof-rotate-max-total", "2")...)
	c, text := s.Client(), strings.Repeat("v", 1024)
	c.Must("APPEND", "k", text)
	c.Must("APPEND", "k", text)
	c.AwaitInfo("aof_closed_files", "2")
	if got := read(t, inFolder(s, "appendonly.aof.2.incr.aof")); got != wire("SELECT 0", "APPEND k "+text) || c.InfoInt("aof_rewrites") != 0 {
		t.Fatalf("the second file holds %q, with %v", got, c.Info("persistence"))
	}
	c.Must("APPEND", "k", text)
	c.AwaitInfo("aof_rewrites", "1")
	if awaitRewrite(c); len(listed(t, s)) != 2 {
		t.Fatalf("the manifest lists %q", listed(t, s))
	}
	s.Restart()
	s.Client().Expect("STRLEN k", "(integer) 3072")
}

func TestOffline(t *testing.T) {
	t.Parallel()
	harness.RedRock(t).Client().Expect("MERGEAOF x", "(error) ERR MERGEAOF needs a server that was started with --offline")

	torn := wire("INCR n", "PEXPIREAT n 1", "MULTI", "INCR n")
	s := withFiles(t, twoFiles, wire("SET base v"), torn, "--offline")
	write(t, s.Dir+"/appendonly.aof.0", wire("SET k v", "NOSUCH"))
	s.Start()
	c := s.Client()
	c.Expect("DBSIZE", "(integer) 0")
	c.Expect("MERGEAOF missing", "(error) ERR ...missing: no such file...")
	c.Expect("MERGEAOF appendonlydir", "(error) ERR appendonlydir is not a regular file")
	c.Expect("MERGEAOF appendonly.aof.0", `(error) ERR appendonly.aof.0: offset 27: unknown command "NOSUCH"`)
	c.Expect("MERGEAOF last", "OK")
	c.Expect("MGET k n", `[(nil), "1"]`)
	c.Expect("CONFIG SET appendonly yes", "(error) ...an offline server logs no commands...")
	rewrite(c)
	if _, err := os.Stat(inFolder(s, "base")); err != nil || read(t, inFolder(s, "last")) != torn || len(listed(t, s)) != 1 {
		t.Fatalf("the folder holds %q and lists %q", present(t, s), listed(t, s))
	}
}

func TestOfflineListensOnLoopbackOnly(t *testing.T) {
	t.Parallel()
	// No machine has this address, so a server that tried it would not start.
	harness.RedRock(t, "--offline", "--bind", "192.0.2.1").Client().Expect("PING", "PONG")
}
