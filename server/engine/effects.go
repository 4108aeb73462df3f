package engine

import (
	"slices"

	"redrock/internal/resp"
	"redrock/internal/spill"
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
	// FeedSpliced is Feed for a command that has an argument in a file.
	FeedSpliced(db int, command spill.Spliced)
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
	spliced  *spill.Spliced // the command, if it is not in encoded
}

// effects gathers what the present unit has changed.
type effects struct {
	feeds   []feed
	pending []effect
	encoded []byte
	blobs   []*spill.Blob // that are held for pending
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

// PropagateWithBlob is Propagate for a form of this command, with its BlobArg at
// the same index. A command that has a BlobArg must not be passed on by default.
func (c *Call) PropagateWithBlob(args ...[]byte) {
	c.restoreName(args)
	blob := c.Blob()
	if blob == nil || !c.Propagating() {
		c.Propagate(args...)
		return
	}
	e, command := c.Engine, resp.SpliceCommand(args, c.Command.BlobArg, blob)
	c.rewritten = true
	blob.Retain()
	e.blobs = append(e.blobs, blob)
	e.pending = append(e.pending, effect{c.Client.DB, len(e.encoded), c.Withhold, &command})
}

func (c *Call) propagateAsSent() {
	c.restoreName(c.Args)
	c.Engine.AddEffect(c.Client.DB, c.Withhold, c.Args...)
}

// restoreName undoes rename-command, as the receiver may not have renamed it.
func (c *Call) restoreName(args [][]byte) {
	if c.Command.word != c.Command.Name && c.Command.Parent == nil {
		args[0] = []byte(c.Command.Name)
	}
}

// AddEffect passes on a command with the present unit, except to the feeds from
// which it is withheld.
func (e *Engine) AddEffect(db int, withheld Audience, args ...[]byte) {
	if len(e.feeds) > 0 && !e.Loading {
		e.encoded = resp.AppendCommand(e.encoded, args...)
		e.pending = append(e.pending, effect{db, len(e.encoded), withheld, nil})
	}
}

func (e *Engine) flushEffects() {
	if len(e.pending) == 0 {
		return
	}
	for _, f := range e.feeds {
		e.feedTo(f)
	}
	for _, blob := range e.blobs {
		blob.Release()
	}
	e.pending, e.encoded, e.blobs = e.pending[:0], e.encoded[:0], nil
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
		switch {
		case f.kind&x.withheld != 0:
		case x.spliced != nil:
			f.FeedSpliced(x.db, *x.spliced)
		default:
			f.Feed.Feed(x.db, e.encoded[from:x.end])
		}
		from = x.end
	}
	if count > 1 {
		f.Feed.Feed(AnyDB, execCommand)
	}
}
