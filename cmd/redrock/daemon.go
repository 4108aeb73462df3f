package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"syscall"

	"go.uber.org/zap"

	"redrock/conf"
)

// A Go program cannot fork, so daemonize runs the program again, with a pipe to
// its parent and this variable set to the fingerprint of its settings.
const (
	daemonVariable = "REDROCK_DAEMON"
	parentFD       = 3
	startedWord    = "started"
)

const daemonPidFile = "/var/run/redis.pid"

// daemonize starts the server in a session of its own, and returns once it
// listens or has failed. Input is what was read of the standard input.
func daemonize(config *conf.Config, args []string, input *bytes.Buffer) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	report, childEnd, err := os.Pipe()
	if err != nil {
		return err
	}
	defer report.Close()
	child := exec.Command(program, args...)
	child.Env = append(os.Environ(), daemonVariable+"="+fingerprint(config))
	child.Stdin, child.ExtraFiles = input, []*os.File{childEnd}
	child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := errors.Join(child.Start(), childEnd.Close()); err != nil {
		return fmt.Errorf("cannot daemonize: %w", err)
	}
	outcome, err := io.ReadAll(report)
	switch {
	case err != nil || string(outcome) == startedWord:
		return err
	case len(outcome) == 0:
		return fmt.Errorf("the server ended while starting: %w", child.Wait())
	}
	return errors.New(string(outcome))
}

func fingerprint(config *conf.Config) string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, config.Changed(), len(config.Users), len(config.Renames))))
}

// A parent is the process that waits in daemonize. It is nil in the foreground.
type parent struct{ pipe *os.File }

func findParent() *parent {
	if os.Getenv(daemonVariable) == "" {
		return nil
	}
	return &parent{os.NewFile(parentFD, "parent")}
}

// agrees refuses settings that are not those that the parent has read. A pipe
// that is given as the config file is empty the second time.
func (p *parent) agrees(config *conf.Config) error {
	if p != nil && fingerprint(config) != os.Getenv(daemonVariable) {
		return fmt.Errorf("cannot daemonize: %s cannot be read twice: use a plain file, or - for standard input", config.File)
	}
	return nil
}

// release tells the parent how the start went. Only the first call counts.
func (p *parent) release(failure error) {
	if p == nil {
		return
	}
	outcome := startedWord
	if failure != nil {
		outcome = failure.Error()
	}
	_, _ = p.pipe.WriteString(outcome) // fails only if nobody waits any more
	_ = p.pipe.Close()
}

// writePidFile only warns of a failure, as a stock redis.conf names a file that
// only root can write.
func writePidFile(config *conf.Config, daemon bool, log *zap.Logger) (remove func()) {
	path := config.PidFile
	if path == "" && daemon {
		path = daemonPidFile
	}
	if path == "" {
		return func() {}
	}
	path = inDir(config, path)
	if err := os.WriteFile(path, []byte(strconv.Itoa(os.Getpid())+"\n"), 0o644); err != nil {
		log.Warn("Cannot write pidfile", zap.Error(err))
		return func() {}
	}
	return func() {
		if err := os.Remove(path); err != nil {
			log.Warn("Cannot remove pidfile", zap.Error(err))
		}
	}
}
