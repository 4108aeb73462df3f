package nds

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// fillQueues gives a list and a stream so many entries. All but the last ten of
// the stream's are pending in the group g.
func fillQueues(t *testing.T, c *harness.Client, count int) {
	t.Helper()
	commands := [][]string{{"XGROUP", "CREATE", "stream", "g", "0", "MKSTREAM"}}
	for i := 1; i <= count; i++ {
		n := strconv.Itoa(i)
		commands = append(commands, []string{"RPUSH", "list", n}, []string{"XADD", "stream", n, "f", n})
		if i%10 == 0 && i < count {
			commands = append(commands, []string{"XREADGROUP", "GROUP", "g", "c" + strconv.Itoa(i%7), "STREAMS", "stream", ">"})
		}
		if len(commands) > 1000 || i == count {
			mustAll(t, c, commands)
			commands = nil
		}
	}
}

var smallQueueChanges = []string{
	"RPUSH list x", "LPUSH list x", "LPOP list", "RPOP list 9", "LSET list 1000 x", "LINSERT list BEFORE 500 x", "LREM list 1 700",
	"XADD stream * f v", "XDEL stream 1000", "XTRIM stream MINID 20", "XACK stream g 1500",
	"XREADGROUP GROUP g c1 COUNT 2 STREAMS stream >", "XCLAIM stream g new 0 900",
}

func TestSmallChangeToALongQueueIsASmallCommit(t *testing.T) {
	s := start(t, "--list-max-listpack-size", "2", "--stream-node-max-entries", "2")
	c := s.Client()
	fillQueues(t, c, 40_000) // a list of either one's nodes would take over 150 KB
	c.Must("NDS", "FLUSH")
	c.Must("CONFIG", "SET", "nds-sync", "yes")
	for _, line := range smallQueueChanges {
		before, err := s.WrittenBytes()
		check(t, err)
		c.Must(strings.Fields(line)...)
		after, err := s.WrittenBytes()
		if check(t, err); after-before < 100 || after-before > 64<<10 {
			t.Errorf("%s wrote %d bytes", line, after-before)
		}
	}
}

func TestRestartKeepsDeepTreesOfQueues(t *testing.T) {
	s := start(t, "--list-max-listpack-size", "2", "--stream-node-max-entries", "2", "--rock-page-size", "64")
	c := s.Client()
	fillQueues(t, c, 2000)
	c.Must("XGROUP", "CREATE", "stream", "idle", "$")
	c.Must("XGROUP", "DELCONSUMER", "stream", "g", "c3")
	c.Must("COPY", "list", "twin")
	c.Must("COPY", "stream", "other")
	state := func() (all string) {
		for _, key := range []string{"list", "twin", "stream", "other"} {
			all += c.Must("DUMP", key).Text
		}
		return all
	}
	for _, changes := range [][]string{nil, smallQueueChanges, {"LTRIM list 300 -300", "XTRIM stream MAXLEN 1", "XGROUP DESTROY other g"}} {
		for _, line := range changes {
			c.Must(strings.Fields(line)...)
		}
		c.Must("NDS", "FLUSH")
		want := state()
		if c = crash(s); c.InfoInt("rock_cold_reads") != 0 {
			t.Error("the start read nodes or pages")
		}
		if state() != want {
			t.Fatalf("after %q, a restart changed a value", changes)
		}
		c.Expect("DEBUG CHECK-INVARIANTS", "OK")
	}
}

func TestSkeletonsOfFormat1BecomeTrees(t *testing.T) {
	s := harness.New(t, harness.KindRedRock, "--nds", "yes")
	check(t, os.CopyFS(filepath.Join(s.Dir, "nds"), os.DirFS("testdata/version1")))
	s.Start()
	state := func(c *harness.Client) string { return c.Digest() + c.Must("DUMP", "stream").Text }
	want := state(s.Client())
	s.Client().Must("NDS", "FLUSH")
	if state(crash(s)) != want {
		t.Error("the converted store holds other values")
	}
	if starts := strings.Count(s.Log(), "Converting big values"); starts != 1 {
		t.Errorf("%d starts have converted values", starts)
	}
}
