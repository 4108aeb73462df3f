package engine

import (
	"slices"

	"redrock/conf"
	"redrock/internal/resp"
)

// Flow control keeps clients' buffers within the memory bound without ever
// refusing a request.
const (
	// A client with this much unsent output runs no more commands, unless it
	// has even more input waiting: running is then what holds less memory, and
	// a client that writes its whole pipeline before it reads is not stuck.
	outputPause = 256 << 10
	// A client that is parked is read no further than this.
	inputPause = 64 << 10
	// With crowdedBytes in all buffers together, both shrink to crowdedPause,
	// and requests and replies of bulkyBytes or more take turns.
	crowdedBytes = 24 << 20
	crowdedPause = 4 << 10
	bulkyBytes   = 256 << 10
	stallMillis  = 200
	turnMillis   = 2000
)

// Crowded reports whether clients' buffers hold so much that drivers should
// read little at a time. Any goroutine may call it.
func (e *Engine) Crowded() bool { return resp.BufferBytes() > e.crowdedAt.Load() }

func (e *Engine) pauseAt(usual int) int {
	if e.Crowded() {
		return crowdedPause
	}
	return usual
}

func (cl *Client) outputPaused() bool {
	pending := cl.Reply.Len() + cl.Out.Len()
	return pending >= crowdedPause && pending >= cl.engine.pauseAt(outputPause) && pending > cl.In.Buffered() &&
		!cl.Broken && cl.Class() == ClassNormal && *cl.outputLimit() == conf.BufferLimit{}
}

// wantsInput reports whether the driver should read.
func (cl *Client) wantsInput() bool {
	switch {
	case cl.EOF || cl.closing:
		return false
	case cl.wait == waitsForDisk || cl.wait == waitsForRoom || cl.wait == waitsForTurn || cl.held ||
		cl.suspension != nil && cl.suspension.finite:
		return cl.QueryBytes < cl.engine.pauseAt(inputPause)
	}
	return cl.QueryBytes < bulkyBytes || cl.In.Ready() > 0 || cl.takeTurn()
}

// turns lets one client at a time receive or load a bulky value while buffers
// are crowded. A client that stalls or dawdles loses its turn, so it stops nobody.
type turns struct {
	holder *Client
	since  int64
	line   []*Client
}

// takeTurn reports whether the client may go on with something bulky. If not,
// it is woken when it may.
func (cl *Client) takeTurn() bool {
	e := cl.engine
	switch t := &e.turns; {
	case t.holder == cl || cl.Trusted || !e.Crowded() && !e.Tier.Congested():
	case t.holder == nil:
		t.holder, t.since = cl, e.now
	default:
		if !slices.Contains(t.line, cl) {
			t.line = append(t.line, cl)
		}
		return false
	}
	return true
}

// reviewTurn ends the client's turn once it holds nothing bulky.
func (cl *Client) reviewTurn() {
	if e := cl.engine; e.turns.holder == cl && cl.wait != waitsForDisk && max(cl.QueryBytes, cl.OutputBytes()) < bulkyBytes {
		e.passTurn()
	}
}

// expireTurn ends a turn that has lasted too long, unless its client is waiting
// for the server.
func (e *Engine) expireTurn() {
	cl := e.turns.holder
	if cl != nil && (cl.wait == waitsForDisk || cl.wait == waitsForRoom) {
		return
	}
	if cl == nil || e.now-max(cl.LastActive, e.turns.since) > stallMillis || e.now-e.turns.since > turnMillis {
		e.passTurn()
	}
}

// passTurn wakes the next in line or, if there is room again, all of them.
func (e *Engine) passTurn() {
	t := &e.turns
	for t.holder = nil; len(t.line) > 0 && (t.holder == nil || !e.Crowded()); t.line = slices.Delete(t.line, 0, 1) {
		if next := t.line[0]; !next.Closing() {
			if t.holder, t.since = next, e.now; next.wait == waitsForTurn {
				next.wait = notWaiting
			}
			next.Wake()
		}
	}
}
