package engine

// PauseMode says which commands must wait.
type PauseMode uint8

// The modes, from the mildest.
const (
	NotPaused PauseMode = iota
	PauseWrites
	PauseAll
)

// PauseCause is who asks for a pause. The strictest of their wishes holds.
type PauseCause uint8

// The causes.
const (
	PausedByClient PauseCause = iota
	PausedForShutdown
	PausedForFailover
	pauseCauses
)

type pauses struct {
	wishes    [pauseCauses]PauseMode
	mode      PauseMode
	postponed []*Client
}

// Pause sets one cause's wish, until it is set again. While paused, nothing
// expires and no key is evicted, so the data stands still.
func (e *Engine) Pause(cause PauseCause, mode PauseMode) {
	e.wishes[cause] = mode
	e.mode = max(e.wishes[PausedByClient], e.wishes[PausedForShutdown], e.wishes[PausedForFailover])
	e.RetryPostponed()
}

// Paused returns the mode in force.
func (e *Engine) Paused() PauseMode { return e.mode }

// HandingOver reports whether a failover or a shutdown needs the replication
// stream to stand still.
func (e *Engine) HandingOver() bool {
	return e.wishes[PausedForFailover] != NotPaused || e.wishes[PausedForShutdown] != NotPaused
}

func (e *Engine) paused(flags Flags) bool {
	return e.mode == PauseAll || e.mode == PauseWrites && flags&(Write|MayReplicate) != 0
}

func (cl *Client) postpone() {
	cl.wait = postponed
	cl.engine.postponed = append(cl.engine.postponed, cl)
}

// RetryPostponed puts the postponed commands before the gates again. Whoever
// clears Engine.Busy calls it too, as a master's commands wait for that.
func (e *Engine) RetryPostponed() {
	for _, cl := range e.postponed {
		cl.resume()
	}
	e.postponed = nil
}
