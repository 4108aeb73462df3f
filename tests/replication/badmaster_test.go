package replication

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"redrock/tests/harness"
)

var (
	fakeID   = strings.Repeat("a", 40)
	fakeMark = strings.Repeat("b", 40)
)

// fakeMaster lets a test say what a master sends.
type fakeMaster struct {
	t        *testing.T
	listener net.Listener
	port     int
	rdb      string // of a real Redis that holds the key "fresh"
}

func newFakeMaster(t *testing.T) *fakeMaster {
	t.Helper()
	source := start(t, redis)
	source.c.Pipeline([][]string{{"SET", "fresh", noise(1000)}, {"SAVE"}})
	rdb, err := os.ReadFile(filepath.Join(source.Dir, "dump.rdb"))
	if err != nil {
		t.Fatal(err)
	}
	l, port := listen(t)
	return &fakeMaster{t, l, port, string(rdb)}
}

// accept goes through the handshake, and checks the PSYNC at its end.
func (m *fakeMaster) accept(psync string) *harness.Client {
	m.t.Helper()
	giveUp := time.AfterFunc(harness.Patience, func() { _ = m.listener.Close() })
	defer giveUp.Stop()
	socket, err := m.listener.Accept()
	if err != nil {
		m.t.Fatal(err)
	}
	c := harness.NewClient(m.t, harness.NewConn(socket))
	for {
		if got := strings.Join(c.Receive().Strings(), " "); !strings.HasPrefix(got, "PSYNC") {
			c.SendRaw("+OK\r\n")
		} else if harness.Matches(got, psync) {
			return c
		} else {
			m.t.Fatalf("got %s, want %s", got, psync)
		}
	}
}

func fullResync(payload string) string { return "+FULLRESYNC " + fakeID + " 1000\r\n\n\n" + payload }

func sized(rdb string) string { return fmt.Sprintf("$%d\r\n%s", len(rdb), rdb) }

func wire(lines ...string) string {
	var data []byte
	for _, line := range lines {
		data = harness.AppendCommand(data, strings.Fields(line)...)
	}
	return string(data)
}

func TestABadTransferLeavesTheOldData(t *testing.T) {
	t.Parallel()
	for _, load := range []string{"disabled", "swapdb"} {
		m, replica := newFakeMaster(t), start(t, redrock, "--repl-diskless-load", load)
		replica.c.Pipeline([][]string{{"SET", "old", "1"}, {"SAVE"}})
		before, half := replica.c.Digest(), m.rdb[:len(m.rdb)/2]
		for cause, answer := range map[string]string{
			"refused PSYNC":   "-ERR not now\r\n",
			"FULLRESYNC x":    "+FULLRESYNC x 1\r\n",
			"in place of its": fullResync("$-5\r\n"),
			"unexpected EOF":  fullResync("$EOF:" + fakeMark + "\r\n" + half),
			"cannot load":     fullResync(sized(half)),
			"wrong signature": fullResync(sized("<html>not a database</html>")),
			"checksum":        fullResync(sized(strings.Replace(m.rdb, "fresh", "flesh", 1))),
		} {
			replica.pointAt(m.port)
			c := m.accept("PSYNC ...")
			c.SendRaw(answer)
			c.Close()
			replica.c.AwaitInfo("master_link_last_error", "..."+cause+"...")
			held := m.accept("PSYNC ...")
			replica.expectInfo("master_link_status", "down")
			replica.c.Must("REPLICAOF", "NO", "ONE")
			held.ReadToEnd()
			if replica.c.Digest() != before {
				t.Fatalf("%s, %s: the data has changed", load, cause)
			}
		}
		replica.c.Must("DEBUG", "RELOAD", "NOSAVE")
		replica.c.Expect("KEYS *", `["old"]`)
	}
}

func TestAHalfSyncedReplicaSaysSo(t *testing.T) {
	t.Parallel()
	m, replica := newFakeMaster(t), start(t, redrock, "--repl-diskless-load", "swapdb")
	replica.c.Must("SET", "old", "1")
	replica.pointAt(m.port)
	c := m.accept("PSYNC ...")
	c.SendRaw(fullResync("$EOF:" + fakeMark + "\r\n" + m.rdb[:200]))
	replica.c.Await("GET old", "(error) LOADING ...")
	replica.c.Expect("ROLE", `["slave", "127.0.0.1", ..., "sync", (integer) -1]`)
	replica.expectInfo("master_link_status", "down")
	c.SendRaw(m.rdb[200:] + fakeMark + wire("SET next 1"))
	replica.c.Await("EXISTS old fresh next", "(integer) 2")

	// Data of the same history stays readable.
	c.Close()
	m.accept("PSYNC " + fakeID + " ...").SendRaw(fullResync("$EOF:" + fakeMark + "\r\n" + m.rdb[:200]))
	replica.c.AwaitInfo("async_loading", "1")
	replica.c.Expect("GET next", `"1"`)
	replica.c.Expect("REPLICAOF NO ONE", "(error) LOADING ...")
	replica.Stop()
}

func TestABadStream(t *testing.T) {
	t.Parallel()
	m, replica := newFakeMaster(t), start(t, redrock)
	replica.pointAt(m.port)
	c := m.accept("PSYNC ...")
	applied := wire("SELECT 2", "INCR n")
	resume := fmt.Sprint("PSYNC ", fakeID, " ", 1001+len(applied))
	c.SendRaw(fullResync(sized(m.rdb)) + applied + wire("MULTI", "INCR n") + "*1\r\n$4\r\nEX")
	replica.c.AwaitInfo("slave_repl_offset", fmt.Sprint(1000+len(applied)))
	c.Close()

	c = m.accept(resume)
	c.SendRaw("+CONTINUE\r\n")
	replica.c.Must("CONFIG", "SET", "repl-timeout", "1")
	c.ReadToEnd() // a silent master is dropped
	replica.c.Must("CONFIG", "SET", "repl-timeout", "60")
	c = m.acceptAfterTimeouts(replica, resume)
	c.SendRaw("+CONTINUE\r\n" + wire("MULTI", "INCR n", "EXEC"))
	replica.c.Must("SELECT", "2")
	replica.c.Await("GET n", `"2"`)

	for _, damage := range []string{"DEL fresh\r\n", "*2\r\n$3\r\nDEL\r\n$5\r\nfreshly", "*x\r\n"} {
		c.SendRaw(damage)
		c.ReadToEnd()
		c = m.accept("PSYNC ? -1")
		replica.expectInfo("master_link_last_error", "the master's stream is corrupt...")
		replica.c.Must("SELECT", "0")
		replica.c.Expect("EXISTS fresh", "(integer) 1")
		c.SendRaw(fullResync(sized(m.rdb)))
		replica.awaitLink("up")
	}
}

// acceptAfterTimeouts passes over the tries that the replica may have given up.
func (m *fakeMaster) acceptAfterTimeouts(replica *node, psync string) *harness.Client {
	m.t.Helper()
	_ = m.listener.Close()
	m.listener, m.port = listen(m.t)
	replica.pointAt(m.port)
	return m.accept(psync)
}

func TestAReplicaThatCannotLoadBacksOff(t *testing.T) {
	t.Parallel()
	for _, load := range []string{"disabled", "swapdb"} {
		t.Run(load, func(t *testing.T) {
			t.Parallel()
			m, replica := newFakeMaster(t), start(t, redrock, "--repl-diskless-load", load)
			replica.pointAt(m.port)
			for failures, pause := range []string{"1s", "2s", "4s"} {
				m.accept("PSYNC ...").SendRaw(fullResync(sized("REDIS0099" + m.rdb[9:])))
				replica.AwaitLog(fmt.Sprintf(`"failures": %d, "pause": "%s"`, failures+1, pause))
			}
			replica.expectInfo("master_sync_failures", "3")
			replica.expectInfo("master_link_last_error", "cannot load the master's data: ...99...")

			replica.c.Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", m.port), "OK Already connected to specified master")
			replica.expectInfo("master_link_retry_in_seconds", "0")
			m.accept("PSYNC ...").SendRaw(fullResync(sized(m.rdb)))
			replica.awaitLink("up")
			replica.expectInfo("master_sync_failures", "0")
		})
	}
}

func TestAReplicaThatCannotSaveDropsItsLink(t *testing.T) {
	t.Parallel()
	master, replica := pair(t, redrock, redrock)
	file := filepath.Join(replica.Dir, "dump.rdb")
	harness.Eventually(t, "a folder to take the RDB file's place", func() bool { return os.Remove(file) == nil && os.Mkdir(file, 0o700) == nil })
	replica.c.Pipeline([][]string{{"CONFIG", "SET", "save", "3600 1"}, {"BGSAVE"}})
	replica.c.AwaitInfo("rdb_last_bgsave_status", "err")
	master.c.Must("SET", "k", "v")
	replica.c.AwaitInfo("master_link_last_error", "this server cannot save...")
	replica.c.Must("CONFIG", "SET", "replica-ignore-disk-write-errors", "yes")
	master.expectCopies(replica)
	master.expectSyncs(1, 1)
}
