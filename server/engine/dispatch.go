package engine

import (
	"errors"
	"time"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/resp"
)

// running is the state of the command that is being run. Its slices are kept
// for the next, so that running a command allocates nothing.
type running struct {
	current    *Client
	calls      []*Call
	depth      int
	slots      []*slot
	openSlots  int
	writeSlots []*slot
	plan       Plan
	aheadArgs  [][]byte
	aheadKeys  []keyspace.Key
	touched    []touchedKey
	changes    int64
	roomMadeAt int64 // the count of reads in place at the last CloseValues
}

// Current is the client whose command is running, or nil.
func (e *Engine) Current() *Client { return e.current }

// Running is the innermost command that is running, or nil.
func (e *Engine) Running() *Call {
	if e.depth == 0 {
		return nil
	}
	return e.calls[e.depth-1]
}

// newCall returns the call for the next level of nesting.
func (e *Engine) newCall(cl *Client, cmd *Command, args [][]byte, reply *resp.Writer) *Call {
	if e.depth == len(e.calls) {
		e.calls = append(e.calls, &Call{Engine: e})
	}
	c := e.calls[e.depth]
	c.Client, c.Command, c.Args, c.Reply = cl, cmd, args, reply
	c.Parent, c.ReadyKey, c.Err, c.Withhold = nil, nil, nil, 0
	c.InScript, c.keysKnown, c.changed, c.rewritten, c.quiet = false, false, false, false, false
	if cmd != nil {
		c.Flags = cmd.Flags
	}
	return c
}

// Child returns the call for a command that this one runs, with its reply going
// to another writer. It is valid until the next Child.
func (c *Call) Child(cmd *Command, args [][]byte, reply *resp.Writer) *Call {
	e := c.Engine
	if cmd.Flags&(Write|ReadOnly) != 0 {
		e.Tier.MakeRoom()
	}
	child := e.newCall(c.Client, cmd, args, reply)
	child.Parent, child.InScript = c, c.InScript
	return child
}

func (cl *Client) findCommand(args [][]byte) *Command {
	if cl.Replays {
		return cl.engine.Commands.FindLogged(args)
	}
	return cl.engine.Commands.Find(args)
}

// Run runs one request for a client that has no driver, reading cold values in
// place. It returns the command's error, and drops its reply.
func (cl *Client) Run(args [][]byte) error {
	cl.lastErr = nil
	cl.dispatch(args)
	cl.Reply.Reset()
	return cl.lastErr
}

// dispatch takes a request as far as it can go, and reports whether it is done
// with. If not, the client is waiting and the request starts over afterwards.
func (cl *Client) dispatch(args [][]byte) (done bool) {
	e := cl.engine
	cmd := cl.findCommand(args)
	c := e.newCall(cl, cmd, args, &cl.Reply)
	cl.LastCommand = cmd
	outer := e.current
	e.current = cl
	err := c.admit()
	mark := cl.Reply.Mark()
	switch {
	case err != nil && errors.Is(err, ErrPostpone):
		cl.postpone()
	case err != nil:
		c.reject(err)
	case cl.tx.open && cmd.Flags&Immediate == 0:
		cl.queue(c)
	case cl.link == nil || cl.hasRoom(c) && (cmd.Decode == nil || cl.decodeAhead(c)) &&
		(cmd.Needs == nil || !e.Keyspace.AnyCold() || cl.loadAhead(c)):
		cl.lastErr = c.Execute()
	default:
		e.current = outer
		return false
	}
	e.current = outer
	if cl.wait == postponed {
		return false
	}
	if cl.Asking && !cl.tx.open && (cmd == nil || cmd.Name != "asking") {
		cl.Asking = false // it covers one command, or one transaction
	}
	cl.endReply(mark)
	if e.depth == 0 {
		e.endUnit()
	}
	cl.StreamOffset = e.StreamOffset
	return true
}

// endReply follows a whole reply.
func (cl *Client) endReply(mark resp.Mark) {
	if cl.ReplyMode != ReplyOn || cl.Trusted {
		cl.Reply.Truncate(mark)
		switch cl.ReplyMode {
		case ReplySkipNext:
			cl.ReplyMode = replySkipThis
		case replySkipThis:
			if cl.wait == notWaiting {
				cl.ReplyMode = ReplyOn
			}
		case ReplyOn, ReplyOff:
		}
	}
	if cl.pushes.Len() > 0 && cl.wait == notWaiting || cl.suspension != nil && !cl.suspension.streaming {
		cl.pushes.MoveTo(&cl.Reply)
	}
	if cl.engine.Busy == nil { // or the changes are those of a script that has yet to end
		cl.awaits = cl.engine.changes
	}
	cl.enforceOutputLimit()
}

// endUnit follows an atomic run of commands, or a change by the server itself.
func (e *Engine) endUnit() {
	e.flushEffects()
	for _, hook := range e.Hooks.UnitDone {
		hook()
	}
	if len(e.ready) > 0 {
		e.serveBlocked()
	}
	if len(e.touched) > 0 {
		e.evictTouched()
	}
}

func (cl *Client) needsAuth() bool {
	if cl.Authenticated || cl.Trusted {
		return false
	}
	_, open := cl.engine.Accounts.Default()
	return !open
}

// admit decides whether a command may be run or queued now.
func (c *Call) admit() error {
	e, cl, cmd := c.Engine, c.Client, c.Command
	switch {
	case cmd == nil:
		cl.killIfHTTP(c.Args[0])
		return e.Commands.unknown(c.Args)
	case !cmd.Accepts(len(c.Args)):
		return c.WrongArity()
	case cmd.FlagsFor != nil:
		c.Flags = cmd.FlagsFor(c)
	}
	if cl.Trusted {
		if e.Busy != nil && cl.link != nil || e.paused(c.Flags) && cl.link != nil {
			return ErrPostpone
		}
		return nil
	}
	switch {
	case cmd.Flags&Protected != 0 && !e.Config.EnableDebugCommand.Allows(cl.Local):
		return errDebugOff
	case !cl.Authenticated && cmd.Flags&NoAuth == 0 && cl.needsAuth():
		return ErrNoAuth
	case cl.tx.open && cmd.Flags&NoMulti != 0:
		return Error("ERR Command not allowed inside a transaction")
	}
	if err := c.pass(e.Hooks.Authorize); err != nil {
		return err
	}
	if err := c.pass(e.Hooks.Route); err != nil {
		return misrouted{err}
	}
	if e.limits.active && e.Busy == nil {
		e.limits.exceeded = e.checkLimits()
		if cl.pushes.Len() > 0 { // news of the keys just evicted, which comes before the reply
			cl.pushes.MoveTo(&cl.Reply)
		}
		if e.limits.exceeded != nil && (c.Flags&DenyOOM != 0 || cl.tx.open && cmd.Flags&Immediate == 0) {
			return e.limits.exceeded
		}
	}
	if err := c.pass(e.Hooks.Admit); err != nil {
		return err
	}
	return c.admitState()
}

// misrouted is a refusal by a Route hook. Cluster clients act on its first word,
// so even EXEC returns it as it is.
type misrouted struct{ error }

func (m misrouted) Unwrap() error { return m.error }

func (c *Call) admitState() error {
	e, cl := c.Engine, c.Client
	switch {
	case cl.Subscriptions > 0 && !cl.Reply.RESP3 && c.Command.Flags&Subscribed == 0:
		return Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET "+
			"are allowed in this context", c.Command.Name)
	case e.Loading && c.Flags&Loading == 0:
		return ErrLoading
	case e.Busy != nil && c.Command.Flags&AllowBusy == 0:
		return e.Busy
	case (cl.IsReplica || cl.IsMonitor) && c.Flags&(Write|ReadOnly|MayReplicate) != 0:
		return Error("ERR Replica can't interact with the keyspace")
	case !cl.IsReplica && e.paused(c.Flags):
		return ErrPostpone
	case c.Flags&DenyOOM != 0 && e.Tier.WriteError() != nil:
		return e.noRoom()
	}
	return nil
}

func (c *Call) pass(gates []Gate) error {
	for _, gate := range gates {
		if err := gate(c); err != nil {
			return err
		}
	}
	return nil
}

// Authorize asks the Authorize hooks about a nested command.
func (c *Call) Authorize() error {
	if c.Client.Trusted {
		return nil
	}
	return c.pass(c.Engine.Hooks.Authorize)
}

// hasRoom holds a writer back while memory is full or a log lags, and reports
// whether it may go on. One whose values have been loaded goes on, or it might never.
func (cl *Client) hasRoom(c *Call) bool {
	if e := cl.engine; e.throttling && c.Flags&(Write|MayReplicate) != 0 && c.Flags&PubSub == 0 && !cl.ticket.Retrying() {
		cl.wait, e.throttled = waitsForRoom, append(e.throttled, cl)
		return false
	}
	tier := cl.engine.Tier
	grows := c.Flags&(DenyOOM|MayReplicate) != 0 && c.Flags&PubSub == 0 || c.Flags&Write != 0 && c.Command.Needs != nil
	if !grows || !tier.Full() || cl.ticket.Retrying() || tier.WriteError() != nil {
		return true
	}
	cl.wait = waitsForRoom
	tier.Hold(&cl.ticket)
	return false
}

// reject answers a command that was not admitted.
func (c *Call) reject(err error) {
	cl := c.Client
	if c.Command != nil {
		c.Command.Stats.Rejected++
		if c.Command.Name == "exec" {
			cl.endTransaction()
			if _, ok := errors.AsType[misrouted](err); !ok {
				err = Error("EXECABORT Transaction discarded because of: " + withoutERR(ErrorText(err)))
			}
		}
	}
	cl.tx.failed = cl.tx.open
	cl.lastErr = err
	c.ReplyError(err)
}

// ReplyError writes an error as a reply, or as an element of one, and counts it.
func (c *Call) ReplyError(err error) { c.Engine.replyError(c.Reply, err) }

func (e *Engine) replyError(w *resp.Writer, err error) {
	text := ErrorText(err)
	e.Stats.countError(text)
	w.Error(text)
}

// Execute runs a command that has been admitted. It returns the command's
// error, which has been written as the reply.
func (c *Call) Execute() error {
	e, cmd := c.Engine, c.Command
	if c.Client.Replays {
		c.run()
		c.Args = nil
		return c.Err
	}
	for _, hook := range e.Hooks.Before {
		hook(c)
	}
	started := e.mono
	c.run()
	e.mono = time.Since(e.Started)
	c.Took = e.mono - started
	if c.Parent == nil && e.depth == 0 {
		e.setNow()
	}
	e.Stats.Commands++
	cmd.Stats.Calls++
	cmd.Stats.Time += c.Took
	if e.Config.LatencyTracking {
		if cmd.Stats.Latency == nil {
			cmd.Stats.Latency = new(evict.Histogram)
		}
		cmd.Stats.Latency.Add(c.Took)
	}
	for _, hook := range e.Hooks.After {
		hook(c)
	}
	c.Args = nil
	return c.Err
}

// run calls the handler and propagates what it changed.
func (c *Call) run() {
	e := c.Engine
	mark := c.Reply.Mark()
	c.firstSlot = e.openSlots
	e.depth++
	c.Err = c.Command.Run(c)
	if e.openSlots > c.firstSlot {
		if c.Err != nil {
			c.blameKey()
		}
		c.closeSlots()
	}
	if c.changed && !c.rewritten && c.Propagating() {
		c.propagateAsSent()
	}
	e.depth--
	if c.Err != nil {
		c.Command.Stats.Failed++
		c.Reply.Truncate(mark)
		c.ReplyError(c.Err)
	}
}
