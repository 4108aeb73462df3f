package engine

import (
	"slices"

	"redrock/internal/resp"
)

// AnyDB is the database of an effect that needs none selected.
const AnyDB = -1

// A Feed receives every change as commands that repeat it exactly: an
// append-only log, or the replication stream.
type Feed interface {
	// Feed is given one command in the protocol, valid during the call. The
	// commands of one transaction or script come between MULTI and EXEC, in
	// one hold of the engine lock.
	Feed(db int, command []byte)
}

// Audience is a set of kinds of feed.
type Audience uint8

// The kinds of feed.
const (
	Logs Audience = 1 << iota
	Replicas
)

type feed struct {
	Feed
	kind Audience
}

type effect struct {
	db       int
	end      int
	withheld Audience
}

// effects gathers what the present unit has changed.
type effects struct {
	feeds   []feed
	pending []effect
	encoded []byte
}

const keptEffectBytes = 256 << 10

var (
	multiCommand = resp.AppendCommand(nil, []byte("MULTI"))
	execCommand  = resp.AppendCommand(nil, []byte("EXEC"))
)

// AddFeed starts a feed. One to replicas also gets what is not data, such as
// PUBLISH.
func (e *Engine) AddFeed(f Feed, replicas bool) {
	kind := Logs
	if replicas {
		kind = Replicas
	}
	e.feeds = append(e.feeds, feed{f, kind})
}

// RemoveFeed ends a feed.
func (e *Engine) RemoveFeed(f Feed) {
	e.feeds = slices.DeleteFunc(slices.Clone(e.feeds), func(other feed) bool { return other.Feed == f })
}

// Propagating reports whether anything receives changes. A handler may skip
// building the arguments of Propagate when nothing does.
func (c *Call) Propagating() bool { return len(c.Engine.feeds) > 0 && !c.Engine.Loading }

// Propagate has a command passed on instead of this one, which by default is
// passed on as it was sent if it changed anything. It may be called several
// times; with no arguments it only suppresses the default.
func (c *Call) Propagate(args ...[]byte) {
	c.rewritten = true
	if len(args) > 0 {
		c.Engine.AddEffect(c.Client.DB, c.Withhold, args...)
	}
}

func (c *Call) propagateAsSent() {
	if c.Command.word != c.Command.Name && c.Command.Parent == nil {
		c.Args[0] = []byte(c.Command.Name) // the receiver may not have renamed it
	}
	c.Engine.AddEffect(c.Client.DB, c.Withhold, c.Args...)
}

// AddEffect passes on a command with the present unit, except to the feeds from
// which it is withheld.
func (e *Engine) AddEffect(db int, withheld Audience, args ...[]byte) {
	if len(e.feeds) > 0 && !e.Loading {
		e.encoded = resp.AppendCommand(e.encoded, args...)
		e.pending = append(e.pending, effect{db, len(e.encoded), withheld})
	}
}

func (e *Engine) flushEffects() {
	if len(e.pending) == 0 {
		return
	}
	for _, f := range e.feeds {
		e.feedTo(f)
	}
	e.pending, e.encoded = e.pending[:0], e.encoded[:0]
	if cap(e.encoded) > keptEffectBytes {
		e.pending, e.encoded = nil, nil
	}
}

func (e *Engine) feedTo(f feed) {
	count, firstDB := 0, AnyDB
	for _, x := range e.pending {
		if f.kind&x.withheld == 0 {
			if count++; count == 1 {
				firstDB = x.db // as in Redis, its SELECT comes before the MULTI
			}
		}
	}
	if count > 1 {
		f.Feed.Feed(firstDB, multiCommand)
	}
	from := 0
	for _, x := range e.pending {
		if f.kind&x.withheld == 0 {
			f.Feed.Feed(x.db, e.encoded[from:x.end])
		}
		from = x.end
	}
	if count > 1 {
		f.Feed.Feed(AnyDB, execCommand)
	}
}
