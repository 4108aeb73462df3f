package engine

// durability holds replies back until the changes before them are on disk.
type durability struct {
	syncReplies bool
	durable     int64
	holding     []*Client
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
