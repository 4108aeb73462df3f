package engine

import (
	"errors"

	"redrock/evict"
	"redrock/internal/part"
	"redrock/internal/resp"
)

const (
	// StreamSize is the size of reply from which streaming is worth its goroutine.
	StreamSize = 1 << 20
	// WriteStreamSize is StreamSize for a command that changes what it returns. It
	// is higher because such a command, if streamed, stands even when a read fails.
	WriteStreamSize = 16 << 20
)

// Producer writes a reply of any size, reading parts only through parts. If the
// call CanStream, it runs on another goroutine, and pauses in ReadParts while
// the client catches up; so it must use nothing else of the call or the engine.
//
// An error after part of the reply has left is sent as an element, and closes
// the connection.
type Producer func(parts part.Source, w *resp.Writer) error

// CanStream reports whether a Producer's reply would stay within the memory
// bound. If not, it is built whole, before Stream returns.
func (c *Call) CanStream() bool { return c.CanWait() && c.ReadyKey == nil || c.replyIsDropped() }

func (c *Call) replyIsDropped() bool {
	return c.Client.Trusted && !c.InScript || c.Parent == nil && c.Client.ReplyMode != ReplyOn
}

// Held is what a Producer uses after its command is over: a clone of a value in
// parts, or text that it has yet to send.
type Held interface {
	// Size is the heap memory that nothing else counts.
	Size() int
	Release()
}

// Stream replies through a producer, and then releases what is held for it.
func (c *Call) Stream(produce Producer, held ...Held) error {
	e, cl, size := c.Engine, c.Client, int64(0)
	for _, h := range held {
		size += int64(h.Size())
	}
	e.Tier.Charge(evict.ForTransit, size)
	release := func() {
		e.Tier.Charge(evict.ForTransit, -size)
		for _, h := range held {
			h.Release()
		}
	}
	switch {
	case c.replyIsDropped():
		release()
		return nil
	case !c.CanStream():
		defer release()
		return produce(&e.Keyspace.Parts, c.Reply)
	}
	s := c.SuspendForWork()
	s.streaming = true
	e.sharing++
	w := &resp.Writer{RESP3: c.Reply.RESP3}
	var key []byte // to blame for a failed read
	if keys := c.Keys(); len(keys) == 1 {
		key = append([]byte{}, c.Args[keys[0].Index]...)
	}
	db := cl.DB
	go func() {
		begun := false
		parts := e.Tier.NewPartReader()
		parts.AfterGroup = func() error {
			if w.Len() < outputPause {
				return nil
			}
			begun = true
			return cl.Send(w)
		}
		err := produce(parts, w)
		if key != nil {
			err = evict.Blame(err, key, db)
		}
		e.Do(func() {
			release()
			e.sharing--
			if err == nil && s.Active() {
				w.MoveTo(&cl.Reply)
			}
			w.Reset()
			s.Fail(err)
			if err != nil && begun && !errors.Is(err, ErrClientGone) {
				cl.CloseAfterReply()
			}
		})
	}()
	return nil
}
