package main

import (
	"errors"
	"os"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// A logFile appends to whichever file has its path, so that a rotation needs no
// signal. The logger serialises its calls.
type logFile struct {
	path string
	// takeStderr is for a daemon, whose standard error leads nowhere.
	takeStderr bool

	file   *os.File
	opened os.FileInfo
}

// open also sends there what the Go runtime prints when it ends the process.
func (l *logFile) open() error {
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		return err
	}
	opened, err := file.Stat()
	if err != nil {
		return errors.Join(err, file.Close())
	}
	if l.file != nil {
		_ = l.file.Close() // every write to it has reported its own failure
	}
	l.file, l.opened = file, opened
	if l.takeStderr {
		return unix.Dup3(int(file.Fd()), unix.Stderr, 0)
	}
	return debug.SetCrashOutput(file, debug.CrashOptions{})
}

func (l *logFile) Write(line []byte) (int, error) {
	if named, err := os.Stat(l.path); err != nil || !os.SameFile(named, l.opened) {
		_ = l.open() // until that works, the old file is better than none
	}
	return l.file.Write(line)
}
