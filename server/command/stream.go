package command

import (
	"slices"

	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

const errStreamID engine.Error = "ERR Invalid stream ID specified as stream command argument"

func streamCommands() []engine.Command {
	reads := engine.Key(1, ro|accesses)
	return []engine.Command{
		{
			Name: "xadd", Arity: -5, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|updates), Needs: xaddNeeds, Run: xadd,
			Summary: "Adds an entry to a stream.",
		},
		{
			Name: "xtrim", Arity: -4, Flags: write, Keys: engine.Key(1, rw|deletes), Needs: xtrimNeeds, Run: xtrim,
			Summary: "Removes a stream's oldest entries.",
		},
		{
			Name: "xdel", Arity: -3, Flags: write | fast, Keys: engine.Key(1, rw|deletes), Needs: xdelNeeds, Run: xdel,
			Summary: "Removes entries by ID.",
		},
		{
			Name: "xsetid", Arity: -3, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|updates), Run: xsetid,
			Summary: "Sets a stream's last ID and counters.",
		},
		{
			Name: "xlen", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: lengthOf(value.TypeStream),
			Summary: "Returns the number of entries.",
		},
		{
			Name: "xrange", Arity: -4, Flags: readOnly, Keys: reads, Needs: xrangeNeeds(false), Run: xrange(false),
			Summary: "Returns the entries between two IDs.",
		},
		{
			Name: "xrevrange", Arity: -4, Flags: readOnly, Keys: reads, Needs: xrangeNeeds(true), Run: xrange(true),
			Summary: "Returns the entries between two IDs, newest first.",
		},
		{
			Name: "xread", Arity: -4, Flags: readOnly | blocking, Keys: xreadKeySpecs(1), FindKeys: xreadKeys,
			Needs: xreadNeeds, Run: xread,
			Summary: "Returns the entries after given IDs, and can wait for them.",
		},
		{
			Name: "xinfo|stream", Arity: -3, Flags: readOnly, Keys: engine.Key(2, ro|accesses), Needs: xinfoStreamNeeds, Run: xinfoStream,
			Syntax: "key [FULL [COUNT count]]", Summary: "Describes a stream.",
		},
		{
			Name: "xinfo|groups", Arity: 3, Flags: readOnly, Keys: engine.Key(2, ro|accesses), Run: xinfoGroups,
			Syntax: "key", Summary: "Describes a stream's consumer groups.",
		},
		{
			Name: "xinfo|consumers", Arity: 4, Flags: readOnly, Keys: engine.Key(2, ro|accesses), Run: xinfoConsumers,
			Syntax: "key group", Summary: "Describes a group's consumers.",
		},
	}
}

// streamIn turns the result of Read or Write into a stream, or nil.
func streamIn(v *value.Value, err error) (*value.Stream, error) {
	if v == nil {
		return nil, err
	}
	return value.AsStream(v), nil
}

func readStream(c *Call, key []byte) (*value.Stream, error) {
	return streamIn(c.Read(key, value.TypeStream))
}

func writeStream(c *Call, key []byte) (*value.Stream, error) {
	return streamIn(c.Write(key, value.TypeStream))
}

// plannedStream returns the stream at a key, or nil, so that its nodes can be
// named. A stream is never cold as a whole.
func plannedStream(p *engine.Plan, key []byte) *value.Stream {
	v, _ := p.Load(key)
	s, _ := v.Object.(*value.Stream)
	return s
}

// eagerPlan is a plan as the source of a walk over pending entries. It asks for
// all parts of a group at once, where the plan would stop at the first cold one.
type eagerPlan struct{ *engine.Plan }

func (p eagerPlan) ReadParts(refs []part.Ref, each func(i int, data []byte) error) error {
	wantParts(p.Plan, slices.Values(refs))
	return p.Plan.ReadParts(refs, each)
}

func streamInt(arg []byte) (int64, error) {
	if n, ok := number.ParseInt(arg); ok {
		return n, nil
	}
	return 0, engine.ErrNotInteger
}

// parseStreamID reads the ID of an entry.
func parseStreamID(arg []byte) (value.StreamID, error) { return parseStreamIDOr(arg, 0) }

func parseStreamIDOr(arg []byte, missingSeq uint64) (value.StreamID, error) {
	if id, ok := value.ParseStreamID(arg, missingSeq); ok {
		return id, nil
	}
	return value.StreamID{}, errStreamID
}

// parseStreamIDs appends the IDs that args begins with. The error is that of
// the first argument that is not one.
func parseStreamIDs(ids []value.StreamID, args [][]byte) ([]value.StreamID, error) {
	for _, arg := range args {
		id, err := parseStreamID(arg)
		if err != nil {
			return ids, err
		}
		ids = append(ids, id)
	}
	return ids, nil
}

// fewStreamIDs is room on the stack for the IDs of a usual command.
type fewStreamIDs [16]value.StreamID

// parseStreamPlace reads an ID, or - or + for an end of the stream.
func parseStreamPlace(arg []byte, missingSeq uint64) (value.StreamID, error) {
	switch string(arg) {
	case "-":
		return value.StreamID{}, nil
	case "+":
		return value.MaxStreamID, nil
	}
	return parseStreamIDOr(arg, missingSeq)
}

// A streamBound is one end of an interval of IDs.
type streamBound struct {
	missingSeq uint64
	inward     func(value.StreamID) (value.StreamID, bool)
	atLimit    engine.Error
}

var (
	streamStart = streamBound{0, value.StreamID.Next, "ERR invalid start ID for the interval"}
	streamEnd   = streamBound{value.MaxStreamID.Seq, value.StreamID.Prev, "ERR invalid end ID for the interval"}
)

// parse returns the outermost ID that the bound includes. A leading ( leaves
// out the ID that follows it.
func (b *streamBound) parse(arg []byte) (value.StreamID, error) {
	if len(arg) < 2 || arg[0] != '(' {
		return parseStreamPlace(arg, b.missingSeq)
	}
	id, err := parseStreamIDOr(arg[1:], b.missingSeq)
	if err != nil {
		return id, err
	}
	id, ok := b.inward(id)
	if !ok {
		return id, b.atLimit
	}
	return id, nil
}

func parseStreamInterval(start, end []byte) (r value.StreamRange, err error) {
	if r.From, err = streamStart.parse(start); err == nil {
		r.To, err = streamEnd.parse(end)
	}
	return r, err
}

func replyStreamID(w *resp.Writer, id value.StreamID) {
	var text [value.StreamIDTextMax]byte
	w.Bulk(id.AppendTo(text[:0]))
}

func replyStreamEntry(w *resp.Writer, entry value.StreamEntry) {
	var digits [value.StreamIDTextMax]byte
	w.Array(2)
	replyStreamID(w, entry.ID)
	w.Array(2 * entry.Fields)
	for range entry.Fields {
		field, text := entry.Next()
		w.Bulk(field.Bytes(digits[:]))
		w.Bulk(text.Bytes(digits[:]))
	}
}
