package engine

import (
	"errors"
	"time"

	"go.uber.org/zap"

	"redrock/conf"
)

// settlePause is how often a shutdown that waits asks the Unsettled hooks.
const settlePause = 10 * time.Millisecond

var errShutdownAborted = errors.New("the shutdown was aborted")

// pendingShutdown is a shutdown that waits for replicas, while writes are paused.
type pendingShutdown struct {
	flags    conf.ShutdownFlags
	deadline time.Time
	failed   []func(error)
}

// RequestShutdown is Shutdown that first gives replicas shutdown-timeout to catch
// up, unless the flags say now. If it reports that it waits, failed is called
// should the server go on after all.
func (e *Engine) RequestShutdown(flags conf.ShutdownFlags, failed func(error)) (waits bool, err error) {
	if flags&conf.ShutdownNow != 0 || e.Busy != nil || e.Config.ShutdownTimeout == 0 || !e.unsettled() {
		err = e.Shutdown(flags)
		if err != nil {
			e.endShutdownWait(err)
		}
		return false, err
	}
	if e.shutdown == nil {
		e.Log.Info("Waiting for replicas before shutting down")
		e.shutdown = &pendingShutdown{deadline: time.Now().Add(time.Duration(e.Config.ShutdownTimeout) * time.Second)}
		e.Pause(PausedForShutdown, PauseWrites)
		e.awaitSettling(e.shutdown)
	}
	e.shutdown.flags, e.shutdown.failed = flags, append(e.shutdown.failed, failed)
	return true, nil
}

func (e *Engine) unsettled() (behind bool) {
	for _, hook := range e.Hooks.Unsettled {
		behind = hook() || behind
	}
	return behind
}

func (e *Engine) awaitSettling(s *pendingShutdown) {
	time.AfterFunc(settlePause, func() {
		e.Do(func() {
			if e.shutdown != s {
				return
			}
			behind := e.unsettled()
			if e.Busy != nil || behind && time.Now().Before(s.deadline) {
				e.awaitSettling(s)
				return
			}
			if behind {
				e.Log.Warn("Lagging replicas have not caught up within shutdown-timeout")
			}
			if err := e.Shutdown(s.flags); err != nil {
				e.endShutdownWait(err)
			}
		})
	})
}

// AbortShutdown ends a shutdown that waits, and reports whether there was one.
func (e *Engine) AbortShutdown() bool { return e.endShutdownWait(errShutdownAborted) }

func (e *Engine) endShutdownWait(cause error) bool {
	s := e.shutdown
	if s == nil {
		return false
	}
	e.shutdown = nil
	e.Log.Warn("The server goes on", zap.Error(cause))
	e.Pause(PausedForShutdown, NotPaused)
	for _, failed := range s.failed {
		failed(cause)
	}
	return true
}

func (e *Engine) shutdownInfo(i *Info) {
	if e.shutdown != nil {
		i.Int("shutdown_in_milliseconds", max(time.Until(e.shutdown.deadline).Milliseconds(), 0))
	}
}
