package nds

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

const smallDisk = 64 << 20

func onSmallDisk(t *testing.T, flags []string, body func(s *harness.Server)) {
	t.Parallel()
	harness.OnSmallDisk(t, smallDisk, func(dir string) {
		s := harness.New(t, harness.KindRedRock, append([]string{"--nds", "yes", "--rock-memory", "8mb"}, flags...)...)
		s.Dir = dir
		s.Start()
		body(s)
	})
}

// takeTheRest has another program fill the disk to the last byte.
func takeTheRest(t *testing.T, s *harness.Server) {
	t.Helper()
	file, err := os.CreateTemp(s.Dir, "other")
	check(t, err)
	defer file.Close()
	if _, err := file.Write(make([]byte, smallDisk)); !errors.Is(err, syscall.ENOSPC) {
		t.Fatalf("filling the disk: %v", err)
	}
}

// fillFlushed flushes often, so that changes not yet flushed take little of the room.
// It waits out a refusal, as RocksDB frees the room of its old logs in the background.
func fillFlushed(c *harness.Client, keys int) {
	for i := range keys {
		harness.Poll(func() bool {
			return !c.Do("SET", fmt.Sprint("key:", i), noise(i, 50000)).IsError() || c.Do("NDS", "FLUSH").IsError()
		})
		c.Expect(fmt.Sprint("EXISTS key:", i), "(integer) 1")
		if i%50 == 49 {
			c.Must("NDS", "FLUSH")
		}
	}
}

func deleteKeys(c *harness.Client, from, to int) {
	command := []string{"DEL"}
	for i := from; i < to; i++ {
		command = append(command, fmt.Sprint("key:", i))
	}
	c.Must(command...)
}

func TestStartOnAFullDiskServesAndDeletesMakeRoom(t *testing.T) {
	onSmallDisk(t, nil, func(s *harness.Server) {
		c := s.Client()
		fillFlushed(c, 600)
		c.Must("SET", "logged", noise(1, 100000))
		c.Must("NDS", "FLUSH")
		digest := c.Digest()
		s.Kill()
		takeTheRest(t, s)
		s.Start()
		expectDigest(t, s.Client(), digest)
		s.Restart() // with no change, there is nothing that a stop must flush
		c = s.Client()
		c.Expect("SET a b", "(error) OOM ...")
		deleteKeys(c, 10, 600)
		c.Await("NDS FLUSH", "OK")
		c.Await("SET a b", "OK")
		digest = c.Digest()
		c.Must("NDS", "FLUSH")
		expectDigest(t, crash(s), digest)
	})
}

func TestDeletesMakeRoomWhileABigValueIsDirty(t *testing.T) {
	onSmallDisk(t, append(partFlags, "--repl-diskless-sync-delay", "0"), func(s *harness.Server) {
		c := s.Client()
		everyKind(t, c)
		args := []string{"SADD", "big"}
		for members := noise(0, 20000*500); members != ""; members = members[500:] {
			args = append(args, members[:500])
		}
		c.Must(args...)
		// A removal passes on a full disk, and this one changes nearly every page.
		rewriteBig := func(c *harness.Client) { c.Must("SPOP", "big", "5000") }
		fillFlushed(c, 500)
		s.Restart() // which leaves no log whose removal would make room
		c = s.Client()
		takeTheRest(t, s)
		before := s.TableSize()
		rewriteBig(c)
		c.Expect("NDS FLUSH", "(error) ...disk is full...")

		// A crash brings back the last flush without the deleted keys, and loses no moved one.
		mustAll(t, c, [][]string{{"RENAME", "big", "large"}, {"LTRIM", "list", "0", "1"}, {"SELECT", "4"}, {"MOVE", "twin", "5"}, {"FLUSHDB"}, {"SELECT", "0"}})
		deleteKeys(c, 0, 50)
		c.Expect("NDS FLUSH", "(error) ...disk is full...")
		s.AwaitLog("deletions were committed alone")
		harness.Eventually(t, "their space to be reclaimed", func() bool { return s.TableSize() < before-1<<20 })
		expectExport(t, s, c.Digest())
		c = crash(s)
		c.Expect("EXISTS key:49 large", "(integer) 0")
		c.Expect("SCARD big", "(integer) 20000")
		c.Expect("LLEN list", "(integer) 199")
		c.Digest() // every value can be read
		mustAll(t, c, [][]string{{"SELECT", "4"}})
		c.Expect("LLEN twin", "(integer) 199")
		c.Must("SELECT", "0")

		rewriteBig(c)
		c.Expect("NDS FLUSH", "(error) ...disk is full...")
		deleteKeys(c, 50, 500)
		c.Await("NDS FLUSH", "OK")
		c.Expect("DEBUG CHECK-INVARIANTS", "OK")
		digest := c.Digest()
		expectDigest(t, crash(s), digest)
	})
}

func TestSyncRefusesAChangeThatWouldHoldUpEveryReply(t *testing.T) {
	onSmallDisk(t, []string{"--nds-sync", "yes"}, func(s *harness.Server) {
		c := s.Client()
		members := []string{"SADD", "big"}
		for i := range 200 {
			members = append(members, noise(i, 50000))
		}
		c.Must(members...)
		fillFlushed(c, 500)
		takeTheRest(t, s)
		c.Await("SET absent value XX", "(error) OOM ...") // changes nothing until the server has noticed
		c.Expect("SPOP big 100", "(error) OOM ...Delete whole keys...")
		deleteKeys(c, 0, 500)
		c.Must("DEL", "big")
		c.Await("SET a b", "OK")
		crash(s).Expect("DBSIZE", "(integer) 1")
	})
}

// expectExport takes the way out that the errors give.
func expectExport(t *testing.T, s *harness.Server, digest string) {
	t.Helper()
	elsewhere := harness.New(t, harness.KindRedRock)
	export := exec.CommandContext(t.Context(), harness.Tool(t, "redis-cli"), "-p", s.PortText(), "--rdb", filepath.Join(elsewhere.Dir, "dump.rdb"))
	if out, err := export.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	elsewhere.Start()
	expectDigest(t, elsewhere.Client(), digest)
}
