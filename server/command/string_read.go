package command

import (
	"strconv"

	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// planString asks for the value of a key, and returns it if it is a string that
// is in memory or in chunks.
func planString(p *engine.Plan, key []byte) value.String {
	if v, _ := p.Load(key); v.Type == value.TypeString {
		return value.AsString(&v)
	}
	return value.String{}
}

func wantString(p *engine.Plan, key []byte) {
	if s := planString(p, key); s.Chunked() {
		wantParts(p, s.Parts(0, s.Len()))
	}
}

// firstString is the Needs of a command that reads all of the string under its one key.
func firstString(p *engine.Plan) { wantString(p, p.Args[1]) }

// allStrings is firstString for every key that is not just overwritten.
func allStrings(p *engine.Plan) {
	for _, key := range p.Keys() {
		if key.Flags&ow == 0 {
			wantString(p, p.Args[key.Index])
		}
	}
}

// inOneStep reports that the command is in a transaction, and so cannot read on
// another goroutine.
func inOneStep(p *engine.Plan) bool { return p.Client.InMulti() }

// maxLoaded is the most of a string that a command brings into memory if it
// could read it on another goroutine instead.
func maxLoaded(e *engine.Engine) int {
	const most = 16 << 20
	return int(min(max(e.Tier.Settings().Limit/8, engine.StreamSize), most))
}

// wantRange asks for what replyRange needs.
func wantRange(p *engine.Plan, s value.String, from, to int) {
	if to-from <= maxLoaded(p.Engine) || inOneStep(p) {
		wantParts(p, s.Parts(from, to))
	}
}

// hasCold reports whether the chunks between two offsets have more than so many bytes on disk.
func hasCold(e *engine.Engine, s value.String, from, to, bytes int) bool {
	pool := e.Env.Parts
	if !s.Chunked() || to-from <= bytes || !pool.AnyCold() {
		return false
	}
	gauge := partGauge{pool, bytes}
	for ref := range s.Parts(from, to) {
		if pool.Cold(ref) && !gauge.add(ref) {
			break
		}
	}
	return gauge.long()
}

// replyString replies with a string that Read returned, or with null.
func replyString(w *resp.Writer, v *value.Value) error {
	switch {
	case v == nil:
		w.Null()
	case v.Object != nil:
		return writeChunks(w, value.AsString(v), 0, v.Len(), nil)
	case len(v.Bytes) > value.MaxEdited:
		w.BulkLent(v.Bytes)
	default:
		w.Bulk(v.Bytes)
	}
	return nil
}

// writeChunks writes the bytes between two offsets, and then a tail, as one string.
func writeChunks(w *resp.Writer, s value.String, from, to int, tail []byte) error {
	w.Raw(append(strconv.AppendInt([]byte{'$'}, int64(to-from+len(tail)), 10), "\r\n"...))
	err := s.Walk(from, to, func(piece []byte) bool {
		w.Raw(piece)
		return true
	})
	w.Raw(append(tail, "\r\n"...))
	return err
}

// streamedTail is more than the length of an error.
const streamedTail = 4 << 10

// replyRange replies with the bytes between two offsets of a string in chunks.
func replyRange(c *Call, s value.String, from, to int) error {
	// Chunks that have just been loaded get their place in memory by being read here.
	loaded := to-from <= maxLoaded(c.Engine) && hasCold(c.Engine, s, from, to, 0)
	if to-from <= engine.StreamSize || loaded || !c.CanStream() {
		return writeChunks(c.Reply, s, from, to, nil)
	}
	for ref := range s.Parts(from, to) {
		c.Env().Parts.Touch(ref)
	}
	return streamString(c, s, func(s value.String, w *resp.Writer) error {
		// A read that fails midway sends an error and closes the connection. With the
		// tail read first, too much is missing for a client to take that error for the rest.
		tail := make([]byte, streamedTail)
		if err := s.ReadAt(tail, to-len(tail)); err != nil {
			return err
		}
		return writeChunks(w, s, from, to-len(tail), tail)
	})
}

// streamString replies from a string in chunks as it is now; see engine.Producer.
func streamString(c *Call, s value.String, produce func(value.String, *resp.Writer) error) error {
	held, hold := s.Clone()
	return c.Stream(func(parts part.Source, w *resp.Writer) error { return produce(held.From(parts), w) }, hold)
}
