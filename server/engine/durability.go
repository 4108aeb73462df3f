package engine

// durability holds replies back until the changes before them are on disk.
type durability struct {
	syncReplies bool
	durable     int64
	holding     []*Client

	throttling bool
	throttled  []*Client
}

// SyncReplies turns on or off the rule that no reply leaves before every change
// made until then has been reported to MarkDurable.
func (e *Engine) SyncReplies(on bool) {
	e.syncReplies = on
	e.MarkDurable(e.changes)
}

// MarkDurable reports that the changes up to a count from Changes are on disk.
func (e *Engine) MarkDurable(changes int64) {
	e.durable = max(e.durable, changes)
	waiting := e.holding[:0]
	for _, cl := range e.holding {
		if cl.awaits > e.durable {
			waiting = append(waiting, cl)
		} else {
			cl.listed = false
			cl.Wake()
		}
	}
	clear(e.holding[len(waiting):])
	e.holding = waiting
}

// DropHeldReplies is for when the disk has failed: the clients whose replies
// would promise too much are closed, and later replies leave again.
func (e *Engine) DropHeldReplies() {
	for _, cl := range e.byID {
		if cl.awaits > e.durable && cl.Reply.Len() > 0 && !cl.IsMaster && !cl.IsReplica {
			cl.Kill()
		}
	}
	if e.Busy == nil {
		e.MarkDurable(e.changes)
	}
}

// Throttle makes writers wait, as they do for room, while a log catches up.
func (e *Engine) Throttle(on bool) {
	if e.throttling = on; !on {
		for _, cl := range e.throttled {
			cl.resume()
		}
		e.throttled = nil
	}
}

// RepliesHeld reports whether any client waits for MarkDurable.
func (e *Engine) RepliesHeld() bool { return len(e.holding) > 0 }

func (cl *Client) mayReply() bool {
	e := cl.engine
	cl.held = e.syncReplies && cl.awaits > e.durable
	if cl.held && !cl.listed {
		cl.listed = true
		e.holding = append(e.holding, cl)
	}
	return !cl.held
}
