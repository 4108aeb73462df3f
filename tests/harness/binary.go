// Package harness runs real RedRock and Redis processes and talks to them.
//
// Process and Conn return errors and suit any program. Server and Client wrap
// them for tests: they fail the test instead, so only its goroutine may call
// them. No value here is safe for concurrent use unless it says so.
package harness

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
)

// Kind is a server program that the harness can run.
type Kind int

const (
	// KindRedRock is $REDROCK_BIN, or else this tree built with the invariants
	// tag. With REDROCK_RACE=1 it is the same as KindRedRockRace.
	KindRedRock Kind = iota
	// KindRedRockRace is this tree built with the invariants tag and -race.
	KindRedRockRace
	// KindRedis is the installed Redis 7.0, the oracle.
	KindRedis
)

func (k Kind) String() string {
	return [...]string{"redrock", "redrock-race", "redis"}[k]
}

// ErrNoRedis means that Redis 7.0 is not installed.
var ErrNoRedis = errors.New("no Redis 7.0 found: install Debian 12's redis-tools, or put redis-server on PATH")

var (
	plainBinary = sync.OnceValues(func() (string, error) { return build("redrock") })
	raceBinary  = sync.OnceValues(func() (string, error) { return build("redrock-race", "-race") })
	redisBinary = sync.OnceValues(findRedis)
)

// Binary returns the program's path, building it on first use. Any goroutine
// may call it.
func (k Kind) Binary() (string, error) {
	switch {
	case k == KindRedis:
		return redisBinary()
	case k == KindRedRockRace || os.Getenv("REDROCK_RACE") == "1":
		return raceBinary()
	case os.Getenv("REDROCK_BIN") != "":
		return filepath.Abs(os.Getenv("REDROCK_BIN"))
	default:
		return plainBinary()
	}
}

// Root returns the top folder of the module that holds the working directory.
func Root() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("no go.mod above the working directory")
}

// outputPath names a file in bin/test, which all test packages share.
func outputPath(name string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(root, "bin", "test")
	return filepath.Join(dir, name), os.MkdirAll(dir, 0o750)
}

// build compiles the server. Test packages take turns, and all but the first
// find the binary up to date.
func build(name string, flags ...string) (string, error) {
	root, err := Root()
	if err != nil {
		return "", err
	}
	if err := touchSources(root); err != nil {
		return "", err
	}
	path, err := outputPath(name)
	if err != nil {
		return "", err
	}
	// The lock is opened behind the os package's back to keep it out of the
	// inputs that go test records.
	lock, err := syscall.Open(path+".lock", syscall.O_CREAT|syscall.O_RDWR|syscall.O_CLOEXEC, 0o600)
	if err != nil {
		return "", fmt.Errorf("open %s.lock: %w", path, err)
	}
	defer func() { _ = syscall.Close(lock) }()
	if err := syscall.Flock(lock, syscall.LOCK_EX); err != nil {
		return "", fmt.Errorf("lock %s.lock: %w", path, err)
	}
	args := append([]string{"build", "-pgo", "off", "-tags", "invariants", "-o", path}, flags...)
	cmd := exec.CommandContext(context.Background(), "go", append(args, "./cmd/redrock")...)
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build the server: %w\n%s", err, out)
	}
	return path, nil
}

// touchSources opens each of the server's source folders. The tests do not
// import the server, so this is how go test learns that a change there makes
// its cached results stale.
func touchSources(root string) error {
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() || filepath.Dir(path) != root {
			return err
		}
		if name := entry.Name(); name == "bin" || name == "tests" || strings.HasPrefix(name, ".") {
			return filepath.SkipDir
		}
		return nil
	})
}

func findRedis() (string, error) {
	if path, err := exec.LookPath("redis-server"); err == nil && isRedis70(path) {
		return path, nil
	}
	// Debian's redis-check-rdb is the server, and acts by the name it is called under.
	target, err := exec.LookPath("redis-check-rdb")
	if err != nil {
		return "", ErrNoRedis
	}
	link, err := outputPath("redis-server")
	if err != nil {
		return "", err
	}
	if err := os.Symlink(target, link); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	if !isRedis70(link) {
		return "", ErrNoRedis
	}
	return link, nil
}

func isRedis70(path string) bool {
	out, err := exec.CommandContext(context.Background(), path, "--version").Output()
	return err == nil && strings.Contains(string(out), " v=7.0.")
}
