package engine

import (
	"errors"

	"redrock/evict"
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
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

// Stream replies from the Object of the parted value that Read returned for a
// key. A writer of that key meanwhile has to copy the whole skeleton.
func (c *Call) Stream(key []byte, produce Producer) error {
	ks := c.Engine.Keyspace
	entry := c.DB().Find(ks.Key(key))
	if !entry.Exists() || !ks.Parted(entry) {
		return produce(&ks.Parts, c.Reply)
	}
	shared := ks.Share(entry)
	return c.stream(produce, func() { ks.Release(shared) })
}

// StreamExcerpts replies from excerpts, and releases them afterwards.
func (c *Call) StreamExcerpts(produce Producer, excerpts ...value.Excerpt) error {
	tier, size := c.Engine.Tier, int64(0)
	for _, x := range excerpts {
		size += int64(x.Size())
	}
	tier.Charge(evict.ForTransit, size)
	return c.stream(produce, func() {
		tier.Charge(evict.ForTransit, -size)
		for _, x := range excerpts {
			x.Release()
		}
	})
}

func (c *Call) stream(produce Producer, release func()) error {
	e, cl := c.Engine, c.Client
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
