package nds

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// storeFiles reads a store's folder.
func storeFiles(t *testing.T, store string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(store)
	check(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		data, err := os.ReadFile(filepath.Join(store, entry.Name()))
		check(t, err)
		files[entry.Name()] = string(data)
	}
	return files
}

// matching returns the paths of a store's files that match, oldest first.
func matching(t *testing.T, store, pattern string) []string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(store, pattern))
	if len(paths) == 0 {
		t.Fatalf("%s has no %s", store, pattern)
	}
	return paths
}

func newest(t *testing.T, store, pattern string) string {
	t.Helper()
	return slices.Max(matching(t, store, pattern))
}

// holding returns the table files that have some text.
func holding(t *testing.T, store, text string) (paths []string) {
	t.Helper()
	for name, data := range storeFiles(t, store) {
		if strings.HasSuffix(name, ".sst") && strings.Contains(data, text) {
			paths = append(paths, filepath.Join(store, name))
		}
	}
	if len(paths) == 0 {
		t.Fatalf("no table file has %.40q", text)
	}
	return paths
}

func remove(t *testing.T, paths ...string) {
	t.Helper()
	for _, path := range paths {
		check(t, os.Remove(path))
	}
}

func edit(t *testing.T, path string, change func(data []byte) []byte) {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	check(t, os.WriteFile(path, change(data), 0o600))
}

// spoil changes a byte of some text in the table file that has it.
func spoil(t *testing.T, store, text string) (name string) {
	t.Helper()
	path := holding(t, store, text)[0]
	edit(t, path, func(data []byte) []byte {
		data[bytes.Index(data, []byte(text))] ^= 1
		return data
	})
	return filepath.Base(path)
}

func firstHalf(data []byte) []byte { return data[:len(data)/2] }

// checkNDS runs the tool, which must leave the store as it is.
func checkNDS(t *testing.T, store string, flags ...string) (report string, sound bool) {
	t.Helper()
	binary, err := harness.KindRedRock.Binary()
	check(t, err)
	before := storeFiles(t, store)
	out, err := exec.CommandContext(t.Context(), binary, slices.Concat([]string{"check-nds"}, flags, []string{store})...).CombinedOutput()
	if exit, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || exit.ExitCode() != 1) {
		t.Fatalf("%v\n%s", err, out)
	}
	if !maps.Equal(before, storeFiles(t, store)) {
		t.Error("the tool has changed the store")
	}
	return string(out), err == nil
}

// salvage returns a client of Redis with what was salvaged.
func salvage(t *testing.T, store string) (c *harness.Client, report string) {
	t.Helper()
	redis := harness.New(t, harness.KindRedis)
	report, _ = checkNDS(t, store, "--salvage", filepath.Join(redis.Dir, "dump.rdb"))
	redis.Start()
	return redis.Client(), report
}

func expectSaid(t *testing.T, report string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(report, text) {
			t.Errorf("%q is not in:\n%.3000s", text, report)
		}
	}
}

// crashedStore has three commits of a key each in table files, and two in its log.
func crashedStore(t *testing.T) (s *harness.Server, store string) {
	t.Helper()
	s = start(t, "--nds-sync", "yes")
	for i := range 5 {
		s.Client().Must("SET", fmt.Sprint("key:", i), noise(i, 20000))
		if i < 3 {
			s.Restart()
		}
	}
	s.Kill()
	return s, filepath.Join(s.Dir, "nds")
}

func TestLostCommitsRefuseEveryStartAndTheRestIsSalvaged(t *testing.T) {
	for name, c := range map[string]struct {
		damage func(t *testing.T, store string)
		keys   int
		behind bool
	}{
		"no log": {func(t *testing.T, store string) { remove(t, matching(t, store, "*.log")...) }, 3, true},
		"short log": {func(t *testing.T, store string) {
			edit(t, newest(t, store, "*.log"), func(data []byte) []byte { return data[:30000] })
		}, 4, true},
		"zeroes in the log": {func(t *testing.T, store string) {
			edit(t, newest(t, store, "*.log"), func(data []byte) []byte { return append(data[:30000], make([]byte, len(data)-30000)...) })
		}, 4, true},
		"no manifest":    {func(t *testing.T, store string) { remove(t, matching(t, store, "MANIFEST-*")...) }, 5, false},
		"short manifest": {func(t *testing.T, store string) { edit(t, newest(t, store, "MANIFEST-*"), firstHalf) }, 5, false},
		"no CURRENT":     {func(t *testing.T, store string) { remove(t, matching(t, store, "CURRENT")...) }, 5, false},
		"no commit": {func(t *testing.T, store string) {
			remove(t, append(holding(t, store, "data_version"), matching(t, store, "*.log")...)...)
		}, 3, true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, store := crashedStore(t)
			c.damage(t, store)
			before := storeFiles(t, store)
			expectRefusal(t, s, "redrock check-nds")
			expectRefusal(t, s, "redrock check-nds")
			if !maps.Equal(before, storeFiles(t, store)) {
				t.Error("a refused start has changed the store")
			}
			redis, report := salvage(t, store)
			if expectSaid(t, report, "Damage: "); strings.Contains(report, "older than the last commit") != c.behind {
				t.Errorf("the report is wrong about older keys:\n%s", report)
			}
			redis.Expect("DBSIZE", fmt.Sprint("(integer) ", c.keys))
			for i := range c.keys {
				if redis.Must("GET", fmt.Sprint("key:", i)).Text != noise(i, 20000) {
					t.Errorf("key:%d has another value", i)
				}
			}
		})
	}
}

func TestTornEndsDoNotStopAStart(t *testing.T) {
	t.Parallel()
	s, store := crashedStore(t)
	// Each gets the start of a long record, and zeroes for the rest of it and beyond.
	for _, pattern := range []string{"*.log", "MANIFEST-*"} {
		edit(t, newest(t, store, pattern), func(data []byte) []byte {
			return append(append(data, "\x12\x34\x56\x78\x00\x02\x01torn"...), make([]byte, 40000)...)
		})
	}
	edit(t, filepath.Join(store, "COMMITTED"), func(data []byte) []byte { return make([]byte, len(data)) })
	if report, sound := checkNDS(t, store); !sound {
		t.Error(report)
	}
	s.Start()
	s.Client().Must("SET", "later", "on")
	crash(s).Expect("DBSIZE", "(integer) 6")
}

func TestSalvageOfASoundStoreHasEverything(t *testing.T) {
	t.Parallel()
	s := start(t, partFlags...)
	c, store := s.Client(), filepath.Join(s.Dir, "nds")
	everyKind(t, c)
	digest := c.Digest()
	binary, _ := harness.KindRedRock.Binary()
	out, _ := exec.CommandContext(t.Context(), binary, "check-nds", store).CombinedOutput()
	expectSaid(t, string(out), "another server is using it")
	s.Kill()
	redis, report := salvage(t, store)
	expectSaid(t, report, "0 are lost", "looks OK")
	expectDigest(t, redis, digest)
	redis.Expect("FCALL answer 0", "(integer) 42")

	report, _ = checkNDS(t, store, "--salvage", filepath.Join(store, "dump.rdb"))
	expectSaid(t, report, "inside the store")
	report, _ = checkNDS(t, t.TempDir())
	expectSaid(t, report, "holds no NDS store")

	old := filepath.Join(t.TempDir(), "nds")
	check(t, os.CopyFS(old, os.DirFS("testdata/version1")))
	redis, report = salvage(t, old)
	expectSaid(t, report, "looks OK")
	expectDigest(t, redis, startFromCopy(t, old).Digest())
}

func TestDamagedFilesAndKeysAreNamed(t *testing.T) {
	t.Parallel()
	s := start(t)
	store := filepath.Join(s.Dir, "nds")
	// Names that do not compress can be found in the journal's pages.
	name := func(i int) string { return fmt.Sprintf("%x", noise(1000+i, 4)) + noise(2000+i, 5000) }
	for i := range 5 {
		s.Client().Must("SET", name(i), noise(i, 20000))
		s.Client().Must("SET", fmt.Sprint("twin:", i), noise(100+i, 20000))
		s.Restart()
	}
	s.Stop()
	spoiled := spoil(t, store, noise(104, 20000)[:100])
	report, sound := checkNDS(t, store)
	if expectSaid(t, report, "Damage: "+spoiled, `Lost: key "twin:4"`, "9 keys are whole", "--salvage"); sound || strings.Contains(report, "older") {
		t.Errorf("sound %t:\n%.3000s", sound, report)
	}
	s.Start()
	s.Client().Expect("GET twin:4", "(error) ERR ...check-nds...")
	s.Stop()

	spoil(t, store, name(3)[:100])
	missing := holding(t, store, name(1)[:100])[0]
	remove(t, missing)
	expectRefusal(t, s, "redrock check-nds")
	redis, report := salvage(t, store)
	expectSaid(t, report, filepath.Base(missing)+": the file is missing", "journal page", `May be older than the last commit: key "twin:0"`)
	redis.Expect("DBSIZE", "(integer) 5")
	if found := redis.Must("EXISTS", name(0), name(2), name(4), "twin:0", "twin:2").Int(); found != 5 {
		t.Errorf("%d of the 5 whole keys were salvaged", found)
	}
}

// A newer RocksDB would write a format that an older one cannot read.
func TestEveryTableFileHasFormat5(t *testing.T) {
	t.Parallel()
	_, store := crashedStore(t)
	for name, data := range storeFiles(t, store) {
		if strings.HasSuffix(name, ".sst") && data[len(data)-12:][:4] != "\x05\x00\x00\x00" {
			t.Errorf("%s has format %d", name, data[len(data)-12])
		}
	}
}
