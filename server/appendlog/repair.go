package appendlog

import (
	"errors"
	"fmt"
)

// inDoubt reports whether the files on disk may lack writes that were acknowledged.
func (a *AOF) inDoubt() bool { return a.status.Doubt != nil || errors.Is(a.unsafe, errUnrepaired) }

var errUnrepaired = errors.New("the log could not be rewritten after a failed fsync")

// repairNow rewrites the log for a shutdown, and keeps the lock meanwhile.
func (a *AOF) repairNow() error {
	if a.e.Loading || a.e.Busy != nil {
		return errors.New("an fsync has failed, and it cannot be rewritten during a load or a script")
	}
	a.e.Log.Info("Rewriting the AOF file before exiting, as an fsync has failed")
	a.stop()
	_, err := a.openForRewrite(a.place)
	if err == nil {
		err = a.writeBase(true)
	}
	if err == nil {
		err = a.log.Resume(func() error { return nil })
	}
	if err != nil {
		_ = a.closeLog() // it has been given nothing
		a.state, a.scheduled, a.unsafe = starting, true, fmt.Errorf("%w: %w", errUnrepaired, err)
		return a.unsafe
	}
	a.state, a.unsafe = on, nil
	a.startFeeding()
	return nil
}
