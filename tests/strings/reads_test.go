package strings_test

import (
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestCommandsReadOnlyTheChunksTheyTouch(t *testing.T) {
	tw := newTwins(t)
	const chunks = 129
	tw.do("SET", "s", noise(1, 128*chunk+100))
	tw.run("SET short text")
	for _, test := range []struct {
		line  string
		reads int64
	}{
		{"STRLEN s", 0},
		{"OBJECT ENCODING s", 0},
		{"INCR s", 0},
		{"INCRBYFLOAT s 1", 0},
		{"LCS s s", 0},
		{"LCS s absent", 0},
		{"GETBIT s 99999999", 0},
		{"PFADD s x", 1},
		{"GETBIT s 1000000", 1},
		{"SETBIT s 1000000 1", 1},
		{"SETBIT s 1000000 0", 1},
		{"GETRANGE s 100000 100010", 1},
		{"GETRANGE s 16380 16390", 2},
		{"GETRANGE s -10 -1", 1},
		{"SETRANGE s 50000 text", 1},
		{"SETRANGE s 16384 " + strings.Repeat("x", 3*chunk), 0},
		{"SETRANGE s 16000 " + strings.Repeat("y", 5*chunk), 2},
		{"APPEND s text", 1},
		{"BITFIELD s INCRBY i20 131070 5 GET u8 #900000", 3},
		{"BITFIELD_RO s GET u8 0", 1},
		{"BITCOUNT s 20000 40000", 2},
		{"BITPOS s 1 500000", 1},
		{"BITCOUNT s", chunks},
		{"GET s", chunks},
		{"MGET s absent", chunks},
		{"GETEX s PERSIST", chunks},
		{"BITOP NOT inverse s", chunks},
		{"BITOP OR both s short", chunks},
		{"SETBIT s 40000000 1", 1},
		{"COPY s copy", 0},
		{"RENAME copy renamed", 0},
		{"SET renamed short", 0},
	} {
		tw.ours.Must("ROCKALL")
		before := tw.ours.InfoInt("rock_cold_reads")
		tw.run(test.line)
		if reads := tw.ours.InfoInt("rock_cold_reads") - before; reads != test.reads {
			t.Errorf("%.40s read %d chunks, want %d", test.line, reads, test.reads)
		}
	}
	tw.ours.Expect("INFO rock", "...rock_in_place_reads:0\\r...")
	tw.run("DEBUG DIGEST")
}

func TestOtherReadersSeeTheWholeString(t *testing.T) {
	tw := newTwins(t, "--maxrockmem", "8mb")
	tw.do("MSET", "s:a", noise(1, 2*mb), "s:b", noise(2, 3*mb))
	tw.run("RPUSH names a b", "SETBIT sparse 30000000 1", "PFADD sketch a b", "SETRANGE sketch 70000 x", "SET short text")
	for _, line := range []string{
		"GET s:a", "GETRANGE s:b 5 -5", "BITCOUNT s:b 3 -3 BIT", "BITPOS sparse 1", "BITPOS sparse 1 0 -2", "LCS s:a short LEN",
		"SORT names BY s:* ALPHA GET s:*", "PFCOUNT sketch", "BITOP AND out s:a sparse short s:b", "BITOP XOR s:a s:a short sparse",
		"EVAL return(redis.sha1hex(redis.call('GET',KEYS[1]))) 1 s:a", "DEBUG DIGEST-VALUE s:a out",
		"SET s:a new GET", "GETSET s:b new", "GETDEL sparse", "DEBUG DIGEST",
	} {
		tw.ours.Must("ROCKALL")
		tw.run(line)
	}
	if usage := tw.ours.Must("MEMORY", "USAGE", "out").Int(); usage < 30000000/8 || usage > 4*mb {
		t.Errorf("MEMORY USAGE is %d", usage)
	}
	tw.run("UNLINK out")
	if freed := tw.ours.InfoInt("lazyfreed_objects"); freed != 0 {
		t.Errorf("a string counted as %d lazily freed objects", freed)
	}
}

func TestALongStringCountsAsOneKeyOfTheTier(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t).Client()
	c.Must("SET", "s", noise(1, 2*mb))
	for range 2 {
		c.Expect("ROCKSTAT", "...evict_key_num = 1, key_in_disk_num = 0...")
		c.Expect("ROCKEVICT s", `["s", "CAN_EVICT_AND_WRITTEN_TO_ROCKSDB"]`)
		c.Expect("ROCKEVICT s", `["s", "ALREADY_WHOLE_ROCK_VAL"]`)
		c.Expect("ROCKSTAT", "...evict_key_num = 0, key_in_disk_num = 1...")
		c.Must("GET", "s")
	}
	c.Expect("ROCKSTAT", "...stat_key_rock = 2,...")
}

func TestAFailedReadNamesTheKeyAndChangesNothing(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, "--maxrockmem", "8mb").Client()
	c.Must("SET", "s", noise(1, 2*mb+100))
	digest := c.Digest()
	// The first chunk is in memory, so a command could change it before it fails.
	for _, line := range []string{
		"GET s", "MGET s", "GETDEL s", "GETSET s new", "SET s new GET", "GETEX s EX 1000", "APPEND s !", "SETRANGE s 16383 !!",
		"SETBIT s 200000 1", "SETBIT s 99999999 1", "GETBIT s 200000", "BITCOUNT s", "BITPOS s 1 20000", "BITOP NOT out s",
		"BITFIELD s INCRBY u8 0 1 GET u8 200000", "BITFIELD s INCRBY u8 0 1 SET u8 99999999 1",
		"BITFIELD s" + strings.Repeat(" INCRBY u8 0 1", 100) + " GET u8 200000",
	} {
		c.Must("ROCKALL")
		c.Must("GETBIT", "s", "0")
		c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "0", "100000")
		c.Expect(line, `(error) ...(injected)...key "s"...`)
		c.Must("DEBUG", "ROCK-IO", "READ", "OK")
		c.Expect("DEBUG DIGEST", digest)
	}
}

func TestAStreamThatFailsIsNeverTakenForTheString(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", "8mb")
	c := s.Client()
	c.Must("SET", "s", noise(1, 4*mb))
	c.Must("ROCKALL")
	c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "200", "100000")
	if reply, err := c.Conn.Do("GET", "s"); err == nil {
		t.Errorf("got %.60v, want a closed connection", reply)
	}
	s.Client().Must("DEBUG", "ROCK-IO", "READ", "OK")
}

func TestASlowReaderGetsTheStringOfItsMoment(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	c, slow := s.Client(), s.Client()
	for _, size := range []int{mb, 24 * mb} { // the first is whole
		text := noise(1, size)
		c.Must("SET", "s", text)
		c.Must("CONFIG", "RESETSTAT")
		for range 24 * mb / size {
			slow.Send("GET", "s")
		}
		c.AwaitInfo("cmdstat_get", "calls=...")
		c.Must("SETRANGE", "s", "1000000", "changed")
		for i := range 24 * mb / size {
			if got := slow.Receive().Text; got != text && (i == 0 || got != text[:1000000]+"changed"+text[1000007:]) {
				t.Fatalf("reply %d of %d bytes is wrong", i, size)
			}
		}
	}
}
