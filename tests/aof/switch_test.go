package aof_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/faultydisk"
	"redrock/tests/harness"
)

const withLog, withoutLog = "yes", "no"

// A folder is a server's dir, which is started with and without the log.
type folder struct {
	*harness.Server
	t *testing.T
}

func newFolder(t *testing.T, kind harness.Kind) folder {
	return folder{harness.New(t, kind, "--save", "3600 1"), t}
}

func (f folder) dump() string { return filepath.Join(f.Dir, "dump.rdb") }

// serves expects the value of n, runs some commands, and leaves the server running.
func (f folder) serves(appendOnly string, n int, lines ...string) {
	f.t.Helper()
	f.Restart("--appendonly", appendOnly)
	c := f.Client()
	if got := c.Must("GET", "n").Text; got != strconv.Itoa(n) && (n != 0 || got != "") {
		f.t.Fatalf("n is %q, want %d", got, n)
	}
	for _, line := range lines {
		c.Expect(line, "...")
		awaitRewrite(c)
	}
}

func (f folder) refuses(appendOnly, reason string) {
	f.t.Helper()
	if f.Running() {
		f.Stop()
	}
	f.Args = append(f.Args, "--appendonly", appendOnly)
	before := len(f.Log())
	if log := f.StartFails()[before:]; !strings.Contains(log, reason) {
		f.t.Fatalf("want %q in:\n%s", reason, log)
	}
}

// kept returns the content of the RDB files that have been kept aside.
func (f folder) kept() (contents string) {
	paths, _ := filepath.Glob(f.dump() + ".kept-*") // the pattern is valid
	for _, path := range paths {
		contents += read(f.t, path)
	}
	return contents
}

const (
	foreignFile = "away to load the RDB file"
	newerLog    = "start with appendonly yes, and run SAVE"
	noSaves     = `CONFIG SET save ""`
)

func TestOrdinaryCyclesStart(t *testing.T) {
	t.Parallel()
	for name, story := range map[string]func(*testing.T, folder){
		"saves, stops and kills": func(_ *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", "SAVE", "INCR n")
			f.serves(withLog, 2, "SAVE", "INCR n", "BGREWRITEAOF")
			f.Kill()
			f.serves(withLog, 3, "DEBUG RELOAD", "FLUSHALL")
			f.serves(withLog, 0)
		},
		"switching on and off at starts": func(_ *testing.T, f folder) {
			f.serves(withoutLog, 0, "INCR n")
			f.serves(withLog, 1, noSaves)
			f.serves(withoutLog, 1, noSaves)
			f.serves(withLog, 1, "INCR n", "SAVE")
			f.Kill()
			f.serves(withoutLog, 2)
		},
		"switching on and off while running": func(_ *testing.T, f folder) {
			f.serves(withoutLog, 0, "INCR n", "SAVE", "CONFIG SET appendonly yes", "INCR n")
			f.serves(withLog, 2, "CONFIG SET appendonly no")
			f.serves(withLog, 2, "CONFIG SET appendonly no", "INCR n")
			f.serves(withoutLog, 3, "INCR n", "BGREWRITEAOF")
			f.serves(withLog, 4)
		},
		"a save under another name": func(_ *testing.T, f folder) {
			f.Args = append(f.Args, "--enable-protected-configs", "yes")
			f.serves(withLog, 0, "INCR n", "SAVE", "CONFIG SET dbfilename other.rdb")
			f.serves(withLog, 1)
		},
		"a copy of the whole folder": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", "SAVE", "INCR n", noSaves)
			f.Stop()
			copied := newFolder(t, harness.KindRedRock)
			check(t, os.CopyFS(copied.Dir, os.DirFS(f.Dir)))
			copied.serves(withLog, 2)
		},
		"a full sync": func(t *testing.T, f folder) {
			master := harness.RedRock(t, "--repl-diskless-sync-delay", "0")
			master.Client().Must("SET", "n", "7")
			f.serves(withLog, 0, "SAVE", "REPLICAOF 127.0.0.1 "+master.PortText())
			f.Client().AwaitInfo("master_link_status", "up")
			awaitRewrite(f.Client())
			f.Kill()
			f.serves(withLog, 7)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t, harness.KindRedRock)
			if story(t, f); f.kept() != "" {
				t.Error("a file was kept aside")
			}
		})
	}
}

func TestNoDataIsPassedOverAndThenOverwritten(t *testing.T) {
	t.Parallel()
	for name, story := range map[string]func(*testing.T, folder){
		"a backup in the file's place": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", "SAVE")
			backup := read(t, f.dump())
			f.serves(withLog, 1, "INCR n")
			f.Stop()
			write(t, f.dump(), backup)
			f.Args = append(f.Args, "--nds", "yes")
			f.refuses(withLog, foreignFile)
			f.Args = append(f.Args, "--nds", "no")
			f.refuses(withLog, foreignFile)
			check(t, os.RemoveAll(inFolder(f.Server, "")))
			f.serves(withLog, 1)
		},
		"a backup of the last save, after a crash": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", "SAVE", "INCR n")
			f.Kill()
			write(t, f.dump(), read(t, f.dump()))
			f.refuses(withLog, foreignFile)
			f.serves(withoutLog, 1, "CONFIG SET appendonly yes")
			if !strings.Contains(read(t, inFolder(f.Server, firstFile)), "INCR") {
				t.Error("the log that was passed over is gone")
			}
			f.serves(withLog, 1)
		},
		"a backup that was moved away and back": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", "SAVE", "INCR n", noSaves)
			check(t, os.Rename(f.dump(), f.dump()+".backup"))
			f.Stop()
			check(t, os.Rename(f.dump()+".backup", f.dump()))
			f.refuses(withLog, foreignFile)
		},
		"a backup put back while the server runs": func(t *testing.T, f folder) {
			for _, appendOnly := range []string{withoutLog, withLog} {
				f.serves(appendOnly, 0, "SET k "+appendOnly, "SAVE")
				backup := read(t, f.dump())
				f.serves(appendOnly, 0, "SET k later")
				write(t, f.dump(), backup)
				if f.Stop(); !strings.Contains(f.kept(), backup) {
					t.Errorf("with appendonly %s the backup is gone", appendOnly)
				}
			}
		},
		"a log that has fallen behind": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n")
			f.serves(withoutLog, 1, "INCR n")
			f.refuses(withLog, foreignFile)
			f.serves(withoutLog, 2, "CONFIG SET appendonly yes", "CONFIG SET appendonly no", "INCR n")
			f.refuses(withLog, foreignFile)
			check(t, os.Remove(f.dump()))
			f.serves(withLog, 2)
		},
		"a file that has fallen behind": func(_ *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", noSaves)
			f.refuses(withoutLog, newerLog)
			f.serves(withLog, 1, "SAVE", "INCR n")
			f.Kill()
			f.refuses(withoutLog, newerLog)
		},
		"a lost manifest": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n", noSaves)
			f.Stop()
			check(t, os.Remove(inFolder(f.Server, manifestName)))
			f.refuses(withLog, "manifest is missing")
		},
		"turns with Redis": func(t *testing.T, f folder) {
			f.serves(withLog, 0, "INCR n")
			f.Stop()
			redis := newFolder(t, harness.KindRedis)
			redis.Dir = f.Dir
			redis.serves(withLog, 1, "INCR n")
			redis.Stop()
			saved := read(t, f.dump())
			f.serves(withLog, 2, "INCR n")
			if f.serves(withLog, 3); f.kept() != saved {
				t.Error("the file that Redis has saved is gone")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			story(t, newFolder(t, harness.KindRedRock))
		})
	}
}

// The power is cut before each sync: of the start that makes the first base, of
// a save beside the log, and of the stop.
func TestSwitchingOnIsSafeAtEveryMoment(t *testing.T) {
	t.Parallel()
	disk := faultydisk.Mount(t)
	s := disk.RedRock("--rocksdb_folder", t.TempDir())
	s.Client().Must("SET", "k", pages)
	s.Client().Must("SAVE")
	s.Stop()
	disk.Record()
	s.Restart(logging("--key-load-delay", "1")...) // as a large file is loaded
	s.Client().Must("SET", "other", "v")
	s.Client().Must("SAVE")
	s.Stop()
	seen := map[[32]byte]bool{}
	for moment, label := range disk.Moments() {
		for _, seed := range []faultydisk.Seed{faultydisk.DropAll, faultydisk.ZeroContents, faultydisk.KeepNewest} {
			if image := disk.Image(moment, seed); !seen[image.Sum()] {
				seen[image.Sum()] = true
				t.Run(label, func(t *testing.T) {
					t.Log(image)
					again := harness.New(t, harness.KindRedRock, logging()...)
					check(t, image.Unpack(again.Dir))
					again.Start()
					again.Client().Expect("STRLEN k", "(integer) 20000")
				})
			}
		}
	}
}

// The files that describe a log are kept in testdata for each released format, and never changed.
func TestFixtureOfVersion1(t *testing.T) {
	t.Parallel()
	f := newFolder(t, harness.KindRedRock)
	check(t, os.CopyFS(f.Dir, os.DirFS("testdata/version1")))
	f.refuses(withoutLog, newerLog)
	path := inFolder(f.Server, firstFile)
	text := read(t, path)
	write(t, path, text[:page]+zeroes(page)+text[2*page:])
	f.refuses(withLog, "does not match its checksum, in a part that had been synced")
	write(t, path, text)
	f.Start()
	f.Client().Expect("EXISTS saved long", "(integer) 2")
}
