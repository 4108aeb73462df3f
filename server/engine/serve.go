package engine

import (
	"errors"
	"math"

	"redrock/internal/resp"
)

// turnCommands is how many commands a client runs before others are served.
const turnCommands = 2048

// Next is what a driver must do after Collect.
type Next struct {
	Read  bool // input is welcome
	Again bool // Serve and Collect again as soon as Out is empty
	Close bool // the client has been released: close the connection
}

// Parse gets requests ready before the engine lock is taken. Only the client's
// driver may call it, and needs no lock.
func (cl *Client) Parse() error {
	if cl.IsMaster {
		return cl.In.Parse(resp.Limits{MaxBulk: math.MaxInt64, Strict: true})
	}
	return cl.In.Parse(resp.Limits{MaxBulk: cl.engine.maxBulk.Load(), Stranger: cl.stranger.Load()})
}

// Serving reports whether the client is in the middle of Serve, as it is during
// Pump. The driver must leave its input alone then.
func (cl *Client) Serving() bool { return cl.serving }

func (cl *Client) mayRun() bool {
	return cl.wait == notWaiting && !cl.closing && !cl.dead && !cl.held && !cl.engine.stopped
}

// Serve runs the client's requests until there are no more or it must wait.
func (cl *Client) Serve() {
	e := cl.engine
	cl.serving, cl.LastActive = true, e.now
	for n := 0; n < turnCommands && cl.mayRun() && !cl.outputPaused() && cl.nextRequest(n == 0); n++ {
		cl.args = cl.In.Args(cl.args[:0], 0)
		if len(cl.args) > 0 && !cl.dispatch(cl.args) {
			break
		}
		if cl.Consumed != nil {
			cl.Consumed(cl.In.Raw())
		}
		cl.In.Pop()
		e.Tier.Advance(&cl.ticket)
	}
	if cl.wait != waitsForDisk {
		e.Tier.Abandon(&cl.ticket)
	}
	if clear(cl.args[:cap(cl.args)]); cap(cl.args) > keptSlots {
		cl.args = nil
	}
	if cl.decoded != nil && cl.decoded.blob != cl.In.Blob() {
		cl.dropDecoded() // its request has been refused
	}
	cl.serving = false
}

// nextRequest reports whether a request is ready.
func (cl *Client) nextRequest(first bool) bool {
	if cl.In.Ready() > 0 && !first {
		return true
	}
	if cl.stranger.Load() {
		cl.stranger.Store(cl.needsAuth())
	}
	if err := cl.Parse(); err != nil {
		cl.engine.Stats.countError(ErrorText(err))
		cl.Reply.Error(ErrorText(err))
		cl.closing = true
	}
	if cl.In.Ready() > 1 {
		cl.prefetch()
	}
	return cl.In.Ready() > 0
}

// prefetch warms the index for a pipeline, guessing that each first argument is
// a key.
func (cl *Client) prefetch() {
	e := cl.engine
	db := e.Keyspace.DB(cl.DB)
	if db.Len() < prefetchKeys {
		return
	}
	keys := e.aheadKeys[:0]
	for i := range cl.In.Ready() {
		if name := cl.In.Arg(i, 1); len(name) > 0 && len(name) < 256 {
			keys = append(keys, e.Keyspace.Key(name))
		}
	}
	db.Prefetch(keys)
	clear(keys)
	e.aheadKeys = keys
}

// prefetchKeys is the size of database below which the index stays in the
// processor's cache anyway.
const prefetchKeys = 8192

// Collect moves the client's replies to Out, if that is empty, and says what
// the driver must do next.
func (cl *Client) Collect() Next {
	e := cl.engine
	if cl.serving {
		return Next{}
	}
	cl.In.Tidy()
	cl.QueryBytes, cl.QueryMemory = cl.In.Buffered(), cl.In.Footprint()
	if int64(cl.QueryBytes+cl.tx.bytes)+cl.In.Diverted()+cl.tx.diverted > e.Config.ClientQueryBufferLimit && !cl.Trusted && !cl.dead {
		e.Stats.QueryLimitKills++
		cl.killFor("client-query-buffer-limit")
	}
	if cl.Broken {
		cl.Reply.Reset()
		cl.held = false
	}
	if cl.Reply.Len() > 0 && cl.Out.Len() == 0 && !cl.dead && cl.mayReply() {
		cl.Out.Take(&cl.Reply)
		cl.overflow.recall()
	}
	if cl.drained != nil && cl.Reply.Len()+cl.Out.Len() < outputPause {
		cl.signalDrained()
	}
	pending := cl.mayRun() && cl.QueryBytes > 0 && (cl.In.Ready() > 0 || cl.Parse() != nil || cl.In.Ready() > 0)
	if cl.EOF && !pending {
		cl.closeAtEOF()
	}
	if cl.dead || cl.closing && cl.Reply.Len()+cl.Out.Len() == 0 {
		cl.Release()
		return Next{Close: true}
	}
	cl.reviewTurn()
	again := pending || (cl.closing || cl.Reply.Len() > 0) && !cl.held || cl.drained != nil || cl == e.turns.holder && cl.Out.Len() > 0
	return Next{Read: cl.wantsInput(), Again: again && !cl.overflow.recalling}
}

// closeAtEOF closes a client that has stopped sending, once it has the replies
// that are sure to come. It may have closed only its own direction.
func (cl *Client) closeAtEOF() {
	switch {
	case cl.wait == notWaiting && !cl.held:
		cl.closing = true
	case cl.wait == postponed || cl.wait == suspended && (cl.Broken || !cl.suspension.finite):
		cl.closing = true
		if cl.suspension != nil {
			cl.suspension.cancel()
		}
	}
}

// ErrClientGone is returned by Send.
var ErrClientGone = errors.New("the client has disconnected")

// Send moves replies to the client, and waits until most of its output has
// left. The caller must not hold the engine lock, and only one may send at a time.
func (cl *Client) Send(w *resp.Writer) error {
	e := cl.engine
	e.Lock()
	defer e.Unlock()
	if !cl.Closing() {
		w.MoveTo(&cl.Reply)
		cl.Wake()
	}
	for !cl.Closing() && cl.Reply.Len()+cl.Out.Len() >= outputPause {
		drained := make(chan struct{})
		cl.drained = drained
		e.Unlock()
		<-drained
		e.Lock()
	}
	if cl.Closing() {
		w.Reset()
		return ErrClientGone
	}
	return nil
}

func (cl *Client) signalDrained() {
	if cl.drained != nil {
		close(cl.drained)
		cl.drained = nil
	}
}
