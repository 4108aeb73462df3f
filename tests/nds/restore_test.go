package nds

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"redrock/tests/harness"
)

// shell runs an operator's commands in a folder, once the file system's clock has
// moved on from what the server last wrote.
func shell(t *testing.T, dir, commands string) {
	t.Helper()
	clock := func() time.Time {
		path := filepath.Join(dir, "clock")
		check(t, os.WriteFile(path, []byte("tick"), 0o600))
		stat, err := os.Stat(path)
		check(t, err)
		return stat.ModTime()
	}
	began := clock()
	harness.Eventually(t, "the clock to move", func() bool { return clock().After(began) })
	cmd := exec.CommandContext(t.Context(), "sh", "-ec", commands)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", commands, err, out)
	}
}

func TestBackupThatIsPutBackIsNeverPassedOver(t *testing.T) {
	for name, c := range map[string]struct {
		restore               string
		savesAgain, meanwhile bool
	}{
		"the last save":         {restore: "cp backup dump.rdb"},
		"with its times":        {restore: "cp -p backup dump.rdb"},
		"an earlier save":       {restore: "mv backup dump.rdb", savesAgain: true},
		"while the server runs": {restore: "cp backup dump.rdb", meanwhile: true},
		"in a copy of it all":   {restore: "cp -r nds copy; rm -r nds; mv copy nds; cp backup dump.rdb", savesAgain: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t)
			client := s.Client()
			client.Must("SET", "k", "good")
			client.Must("SAVE")
			shell(t, s.Dir, "cp -p dump.rdb backup")
			if client.Must("SET", "k", "worse"); c.savesAgain {
				client.Must("SAVE")
			}
			if client.Must("SET", "k", "bad"); !c.meanwhile {
				s.Stop()
			}
			if shell(t, s.Dir, c.restore); c.meanwhile {
				s.Stop()
			}
			expectRefusal(t, s, "move the NDS folder away")
			expectRefusal(t, s, "move the NDS folder away")
			shell(t, s.Dir, "mv nds away")
			s.Start()
			s.Client().Expect("GET k", `"good"`)
		})
	}
}

func TestImportedLogThatIsPutBackIsRefused(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--appendonly", "yes")
	s.Client().Must("SET", "k", "good")
	s.Restart("--nds", "yes")
	s.Client().Must("SET", "k", "bad")
	s.Stop()
	shell(t, s.Dir, "mv appendonlydir backup")
	s.Start()
	s.Stop()
	shell(t, s.Dir, "mv backup appendonlydir")
	expectRefusal(t, s, "may be a backup")
}

func TestOrdinaryStepsStillStart(t *testing.T) {
	t.Parallel()
	s := start(t, "--enable-protected-configs", "yes")
	count := int64(0)
	write := func() {
		t.Helper()
		if count++; s.Client().Must("INCR", "count").Int() != count {
			t.Fatalf("the count is not %d", count)
		}
	}
	for _, step := range []string{
		"true",
		"mkdir copy; cp -r nds copy; cp dump.rdb copy; rm -r nds dump.rdb; mv copy/* .; rmdir copy",
		"mkdir copy; cp -a nds dump.rdb copy; rm -r nds dump.rdb; mv copy/* .; rmdir copy",
		"tar -cf all.tar nds dump.rdb; rm -r nds dump.rdb; tar -xf all.tar",
		"chmod -R go-rwx .",
		"rm dump.rdb",
	} {
		write()
		s.Client().Must("SAVE")
		write()
		s.Stop()
		shell(t, s.Dir, step)
		s.Start()
		write()
		s.Restart()
	}
	s.Client().Must("SAVE")
	shell(t, s.Dir, "ln dump.rdb link; rm link")
	s.Client().Must("CONFIG", "SET", "dbfilename", "other.rdb")
	s.Client().Must("SAVE")
	write()
	s.Restart()
	for range 5 {
		write()
		s.Client().Must("SAVE")
		crash(s)
	}
	write()
}

func TestSaveWhileFlushesFailIsLoaded(t *testing.T) {
	t.Parallel()
	s := start(t, partFlags...)
	c := s.Client()
	everyKind(t, c)
	c.Must("NDS", "SNAPSHOT")
	mustAll(t, c, [][]string{{"DEL", "list"}, {"SET", "only", "in the file"}})
	c.Must("DEBUG", "ROCK-IO", "WRITE", "FAIL", "0", "-1")
	c.Expect("NDS FLUSH", "(error) ...")
	c.Expect("SET a b", "(error) MISCONF ...To get the data out...")
	s.AwaitLog("To get the data out")
	digest := c.Digest()
	c.Must("SAVE")
	s.Stop()
	s.Start()
	c = s.Client()
	expectDigest(t, c, digest)
	c.Must("NDS", "FLUSH")
	c.Expect("DEBUG CHECK-INVARIANTS", "OK")
	s.Kill()
	shell(t, s.Dir, "mv dump.rdb saved")
	s.Start()
	expectDigest(t, s.Client(), digest)

	// A snapshot that is restored does not give way to the file.
	s.Stop()
	shell(t, s.Dir, "mv saved dump.rdb; rm -r nds; cp -a snapshot nds")
	expectRefusal(t, s, "has newer data than the store")
}
