package engine

import (
	"go.uber.org/zap"

	"redrock/internal/diskspace"
	"redrock/internal/spill"
)

// overflow is the resp.Overflow and the resp.Diverter of a client. A command that runs under the lock
// from start to end cannot wait for its client to read, so while memory is
// short its reply goes to the store's disk, and is sent from there.
type overflow struct {
	client    *Client
	log       spill.Log
	recalling bool
	warned    bool
}

// Wants leaves the store room for all that is in memory. Messages are never
// spilled, as nothing would end their flow.
func (o *overflow) Wants(size int) bool {
	e := o.client.engine
	used := e.Tier.Used()
	if o.client != e.current || used <= e.Tier.Settings().Limit && !e.Crowded() {
		return false
	}
	free, err := e.Tier.Store().FreeSpace()
	return err == nil && free > used+int64(size)
}

// Store implements resp.Overflow.
func (o *overflow) Store(data []byte) (spill.Extent, bool) {
	e := o.client.engine
	extent, err := o.log.Append(e.Tier.Store().Path(), data)
	if err == nil {
		e.Stats.SpilledBytes += int64(len(data))
	} else if !o.warned {
		o.warned = true
		e.Log.Warn("A large reply stays in memory, as it cannot be written to disk", zap.Int64("id", o.client.ID), zap.Error(err))
	}
	return extent, err == nil
}

// Divert implements resp.Diverter, and needs no lock. Where the disk has no room,
// an argument that memory can spare stays there.
func (o *overflow) Divert(command []byte, index int, size int64) *spill.Blob {
	const longestName = 1 << 10
	e := o.client.engine
	if cmd := e.Commands.Named(string(command[:min(len(command), longestName)])); cmd == nil || cmd.BlobArg != index {
		return nil
	}
	folder := e.Tier.Store().Path()
	if size <= e.crowdedAt.Load() && diskspace.Measure(folder).Room() < size {
		return nil
	}
	return spill.NewBlob(folder, size)
}

// Blob returns the file that holds the command's BlobArg, or nil if that is in memory.
func (c *Call) Blob() *spill.Blob {
	if c.Command.BlobArg == 0 {
		return nil
	}
	return spill.BlobOf(c.Args[c.Command.BlobArg])
}

// recall starts to read the next bytes of the reply, if they are on disk, and
// wakes the client when they can be sent.
func (o *overflow) recall() {
	if o.recalling {
		return
	}
	cl := o.client
	r := cl.Reply.Recall()
	if r == nil {
		return
	}
	o.recalling = true
	go func() {
		err := r.Read()
		cl.engine.Do(func() {
			o.recalling = false
			cl.Reply.Restore(r)
			if err != nil && !cl.dead && cl.Reply.Len() > 0 {
				cl.engine.Log.Error("Closing a client whose reply cannot be read from disk", zap.Int64("id", cl.ID), zap.Error(err))
				cl.Kill()
			}
			cl.Wake()
		})
	}()
}
