package engine

import (
	"fmt"

	"go.uber.org/zap"
)

// CrashOnPanic is deferred by what runs under the engine lock. After a panic
// the data may be in the middle of a change, so nothing else may run or be saved.
func (e *Engine) CrashOnPanic() {
	if cause := recover(); cause != nil {
		e.Crash(fmt.Sprint("panic: ", cause))
	}
}

// Crash runs the Crashed hooks and ends the process. Any goroutine may call it,
// with or without the engine lock.
func (e *Engine) Crash(cause string) {
	for _, hook := range e.Hooks.Crashed {
		hook(cause)
	}
	e.Log.Fatal("RedRock has crashed", zap.String("cause", cause))
}
