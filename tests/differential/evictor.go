package differential

import (
	"testing"

	"redrock/tests/harness"
)

// evictor fires tiering commands from a goroutine and a connection of its own.
// It starts one when nudged, just as a pipeline goes out, so that the two race.
type evictor struct {
	nudges chan struct{}
	done   chan struct{}
}

func startEvictor(tb testing.TB, server *harness.Server, generator *Generator) *evictor {
	tb.Helper()
	e := &evictor{nudges: make(chan struct{}, 1), done: make(chan struct{})}
	conn := server.ClientFor(tb).Conn
	go func() {
		defer close(e.done)
		defer conn.Close()
		for range e.nudges {
			for _, args := range generator.Eviction() {
				if reply, err := conn.Do(args...); err != nil || reply.IsError() {
					tb.Errorf("%s: %v, %v", harness.JoinWords(args), reply, err)
					return
				}
			}
		}
	}()
	return e
}

func (e *evictor) nudge() {
	select {
	case e.nudges <- struct{}{}:
	default:
	}
}

func (e *evictor) stop() {
	close(e.nudges)
	<-e.done
}
