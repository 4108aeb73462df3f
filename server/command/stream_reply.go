package command

import (
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// A streamReply is a reply with runs of entries in it. In a long one, each run
// is only noted, and is read from a clone of its stream once the command is over.
type streamReply struct {
	// Writer takes what follows the runs so far.
	*resp.Writer
	start resp.Mark
	long  bool
	runs  []streamRun
}

type streamRun struct {
	before  *resp.Writer
	clone   *value.Stream
	produce streamProducer
}

type streamProducer func(s *value.Stream, parts part.Source, w *resp.Writer) error

// newStreamReply starts a reply, which must be ended whatever happens.
func newStreamReply(c *Call, long bool) streamReply {
	if long && c.CanStream() {
		return streamReply{Writer: &resp.Writer{RESP3: c.Reply.RESP3}, long: true}
	}
	return streamReply{Writer: c.Reply, start: c.Reply.Mark()}
}

// head is the writer in which start lies.
func (r *streamReply) head() *resp.Writer {
	if len(r.runs) > 0 {
		return r.runs[0].before
	}
	return r.Writer
}

// addRun has a long reply go on with what produce writes of a stream as it is now.
func (r *streamReply) addRun(s *value.Stream, produce streamProducer) {
	r.runs = append(r.runs, streamRun{r.Writer, s.Clone().(*value.Stream), produce})
	r.Writer = &resp.Writer{RESP3: r.RESP3}
}

// entries adds an array of the entries in a range.
func (r *streamReply) entries(s *value.Stream, which value.StreamRange) error {
	if r.long {
		r.addRun(s, func(s *value.Stream, parts part.Source, w *resp.Writer) error {
			return produceStreamRange(s, which, parts, w)
		})
		return nil
	}
	start := r.Mark()
	found, err := s.Range(which, func(entry value.StreamEntry) { replyStreamEntry(r.Writer, entry) })
	r.ArrayAt(start, int(found))
	return err
}

func produceStreamRange(s *value.Stream, which value.StreamRange, parts part.Source, w *resp.Writer) error {
	count, err := s.Count(parts, which)
	if err != nil {
		return err
	}
	w.Array(int(count))
	return s.Walk(parts, which, func(entry value.StreamEntry) error {
		replyStreamEntry(w, entry)
		return nil
	})
}

// end sends the reply, unless the command has failed with err.
func (r *streamReply) end(c *Call, err error) error {
	if !r.long {
		return err
	}
	runs, last := r.runs, r.Writer
	held := []engine.Held{unsentText{last}}
	for _, run := range runs {
		held = append(held, unsentText{run.before}, run.clone)
	}
	if err != nil {
		for _, x := range held {
			x.Release()
		}
		return err
	}
	return c.Stream(func(parts part.Source, w *resp.Writer) error {
		for _, run := range runs {
			run.before.MoveTo(w)
			if err := run.produce(run.clone, parts, w); err != nil {
				return err
			}
		}
		last.MoveTo(w)
		return nil
	}, held...)
}

// unsentText has a writer's buffers given back along with the clones.
type unsentText struct{ w *resp.Writer }

func (t unsentText) Size() int { return 0 } // buffers count themselves
func (t unsentText) Release()  { t.w.Reset() }

// planStreamRange names the nodes of a range, unless the reply will be streamed
// and so read them itself.
func planStreamRange(p *engine.Plan, s *value.Stream, r value.StreamRange) {
	if p.Client.InMulti() || !s.RangeExceeds(r, engine.StreamSize) {
		s.RangeParts(r, p.Part)
	}
}
