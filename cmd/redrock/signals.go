package main

import (
	"os"
	"os/signal"
	"syscall"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/server/engine"
)

// catchStops keeps a request to stop until there is a server to hand it to.
func catchStops() <-chan os.Signal {
	stops := make(chan os.Signal, 1)
	signal.Notify(stops, syscall.SIGTERM, syscall.SIGINT)
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	return stops
}

func shutDownOn(signals <-chan os.Signal, e *engine.Engine) {
	for received := range signals {
		e.Log.Warn("Shutting down on a signal", zap.Stringer("signal", received))
		e.Do(func() {
			flags := e.Config.ShutdownOnSigterm
			if received == syscall.SIGINT {
				flags = e.Config.ShutdownOnSigint
			}
			if e.Busy != nil {
				flags = conf.ShutdownNoSave // the data is in the middle of a script
			}
			_, _ = e.RequestShutdown(flags, func(error) {}) // it logs why the server goes on
		})
	}
}

// crashOnFatalSignals is for signals that are sent. A fault in Go code is a
// panic, and the runtime reports a fault in C itself.
func crashOnFatalSignals(e *engine.Engine) {
	fatal := make(chan os.Signal, 1)
	signal.Notify(fatal, syscall.SIGABRT, syscall.SIGBUS, syscall.SIGFPE, syscall.SIGILL, syscall.SIGQUIT, syscall.SIGSEGV)
	go func() { e.Crash("signal: " + (<-fatal).String()) }()
}
