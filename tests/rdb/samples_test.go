// Package rdb_test checks RDB files and DUMP payloads through the real binary,
// with Redis as the other party.
package rdb_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func dumpPath(s *harness.Server) string { return filepath.Join(s.Dir, "dump.rdb") }

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

// digestOf has a running server load a file in place of its data.
func digestOf(t *testing.T, s *harness.Server, file []byte) string {
	t.Helper()
	writeFile(t, dumpPath(s), file)
	c := s.ClientFor(t)
	c.Must("DEBUG", "RELOAD", "NOSAVE")
	return c.Digest()
}

// run returns what a program printed, and whether it succeeded.
func run(t *testing.T, program string, args ...string) (output string, ok bool) {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	return string(out), err == nil
}

// expectRedisLoads checks a server's file with Redis's checker and with Redis.
func expectRedisLoads(t *testing.T, redis, ours *harness.Server, digest string) {
	t.Helper()
	if out, ok := run(t, harness.Tool(t, "redis-check-rdb"), dumpPath(ours)); !ok {
		t.Fatalf("redis-check-rdb refuses our file:\n%s", out)
	}
	if got := digestOf(t, redis, readFile(t, dumpPath(ours))); got != digest {
		t.Fatalf("Redis loads our file to the digest %s, want %s", got, digest)
	}
}

// expectRefusal checks that a file stops the start and fails the checker, and
// is left as it was.
func expectRefusal(t *testing.T, file []byte, cause string) {
	t.Helper()
	s := harness.New(t, harness.KindRedRock, "--save", "1 0")
	writeFile(t, dumpPath(s), file)
	log := s.StartFails()
	report, ok := run(t, s.Binary, "check-rdb", dumpPath(s))
	for _, text := range []string{log, report} {
		if ok || !harness.Matches(text, "...dump.rdb...offset ..."+cause+"...") {
			t.Errorf("want the file, an offset and %q in:\n%s", cause, text)
		}
	}
	if !bytes.Equal(readFile(t, dumpPath(s)), file) {
		t.Error("the file was changed")
	}
}

// beyondRedis rebuilds, with commands, the samples that Redis 7.0 cannot load.
var beyondRedis = map[string][]string{
	"expiration.rdb":     {"SET noexpire 1"},
	"function.rdb":       {},
	"set_listpack.rdb":   {"SADD s a b c d"},
	"zipmap_big_len.rdb": {"HSET zimap_doesnt_compress MKD1G6 2 YNNXK F7TI"},
	"tree.rdb": {
		"MSET a a ab bbbbbbbbbb b bbbbbbbb abbd abbbbbbbbbbbbbb abc nnnnnnnnnnnnnnnnnnn",
		"MSET abb uuuuuuuuuuuuuuuuuuuuuuuuuuu abba aaaaaaaaaaaaaaaaaaaaaaaaaaaaa",
	},
	"stream_listoacks_3.rdb": {"XADD mystream 1704557973866-0 name Sara surname OConnor"},
}

func TestPublicSamples(t *testing.T) {
	t.Parallel()
	paths, err := filepath.Glob("../../../shared/rdb-samples/*/*.rdb")
	if err != nil || len(paths) == 0 {
		t.Skip("the public RDB files are not in ../shared/rdb-samples")
	}
	redis, ours := harness.Redis(t), harness.RedRock(t, "--maxrockmem", "1mb")
	for _, path := range paths {
		name, file := filepath.Base(path), readFile(t, path)
		t.Run(name, func(t *testing.T) {
			switch {
			case strings.Contains(name, "module"):
				expectRefusal(t, file, "module data")
			case strings.Contains(name, "hfe"):
				expectRefusal(t, file, "hash fields with an expiry")
			default:
				want := sampleDigest(t, redis, name, file)
				if got := digestOf(t, ours, file); got != want {
					t.Fatalf("digest %s, want %s", got, want)
				}
				ours.ClientFor(t).Must("SAVE")
				expectRedisLoads(t, redis, ours, want)
			}
		})
	}
}

func sampleDigest(t *testing.T, redis *harness.Server, name string, file []byte) string {
	t.Helper()
	lines, rebuilt := beyondRedis[name]
	if !rebuilt {
		return digestOf(t, redis, file)
	}
	c := redis.ClientFor(t)
	c.Must("FLUSHALL")
	for _, line := range lines {
		c.Must(strings.Fields(line)...)
	}
	return c.Digest()
}
