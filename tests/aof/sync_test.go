package aof_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

var (
	oneFailedSync = faultydisk.Fault{Calls: faultydisk.Sync, Name: "*.incr.aof", Err: syscall.EIO, Count: 1}
	noRewrites    = faultydisk.Fault{Calls: faultydisk.Create, Name: "temp-rewriteaof-*", Err: syscall.EIO}
)

// pages is a value that spans several pages of the log.
var pages = strings.Repeat("v", 20_000)

// inDoubt returns a server whose log has lost a write to a failed sync, and whose
// rewrites fail until the disk is healed.
func inDoubt(t *testing.T, args ...string) (*faultydisk.Disk, *harness.Server) {
	t.Helper()
	disk := faultydisk.Mount(t)
	s := disk.RedRock(logging(args...)...)
	s.Client().Must("SET", "before", "v")
	rewrite(s.Client())
	disk.Inject(oneFailedSync)
	disk.Inject(noRewrites)
	_, _ = s.Client().Conn.Do("SET", "doubtful", pages) // under always there is no reply
	s.Client().AwaitInfo("aof_last_bgrewrite_status", "err")
	return disk, s
}

// cutPower restarts the server on what was synced.
func cutPower(disk *faultydisk.Disk, s *harness.Server, seed faultydisk.Seed) *harness.Client {
	s.Kill()
	disk.PowerCut(seed)
	s.Start()
	return s.Client()
}

func TestAlwaysAcknowledgesNothingUntilAFailedSyncIsRepaired(t *testing.T) {
	t.Parallel()
	disk, s := inDoubt(t, "--appendfsync", "always")
	c := s.Client()
	harness.Eventually(t, "a second try", func() bool { return c.InfoInt("aof_rewrites_consecutive_failures") >= 2 })
	const refusal = "(error) MISCONF Errors writing to the AOF file: Input/output error"
	c.Expect("SET k v", refusal)
	c.Expect(`EVAL "return redis.call('SET', 'k', 'v')" 0`, "(error) MISCONF ...")
	c.Expect("GET before", `"v"`)
	c.Expect("INFO persistence", "...aof_last_write_status:err...")

	c.Must("CONFIG", "SET", "appendfsync", "no")
	c.Await("SET k v PX 1", "OK")
	c.Must("CONFIG", "SET", "appendfsync", "always")
	c.Await("GET k", "(nil)") // its deletion holds up no read
	c.Expect("SET k v", refusal)

	disk.Heal()
	c.Await("SET after v", "OK")
	cutPower(disk, s, faultydisk.DropAll).Expect("EXISTS before doubtful after", "(integer) 3")
}

func TestTheRepairOutlasts(t *testing.T) {
	t.Parallel()
	for name, event := range map[string]func(*harness.Server){
		"failed rewrites": func(*harness.Server) {},
		"rotation": func(s *harness.Server) {
			c := s.Client()
			c.Must("CONFIG", "SET", "auto-aof-rewrite-percentage", "0", "auto-aof-rotate-max-size", "100")
			c.Await("SET rotates "+pages, "OK")
		},
		"a kill": func(s *harness.Server) {
			s.Kill()
			s.Start()
		},
		"a forced stop": func(s *harness.Server) {
			c := s.Client()
			c.Expect("SHUTDOWN", "(error) ERR Errors trying to SHUTDOWN...")
			c.Expect("SHUTDOWN", "(error) ERR Errors trying to SHUTDOWN...")
			c.Send("SHUTDOWN", "FORCE")
			_ = s.Wait() // the start shows whether it has ended
			s.Start()
		},
		"switching the log off and on": func(s *harness.Server) {
			s.Client().Must("CONFIG", "SET", "appendonly", "no")
			s.Client().Must("CONFIG", "SET", "appendonly", "yes")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			disk, s := inDoubt(t)
			event(s)
			c := s.Client()
			c.AwaitInfo("aof_rewrite_scheduled", "1")
			disk.Heal()
			c.Await("INFO persistence", "...aof_rewrite_in_progress:0...aof_rewrite_scheduled:0...aof_last_bgrewrite_status:ok...")
			want := c.Digest()
			if got := cutPower(disk, s, faultydisk.DropAll).Digest(); got != want {
				t.Fatalf("the digest is %s, want %s", got, want)
			}
		})
	}
}

func TestAShutdownRepairsAFailedSync(t *testing.T) {
	t.Parallel()
	disk := faultydisk.Mount(t)
	s := disk.RedRock(logging("--appendfsync", "no", "--rdb-key-save-delay", "1000000000")...)
	c := s.Client()
	c.Must("SET", "k", pages)
	c.Must("BGSAVE") // keeps the rewrite from starting
	disk.Inject(oneFailedSync)
	s.Stop()
	if disk.Hits() != 1 {
		t.Fatal("no sync has failed")
	}
	cutPower(disk, s, faultydisk.DropAll).Expect("STRLEN k", "(integer) 20000")
}

func TestAPowerCutBeforeTheRepairKeepsWhatWasSynced(t *testing.T) {
	t.Parallel()
	disk, s := inDoubt(t)
	c := s.Client()
	c.Await("SET later v", "OK")
	c.Must("CONFIG", "SET", "aof-disable-auto-gc", "yes")
	c.Must("CONFIG", "SET", "aof-disable-auto-gc", "no") // syncs the newest file
	cutPower(disk, s, faultydisk.DropAll).Expect("MGET before doubtful later", `["v", (nil), (nil)]`)
}

// Each call that changes the log's folder fails in turn, during rotations and a rewrite.
func TestAFailedChangeOfFilesLosesNoAcknowledgedWrite(t *testing.T) {
	t.Parallel()
	for _, calls := range []faultydisk.Call{faultydisk.SyncFolder, faultydisk.Rename, faultydisk.Create, faultydisk.Sync} {
		t.Run(strconv.Itoa(int(calls)), func(t *testing.T) {
			t.Parallel()
			for after, struck := 0, true; struck; after++ {
				t.Run(strconv.Itoa(after), func(t *testing.T) { struck = failOnce(t, calls, after) })
			}
		})
	}
}

func failOnce(t *testing.T, calls faultydisk.Call, after int) (struck bool) {
	disk := faultydisk.Mount(t)
	s := disk.RedRock(rotating("100", "--appendfsync", "always", "--hz", "100")...)
	name := map[faultydisk.Call]string{faultydisk.SyncFolder: folderName, faultydisk.Sync: "temp-*"}[calls]
	disk.Inject(faultydisk.Fault{Calls: calls, Name: name, Err: syscall.EIO, After: after, Count: 1})
	c, text := s.Client(), strings.Repeat("v", 100)
	c.Must("SET", "a", text)
	c.Must("BGREWRITEAOF")
	c.AwaitInfo("aof_rewrite_in_progress", "0")
	c.Must("SET", "b", text)
	struck = disk.Hits() > 0
	disk.Heal()
	cutPower(disk, s, faultydisk.Seed(after%int(faultydisk.FirstRandom))).Expect("EXISTS a b", "(integer) 2")
	return struck
}

func TestAStartOnAFullDiskServesReadsAndWaitsForRoom(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(*testing.T, *harness.Server){
		"a torn end": func(t *testing.T, s *harness.Server) {
			s.Restart(logging()...)
			s.Stop()
			write(t, inFolder(s, firstFile), "*2\r\n")
		},
		"no log yet": func(*testing.T, *harness.Server) {},
		"an old single file": func(t *testing.T, s *harness.Server) {
			check(t, os.Rename(filepath.Join(s.Dir, "dump.rdb"), filepath.Join(s.Dir, "appendonly.aof")))
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			disk := faultydisk.Mount(t)
			s := disk.RedRock("--rocksdb_folder", t.TempDir())
			s.Client().Must("SET", "k", "v")
			s.Client().Must("SAVE")
			s.Stop()
			prepare(t, s)
			disk.Inject(faultydisk.Fault{Calls: faultydisk.Write | faultydisk.Create, Err: syscall.ENOSPC})
			for range 2 {
				s.Restart(logging()...)
				s.Client().Expect("GET k", `"v"`)
				s.Client().Expect("SET k w", "(error) MISCONF Errors writing to the AOF file: No space left on device")
			}
			disk.Heal()
			s.Client().Await("SET k w", "OK")
			s.Restart()
			s.Client().Expect("GET k", `"w"`)
		})
	}
}

func TestTheFirstRewriteIsTriedAgainSoonAfterAFault(t *testing.T) {
	t.Parallel()
	disk := faultydisk.Mount(t)
	s := disk.RedRock("--hz", "100")
	c := s.Client()
	c.Must("SET", "k", "v")
	// After four failures any other rewrite would wait for minutes.
	disk.Inject(faultydisk.Fault{Calls: faultydisk.Write, Name: "temp-rewriteaof-*", Err: syscall.EIO, Count: 4})
	c.Must("CONFIG", "SET", "appendonly", "yes")
	s.AwaitLog("rewrite finished successfully")
	s.Restart("--appendonly", "yes")
	s.Client().Expect("GET k", `"v"`)
}
