package main

import (
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
	"time"

	"go.uber.org/zap"

	"redrock/server/engine"
)

// scriptPause is how often a shutdown looks whether a slow script has ended.
const scriptPause = 10 * time.Millisecond

// catchStops keeps a request to stop until there is a server to hand it to.
func catchStops() <-chan os.Signal {
	stops := make(chan os.Signal, 1)
	signal.Notify(stops, syscall.SIGTERM, syscall.SIGINT)
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	return stops
}

// shutDownOn starts one shutdown at a time. A SIGINT during one ends the process.
func shutDownOn(signals <-chan os.Signal, e *engine.Engine) {
	var underWay atomic.Bool
	for received := range signals {
		switch {
		case !underWay.Swap(true):
			e.Log.Warn("Shutting down on a signal", zap.Stringer("signal", received))
			go shutDown(e, received, func(error) { underWay.Store(false) })
		case received == syscall.SIGINT:
			e.Log.Warn("Interrupted while shutting down: exiting now, without saving")
			os.Exit(1)
		}
	}
}

// shutDown first waits for a slow script to end, as half of its work must not be
// saved. It calls failed if the server goes on; the engine logs why.
func shutDown(e *engine.Engine, received os.Signal, failed func(error)) {
	for busy := true; busy; time.Sleep(scriptPause) {
		e.Do(func() {
			if busy = e.Busy != nil; busy {
				return
			}
			flags := e.Config.ShutdownOnSigterm
			if received == syscall.SIGINT {
				flags = e.Config.ShutdownOnSigint
			}
			if _, err := e.RequestShutdown(flags, failed); err != nil {
				failed(err)
			}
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
