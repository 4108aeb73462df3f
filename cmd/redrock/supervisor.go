package main

import (
	"errors"
	"net"
	"os"
	"syscall"

	"go.uber.org/zap"

	"redrock/conf"
)

const (
	systemdVariable = "NOTIFY_SOCKET"
	upstartVariable = "UPSTART_JOB"
)

// findSupervisor returns the init system that the setting asks for, if it has
// started this process.
func findSupervisor(asked conf.Supervisor) conf.Supervisor {
	present := func(s conf.Supervisor, variable string) bool {
		return (asked == s || asked == conf.SupervisedAuto) && os.Getenv(variable) != ""
	}
	switch {
	case present(conf.SupervisedUpstart, upstartVariable):
		return conf.SupervisedUpstart
	case present(conf.SupervisedSystemd, systemdVariable):
		return conf.SupervisedSystemd
	}
	return conf.SupervisedNo
}

// A supervisor is told how the server is doing. Any goroutine may use it.
type supervisor struct {
	kind conf.Supervisor
	log  *zap.Logger
}

func newSupervisor(asked conf.Supervisor, log *zap.Logger) supervisor {
	s := supervisor{findSupervisor(asked), log}
	if asked != s.kind && asked != conf.SupervisedAuto {
		log.Warn("The init system that supervised names has not started this process", zap.String("supervised", string(asked)))
	}
	return s
}

func (s supervisor) loading()  { s.notify("STATUS=Loading the data\n") }
func (s supervisor) stopping() { s.notify("STOPPING=1\n") }

func (s supervisor) ready() {
	s.notify("STATUS=Ready to accept connections\nREADY=1\n")
	if s.kind == conf.SupervisedUpstart {
		s.warnOf(syscall.Kill(os.Getpid(), syscall.SIGSTOP)) // Upstart's "expect stop"
	}
}

// notify is sd_notify(3).
func (s supervisor) notify(state string) {
	if s.kind != conf.SupervisedSystemd {
		return
	}
	conn, err := net.Dial("unixgram", os.Getenv(systemdVariable))
	if err == nil {
		_, err = conn.Write([]byte(state))
		err = errors.Join(err, conn.Close())
	}
	s.warnOf(err)
}

func (s supervisor) warnOf(err error) {
	if err != nil {
		s.log.Warn("Cannot tell the init system", zap.Error(err))
	}
}
