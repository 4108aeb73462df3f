package ops_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

// stopDuringASlowScript leaves a server that has a key to save and a SIGTERM to act on.
func stopDuringASlowScript(t *testing.T, kind harness.Kind) (*harness.Server, *harness.Client) {
	s := harness.Start(t, kind, "--save", "3600 1", "--busy-reply-threshold", "10")
	c := s.Client()
	c.Must("SET", "key", "kept")
	s.Client().Send("EVAL", "while true do end", "0")
	c.Await("PING", "(error) BUSY ...")
	check(t, s.Signal(syscall.SIGTERM))
	harness.Eventually(t, "the signal to be logged", func() bool { return strings.Contains(s.Log(), "signal") })
	c.Expect("PING", "(error) BUSY ...") // Redis logs a signal before it notes it, and has done both by its next reply
	return s, c
}

func TestSIGTERMWaitsForASlowScriptAndSaves(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s, c := stopDuringASlowScript(t, kind)
		c.Send("SCRIPT", "KILL")
		check(t, s.Wait())
		s.Start()
		s.Client().Expect("GET key", `"kept"`)
	})
}

func TestSIGINTEndsAShutdownThatIsUnderWay(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s, _ := stopDuringASlowScript(t, kind)
		check(t, s.Signal(syscall.SIGINT))
		if err := s.Wait(); err == nil || err.Error() != "exit status 1" {
			t.Errorf("the server ended with %v", err)
		}
	})
}

func TestSignalWorksAgainAfterAFailedSave(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--save", "3600 1")
	c, file := s.Client(), filepath.Join(s.Dir, "dump.rdb")
	c.Must("SET", "key", "kept")
	check(t, os.Mkdir(file, 0o700))
	check(t, s.Signal(syscall.SIGINT))
	s.AwaitLog("Cannot shut down cleanly")
	c.Expect("GET key", `"kept"`)
	check(t, os.Remove(file))
	check(t, s.Signal(syscall.SIGINT))
	check(t, s.Wait())
	s.Start()
	s.Client().Expect("GET key", `"kept"`)
}
