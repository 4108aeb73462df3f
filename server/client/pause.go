package client

import (
	"errors"
	"time"

	"redrock/server/engine"
)

// pauseClients never shortens or weakens a pause that is in force.
func (f *feature) pauseClients(c *engine.Call) error {
	mode := engine.PauseAll
	switch {
	case len(c.Args) > 4:
		return c.BadSubcommand()
	case c.Is(3, "write"):
		mode = engine.PauseWrites
	case len(c.Args) == 4 && !c.Is(3, "all"):
		return errors.New("CLIENT PAUSE mode must be WRITE or ALL")
	}
	end, err := c.TimeoutMillis(2)
	if err != nil {
		return err
	}
	f.pause, f.pauseEnd = max(f.pause, mode), max(f.pauseEnd, end)
	f.engine.Pause(engine.PausedByClient, f.pause)
	f.endPauseWhenDue()
	c.Reply.OK()
	return nil
}

func (f *feature) endPauseWhenDue() {
	e, end := f.engine, f.pauseEnd
	if end <= e.Now() {
		f.endPause()
		return
	}
	time.AfterFunc(time.Duration(min(end-e.Now(), time.Hour.Milliseconds()))*time.Millisecond, func() {
		e.Do(func() {
			if f.pauseEnd == end {
				f.endPauseWhenDue()
			}
		})
	})
}

func (f *feature) endPause() {
	f.pause, f.pauseEnd = engine.NotPaused, 0
	f.engine.Pause(engine.PausedByClient, engine.NotPaused)
}

func (f *feature) unpause(c *engine.Call) error {
	f.endPause()
	c.Reply.OK()
	return nil
}
