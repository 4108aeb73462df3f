package server_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func redisCLI(t *testing.T, s *harness.Server, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
	t.Cleanup(cancel)
	return exec.CommandContext(ctx, harness.Tool(t, "redis-cli"), append([]string{"-h", "127.0.0.1", "-p", s.PortText()}, args...)...)
}

func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func TestRedisCLIPipeAndScan(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--maxrockmem", "16mb")
	var wire []byte
	var keys []string
	for i := range 30000 {
		keys = append(keys, fmt.Sprintf("key:%05d", i))
		wire = harness.AppendCommand(wire, "SET", keys[i], strings.Repeat(keys[i], 100))
	}
	pipe := redisCLI(t, s, "--pipe")
	pipe.Stdin = bytes.NewReader(wire)
	expectText(t, output(t, pipe), "...errors: 0, replies: 30000\n")

	scanned := strings.Fields(output(t, redisCLI(t, s, "--scan", "--pattern", "key:1*")))
	slices.Sort(scanned)
	if !slices.Equal(slices.Compact(scanned), keys[10000:20000]) {
		t.Errorf("--scan gave %d keys, not key:10000 to key:19999", len(scanned))
	}
	expectText(t, output(t, redisCLI(t, s, "GET", keys[0])), strings.Repeat(keys[0], 100)+"\n")
}

func TestRedisCLILatency(t *testing.T) {
	t.Parallel()
	out := output(t, redisCLI(t, harness.RedRock(t), "--latency", "-i", "0.2"))
	var least, most, mean, samples float64
	if _, err := fmt.Sscan(out, &least, &most, &mean, &samples); err != nil || samples == 0 {
		t.Errorf("--latency printed %q: %v", out, err)
	}
}

func TestRedisCLIStat(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		s.Client().Must("MSET", "a", "1", "b", "2", "c", "3")
		stat := redisCLI(t, s, "--stat", "-i", "0.001")
		out, err := stat.StdoutPipe()
		if err != nil {
			t.Fatal(err)
		}
		if err := stat.Start(); err != nil {
			t.Fatal(err)
		}
		defer func() { _, _ = stat.Process.Kill(), stat.Wait() }()
		lines := bufio.NewScanner(out)
		for range 3 {
			lines.Scan()
		}
		// The columns are keys, memory, clients, blocked clients, requests and connections.
		expectText(t, strings.Join(strings.Fields(lines.Text()), " "), "3 ... 0 ... (+0) ...")
		if strings.Contains(lines.Text(), "-") {
			t.Errorf("INFO lacks a field that --stat shows: %s", lines.Text())
		}
	})
}
