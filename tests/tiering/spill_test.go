package tiering_test

import (
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// expectBytes reads some of the protocol.
func expectBytes(t *testing.T, c *harness.Client, want string) {
	t.Helper()
	got := make([]byte, len(want))
	if _, err := io.ReadFull(c.Conn, got); err != nil || string(got) != want {
		t.Fatalf("got %.60q, want %.60q: %v", got, want, err)
	}
}

// expectArray reads an array of all the values, one at a time.
func (d dataset) expectArray(t *testing.T, c *harness.Client) {
	t.Helper()
	expectBytes(t, c, fmt.Sprintf("*%d\r\n", d.count))
	for _, key := range d.keys() {
		if reply := c.Receive(); reply.Text != valueFor(key, d.size) {
			t.Fatalf("%s came back as %.60v", key, reply)
		}
	}
}

func (d dataset) mget() []string { return append([]string{"MGET"}, d.keys()...) }

// queue opens a transaction with these commands.
func queue(c *harness.Client, commands ...[]string) {
	c.Must("MULTI")
	c.Pipeline(commands)
}

func TestRepliesOfOneStepStayWithinTheBound(t *testing.T) {
	t.Parallel()
	const limit = 32 << 20
	small, large := dataset{"small", 20_000, 8000}, dataset{"large", 800, 200_000}
	s := harness.RedRock(t, "--maxrockmem", strconv.Itoa(limit), "--hash-max-rock-entries", "1000")
	c := s.Client()
	small.write(c)
	large.write(c)
	for sets := range slices.Chunk(small.sets(), 100) {
		var commands [][]string
		for _, set := range sets {
			commands = append(commands, []string{"RPUSH", "list", set[2]}, []string{"HSET", "hash", set[1], set[2]})
		}
		c.Pipeline(commands)
	}

	for _, d := range []dataset{small, large} {
		c.Send(d.mget()...)
		d.expectArray(t, c)
		queue(c, d.gets()...)
		c.Send("EXEC")
		d.expectArray(t, c)
	}
	c.Send(append([]string{"HMGET", "hash"}, small.keys()...)...)
	small.expectArray(t, c)

	queue(c, []string{"LRANGE", "list", "0", "-1"}, []string{"LPOP", "list", strconv.Itoa(small.count)})
	c.SendRaw("EXEC\r\nEXISTS list\r\n")
	expectBytes(t, c, "*2\r\n")
	small.expectArray(t, c)
	small.expectArray(t, c)
	c.ExpectNext("(integer) 0")

	expectPeakRSS(t, s, limit)
	s.AwaitNoSpillFiles()
}

// spilledReply starts a server on which one client has a reply on disk, of which
// it has read nothing.
func spilledReply(t *testing.T) (s *harness.Server, d dataset, reader, other *harness.Client) {
	t.Helper()
	t.Parallel()
	s, d = harness.RedRock(t, "--maxrockmem", "8mb"), dataset{"key", 6000, 10_000}
	reader, other = s.Client(), s.Client()
	d.write(other)
	reader.Send(d.mget()...)
	harness.Eventually(t, "a reply on disk", func() bool { return other.InfoInt("rock_spilled_reply_bytes") > 0 })
	return s, d, reader, other
}

func TestASpilledReplyIsOfItsMoment(t *testing.T) {
	s, d, reader, other := spilledReply(t)
	other.Must("FLUSHALL")
	awaitInfoAtMost(t, other, "used_memory", 8<<20)
	reader.Send("QUIT")
	d.expectArray(t, reader)
	if rest := reader.ReadToEnd(); rest != "+OK\r\n" {
		t.Errorf("the reply was followed by %.60q", rest)
	}
	s.AwaitNoSpillFiles()
}

func TestASpilledReplyGoesWithItsClient(t *testing.T) {
	s, _, reader, other := spilledReply(t)
	if len(s.SpillFiles()) == 0 {
		t.Fatal("the reply has no file")
	}
	reader.Close()
	s.AwaitNoSpillFiles()
	other.AwaitInfo("connected_clients", "1")
}

func TestADamagedSpilledReplyEndsItsConnection(t *testing.T) {
	s, d, reader, other := spilledReply(t)
	file, err := os.OpenFile(s.SpillFiles()[0], os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := file.WriteAt([]byte("damage"), other.InfoInt("rock_spilled_reply_bytes")-1000); err != nil {
		t.Fatal(err)
	}
	var whole strings.Builder
	fmt.Fprintf(&whole, "*%d\r\n", d.count)
	for _, key := range d.keys() {
		fmt.Fprintf(&whole, "$%d\r\n%s\r\n", d.size, valueFor(key, d.size))
	}
	if got := reader.ReadToEnd(); len(got) == whole.Len() || !strings.HasPrefix(whole.String(), got) {
		t.Errorf("got %d of %d bytes, which should be a proper prefix", len(got), whole.Len())
	}
	s.AwaitLog("a temporary file is damaged")
	d.verify(t, other)
}

func TestAFailedReadDropsWhatWasSpilled(t *testing.T) {
	t.Parallel()
	s, d := harness.RedRock(t, "--maxrockmem", "8mb"), dataset{"key", 6000, 10_000}
	c := s.Client()
	d.write(c)
	c.Must("ROCKALL")
	c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "5000", "1")
	if reply := c.Do(d.mget()...); !reply.IsError() {
		t.Errorf("MGET got %d elements", len(reply.Elems))
	}
	expectInfo(t, c, "rock_spilled_reply_bytes", 1, math.MaxInt64)
	s.AwaitNoSpillFiles()
}

func TestALargeReplyStaysInMemoryOnAFullDisk(t *testing.T) {
	t.Parallel()
	harness.OnSmallDisk(t, smallDisk, func(dir string) {
		s, d := harness.New(t, harness.KindRedRock, "--maxrockmem", "8mb"), dataset{"key", 2400, 10_000}
		s.Dir = dir
		s.Start()
		c := s.Client()
		d.write(c)
		c.Send(d.mget()...)
		d.expectArray(t, c)
		expectInfo(t, c, "rock_spilled_reply_bytes", 0, 0)
		expectInfo(t, c, "rock_disk_write_errors", 0, 0)
	})
}
