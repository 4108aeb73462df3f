package aof_test

import (
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"redrock/tests/harness"
)

const twoFiles = "file base seq 1 type b\nfile last seq 1 type i\n"

func withFiles(t *testing.T, manifest, base, last string, args ...string) *harness.Server {
	t.Helper()
	s := harness.New(t, harness.KindRedRock, logging(args...)...)
	write(t, inFolder(s, manifestName), manifest)
	write(t, inFolder(s, "base"), base)
	write(t, inFolder(s, "last"), last)
	return s
}

func TestADamagedLogStopsTheStartAndStaysUntouched(t *testing.T) {
	t.Parallel()
	good := wire("SET k v") // 27 bytes
	for _, tc := range []struct{ manifest, base, last, want string }{
		{twoFiles, good, good + "junk" + good, "/last: offset 27: bad file format"},
		{twoFiles, good, good + wire("NOSUCH k"), `/last: offset 27: unknown command "NOSUCH"`},
		{twoFiles, good, wire("SET k"), `/last: offset 0: wrong number of arguments for "set"`},
		{twoFiles, good, wire("SELECT 16", "SET k v"), "raise the databases setting"},
		{twoFiles, good, wire("SHUTDOWN"), `"shutdown" has no place in a log`},
		{twoFiles, good, "*1\r\n$999999999999\r\nx", "passes the end of the file"},
		{twoFiles, good + "*3\r\n", good, "/base: offset 31: unexpected end of file, and it is not the last file"},
		{twoFiles, "REDIS0010\xfe", good, "/base: offset 10: unexpected end of data"},
		{twoFiles + "file gone seq 2 type i\n", good, good, "/gone: no such file"},
		{twoFiles + "file\n", good, good, manifestName + ": line 3, offset 46"},
	} {
		s := withFiles(t, tc.manifest, tc.base, tc.last)
		if log := s.StartFails(); !strings.Contains(log, tc.want) {
			t.Errorf("want %q in:\n%s", tc.want, log)
		}
		if read(t, inFolder(s, manifestName))+read(t, inFolder(s, "base"))+read(t, inFolder(s, "last")) != tc.manifest+tc.base+tc.last {
			t.Errorf("%s: the files have changed", tc.want)
		}
	}
}

func TestATornTailIsCutAtATransactionsEdge(t *testing.T) {
	t.Parallel()
	whole := wire("INCR n")
	s := withFiles(t, twoFiles, whole, whole+wire("MULTI", "INCR n")+"*1\r\n$4\r\nEX", "--aof-load-truncated", "no")
	if log := s.StartFails(); !strings.Contains(log, "check-aof --fix") {
		t.Fatal(log)
	}
	s.Restart("--aof-load-truncated", "yes")
	s.Client().Expect("INCR n", "(integer) 3")
	s.Stop()
	if got := read(t, inFolder(s, "last")); got != whole+wire("SELECT 0", "INCR n") {
		t.Fatalf("the file holds %q", got)
	}
}

func TestCheckAOF(t *testing.T) {
	t.Parallel()
	early, late := "#TS:100\r\n"+wire("SET k 1"), "#TS:200\r\n"+wire("SET k 2")
	s := withFiles(t, twoFiles, early, early+late+wire("MULTI")+"junk")
	manifest, last := inFolder(s, manifestName), inFolder(s, "last")
	for _, step := range []struct {
		args       []string
		ok         bool
		want, left string
	}{
		{[]string{manifest}, false, "last: offset 87: bad file format...cut it to 72 bytes and drop 19", ""},
		{[]string{"--fix"}, false, "usage", ""},
		{[]string{last + "x"}, false, "no such file", ""},
		{[]string{"--fix", manifest}, true, "from 91 to 72 bytes", early + late},
		{[]string{last}, true, "is valid", early + late},
		{[]string{"--truncate-to-timestamp", "50", manifest}, false, "not the last file", early + late},
		{[]string{"--truncate-to-timestamp", "199", manifest}, true, "from 72 to 36 bytes", early},
	} {
		out, ok := run(t, s.Binary, append([]string{"check-aof"}, step.args...)...)
		if ok != step.ok || !harness.Matches(out, "..."+step.want+"...") || step.left != "" && read(t, last) != step.left {
			t.Fatalf("%q: success %v, leaves %q and says\n%s", step.args, ok, read(t, last), out)
		}
	}
}

// limitFiles makes the server's writes fail past a size, as on a full disk.
func limitFiles(t *testing.T, s *harness.Server, size uint64) {
	t.Helper()
	var limit unix.Rlimit
	check(t, unix.Prlimit(s.Pid(), unix.RLIMIT_FSIZE, nil, &limit))
	limit.Cur = min(size, limit.Max)
	check(t, unix.Prlimit(s.Pid(), unix.RLIMIT_FSIZE, &limit, nil))
}

func TestAFailedWriteRefusesWritesUntilItClears(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"always", "everysec"} {
		s := harness.RedRock(t, logging("--appendfsync", mode)...)
		c := s.Client()
		c.Must("SET", "small", "v")
		limitFiles(t, s, 1<<20)
		if reply, err := s.Client().Conn.Do("SET", "big", strings.Repeat("v", 2<<20)); mode == "always" && err == nil {
			t.Fatalf("a write that is not on disk got %v", reply)
		}
		c.AwaitInfo("aof_last_write_status", "err")
		c.Expect("SET small w", "(error) MISCONF Errors writing to the AOF file: File too large")
		c.Expect("PING", "(error) MISCONF ...")
		c.Expect("GET small", `"v"`)
		c.Expect("SHUTDOWN", "(error) ERR Errors trying to SHUTDOWN...")
		limitFiles(t, s, unix.RLIM_INFINITY)
		c.Await("SET small x", "OK")
		want := c.Digest()
		s.Restart()
		expectDigest(t, "a restart", s, want)
	}
}

func TestAFailedRewriteKeepsTheLog(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, logging("--rdbcompression", "no")...)
	c := s.Client()
	c.Must("SETRANGE", "big", "2000000", "v")
	limitFiles(t, s, 1<<20)
	c.Must("BGREWRITEAOF")
	c.AwaitInfo("aof_last_bgrewrite_status", "err")
	c.Must("SET", "after", "v")
	harness.Eventually(t, "the folder to hold only what is listed", func() bool {
		return len(listed(t, s)) == 3 && slices.Equal(present(t, s), append(listed(t, s), manifestName))
	})
	want := c.Digest()
	s.Restart()
	expectDigest(t, "a restart", s, want)
}

func TestTurningOnFailsWhereTheFolderCannotBe(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	write(t, inFolder(s, ""), "a file")
	c := s.Client()
	c.Expect("CONFIG SET appendonly yes", "(error) ERR CONFIG SET failed ... Unable to turn on AOF...")
	c.Expect("CONFIG GET appendonly", `["appendonly", "no"]`)
	c.Expect("BGREWRITEAOF", "(error) ERR Can't execute an AOF background rewriting...")
	c.Must("SET", "k", "v")
	c.Expect("DEBUG LOADAOF", "(error) ERR Error trying to load the AOF files...")
	check(t, os.Remove(inFolder(s, "")))
	c.Must("CONFIG", "SET", "appendonly", "yes")
	awaitRewrite(c)
	c.Must("DEBUG", "LOADAOF")
	c.Expect("GET k", `"v"`)
}

func TestASlowDiskSlowsWritersAndNotReaders(t *testing.T) {
	t.Parallel()
	const values, size = 640, 64 << 10
	s := harness.RedRock(t, logging("--rdb-key-save-delay", "1000000000")...)
	c, writer := s.Client(), s.Client()
	c.Must("SET", "k", "v")
	c.Must("BGSAVE") // during which writes are left to the background
	c.Must("DEBUG", "AOF-FLUSH-SLEEP", "200000")
	commands := make([][]string, values)
	for i, text := 0, strings.Repeat("v", size); i < values; i++ {
		commands[i] = []string{"SET", "big", text}
	}
	done := make(chan error, 1)
	go func() {
		_, err := writer.Conn.Pipeline(commands)
		done <- err
	}()
	var most int64
	harness.Eventually(t, "the writer", func() bool {
		most = max(most, c.InfoInt("mem_aof_buffer"))
		return len(done) > 0
	})
	if check(t, <-done); most == 0 || most > values*size/2 {
		t.Fatalf("the queue held %d bytes at most", most)
	}
	s.Stop()
	if got := strings.Count(read(t, inFolder(s, firstFile)), "$3\r\nbig\r\n"); got != values {
		t.Fatalf("the log has %d writes of %d", got, values)
	}
}
