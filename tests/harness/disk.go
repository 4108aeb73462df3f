package harness

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// FolderSize returns the bytes of the files below a path. One that vanishes in
// mid-walk counts as empty.
func FolderSize(path string) (size int64) {
	_ = filepath.WalkDir(path, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil {
			if info, err := entry.Info(); err == nil {
				size += info.Size()
			}
		}
		return nil
	})
	return size
}

// TableSize returns the bytes of the table files of the server's store, scratch or durable.
func (p *Process) TableSize() (size int64) {
	paths, _ := filepath.Glob(filepath.Join(p.Dir, "*", "*.sst")) // the pattern is valid
	for _, path := range paths {
		size += FolderSize(path)
	}
	return size
}

// ScratchSize returns the size of the scratch store's folder. Any goroutine may call it.
func (p *Process) ScratchSize() int64 {
	return FolderSize(filepath.Join(p.Dir, "rocksdb"+p.PortText()))
}

// OnSmallDisk runs a test again in a process that has a file system of its own,
// of so many bytes, and calls body there with its path. It needs no privilege.
func OnSmallDisk(t *testing.T, size int64, body func(dir string)) {
	t.Helper()
	const variable = "REDROCK_TEST_SMALL_DISK"
	if dir := os.Getenv(variable); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, fmt.Sprint("size=", size)); err != nil {
			t.Fatal(err)
		}
		body(dir)
		return
	}
	binary, err := KindRedRock.Binary()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), variable+"="+t.TempDir(), "REDROCK_BIN="+binary, "REDROCK_RACE=")
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:   syscall.CLONE_NEWUSER,
		Unshareflags: syscall.CLONE_NEWNS,
		UidMappings:  []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings:  []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := cmd.CombinedOutput()
	if _, failed := errors.AsType[*exec.ExitError](err); failed {
		t.Fatalf("%v\n%s", err, out)
	} else if err != nil {
		t.Skipf("this system gives no mount namespace: %v", err)
	}
}
