package admin

import (
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"time"

	"redrock/server/engine"
)

const (
	maxStackBytes = 4 << 20
	// crashPatience bounds each wait of a report: the lock's holder may be the
	// goroutine that crashed, and what INFO reads may be broken.
	crashPatience = time.Second
)

// crashSections leaves out errorstats, whose names scripts can make from values.
var crashSections = strings.Fields("server clients memory persistence stats replication cpu commandstats cluster rock nds keyspace")

// stackArguments matches the words passed to a function, which may be bytes of a value.
var stackArguments = regexp.MustCompile(`(?m)\([^()\n]+\)$`)

func installCrashReport(e *engine.Engine) {
	var once sync.Once
	e.Hooks.Crashed = append(e.Hooks.Crashed, func(cause string) {
		if e.Config.CrashLogEnabled {
			once.Do(func() { reportCrash(e, cause) })
		}
	})
	e.RegisterDebug(engine.DebugCommand{
		Name: "panic", Arity: 2, Summary: "Crashes the server with a panic.",
		Run: func(*Call) error { panic("DEBUG PANIC was called") },
	}, engine.DebugCommand{
		Name: "segfault", Arity: 2, Summary: "Crashes the server with SIGSEGV.", Run: debugSegfault,
	})
}

func debugSegfault(*Call) error {
	if err := syscall.Kill(syscall.Getpid(), syscall.SIGSEGV); err != nil {
		return err
	}
	select {}
}

// reportCrash logs the parts that are safest to gather first.
func reportCrash(e *engine.Engine, cause string) {
	section := func(title, text string) { e.Log.Error("------ " + title + " ------\n" + strings.TrimSpace(text)) }
	command := "none"
	if c := e.Running(); c != nil && c.Command != nil {
		command = c.Command.Name
	}
	section("CRASH REPORT START", fmt.Sprintf("version: %s (%s, %s)\ncause: %q\ncommand: %s",
		e.Version, runtime.Version(), runtime.GOARCH, cause, command))

	stacks := make([]byte, maxStackBytes)
	section("STACKS", stackArguments.ReplaceAllString(string(stacks[:runtime.Stack(stacks, true)]), "(...)"))

	attempt(e.Lock)
	attempt(func() { section("SETTINGS", strings.Join(e.Config.Changed(), "\n")) })
	attempt(func() { section("INFO", strings.ReplaceAll(infoText(e, crashSections...), "\r", "")) })
	section("CRASH REPORT END", "The report holds no keys, values or passwords. Send all of it with a bug report.")
}

// attempt runs a step of the report, and goes on if it hangs or panics.
func attempt(step func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer func() { _ = recover() }()
		step()
	}()
	select {
	case <-done:
	case <-time.After(crashPatience):
	}
}
