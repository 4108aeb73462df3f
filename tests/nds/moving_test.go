package nds

import (
	"flag"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"redrock/tests/harness"
)

var writeFixture = flag.String("write-fixture", "", "a new folder, to keep a store of this version in")

// contents reads the RDB file and the log.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, "appendonlydir", "*"))
	files := map[string]string{}
	for _, path := range append(paths, filepath.Join(dir, "dump.rdb")) {
		data, _ := os.ReadFile(path) // a missing file reads as empty
		files[path] = string(data)
	}
	return files
}

func TestMovingIn(t *testing.T) {
	for _, appendOnly := range []string{"no", "yes"} {
		t.Run("appendonly "+appendOnly, func(t *testing.T) {
			s := harness.RedRock(t, "--appendonly", appendOnly, "--maxrockmem", "2mb")
			c := s.Client()
			c.Must("FUNCTION", "LOAD", library)
			fill(t, c, 3000, 1000)
			if c.Must("SAVE"); appendOnly == "yes" {
				c.Must("SET", "only", "in the log")
			}
			digest := c.Digest()
			s.Stop()
			before := contents(t, s.Dir)

			s.Args = append(s.Args, "--nds", "yes", "--key-load-delay", "100000")
			check(t, s.Launch())
			s.AwaitLog("Importing")
			s.Kill()
			s.Restart("--key-load-delay", "0")
			expectDigest(t, s.Client(), digest)
			s.Client().Must("DEL", "key:1")
			s.Restart()
			c = s.Client()
			c.Expect("EXISTS key:1 key:2", "(integer) 1")
			c.Expect("FCALL answer 0", "(integer) 42")
			if !maps.Equal(before, contents(t, s.Dir)) {
				t.Error("the imported files have changed")
			}
		})
	}
}

func TestMovingOut(t *testing.T) {
	s := start(t)
	c := s.Client()
	c.Must("SET", "a", "1")
	c.Must("SAVE")
	c.Must("SET", "a", "2")
	s.Stop()
	s.Args = append(s.Args, "--nds", "no")
	expectRefusal(t, s, "run SAVE")

	s.Restart("--nds", "yes")
	s.Client().Must("SAVE")
	s.Restart("--nds", "no")
	c = s.Client()
	c.Expect("INCR a", "(integer) 3")
	c.Must("SAVE")
	if reply := c.Run("NDS FLUSH"); !reply.IsError() || c.InfoInt("nds_enabled") != 0 {
		t.Errorf("with nds no, NDS FLUSH gave %v", reply)
	}
	s.Restart()
	s.Client().Expect("GET a", `"3"`)
	s.Stop()

	s.Args = append(s.Args, "--nds", "yes")
	expectRefusal(t, s, "move the NDS folder away")
	check(t, os.RemoveAll(filepath.Join(s.Dir, "nds")))
	s.Start()
	s.Client().Expect("GET a", `"3"`)
}

func startFromCopy(t *testing.T, store string) *harness.Client {
	t.Helper()
	s := harness.New(t, harness.KindRedRock, "--nds", "yes")
	check(t, os.CopyFS(filepath.Join(s.Dir, "nds"), os.DirFS(store)))
	s.Start()
	return s.Client()
}

func TestSnapshot(t *testing.T) {
	s := start(t, partFlags...)
	c := s.Client()
	c.Must("NDS", "SNAPSHOT")
	everyKind(t, c)
	c.Must("SET", "unflushed", "until the snapshot")
	digest, snapshot := c.Digest(), filepath.Join(s.Dir, "snapshot")
	c.Must("NDS", "SNAPSHOT")
	for _, line := range []string{"FLUSHALL", "NDS FLUSH", "PURGEROCKSDB"} {
		c.Run(line)
	}
	expectDigest(t, startFromCopy(t, snapshot), digest)
	if *writeFixture != "" {
		check(t, os.CopyFS(*writeFixture, os.DirFS(snapshot)))
	}

	check(t, os.Remove(filepath.Join(snapshot, "REDROCK")))
	if reply := c.Run("NDS SNAPSHOT"); !reply.IsError() {
		t.Errorf("a snapshot over a folder that is not ours: %v", reply)
	}
}

// A store of each released format is kept in testdata, and never changed.
func TestFixtureOfVersion1(t *testing.T) {
	c := startFromCopy(t, "testdata/version1")
	fresh := start(t, partFlags...).Client()
	everyKind(t, fresh)
	fresh.Must("SET", "unflushed", "until the snapshot")
	expectDigest(t, c, fresh.Digest())
	c.Expect("FCALL answer 0", "(integer) 42")
	if pending := c.Run("XPENDING stream g").Elems[0].Int(); pending != 5 {
		t.Errorf("%d entries are pending", pending)
	}
}
