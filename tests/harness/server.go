package harness

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// shownLogBytes is how much of a log's end a failed test prints.
const shownLogBytes = 6 << 10

// Server is a Process that belongs to a test. When the test ends, it fails if
// the server has crashed, has reported a data race or, if it is RedRock and
// still running, finds one of its invariants broken.
type Server struct {
	*Process
	Kind Kind
	// Password is what Client logs in with. It starts as that of --requirepass.
	Password string

	tb      testing.TB
	watched bool // nobody has ended the latest run on purpose
}

// RedRock starts our server with extra flags.
func RedRock(tb testing.TB, args ...string) *Server {
	tb.Helper()
	return Start(tb, KindRedRock, args...)
}

// Redis starts the oracle with extra flags.
func Redis(tb testing.TB, args ...string) *Server {
	tb.Helper()
	return Start(tb, KindRedis, args...)
}

// Start starts a server and waits until it is ready.
func Start(tb testing.TB, kind Kind, args ...string) *Server {
	tb.Helper()
	s := New(tb, kind, args...)
	s.Start()
	return s
}

// New prepares a server, so that the test can put files in its Dir first.
func New(tb testing.TB, kind Kind, args ...string) *Server {
	tb.Helper()
	binary, err := kind.Binary()
	if errors.Is(err, ErrNoRedis) {
		Missing(tb, err)
	}
	if err != nil {
		tb.Fatal(err)
	}
	process, err := NewProcess(binary, args...)
	if err != nil {
		tb.Fatal(err)
	}
	s := &Server{Process: process, Kind: kind, tb: tb}
	if i := slices.Index(args, "--requirepass"); i >= 0 && i+1 < len(args) {
		s.Password = args[i+1]
	}
	tb.Cleanup(s.finish)
	return s
}

// Missing skips the test for want of an installed program. With CI=true it fails it.
func Missing(tb testing.TB, reason error) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatal(reason)
	}
	tb.Skip(reason)
}

// Tool returns the path of a program such as redis-cli, or calls Missing.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, err)
	}
	return path
}

// FreePort reserves a loopback port until the test ends.
func FreePort(tb testing.TB) int {
	tb.Helper()
	port, reservation, err := ReservePort()
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = reservation.Close() })
	return port
}

func (s *Server) must(err error) {
	s.tb.Helper()
	if err != nil {
		s.tb.Fatalf("%v on port %d: %v", s.Kind, s.Port, err)
	}
}

// Start starts the server, again if it has ended, and waits until it is ready.
func (s *Server) Start() {
	s.tb.Helper()
	s.must(s.Process.Start())
	s.watched = true
}

// StartFails expects the server to exit with a failure, and returns what it printed.
func (s *Server) StartFails() string {
	s.tb.Helper()
	s.must(s.Launch())
	var exit *exec.ExitError
	if err := s.Wait(); !errors.As(err, &exit) {
		s.tb.Fatalf("%v %q: want a failure to start, got %v", s.Kind, s.Args, err)
	}
	return s.Log()
}

// Wait waits for an end that the test has caused, and returns it as Process.Wait does.
func (s *Server) Wait() error {
	s.watched = false
	return s.Process.Wait()
}

// Stop sends SIGTERM and expects a clean exit.
func (s *Server) Stop() {
	s.tb.Helper()
	s.must(s.Process.Stop())
}

// Kill ends the server as a crash would.
func (s *Server) Kill() {
	s.watched = s.watched && !s.Running()
	s.Process.Kill()
}

// Restart stops the server if it is running, and starts it on the same port
// and folder with these flags added.
func (s *Server) Restart(args ...string) {
	s.tb.Helper()
	if s.Running() {
		s.Stop()
	}
	s.Args = slices.Concat(s.Args, args)
	s.Start()
}

// Client opens a RESP2 connection.
func (s *Server) Client() *Client {
	s.tb.Helper()
	return s.ClientFor(s.tb)
}

// ClientFor opens a RESP2 connection for a subtest that shares the server.
func (s *Server) ClientFor(tb testing.TB) *Client {
	tb.Helper()
	c := Connect(tb, "tcp", s.Addr())
	if s.Password != "" {
		c.Must("AUTH", s.Password)
	}
	return c
}

// AwaitLog waits until the server has printed text.
func (s *Server) AwaitLog(text string) {
	s.tb.Helper()
	Eventually(s.tb, "the log to say "+Quote(text), func() bool { return strings.Contains(s.Log(), text) })
}

// PeakRSS returns the most resident memory that the server has had, in bytes.
func (s *Server) PeakRSS() int64 {
	s.tb.Helper()
	peak, err := s.Process.PeakRSS()
	s.must(err)
	return peak
}

func (s *Server) finish() {
	if s.Kind != KindRedis && s.Running() && !s.tb.Failed() {
		s.checkInvariants()
	}
	if s.watched && !s.Running() && s.run.err != nil {
		s.tb.Errorf("%v crashed: %v", s.Kind, s.run.err)
	}
	s.Process.Kill()
	log := s.Log()
	if strings.Contains(log, "WARNING: DATA RACE") {
		s.tb.Errorf("%v reported a data race", s.Kind)
	}
	if s.tb.Failed() && s.run != nil {
		s.tb.Logf("log of %v %s:\n%s", s.Kind, JoinWords(s.commandLine()), excerpt(log))
	}
	if err := s.Close(); err != nil {
		s.tb.Error(err)
	}
}

// excerpt returns the log from the first sign of a crash, or else its end.
func excerpt(log string) string {
	for _, sign := range []string{"WARNING: DATA RACE", "panic: ", "fatal error: ", "SIGSEGV", "SIGABRT"} {
		if at := strings.Index(log, sign); at >= 0 {
			return log[at:min(len(log), at+shownLogBytes)]
		}
	}
	return log[max(0, len(log)-shownLogBytes):]
}

// refusals are the errors of a server that the test has left closed to DEBUG.
var refusals = []string{"NOAUTH", "NOPERM", "DENIED", "LOADING", "BUSY", "MASTERDOWN", "ERR DEBUG command not allowed", "ERR max number of clients"}

func (s *Server) checkInvariants() {
	conn, err := Dial("tcp", s.Addr())
	if err != nil {
		s.tb.Logf("invariants not checked: %v", err)
		return
	}
	defer conn.Close()
	commands := [][]string{{"DEBUG", "CHECK-INVARIANTS"}}
	if s.Password != "" {
		commands = slices.Insert(commands, 0, []string{"AUTH", s.Password})
	}
	replies, err := conn.Pipeline(commands)
	if len(replies) == 0 {
		s.failUnlessEnding(err)
		return
	}
	reply := replies[len(replies)-1]
	switch {
	case slices.ContainsFunc(refusals, func(prefix string) bool { return strings.HasPrefix(reply.Text, prefix) }):
		s.tb.Logf("invariants not checked: %v", reply)
	case err != nil:
		s.failUnlessEnding(err)
	case reply.Text != "OK":
		s.tb.Errorf("DEBUG CHECK-INVARIANTS: %v", reply)
	}
}

// failUnlessEnding allows for a test whose last command was SHUTDOWN.
func (s *Server) failUnlessEnding(err error) {
	if errors.Is(err, os.ErrDeadlineExceeded) || s.Process.Wait() != nil {
		s.tb.Errorf("DEBUG CHECK-INVARIANTS: %v", err)
	}
}
