// Package server_test covers what surrounds the commands: start-up, the
// protocol, the limits on connections, and redis-cli.
package server_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"redrock/tests/harness"
)

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func expectText(t *testing.T, got, want string) {
	t.Helper()
	if !harness.Matches(got, want) {
		t.Errorf("got %.2000q, want %q", got, want)
	}
}

func TestHelpAndVersion(t *testing.T) {
	binary, err := harness.KindRedRock.Binary()
	if err != nil {
		t.Fatal(err)
	}
	for flag, want := range map[string]string{"--version": "redrock...", "-v": "redrock...", "--help": "...usage...--...", "-h": "...usage...--..."} {
		out, err := exec.CommandContext(t.Context(), binary, flag).CombinedOutput()
		if err != nil {
			t.Errorf("%s: %v", flag, err)
		}
		expectText(t, strings.ToLower(string(out)), want)
	}
}

func TestFlagsOverrideTheFile(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		file := writeFile(t, filepath.Join(t.TempDir(), "server.conf"), "# comment\nhz 20\nmaxmemory 1gb\ndatabases 4\n")
		s := harness.Start(t, kind, file, "--hz", "30")
		c := s.Client()
		c.Expect("CONFIG GET hz", `["hz", "30"]`)
		c.Expect("CONFIG GET maxmemory", `["maxmemory", "1073741824"]`)
		c.Expect("CONFIG GET dir", `["dir", `+harness.Quote(s.Dir)+`]`)
		c.Expect("SELECT 3", "OK")
		c.Expect("SELECT 4", "(error) ERR DB index is out of range")
	})
}

func TestBadSettingStopsTheStart(t *testing.T) {
	t.Parallel()
	file := writeFile(t, filepath.Join(t.TempDir(), "bad.conf"), "hz 20\n\nmaxrockmem \"2 GiB\"\n")
	for want, args := range map[string][]string{
		"...bad.conf:3...maxrockmem...2 GiB...": {file},
		"...absent.conf...":                     {filepath.Join(t.TempDir(), "absent.conf")},
		"...no-such-setting...":                 {"--no-such-setting", "1"},
		"...maxmemory-policy...sometimes...":    {"--maxmemory-policy", "sometimes"},
		"...absent-dir...":                      {"--dir", filepath.Join(t.TempDir(), "absent-dir")},
	} {
		expectText(t, harness.New(t, harness.KindRedRock, args...).StartFails(), want)
	}
}

func TestBusyPortStopsTheStart(t *testing.T) {
	t.Parallel()
	first := harness.RedRock(t)
	log := harness.New(t, harness.KindRedRock, "--port", first.PortText()).StartFails()
	expectText(t, log, "..."+first.PortText()+"...already in use...")
}

func TestSecondServerCannotOpenTheSameFolder(t *testing.T) {
	t.Parallel()
	first := harness.RedRock(t, "--rock-evict-always", "yes")
	c := first.Client()
	c.Must("SET", "key", "kept")
	c.Must("ROCKALL")

	// The folder is named after the port, so the second server takes another address.
	second := harness.New(t, harness.KindRedRock, "--bind", "127.0.0.2", "--port", first.PortText(), "--rocksdb_folder", first.Dir)
	expectText(t, second.StartFails(), "...rocksdb"+first.PortText()+"...another server...")
	c.Expect("GET key", `"kept"`)
}

func TestForeignFolderIsNotEmptied(t *testing.T) {
	t.Parallel()
	s := harness.New(t, harness.KindRedRock)
	folder := filepath.Join(s.Dir, "rocksdb"+s.PortText())
	if err := os.Mkdir(folder, 0o700); err != nil {
		t.Fatal(err)
	}
	file := writeFile(t, filepath.Join(folder, "thesis.txt"), "precious")
	expectText(t, s.StartFails(), "...thesis.txt...")
	if _, err := os.Stat(file); err != nil {
		t.Error(err)
	}
}

func TestScratchFolderStartsEmptyAfterACrash(t *testing.T) {
	t.Parallel()
	parent := t.TempDir()
	s := harness.RedRock(t, "--rocksdb_folder", parent, "--rock-evict-always", "yes")
	s.Client().Pipeline([][]string{{"SET", "old", "1"}, {"ROCKALL"}})
	s.Kill()
	if _, err := os.Stat(filepath.Join(parent, "rocksdb"+s.PortText())); err != nil {
		t.Error(err)
	}
	s.Restart()
	c := s.Client()
	c.Pipeline([][]string{{"SET", "new", "2"}, {"ROCKALL"}})
	c.Expect("MGET old new", `[(nil), "2"]`)
}

func TestUnixSocket(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind, "--unixsocket", "server.sock", "--unixsocketperm", "700")
		path := filepath.Join(s.Dir, "server.sock")
		harness.Connect(t, "unix", path).Expect("SET key local", "OK")
		s.Client().Expect("GET key", `"local"`)
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o700 {
			t.Errorf("the socket file: %v, %v", info, err)
		}

		s.Kill()
		s.Restart()
		harness.Connect(t, "unix", path).Expect("PING", "PONG")
		s.Stop()
		if _, err := os.Stat(path); !os.IsNotExist(err) {
			t.Errorf("the socket file after a clean exit: %v", err)
		}
	})
}

// connectAsStranger comes from 127.0.0.2, which Redis 7.0 does not count as local.
func connectAsStranger(t *testing.T, s *harness.Server) *harness.Client {
	t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
	socket, err := dialer.DialContext(t.Context(), "tcp", s.Addr())
	if err != nil {
		t.Fatal(err)
	}
	return harness.NewClient(t, harness.NewConn(socket))
}

func TestProtectedMode(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		expectText(t, connectAsStranger(t, s).ReadToEnd(), "-DENIED ...protected mode...")

		local := s.Client()
		local.Must("CONFIG", "SET", "requirepass", "secret")
		connectAsStranger(t, s).Expect("AUTH secret", "OK")
		local.Must("CONFIG", "SET", "requirepass", "", "protected-mode", "no")
		connectAsStranger(t, s).Expect("PING", "PONG")
	})
}

func TestRequirepass(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind, "--requirepass", "secret")
		c := harness.Connect(t, "tcp", s.Addr())
		c.Expect("GET key", "(error) NOAUTH Authentication required.")
		c.Expect("HELLO 3", "(error) NOAUTH HELLO must be called with the client already authenticated...")
		c.Expect("AUTH wrong", "(error) WRONGPASS invalid username-password pair or user is disabled.")
		c.Expect("AUTH secret", "OK")
		c.Expect("GET key", "(nil)")
		c.Expect("RESET", "RESET")
		c.Expect("GET key", "(error) NOAUTH Authentication required.")
		c.Expect("HELLO 3 AUTH default secret", `{"server": "redis", "version": "7.0.15", "proto": (integer) 3, ...}`)
		if strings.Contains(s.Log(), "secret") {
			t.Error("the log shows the password")
		}
	})
}

func TestDebugIsOffByDefault(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.New(t, kind)
		s.Bare, s.Args = true, []string{"--port", s.PortText(), "--bind", "127.0.0.1"}
		s.Start()
		s.Client().Expect("DEBUG DIGEST", "(error) ERR DEBUG command not allowed...")
	})
}

func TestCleanExit(t *testing.T) {
	for name, end := range map[string]func(*harness.Server, *harness.Client) error{
		"SIGTERM":  func(s *harness.Server, _ *harness.Client) error { return s.Signal(syscall.SIGTERM) },
		"SIGINT":   func(s *harness.Server, _ *harness.Client) error { return s.Signal(syscall.SIGINT) },
		"SHUTDOWN": func(_ *harness.Server, c *harness.Client) error { return c.Conn.Send("SHUTDOWN", "NOSAVE") },
	} {
		t.Run(name, func(t *testing.T) {
			harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
				s := harness.Start(t, kind, "--pidfile", "server.pid")
				c := s.Client()
				c.Must("SET", "key", "value")
				if err := end(s, c); err != nil {
					t.Fatal(err)
				}
				expectText(t, c.ReadToEnd(), "")
				if err := s.Wait(); err != nil {
					t.Error(err)
				}
				if left, err := os.ReadDir(s.Dir); err != nil || len(left) > 0 {
					t.Errorf("left behind: %v, %v", left, err)
				}
			})
		})
	}
}
