// Package software_test runs real clients, job queues and tools against a
// server whose every value is on disk.
package software_test

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// Debian's python3-* packages are for this interpreter, whatever PATH has.
const python = "/usr/bin/python3"

func coldServer(t *testing.T, args ...string) *harness.Server {
	t.Helper()
	return harness.RedRock(t, append(args, "--rock-evict-always", "yes")...)
}

func command(t *testing.T, s *harness.Server, program string, args ...string) *exec.Cmd {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*harness.Patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, harness.Tool(t, program), args...)
	cmd.Dir = "testdata"
	cmd.Env = append(os.Environ(), "REDIS_URL=redis://"+s.Addr(), "NODE_PATH=/usr/share/nodejs", "PYTHONDONTWRITEBYTECODE=1")
	return cmd
}

// need skips or fails the test unless a probe for a library succeeds.
func need(t *testing.T, s *harness.Server, program string, probe ...string) {
	t.Helper()
	if err := command(t, s, program, probe...).Run(); err != nil {
		harness.Missing(t, err)
	}
}

func run(t *testing.T, s *harness.Server, program string, args ...string) string {
	t.Helper()
	out, err := command(t, s, program, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, out)
	}
	return string(out)
}

func expectIn(t *testing.T, out string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(out, want) {
			t.Errorf("the output lacks %q:\n%s", want, out)
		}
	}
}

func expectColdReads(t *testing.T, s *harness.Server) {
	t.Helper()
	if s.Client().InfoInt("rock_cold_reads") == 0 {
		t.Error("nothing was read from disk")
	}
}

func TestRedisPyWithItsLock(t *testing.T) {
	s := coldServer(t)
	need(t, s, python, "-c", "import redis")
	expectIn(t, run(t, s, python, "lock.py"), "counter 100 lock held False")
	expectColdReads(t, s)
}

func TestRQRunsAJobAndRecordsAFailure(t *testing.T) {
	s := coldServer(t)
	need(t, s, python, "-c", "import rq")
	expectIn(t, run(t, s, python, "rq_jobs.py"), "result 3628800 failed 1 waiting 0")
	expectColdReads(t, s)
}

func TestSidekiqRetriesAJob(t *testing.T) {
	s := coldServer(t)
	need(t, s, "ruby", "-e", "require 'sidekiq'")
	run(t, s, "ruby", "-e", "require './sidekiq_job'; FlakyJob.perform_async('report')")
	worker := command(t, s, "sidekiq", "-r", "./sidekiq_job.rb", "-c", "2")
	if err := worker.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = worker.Process.Kill()
		_ = worker.Wait() // it was killed
	}()
	s.Client().Await("LRANGE done 0 -1", `["report on attempt 2"]`)
	expectColdReads(t, s)
}

func TestNodeRedis(t *testing.T) {
	s := coldServer(t)
	need(t, s, "node", "-e", "require('redis')")
	expectIn(t, run(t, s, "node", "client.js"), `[1,{"name":"ada","visits":"1"},["low","high"],"hello"]`)
	expectColdReads(t, s)
}
