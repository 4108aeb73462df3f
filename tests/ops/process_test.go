// Package ops_test covers what an operator uses: the process, its log, its
// metrics and its packages.
package ops_test

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"redrock/tests/harness"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expectText(t *testing.T, got, want string) {
	t.Helper()
	if !harness.Matches(got, want) {
		t.Errorf("got %.3000q, want %q", got, want)
	}
}

// contents is empty for a file that is missing.
func contents(path string) string {
	data, _ := os.ReadFile(path)
	return string(data)
}

// redrock runs the program to its end.
func redrock(t *testing.T, stdin string, args ...string) (string, error) {
	cmd := exec.CommandContext(t.Context(), must(harness.KindRedRock.Binary()), args...)
	cmd.Stdin, cmd.Dir = strings.NewReader(stdin), t.TempDir()
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func nextDatagram(t *testing.T, conn net.PacketConn) string {
	t.Helper()
	check(t, conn.SetReadDeadline(time.Now().Add(harness.Patience)))
	data := make([]byte, 64<<10)
	n, _, err := conn.ReadFrom(data)
	check(t, err)
	return string(data[:n])
}

func TestDaemon(t *testing.T) {
	t.Parallel()
	dir, port := t.TempDir(), strconv.Itoa(harness.FreePort(t))
	args := []string{"--bind", "127.0.0.1", "--port", port, "--dir", dir, "--pidfile", "pid", "--logfile", "log", "-"}
	out, err := redrock(t, "daemonize yes\nhz 17\n", args...)
	if err != nil || out != "" {
		t.Fatalf("%v: %s", err, out)
	}
	pidFile := filepath.Join(dir, "pid")
	pid := must(strconv.Atoi(strings.TrimSpace(contents(pidFile))))
	daemon := must(os.FindProcess(pid))
	t.Cleanup(func() { _ = daemon.Kill() })
	c := harness.Connect(t, "tcp", "127.0.0.1:"+port)
	c.Expect("CONFIG GET hz", `["hz", "17"]`)
	c.AwaitInfo("process_id", strconv.Itoa(pid))

	out, err = redrock(t, "daemonize yes\nrocksdb_folder "+t.TempDir(), args...)
	if expectText(t, out, "redrock: cannot listen on 127.0.0.1, port "+port+": address already in use\n"); err == nil {
		t.Error("a daemon that failed to start reported success")
	}
	expectText(t, contents(pidFile), strconv.Itoa(pid)+"\n")

	check(t, daemon.Signal(syscall.SIGTERM))
	harness.Eventually(t, "the pid file to go", func() bool { return contents(pidFile) == "" })
	expectText(t, contents(filepath.Join(dir, "log")), "...Ready to accept connections...bye bye...")
}

func TestDaemonRefusesAFileThatItCannotReadAgain(t *testing.T) {
	t.Parallel()
	// Should the daemon go on without the file's settings, it has nowhere to listen.
	out, _ := redrock(t, "daemonize yes\nrequirepass secret\n", "/dev/stdin", "--port", "0")
	expectText(t, out, "redrock: cannot daemonize: /dev/stdin cannot be read twice: ...")
}

func TestLogFileSaysWhyTheStartFailed(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.KindRedRock, "--logfile", "log")
	check(t, os.WriteFile(filepath.Join(s.Dir, "dump.rdb"), []byte("no data file"), 0o600))
	expectText(t, s.StartFails(), "redrock: ...dump.rdb...")
	expectText(t, contents(filepath.Join(s.Dir, "log")), "...cannot go on...dump.rdb...")
}

func TestDisableTHP(t *testing.T) {
	t.Parallel()
	enabled := func(process string) bool {
		return !strings.Contains(string(must(os.ReadFile("/proc/"+process+"/status"))), "THP_enabled:\t0")
	}
	for setting, want := range map[string]bool{"yes": false, "no": enabled("self")} {
		if got := enabled(strconv.Itoa(harness.RedRock(t, "--disable-thp", setting).Pid())); got != want {
			t.Errorf("with disable-thp %s, huge pages are enabled: %v", setting, got)
		}
	}
}

func TestUnwritablePidFileIsAWarning(t *testing.T) {
	t.Parallel()
	harness.RedRock(t, "--pidfile", "absent/pid").AwaitLog("Cannot write pidfile")
}

func TestSystemdHearsOfReadinessAndKeepsTheProcess(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.KindRedRock, "--supervised", "auto", "--daemonize", "yes")
	path := filepath.Join(s.Dir, "notify")
	systemd := must(net.ListenPacket("unixgram", path))
	defer systemd.Close()
	s.Env = []string{"NOTIFY_SOCKET=" + path}
	s.Start()
	expectText(t, nextDatagram(t, systemd), "STATUS=Loading...")
	expectText(t, nextDatagram(t, systemd), "...\nREADY=1\n")
	s.Client().AwaitInfo("process_id", strconv.Itoa(s.Pid()))
	s.Stop()
	expectText(t, nextDatagram(t, systemd), "STOPPING=1\n")
}

func TestJSONLogFollowsRotation(t *testing.T) {
	t.Parallel()
	s := harness.RedRock(t, "--logfile", "log", "--log-format", "json")
	path, c := filepath.Join(s.Dir, "log"), s.Client()
	harness.Eventually(t, "the start to be logged", func() bool { return strings.Contains(contents(path), "Ready to accept") })
	check(t, os.Rename(path, path+".1"))
	c.Must("DEBUG", "LOG", "two\nlines")
	var entry struct{ Level, Message string }
	check(t, json.Unmarshal([]byte(contents(path)), &entry))
	if entry.Level != "warn" || entry.Message != "two\nlines" {
		t.Errorf("the new log holds %+v", entry)
	}
}

func TestCrashReport(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		crash func(*harness.Server, *harness.Client)
		want  string
	}{
		"panic": {func(_ *harness.Server, c *harness.Client) { c.Send("DEBUG", "PANIC") }, "panic: DEBUG PANIC...command: debug"},
		"stuck": {func(_ *harness.Server, c *harness.Client) { c.Send("DEBUG", "SEGFAULT") }, "segmentation fault...command: debug"},
		"idle":  {func(s *harness.Server, _ *harness.Client) { _ = s.Signal(syscall.SIGABRT) }, "signal: aborted...command: none"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := harness.RedRock(t, "--requirepass", "secret-1", "--masterauth", "secret-2", "--hz", "17")
			c := s.Client()
			c.Must("SET", "secret-key", "secret-value")
			c.Do("EVAL", "return redis.error_reply('secret-code x')", "0")
			test.crash(s, c)
			if s.Wait() == nil {
				t.Error("the exit status is 0")
			}
			expectText(t, s.Log(), "...REPORT START...version: ..."+test.want+"...goroutine ...server.(*loop).run(...hz 17...db0:keys=1...REPORT END...")
			if strings.Contains(s.Log(), "secret") {
				t.Error("the report gives away a secret")
			}
		})
	}
}

func TestWhatCannotRunStopsTheStartWithOneLine(t *testing.T) {
	t.Parallel()
	for args, want := range map[string]string{
		"--maxrockmem 128":     "maxrockmem is 128B, too small to run in: allow at least 1.00M",
		"--maxrockpsmem 10mb":  "maxrockpsmem is 10.00M, too small to run in: allow at least 64.00M",
		"--dir /proc/self":     `cannot write in dir "/proc/...": ...`,
		"--logfile absent/log": "cannot open logfile: ...absent/log: no such file or directory",
	} {
		out := harness.New(t, harness.KindRedRock, strings.Fields(args)...).StartFails()
		if expectText(t, out, "redrock: "+want+"\n"); strings.Count(out, "\n") != 1 {
			t.Errorf("%s: more than a line: %s", args, out)
		}
	}
}

func TestCheckConfigTriesUsersAndRenames(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"user app on >secret ~* +get\nrename-command flushall \"\"": "# The settings are valid...",
		"hz 5\nuser app on >secret +gett":                           "redrock: stdin:2: ...gett...",
		"rename-command flushal x":                                  "redrock: stdin:1: rename-command: there is no command...",
		"aclfile absent.acl":                                        "redrock: ...absent.acl...",
		"tls-port 1\ntls-cert-file absent.crt":                      "redrock: ...TLS...",
	} {
		out, err := redrock(t, text, "--check-config", "-")
		if expectText(t, out, want); (err == nil) != strings.HasPrefix(want, "#") || strings.Contains(out, "secret") {
			t.Errorf("%q: %v: %s", text, err, out)
		}
	}
}

func TestDefaultsFileYieldsToTheConfigFile(t *testing.T) {
	t.Parallel()
	defaults, file := filepath.Join(t.TempDir(), "defaults"), filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(defaults, []byte("hz 17\nprotected-mode no\n"), 0o600))
	check(t, os.WriteFile(file, []byte("hz 18\n"), 0o600))
	s := harness.New(t, harness.KindRedRock, file)
	s.Env = []string{"REDROCK_DEFAULTS=" + defaults}
	s.Start()
	s.Client().Expect("CONFIG GET hz", `["hz", "18"]`)
	s.AwaitLog("There is no password")

	// This is the built-in default, which a rewrite would otherwise leave out.
	s.Client().Pipeline([][]string{{"CONFIG", "SET", "protected-mode", "yes"}, {"CONFIG", "REWRITE"}})
	s.Stop()
	s.Start()
	s.Client().Expect("CONFIG GET protected-mode", `["protected-mode", "yes"]`)
}

func TestFileOfRedis6StartsTheServer(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		// Redis 7.0 no longer knows Gopher.
		text, file := contents("testdata/redis6.conf"), filepath.Join(t.TempDir(), "redis.conf")
		if kind == harness.KindRedis {
			text = strings.Replace(text, "gopher-enabled no", "", 1)
		}
		check(t, os.WriteFile(file, []byte(text), 0o600))
		s := harness.Start(t, kind, file)
		for range 2 {
			c := s.Client()
			c.Expect("CONFIG GET hash-max-listpack-entries", `["hash-max-listpack-entries", "256"]`)
			c.Expect("KEYS *", "(error) ERR unknown command...")
			c.Must("CONFIG", "REWRITE")
			c.Expect("AUTH worker a-password", "OK")
			c.Expect("LPUSH other x", "(error) NOPERM...")
			s.Stop()
			s.Start()
		}
	})
}
