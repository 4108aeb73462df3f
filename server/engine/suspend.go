package engine

import (
	"time"

	"redrock/internal/resp"
)

// Suspension is a command whose reply comes later. Its client runs nothing
// else meanwhile.
type Suspension struct {
	// OnTimeout, if set, writes the reply for a timeout, and lets CLIENT
	// UNBLOCK end the wait.
	OnTimeout func(*resp.Writer)
	// OnEnd, if set, is called when the wait ends for any reason.
	OnEnd func()

	client    *Client
	timer     *time.Timer
	finite    bool // ends by itself, whatever other clients do
	streaming bool // part of the reply may have been sent
	block     *blockedCall
}

// CanWait reports whether the command may be suspended. One in a transaction
// or a script, or from a master or a log, may not.
func (c *Call) CanWait() bool { return c.Parent == nil && !c.Client.Trusted && c.Client.link != nil }

// ErrCannotWait is for a command that must wait and is where it cannot.
const ErrCannotWait Error = "ERR this command waits, so it is not allowed in a transaction or a script"

// Suspend leaves a command that CanWait without a reply until Finish. If the
// deadline, in Unix milliseconds, is not zero, OnTimeout must be set.
func (c *Call) Suspend(deadline int64) *Suspension {
	e, cl := c.Engine, c.Client
	s := &Suspension{client: cl}
	cl.wait, cl.suspension = suspended, s
	if deadline != 0 {
		// Timers hold nanoseconds; one this far off never fires anyway.
		const longest = 100 * 365 * 24 * time.Hour
		wait := time.Duration(min(deadline-e.now+1, longest.Milliseconds())) * time.Millisecond
		s.timer = time.AfterFunc(wait, func() { e.Do(func() { s.TimeOut() }) })
	}
	return s
}

// SuspendForWork is Suspend for a wait that is sure to end, so that a client
// that has closed its sending side still gets the reply.
func (c *Call) SuspendForWork() *Suspension {
	s := c.Suspend(0)
	s.finite = true
	return s
}

// Suspension returns what the client waits for, or nil.
func (cl *Client) Suspension() *Suspension { return cl.suspension }

// Active reports whether the command still waits.
func (s *Suspension) Active() bool { return s.client.suspension == s }

// HasDeadline reports whether the wait can time out.
func (s *Suspension) HasDeadline() bool { return s.timer != nil }

// Finish ends the wait, if it is Active, with a reply or an error.
func (s *Suspension) Finish(reply func(*resp.Writer) error) {
	if !s.Active() {
		return
	}
	cl := s.client
	mark := cl.Reply.Mark()
	if err := reply(&cl.Reply); err != nil {
		cl.Reply.Truncate(mark)
		cl.engine.replyError(&cl.Reply, err)
		cl.LastCommand.Stats.Failed++
	}
	s.end(mark)
}

// Fail ends the wait with an error.
func (s *Suspension) Fail(err error) { s.Finish(func(*resp.Writer) error { return err }) }

// Conclude ends the wait with an error, or with OK if there is none.
func (s *Suspension) Conclude(err error) {
	s.Finish(func(w *resp.Writer) error {
		w.OK()
		return err
	})
}

// TimeOut ends the wait as its deadline would, and reports whether it could.
func (s *Suspension) TimeOut() bool {
	if !s.Active() || s.OnTimeout == nil {
		return false
	}
	s.Finish(func(w *resp.Writer) error {
		s.OnTimeout(w)
		return nil
	})
	return true
}

func (s *Suspension) end(mark resp.Mark) {
	s.cancel()
	s.client.endReply(mark)
	s.client.Wake()
}

func (s *Suspension) cancel() {
	s.client.suspension, s.client.wait = nil, notWaiting
	if s.timer != nil {
		s.timer.Stop()
	}
	if s.block != nil {
		s.client.engine.unlistBlocked(s.block)
	}
	if s.OnEnd != nil {
		s.OnEnd()
	}
}
