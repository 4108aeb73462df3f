package tiering_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

func TestALoneRequestPassesACrowdOfPipelines(t *testing.T) {
	t.Parallel()
	const crowd, keysEach = 900, 3
	s, data := harness.RedRock(t), dataset{"key", crowd * keysEach, 1000}
	lone, keys := s.Client(), data.keys()
	data.write(lone)
	lone.Must("SET", "done", "0")
	lone.Must("ROCKALL")
	var clients []*harness.Client
	for range crowd {
		c := s.Client()
		c.Must("PING")
		clients = append(clients, c)
	}

	// The server finds all of this waiting at once, with the lone request last.
	check(t, s.Signal(syscall.SIGSTOP))
	harness.Eventually(t, "the server to stop", func() bool { return stopped(s.Pid()) })
	for i, c := range clients {
		wire := harness.AppendCommand(nil, "INCR", "done")
		for _, key := range keys[i*keysEach:][:keysEach] {
			wire = harness.AppendCommand(wire, "GET", key)
		}
		c.SendRaw(string(wire))
	}
	lone.Send("GET", "done")
	check(t, s.Signal(syscall.SIGCONT))

	if done, err := strconv.Atoi(lone.Receive().Text); err != nil || done > crowd/2 {
		t.Errorf("%d of %d pipelines ran before the lone request: %v", done, crowd, err)
	}
	for i, c := range clients {
		c.Receive()
		for _, key := range keys[i*keysEach:][:keysEach] {
			if reply := c.Receive(); reply.Text != valueFor(key, data.size) {
				t.Fatalf("%s came back as %.60v", key, reply)
			}
		}
	}
}

// stopped reports whether every thread of a process has stopped.
func stopped(pid int) bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid)) // the pattern is valid
	return !slices.ContainsFunc(threads, func(path string) bool {
		status, err := os.ReadFile(path)
		return err != nil || !strings.Contains(string(status), "State:\tT")
	})
}
