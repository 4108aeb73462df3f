// Package aof_test drives the append-only log of the real binary, beside Redis.
package aof_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	folderName   = "appendonlydir"
	manifestName = "appendonly.aof.manifest"
	firstFile    = "appendonly.aof.1.incr.aof"
)

func logging(args ...string) []string { return slices.Concat([]string{"--appendonly", "yes"}, args) }

func rotating(size string, args ...string) []string {
	return slices.Concat(logging("--auto-aof-rewrite-percentage", "0", "--auto-aof-rotate-max-size", size), args)
}

func inFolder(s *harness.Server, name string) string { return filepath.Join(s.Dir, folderName, name) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o750))
	check(t, os.WriteFile(path, []byte(text), 0o600))
}

// wire spells lines as a log holds them.
func wire(lines ...string) string {
	var data []byte
	for _, line := range lines {
		data = harness.AppendCommand(data, strings.Fields(line)...)
	}
	return string(data)
}

// listed returns the files of the manifest, in order.
func listed(t *testing.T, s *harness.Server) (names []string) {
	t.Helper()
	for line := range strings.Lines(read(t, inFolder(s, manifestName))) {
		names = append(names, strings.Fields(line)[1])
	}
	return names
}

func present(t *testing.T, s *harness.Server) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(inFolder(s, ""))
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func awaitRewrite(c *harness.Client) {
	c.Await("INFO persistence", "...aof_rewrite_in_progress:0...aof_rewrite_scheduled:0...")
	c.Expect("INFO persistence", "...aof_last_bgrewrite_status:ok...")
}

func rewrite(c *harness.Client) {
	c.Must("BGREWRITEAOF")
	awaitRewrite(c)
}

// startFrom starts a server of a kind on a copy of another's log.
func startFrom(t *testing.T, kind harness.Kind, source *harness.Server, args ...string) *harness.Server {
	t.Helper()
	s := harness.New(t, kind, logging(args...)...)
	check(t, os.CopyFS(inFolder(s, ""), os.DirFS(inFolder(source, ""))))
	s.Start()
	return s
}

func expectDigest(t *testing.T, who string, s *harness.Server, want string) {
	t.Helper()
	if got := s.Client().Digest(); got != want {
		t.Fatalf("%s has the digest %s, want %s", who, got, want)
	}
}

func run(t *testing.T, program string, args ...string) (output string, ok bool) {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), program, args...).CombinedOutput()
	return string(out), err == nil
}

// expectValid has both checkers read the log.
func expectValid(t *testing.T, s *harness.Server) {
	t.Helper()
	if out, ok := run(t, harness.Tool(t, "redis-check-aof"), inFolder(s, manifestName)); !ok {
		t.Fatalf("redis-check-aof: %s", out)
	}
	if out, ok := run(t, s.Binary, "check-aof", inFolder(s, manifestName)); !ok {
		t.Fatalf("check-aof: %s", out)
	}
}
