package command

import (
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// The ranges of a stream's first-entry and last-entry.
var (
	streamFirstEntry = value.StreamRange{To: value.MaxStreamID, Count: 1}
	streamLastEntry  = value.StreamRange{To: value.MaxStreamID, Count: 1, Reverse: true}
)

// streamReport writes the fields of XINFO's maps.
type streamReport struct {
	*resp.Writer
	stream *value.Stream
	limit  int64 // of each list in the full form; 0: none
}

func newStreamReport(c *Call) (streamReport, error) {
	s, err := readStream(c, c.Args[2])
	if s == nil && err == nil {
		err = engine.ErrNoSuchKey
	}
	return streamReport{Writer: c.Reply, stream: s}, err
}

func (r streamReport) text(name, text string) {
	r.BulkString(name)
	r.BulkString(text)
}

func (r streamReport) number(name string, n int64) { r.numberIf(name, n, true) }

func (r streamReport) numberIf(name string, n int64, known bool) {
	if r.BulkString(name); known {
		r.Int(n)
	} else {
		r.Null()
	}
}

func (r streamReport) id(name string, id value.StreamID) {
	r.BulkString(name)
	replyStreamID(r.Writer, id)
}

func (r streamReport) groupPlace(g *value.StreamGroup) {
	r.id("last-delivered-id", g.LastID)
	r.numberIf("entries-read", g.EntriesRead, g.EntriesRead != value.UnknownEntriesRead)
	lag, known := r.stream.Lag(g)
	r.numberIf("lag", lag, known)
}

func xinfoGroups(c *Call) error {
	r, err := newStreamReport(c)
	if err != nil {
		return err
	}
	r.Array(len(r.stream.Groups()))
	for _, g := range r.stream.Groups() {
		r.Map(6)
		r.text("name", g.Name)
		r.number("consumers", int64(len(g.Consumers())))
		r.number("pending", int64(g.PendingLen()))
		r.groupPlace(g)
	}
	return nil
}

func xinfoConsumers(c *Call) error {
	r, err := newStreamReport(c)
	if err != nil {
		return err
	}
	g := groupOf(r.stream, c.Args[2], c.Args[3])
	if g.group == nil {
		return g.noGroup()
	}
	r.Array(len(g.group.Consumers()))
	for _, consumer := range g.group.Consumers() {
		r.Map(3)
		r.text("name", consumer.Name)
		r.number("pending", int64(consumer.PendingLen()))
		r.number("idle", max(c.Now()-consumer.SeenTime, 0))
	}
	return nil
}

// parseXinfoFull reads "FULL [COUNT count]". It is not wellFormed if the
// words are wrong, and fails if the count is.
func parseXinfoFull(options [][]byte) (limit int64, wellFormed bool, err error) {
	const defaultLimit = 10
	counted := len(options) == 3 && engine.Is(options[1], "count")
	if !engine.Is(options[0], "full") || len(options) > 1 && !counted {
		return 0, false, nil
	}
	if counted {
		limit, err = streamInt(options[2])
	}
	if !counted || limit < 0 {
		limit = defaultLimit
	}
	return limit, true, err
}

func xinfoStreamNeeds(p *engine.Plan) {
	switch s := plannedStream(p, p.Args[2]); {
	case s == nil:
	case len(p.Args) == 3:
		s.RangeParts(streamFirstEntry, p.Part)
		s.RangeParts(streamLastEntry, p.Part)
	default:
		if limit, wellFormed, err := parseXinfoFull(p.Args[3:]); wellFormed && err == nil {
			if r := (streamReport{stream: s, limit: limit}); !willStream(p, r.fullParts) {
				r.fullParts(p.Part)
			}
		}
	}
}

func xinfoStream(c *Call) error {
	r, err := newStreamReport(c)
	if err != nil {
		return err
	}
	if len(c.Args) == 3 {
		return r.summary()
	}
	var wellFormed bool
	if r.limit, wellFormed, err = parseXinfoFull(c.Args[3:]); err != nil {
		return err
	}
	if !wellFormed {
		return c.BadSubcommand()
	}
	return r.full(c)
}

// begin starts the map of XINFO STREAM, with room for more fields.
func (r streamReport) begin(more int) {
	s := r.stream
	r.Map(7 + more)
	r.number("length", int64(s.Len()))
	r.number("radix-tree-keys", int64(s.Nodes()))
	r.number("radix-tree-nodes", int64(s.RadixNodes()))
	r.id("last-generated-id", s.LastID)
	r.id("max-deleted-entry-id", s.MaxDeletedID)
	r.number("entries-added", int64(s.EntriesAdded))
	r.id("recorded-first-entry-id", s.FirstID())
}

func (r streamReport) summary() error {
	r.begin(3)
	r.number("groups", int64(len(r.stream.Groups())))
	if err := r.entry("first-entry", streamFirstEntry); err != nil {
		return err
	}
	return r.entry("last-entry", streamLastEntry)
}

func (r streamReport) entry(name string, which value.StreamRange) error {
	r.BulkString(name)
	found, err := r.stream.Range(which, func(entry value.StreamEntry) { replyStreamEntry(r.Writer, entry) })
	if found == 0 {
		r.Null()
	}
	return err
}

// fullParts yields the parts that the full form reads.
func (r streamReport) fullParts(want func(part.Ref) bool) {
	more := true
	ask := func(ref part.Ref) bool {
		more = more && want(ref)
		return more
	}
	r.stream.RangeParts(r.listedEntries(), ask)
	for _, g := range r.stream.Groups() {
		g.PendingParts(r.listedPending(nil))(ask)
		for _, consumer := range g.Consumers() {
			g.PendingParts(r.listedPending(consumer))(ask)
		}
	}
}

func (r streamReport) listedEntries() value.StreamRange {
	return value.StreamRange{To: value.MaxStreamID, Count: r.limit}
}

func (r streamReport) listedPending(owner *value.StreamConsumer) value.PendingRange {
	return value.PendingRange{To: value.MaxStreamID, Count: r.limit, Owner: owner}
}

func (r streamReport) full(c *Call) error {
	reply := newStreamReply(c, isLong(c.Env().Parts, r.fullParts))
	r.Writer = reply.Writer
	r.begin(2)
	r.BulkString("entries")
	err := reply.entries(r.stream, r.listedEntries())
	if limit := r.limit; reply.long {
		reply.addRun(r.stream, func(s *value.Stream, parts part.Source, w *resp.Writer) error {
			return streamReport{w, s, limit}.groupsInFull(parts)
		})
	} else if err == nil {
		err = r.groupsInFull(nil)
	}
	return reply.end(c, err)
}

func (r streamReport) groupsInFull(src part.Source) error {
	r.BulkString("groups")
	r.Array(len(r.stream.Groups()))
	for _, g := range r.stream.Groups() {
		r.Map(7)
		r.text("name", g.Name)
		r.groupPlace(g)
		if err := r.pending(src, g, nil, g.PendingLen()); err != nil {
			return err
		}
		r.BulkString("consumers")
		r.Array(len(g.Consumers()))
		for _, consumer := range g.Consumers() {
			r.Map(4)
			r.text("name", consumer.Name)
			r.number("seen-time", consumer.SeenTime)
			if err := r.pending(src, g, consumer, consumer.PendingLen()); err != nil {
				return err
			}
		}
	}
	return nil
}

// pending lists a consumer's pending entries, or the whole group's with their
// consumers' names if owner is nil.
func (r streamReport) pending(src part.Source, g *value.StreamGroup, owner *value.StreamConsumer, total int) error {
	r.number("pel-count", int64(total))
	r.BulkString("pending")
	if r.limit > 0 {
		total = min(total, int(r.limit))
	}
	r.Array(total)
	return g.EachPending(src, r.listedPending(owner), func(p value.StreamPending) bool {
		if owner == nil {
			r.Array(4)
			replyStreamID(r.Writer, p.ID)
			r.BulkString(g.Owner(p).Name)
		} else {
			r.Array(3)
			replyStreamID(r.Writer, p.ID)
		}
		r.Int(p.DeliveryTime)
		r.Int(p.Deliveries)
		return true
	})
}
