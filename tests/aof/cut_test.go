package aof_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const page = 4096

func zeroes(n int) string { return string(make([]byte, n)) }

// partlySynced returns a killed server, and its log of 1000 increments that were
// synced and then 1000 that were not.
func partlySynced(t *testing.T) (s *harness.Server, text string, synced int) {
	t.Helper()
	s = harness.RedRock(t, logging("--appendfsync", "always")...)
	c, commands := s.Client(), make([][]string, 1000)
	for i := range commands {
		commands[i] = []string{"INCR", "n"}
	}
	c.Pipeline(commands)
	c.Must("CONFIG", "SET", "appendfsync", "no")
	synced = len(read(t, inFolder(s, firstFile)))
	c.Pipeline(commands)
	harness.Eventually(t, "the writes", func() bool { return strings.Count(read(t, inFolder(s, firstFile)), "INCR") == 2000 })
	s.Kill()
	return s, read(t, inFolder(s, firstFile)), synced
}

func TestZeroesAfterTheLastSyncAreCutOffAndKept(t *testing.T) {
	t.Parallel()
	for name, span := range map[string]func(synced, size int) (from, to int){
		"all that was not synced": func(synced, size int) (int, int) { return synced, size },
		"the rest of its page":    func(synced, _ int) (int, int) { return synced, (synced/page + 1) * page },
		"a page among others":     func(synced, _ int) (int, int) { return (synced/page + 2) * page, (synced/page + 3) * page },
		"the last byte":           func(_, size int) (int, int) { return size - 1, size },
		"pages past the end":      func(_, size int) (int, int) { return size, size + 100*page },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, text, synced := partlySynced(t)
			from, to := span(synced, len(text))
			left := text[:from] + zeroes(to-from) + text[min(to, len(text)):]
			write(t, inFolder(s, firstFile), left)
			s.Start()
			whole := strings.Count(text[:from], wire("INCR n"))
			s.Client().Expect("GET n", `"`+strconv.Itoa(whole)+`"`)
			kept := read(t, inFolder(s, firstFile))
			if kept+read(t, inFolder(s, firstFile+".cut-"+strconv.Itoa(len(kept)))) != left {
				t.Error("the file and what was cut off do not add up to what was there")
			}
			s.Client().Must("INCR", "n")
			s.Restart()
			s.Client().Expect("GET n", `"`+strconv.Itoa(whole+1)+`"`)
		})
	}
}

func TestZeroesInWhatWasSyncedStopTheStart(t *testing.T) {
	t.Parallel()
	s, text, _ := partlySynced(t)
	for _, to := range []int{2 * page, len(text)} {
		damaged := text[:page] + zeroes(to-page) + text[to:]
		write(t, inFolder(s, firstFile), damaged)
		before := len(s.Log())
		if log := s.StartFails()[before:]; !strings.Contains(log, "in a part that had been synced") || read(t, inFolder(s, firstFile)) != damaged {
			t.Errorf("zeroes up to %d: the file has changed, or the log is\n%s", to, log)
		}
	}
}

func TestAZeroedPageInsideAValueIsFound(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"always", "no"} {
		s := harness.RedRock(t, logging("--appendfsync", mode)...)
		c := s.Client()
		c.Pipeline([][]string{{"MULTI"}, {"SET", "zeroes", zeroes(3 * page)}, {"SET", "small", "v"}, {"EXEC"}, {"SET", "text", pages}})
		harness.Eventually(t, "the writes", func() bool { return strings.Contains(read(t, inFolder(s, firstFile)), pages) })
		expectValid(t, s)
		startFrom(t, harness.KindRedis, s).Client().Expect("DBSIZE", "(integer) 3")
		s.Kill()
		text := read(t, inFolder(s, firstFile))
		write(t, inFolder(s, firstFile), text[:5*page]+zeroes(page)+text[6*page:])
		if mode == "no" {
			s.Start()
			s.Client().Expect("EXISTS zeroes small", "(integer) 2")
			s.Client().Expect("EXISTS text", "(integer) 0")
		} else if log := s.StartFails(); !strings.Contains(log, "does not match its checksum, in a part that had been synced") {
			t.Error(log)
		}
	}
}

func TestInALogOfUnknownSyncsOnlyAZeroedEndIsCutOff(t *testing.T) {
	t.Parallel()
	good := wire("INCR n")
	withFiles(t, twoFiles, good, good+zeroes(page)+good).StartFails()
	s := withFiles(t, twoFiles, good, good+zeroes(page), "--aof-load-truncated", "no")
	s.StartFails()
	s.Restart("--aof-load-truncated", "yes")
	s.Client().Expect("GET n", `"2"`)
}

func TestFixCutsOnlyATornEndOfALog(t *testing.T) {
	t.Parallel()
	binary, good := harness.New(t, harness.KindRedRock).Binary, wire("SET k v")
	for _, tc := range []struct {
		name, text string
		kept       int // -1 if it must be left alone
	}{
		{"log", good + "*3\r\n$3\r\nSE", len(good)},
		{"log", good + zeroes(page), len(good)},
		{"log", good + wire("MULTI") + good, len(good)},
		{"log", good + "junk", len(good)},
		{"log", "*3\r", 0},
		{"log", good + "junk" + good, -1},
		{"log", good + zeroes(page) + good, -1},
		{"log", good + wire("EXEC"), -1},
		{"a.2.base.aof", good + "*3\r\n", -1},
		{"a.2.base.rdb", "VALKEY099 of a later format", -1},
		{"a.2.base.rdb", "REDIS0099 of a later format", -1},
		{"a.2.base.rdb", "REDIS0010\xfe", -1},
		{"a.2.base.rdb", "RED", -1},
		{"log.gz", "\x1f\x8b\x08" + zeroes(20), -1},
		{"redis.conf", "# settings\nport 1\n", -1},
		{"notes", "# no line end", -1},
		{"notes", "* a list", -1},
	} {
		path := filepath.Join(t.TempDir(), tc.name)
		write(t, path, tc.text)
		out, ok := run(t, binary, "check-aof", "--fix", path)
		if tc.kept < 0 && (ok || read(t, path) != tc.text) {
			t.Errorf("%.40q was not left alone: %s", tc.text, out)
		}
		if tc.kept >= 0 && (!ok || read(t, path) != tc.text[:tc.kept] || read(t, path+".cut-"+strconv.Itoa(tc.kept)) != tc.text[tc.kept:]) {
			t.Errorf("%.40q was not cut to %d bytes: %s", tc.text, tc.kept, out)
		}
	}
}

func TestOtherDamageIsCutOnlyAtTheOffsetThatIsGiven(t *testing.T) {
	t.Parallel()
	good := wire("INCR n") // 21 bytes
	s := withFiles(t, twoFiles+"file later seq 2 type i\n", good, good+"junk"+good)
	write(t, inFolder(s, "later"), good)
	write(t, inFolder(s, "last.cut-21"), "from an earlier cut")
	manifest := inFolder(s, manifestName)
	if out, ok := run(t, s.Binary, "check-aof", "--truncate-to-offset", "20", manifest); ok || !strings.Contains(out, "46 bytes from there on with --truncate-to-offset 21") {
		t.Fatal(out)
	}
	if out, ok := run(t, s.Binary, "check-aof", "--truncate-to-offset", "21", manifest); !ok {
		t.Fatal(out)
	}
	for name, want := range map[string]string{"last.cut-21": "from an earlier cut", "last.cut-21-2": "junk" + good, "later.cut-0": good} {
		if got := read(t, inFolder(s, name)); got != want {
			t.Errorf("%s holds %q", name, got)
		}
	}
	s.Start()
	s.Client().Expect("GET n", `"2"`)
}

func TestCuttingAtATimeKeepsWhatItCuts(t *testing.T) {
	t.Parallel()
	early, late := "#TS:100\r\n"+wire("SET k 1"), "#TS:200\r\n"+wire("SET k 2")
	s := withFiles(t, twoFiles, early, early+late)
	if out, ok := run(t, s.Binary, "check-aof", "--truncate-to-timestamp", "150", inFolder(s, manifestName)); !ok || read(t, inFolder(s, "last.cut-36")) != late {
		t.Fatal(out)
	}
	base := inFolder(s, "a.1.base.aof")
	check(t, os.Rename(inFolder(s, "base"), base))
	if out, ok := run(t, s.Binary, "check-aof", "--truncate-to-timestamp", "50", base); ok || read(t, base) != early {
		t.Fatalf("a base was cut: %s", out)
	}
}
