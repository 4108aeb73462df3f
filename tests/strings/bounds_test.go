package strings_test

import (
	"io"
	"os"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	limit = 16 * mb
	// large is more than the process may ever take.
	large = 160 * mb
)

func expectBound(t *testing.T, s *harness.Server, after string) {
	t.Helper()
	if peak := s.PeakRSS(); peak > limit+128*mb && os.Getenv("REDROCK_RACE") != "1" {
		t.Fatalf("after %s the peak RSS is %d MB under maxrockmem %d MB", after, peak/mb, limit/mb)
	}
}

// startLarge makes the string s of ones, but for its last bit.
func startLarge(t *testing.T, flags ...string) (*harness.Server, *harness.Client) {
	t.Helper()
	t.Parallel()
	s := harness.RedRock(t, append(flags, "--maxrockmem", strconv.Itoa(limit))...)
	c := s.Client()
	c.Must("SETBIT", "gap", strconv.Itoa(8*large-1), "1")
	c.Must("BITOP", "NOT", "s", "gap")
	c.Must("DEL", "gap")
	expectBound(t, s, "SETBIT and BITOP")
	return s, c
}

func expectLarge(t *testing.T, c *harness.Client) {
	t.Helper()
	c.Expect("STRLEN s", "(integer) "+strconv.Itoa(large))
	c.Expect("BITCOUNT s", "(integer) "+strconv.Itoa(8*large-1))
	c.Expect("BITPOS s 0", "(integer) "+strconv.Itoa(8*large-1))
}

func TestAStringLargerThanMemoryIsReadSavedAndLoaded(t *testing.T) {
	s, c := startLarge(t)
	c.Send("GET", "s")
	if _, err := io.CopyN(io.Discard, c.Conn, int64(len("$\r\n"+strconv.Itoa(large))+large-2)); err != nil {
		t.Fatal(err)
	}
	end := make([]byte, 4)
	if _, err := io.ReadFull(c.Conn, end); err != nil || string(end) != "\xff\xfe\r\n" {
		t.Fatalf("the reply ends with %q: %v", end, err)
	}
	digest := c.Digest()
	for _, compression := range []string{"yes", "no"} {
		c.Must("CONFIG", "SET", "rdbcompression", compression)
		c.Must("SAVE")
		expectBound(t, s, "reading and saving")
		s.Restart()
		c = s.Client()
		expectLarge(t, c)
	}
	c.Expect("DEBUG DIGEST", digest)
	expectBound(t, s, "a load")
}

func TestAStringLargerThanMemoryIsRewrittenAsCommands(t *testing.T) {
	s, c := startLarge(t, "--appendonly", "yes", "--aof-use-rdb-preamble", "no", "--auto-aof-rewrite-percentage", "0")
	c.Must("BGREWRITEAOF")
	c.AwaitInfo("aof_rewrite_in_progress", "0")
	if size := c.InfoInt("aof_base_size"); size < large {
		t.Fatalf("the base has %d bytes", size)
	}
	expectBound(t, s, "a rewrite")
	s.Restart()
	expectLarge(t, s.Client())
	expectBound(t, s, "a replay")
}

func TestASmallChangeCommitsFewBytesAndOutlivesACrash(t *testing.T) {
	tw := newTwins(t, "--nds", "yes")
	tw.do("MSET", "s", noise(1, 8*mb), "middling", noise(2, mb))
	tw.run("SETBIT sparse 400000000 1", "SETBIT middling 0 1", "PEXPIREAT s 99999999999999")
	tw.ours.Must("NDS", "FLUSH")
	tw.ours.Must("CONFIG", "SET", "nds-sync", "yes")
	for _, line := range []string{
		"BITFIELD s INCRBY u8 0 1", "SETRANGE s 5000000 text", "APPEND s text", "SETBIT sparse 77777777 1", "APPEND middling text",
		"COPY s copy", "SETRANGE copy 9 " + strings.Repeat("x", chunk),
	} {
		before, err := tw.s.WrittenBytes()
		tw.run(line)
		if after, _ := tw.s.WrittenBytes(); after-before > 100<<10 || err != nil {
			t.Errorf("%.30s wrote %d bytes: %v", line, after-before, err)
		}
	}
	for range 2 {
		tw.crash()
		tw.ours.Must("CONFIG", "SET", "nds-sync", "yes", "rock-page-size", "512")
		tw.run("DEBUG DIGEST", "PEXPIRETIME s", "OBJECT ENCODING s", "BITFIELD sparse INCRBY u8 1000 1", "APPEND s more", "GETRANGE s -99 -1")
	}
}
