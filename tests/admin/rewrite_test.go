package admin_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// fromFile starts a server that has no setting but those of its config file.
func fromFile(t *testing.T, lines string) (s *harness.Server, path string) {
	t.Helper()
	s, path = harness.New(t, harness.KindRedRock), filepath.Join(t.TempDir(), "redrock.conf")
	s.Bare, s.Args = true, []string{path}
	text := "bind 127.0.0.1\nport " + s.PortText() + "\nenable-protected-configs yes\n" + lines
	for name, content := range map[string]string{path: text, filepath.Join(s.Dir, "users.acl"): ""} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	s.Start()
	return s, path
}

func TestRewriteRefusesSettingsThatNoStartCouldUse(t *testing.T) {
	t.Parallel()
	moved := "dir " + t.TempDir()
	for _, tc := range []struct{ file, set, want string }{
		{"", "maxrockmem 1000", "too small to run in"},
		{"", "maxrockpsmem 1mb", "too small to run in"},
		{"", "port 0", "nothing to listen on"},
		{"", `bind ""`, "nothing to listen on"},
		{"", `dbfilename ""`, "not a regular file"},
		{"", "dbfilename " + strings.Repeat("x", 300), "file name too long"},
		{"appendonly yes", moved, "the append-only log is still in"},
		{"nds yes", moved, "the NDS store is still under"},
		{"aclfile users.acl", moved, "users.acl: no such file"},
	} {
		s, path := fromFile(t, tc.file)
		before, _ := os.ReadFile(path) // it is read again below
		c := s.Client()
		c.Expect("CONFIG SET "+tc.set, "OK")
		c.Expect("CONFIG REWRITE", "(error) ERR Rewriting config file: ..."+tc.want+"...")
		if after, err := os.ReadFile(path); err != nil || string(after) != string(before) {
			t.Errorf("%s: the file has changed: %v", tc.set, err)
		}
		s.Kill()
	}
}

func TestAServerStartsWithItsLogAfterDBFilenameNamesAnOldSave(t *testing.T) {
	t.Parallel()
	for _, steps := range [][]string{
		{"CONFIG SET dbfilename new.rdb", "CONFIG SET appendonly yes", "CONFIG SET dbfilename dump.rdb", "CONFIG REWRITE"},
		{
			"CONFIG SET appendonly yes", "CONFIG REWRITE", "CONFIG SET appendonly no", "INCR n", "SAVE",
			"CONFIG SET dbfilename new.rdb", "CONFIG SET appendonly yes",
		},
	} {
		s, _ := fromFile(t, `save ""`)
		c := s.Client()
		for _, step := range slices.Concat([]string{"SET k old", "SAVE"}, steps, []string{"SET k new"}) {
			c.Must(strings.Fields(step)...)
			c.Await("INFO persistence", "...aof_rewrite_in_progress:0...aof_rewrite_scheduled:0...")
		}
		s.Restart()
		s.Client().Expect("GET k", `"new"`)
		if kept, _ := filepath.Glob(filepath.Join(s.Dir, "dump.rdb.kept-*")); len(kept) != 1 {
			t.Errorf("%q: the file that was passed over is kept as %q", steps, kept)
		}
	}
}

func TestAServerStartsFromWhateverItHasRewritten(t *testing.T) {
	t.Parallel()
	values := []string{"", "0", "1", "-1", "100", "65535", "2147483647", "9223372036854775807", "100mb", "yes", "no", "a b", "\"\n#\xff", "1 1", "5%"}
	// These would send the server to other addresses, keep the test from talking to it, or stall it.
	spared := []string{
		"port", "tls-port", "metrics-port", "bind", "statsd", "dir", "requirepass", "maxclients", "timeout", "maxmemory-clients",
		"maxrockmem", "maxrockpsmem", "maxpsmem", "shutdown-on-sigterm",
	}
	random := rand.New(rand.NewPCG(1, 1))
	s, _ := fromFile(t, "")
	rewrites := 0
	for range 12 {
		c := s.Client()
		var names []string
		for setting := range slices.Chunk(c.Must("CONFIG", "GET", "*").Strings(), 2) {
			if !slices.Contains(spared, setting[0]) {
				names = append(names, setting[0])
			}
		}
		for range 400 {
			c.Do("CONFIG", "SET", names[random.IntN(len(names))], values[random.IntN(len(values))])
		}
		if c.Do("CONFIG", "REWRITE").IsError() {
			continue
		}
		rewrites++
		want := c.Must("CONFIG", "GET", "*")
		c.Await("INFO persistence", "...aof_rewrite_in_progress:0...aof_rewrite_scheduled:0...")
		s.Restart()
		got := s.Client().Must("CONFIG", "GET", "*")
		for _, name := range names {
			if !got.Field(name).Equal(want.Field(name)) {
				t.Errorf("%s is %v, and was %v", name, got.Field(name), want.Field(name))
			}
		}
	}
	if rewrites < 6 {
		t.Errorf("only %d rewrites were accepted", rewrites)
	}
}
