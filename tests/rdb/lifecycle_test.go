package rdb_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func expectNoTemporaryFile(t *testing.T, s *harness.Server) {
	t.Helper()
	if left, err := filepath.Glob(filepath.Join(s.Dir, "temp-[0-9]*.rdb")); err != nil || len(left) > 0 {
		t.Fatalf("temporary files %q remain (%v)", left, err)
	}
}

func TestWhatAShutdownSaves(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ rules, command, want string }{
		{"3600 1", "", `"v"`},
		{"3600 1", "SHUTDOWN", `"v"`},
		{"3600 1", "SHUTDOWN NOSAVE", "(nil)"},
		{"0", "", "(nil)"},
		{"", "SHUTDOWN SAVE", `"v"`},
	} {
		t.Run(tc.rules+"/"+tc.command, func(t *testing.T) {
			s := harness.RedRock(t, "--save", tc.rules, "--rock-evict-always", "yes", "--rdb-key-save-delay", "1000000000")
			c := s.Client()
			c.Must("SET", "k", "old")
			c.Must("BGSAVE")
			c.Must("SET", "k", "v")
			if tc.command != "" {
				c.Send(strings.Fields(tc.command)...)
				if err := s.Wait(); err != nil {
					t.Fatal(err)
				}
			} else {
				s.Stop()
			}
			expectNoTemporaryFile(t, s)
			s.Restart()
			s.Client().Expect("GET k", tc.want)
		})
	}
}

func TestASaveRuleFiresAndFlushAllIsSaved(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--save", "1 2")
	c := s.Client()
	c.Must("MSET", "a", "1", "b", "2")
	c.AwaitInfo("rdb_changes_since_last_save", "0")
	s.Kill()
	s.Restart("--save", "3600 1")
	c = s.Client()
	c.Expect("DBSIZE", "(integer) 2")
	c.AwaitInfo("rdb_last_load_keys_loaded", "2")
	c.Must("CONFIG", "SET", "rdb-key-save-delay", "1000000000")
	c.Must("BGSAVE")
	c.Must("FLUSHALL")
	c.AwaitInfo("rdb_bgsave_in_progress", "0")
	s.Kill()
	s.Restart()
	s.Client().Expect("DBSIZE", "(integer) 0")
}

func TestOneSaveAtATimeAndChangesDuringIt(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, "--rdb-key-save-delay", "1000000000").Client()
	c.Must("SET", "a", "1")
	c.Expect("BGSAVE", "Background saving started")
	for _, line := range []string{"BGSAVE", "BGSAVE SCHEDULE", "SAVE"} {
		c.Expect(line, "(error) ERR Background save already in progress")
	}
	c.Must("SET", "b", "1")
	during := c.Digest()
	c.Must("CONFIG", "SET", "rdb-key-save-delay", "0")
	c.AwaitInfo("rdb_bgsave_in_progress", "0")
	c.AwaitInfo("rdb_changes_since_last_save", "1")
	if after := c.Digest(); after != during {
		t.Fatalf("the digest was %s during the save and is %s", during, after)
	}
}

func TestAFailedSaveKeepsTheOldFileAndStopsWrites(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--save", "3600 1", "--rock-evict-always", "yes")
	c := s.Client()
	c.Must("SET", "a", "1")
	c.Must("SAVE")
	old := readFile(t, dumpPath(s))
	c.Must("SET", "b", "2")
	c.Must("DEBUG", "ROCK-IO", "READ", "FAIL", "0", "1000000")
	c.Expect("SAVE", "(error) ERR...")
	c.Must("BGSAVE")
	c.AwaitInfo("rdb_last_bgsave_status", "err")
	c.Expect("SET c 3", "(error) MISCONF...")
	c.Expect("SHUTDOWN", "(error) ERR Errors trying to SHUTDOWN. Check logs.")
	if !bytes.Equal(readFile(t, dumpPath(s)), old) {
		t.Fatal("a failed save changed the file")
	}
	expectNoTemporaryFile(t, s)
	c.Must("CONFIG", "SET", "stop-writes-on-bgsave-error", "no")
	c.Must("SET", "c", "3")
	c.Must("CONFIG", "SET", "stop-writes-on-bgsave-error", "yes")
	c.Must("DEBUG", "ROCK-IO", "READ", "OK")
	c.Must("SAVE")
	c.Must("SET", "d", "4")
}

func TestACrashDuringASaveLeavesTheOldFile(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--rdb-key-save-delay", "1000000000")
	c := s.Client()
	c.Must("SET", "k", "old")
	c.Must("SAVE")
	c.Must("SET", "k", "new")
	c.Must("BGSAVE")
	harness.Eventually(t, "a temporary file", func() bool {
		found, err := filepath.Glob(filepath.Join(s.Dir, "temp-*.rdb"))
		return err == nil && len(found) > 0
	})
	s.Kill()
	bystander := filepath.Join(s.Dir, "temp-backup.rdb")
	writeFile(t, bystander, nil)
	s.Restart()
	s.Client().Expect("GET k", `"old"`)
	expectNoTemporaryFile(t, s)
	if _, err := os.Stat(bystander); err != nil {
		t.Fatal(err)
	}
}

func TestADamagedFileStopsTheStart(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	s.Client().Must("SET", "key", "value")
	s.Client().Must("SAVE")
	file := readFile(t, dumpPath(s))
	if report, ok := run(t, s.Binary, "check-rdb", dumpPath(s)); !ok || !strings.Contains(report, "1 keys") {
		t.Fatalf("check-rdb says of a good file:\n%s", report)
	}
	for cause, damaged := range map[string][]byte{
		"wrong RDB checksum":     bytes.Replace(file, []byte("value"), []byte("valve"), 1),
		"unexpected end of data": file[:len(file)-12],
		"passes the end":         []byte("REDIS0009\x00\x01k\x81\x00\x00\x01\x00\x00\x00\x00\x00v"),
		"appears twice":          []byte("REDIS0004\x00\x01k\x01a\x00\x01k\x01b\xff"),
		"not an RDB file":        []byte("port 6380\n"),
	} {
		t.Run(cause, func(t *testing.T) { expectRefusal(t, damaged, cause) })
	}
	writeFile(t, dumpPath(s), []byte("REDIS0004\xfe\x10\x00\x01k\x01a\xff"))
	s.Kill()
	if log := s.StartFails(); !strings.Contains(log, "database 16") {
		t.Fatalf("a file with too many databases gave:\n%s", log)
	}
}

func TestLoadingIsAnnouncedAndCanBeStopped(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--save", "3600 1")
	s.Client().Must("DEBUG", "POPULATE", "1000")
	s.Stop()
	file := readFile(t, dumpPath(s))
	s.Args = append(s.Args, "--key-load-delay", "1000000")
	if err := s.Launch(); err != nil {
		t.Fatal(err)
	}
	s.AwaitLog("Loading RDB")
	c := s.Client()
	c.Expect("GET key:1", "(error) LOADING Redis is loading the dataset in memory")
	c.AwaitInfo("loading", "1")
	c.AwaitInfo("loading_total_bytes", fmt.Sprint(len(file)))
	s.Stop()
	if !bytes.Equal(readFile(t, dumpPath(s)), file) {
		t.Fatal("a shutdown during the load changed the file")
	}
}

func TestAServerFilledToRefusalRestartsWithLessMemory(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		flags     []string
		valueSize int
	}{
		"memory": {[]string{"--maxmemory", "3mb"}, 100},
		"disk":   {[]string{"--maxrockdisk", "8mb"}, 4000},
	} {
		t.Run(name, func(t *testing.T) {
			s := harness.RedRock(t, append(tc.flags, "--maxrockmem", "4mb", "--save", "3600 1")...)
			c := s.Client()
			for keys, refused := 0, false; !refused; {
				var batch [][]string
				for ; len(batch) < 500; keys++ {
					batch = append(batch, []string{"SET", fmt.Sprintf("%0100d", keys), fmt.Sprintf("%0*d", tc.valueSize, keys)})
				}
				replies, err := c.Conn.Pipeline(batch)
				if err != nil || keys > 100_000 {
					t.Fatalf("no refusal after %d keys: %v", keys, err)
				}
				refused = slices.ContainsFunc(replies, harness.Reply.IsError)
			}
			want := c.Digest()
			for _, limit := range []string{"4mb", "1mb"} {
				s.Restart("--maxrockmem", limit)
				if c = s.Client(); c.Digest() != want || c.InfoInt("key_in_disk_num") == 0 {
					t.Fatalf("with maxrockmem %s the data differs, or none is on disk", limit)
				}
			}
		})
	}
}

func TestABigValueSpillsWhileItLoads(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", "4mb", "--save", "3600 1")
	c := s.Client()
	c.Pipeline(slices.Repeat([][]string{{"RPUSH", "list", strings.Repeat("x", 4000)}}, 8000))
	s.Restart()
	c = s.Client()
	c.Expect("LLEN list", "(integer) 8000")
	if peak := c.InfoInt("used_memory_peak"); peak > 8<<20 {
		t.Fatalf("loading a list of 32 MB took %d bytes", peak)
	}
}
