package tiering_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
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

	whileStopped(t, s, func() {
		for i, c := range clients {
			wire := harness.AppendCommand(nil, "INCR", "done")
			for _, key := range keys[i*keysEach:][:keysEach] {
				wire = harness.AppendCommand(wire, "GET", key)
			}
			c.SendRaw(string(wire))
		}
		lone.Send("GET", "done")
	})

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

func TestACrowdThatLeavesAtOnceFreesItsSockets(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t)
	sockets := func() int {
		open, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", s.Pid())) // the pattern is valid
		return len(open)
	}
	const crowd = 600
	var clients []*harness.Client
	for range crowd {
		c := s.Client()
		c.Must("PING")
		clients = append(clients, c)
	}
	before := sockets()
	whileStopped(t, s, func() {
		for _, c := range clients {
			c.Close()
		}
	})
	harness.Eventually(t, "the sockets to be closed", func() bool { return sockets() <= before-crowd })
}

func TestManyLargeRequestsArriveTogether(t *testing.T) {
	t.Parallel()
	s, data := harness.RedRock(t, "--maxrockmem", "16mb"), dataset{"key", 30, 3 << 20}
	var writers sync.WaitGroup
	var clients []*harness.Client
	for _, key := range data.keys() {
		c := s.Client()
		clients = append(clients, c)
		writers.Go(func() { c.Send("SET", key, valueFor(key, data.size)) })
	}
	writers.Wait()
	for _, c := range clients {
		if reply := c.Receive(); reply.Text != "OK" {
			t.Fatalf("SET got %v", reply)
		}
	}
	data.verify(t, clients[0])
}

// whileStopped has the server find all at once what act has sent.
func whileStopped(t *testing.T, s *harness.Server, act func()) {
	t.Helper()
	check(t, s.Signal(syscall.SIGSTOP))
	harness.Eventually(t, "the server to stop", func() bool { return stopped(s.Pid()) })
	act()
	check(t, s.Signal(syscall.SIGCONT))
}

// stopped reports whether every thread of a process has stopped.
func stopped(pid int) bool {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid)) // the pattern is valid
	return !slices.ContainsFunc(threads, func(path string) bool {
		status, err := os.ReadFile(path)
		return err != nil || !strings.Contains(string(status), "State:\tT")
	})
}
