package command

import (
	"bytes"
	"slices"

	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// xreadWokenCount is the most entries that a woken reader gets if it gave no COUNT.
const xreadWokenCount = 1000

// xreadArgs are the arguments of XREAD or XREADGROUP.
type xreadArgs struct {
	keysAt          int
	keys, ids       [][]byte
	group, consumer []byte
	count           int64
	deadline        int64
	hasGroup        bool
	noAck           bool
	blocks          bool
}

// parse reads the arguments of XREADGROUP if grouped, and else of XREAD. The
// timeout is read only if there is a call, which is nil before the command runs.
func (a *xreadArgs) parse(c *Call, args [][]byte, grouped bool) error {
	for i := 1; i < len(args); {
		if engine.Is(args[i], "streams") && i+1 < len(args) {
			return a.parseStreams(args, i+1, grouped)
		}
		taken, err := a.parseOption(c, args, i, grouped)
		if err != nil {
			return err
		}
		i += taken
	}
	return engine.ErrSyntax
}

func (a *xreadArgs) parseOption(c *Call, args [][]byte, i int, grouped bool) (taken int, err error) {
	var groupOption string
	switch word, more := args[i], len(args)-i-1; {
	case engine.Is(word, "count") && more >= 1:
		a.count, err = streamInt(args[i+1])
		return 2, err
	case engine.Is(word, "block") && more >= 1:
		return 2, a.parseBlock(c, i+1)
	case engine.Is(word, "group") && more >= 2:
		a.hasGroup, a.group, a.consumer = true, args[i+1], args[i+2]
		groupOption, taken = "GROUP", 3
	case engine.Is(word, "noack"):
		a.noAck = true
		groupOption, taken = "NOACK", 1
	default:
		return 0, engine.ErrSyntax
	}
	if !grouped {
		err = engine.Errorf("ERR The %s option is only supported by XREADGROUP. You called XREAD instead.", groupOption)
	}
	return taken, err
}

func (a *xreadArgs) parseBlock(c *Call, i int) (err error) {
	switch a.blocks = true; {
	case c == nil:
	case c.InScript:
		err = engine.Errorf("ERR %s command is not allowed with BLOCK option from scripts", string(c.Args[0]))
	default:
		a.deadline, err = c.TimeoutMillis(i)
	}
	return err
}

func (a *xreadArgs) parseStreams(args [][]byte, at int, grouped bool) error {
	rest := args[at:]
	if len(rest)%2 != 0 {
		return engine.Error("ERR Unbalanced XREAD list of streams: for each stream key an ID or '$' must be specified.")
	}
	a.keysAt, a.keys, a.ids = at, rest[:len(rest)/2], rest[len(rest)/2:]
	if grouped && !a.hasGroup {
		return engine.Error("ERR Missing GROUP option for XREADGROUP")
	}
	return nil
}

func xreadKeySpecs(searchFrom int) engine.KeySpecs {
	return engine.KeySpecs{{Flags: ro | accesses, Index: searchFrom, Keyword: "STREAMS", Last: -1, Step: 1, Limit: 2}}
}

// xreadKeys finds the keys as the handlers do. A search for the word STREAMS
// would be misled by a group or a consumer of that name.
func xreadKeys(dst []engine.KeyRef, args [][]byte) []engine.KeyRef {
	var a xreadArgs
	_ = a.parse(nil, args, true) // the keys are known even if GROUP is missing
	for i := range a.keys {
		dst = append(dst, engine.KeyRef{Index: a.keysAt + i, Flags: ro | accesses})
	}
	return dst
}

// narrowTo makes the arguments those of a reader that a key has woken.
func (a *xreadArgs) narrowTo(key []byte) {
	i := slices.IndexFunc(a.keys, func(k []byte) bool { return bytes.Equal(k, key) })
	a.keys, a.ids = a.keys[i:i+1], a.ids[i:i+1]
	if a.count <= 0 {
		a.count = xreadWokenCount
	}
}

// beginXreadStream starts the part of a reply that is about one stream.
func beginXreadStream(w *resp.Writer, key []byte) {
	if !w.RESP3 {
		w.Array(2)
	}
	w.Bulk(key)
}

// wrapXreadStreams puts the header before what has been written about some streams.
func wrapXreadStreams(reply *streamReply, streams int) {
	switch w := reply.head(); {
	case streams == 0:
		w.NullArray()
	case w.RESP3:
		w.MapAt(reply.start, streams)
	default:
		w.ArrayAt(reply.start, streams)
	}
}

// xreadAfter returns the ID after which XREAD reads a stream, which may be nil.
func xreadAfter(s *value.Stream, arg []byte) (id value.StreamID, err error) {
	switch {
	case string(arg) == ">":
		err = engine.Error("ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
	case string(arg) != "$":
		id, err = parseStreamID(arg)
	case s != nil:
		id = s.LastID
	}
	return id, err
}

func xreadNeeds(p *engine.Plan) {
	var a xreadArgs
	if a.parse(nil, p.Args, false) != nil {
		return
	}
	var room [8]xreadSource
	sources := room[:0]
	for i, key := range a.keys {
		s := plannedStream(p, key)
		if after, err := xreadAfter(s, a.ids[i]); s != nil && err == nil {
			sources = append(sources, xreadSource{s, after})
		}
	}
	if p.Client.InMulti() || !a.newsAreLong(p.Engine.Env.Parts, sources) {
		a.eachPartOfNews(sources, p.Part)
	}
}

// An xreadSource is one key of XREAD. The stream is nil if there is no such key.
type xreadSource struct {
	stream *value.Stream
	after  value.StreamID
}

func (src xreadSource) hasNews() bool { return src.stream != nil && src.after.Less(src.stream.TopID()) }

func (a *xreadArgs) eachPartOfNews(sources []xreadSource, want func(part.Ref) bool) {
	for _, src := range sources {
		if src.hasNews() {
			src.stream.RangeParts(value.StreamAfter(src.after, a.count), want)
		}
	}
}

func (a *xreadArgs) newsAreLong(parts *part.Pool, sources []xreadSource) bool {
	gauge := partGauge{parts, engine.StreamSize}
	a.eachPartOfNews(sources, gauge.add)
	return gauge.long()
}

func xread(c *Call) error {
	var a xreadArgs
	if err := a.parse(c, c.Args, false); err != nil {
		return err
	}
	if c.ReadyKey != nil {
		a.narrowTo(c.ReadyKey)
	}
	var room [8]xreadSource
	sources := room[:0]
	for i, key := range a.keys {
		s, err := readStream(c, key)
		if err != nil {
			return err
		}
		after, err := xreadAfter(s, a.ids[i])
		if err != nil {
			return err
		}
		sources = append(sources, xreadSource{s, after})
	}
	if a.blocks && c.CanWait() && !slices.ContainsFunc(sources, xreadSource.hasNews) {
		return a.waitFor(c, sources)
	}
	return a.replyNews(c, sources)
}

// waitFor blocks with each $ replaced by the ID that it stands for now.
func (a *xreadArgs) waitFor(c *Call, sources []xreadSource) error {
	sent := c.Args
	defer func() { c.Args = sent }()
	if c.ReadyKey == nil {
		c.Args = slices.Clone(sent)
		for i, src := range sources {
			c.Args[a.keysAt+len(sources)+i] = src.after.AppendTo(nil)
		}
	}
	return c.Block(engine.Wait{Keys: a.keys, Type: value.TypeStream, Deadline: a.deadline})
}

func (a *xreadArgs) replyNews(c *Call, sources []xreadSource) error {
	reply, streams := newStreamReply(c, a.newsAreLong(c.Env().Parts, sources)), 0
	for i, src := range sources {
		if !src.hasNews() {
			continue
		}
		streams++
		beginXreadStream(reply.Writer, a.keys[i])
		if err := reply.entries(src.stream, value.StreamAfter(src.after, a.count)); err != nil {
			return reply.end(c, err)
		}
	}
	wrapXreadStreams(&reply, streams)
	return reply.end(c, nil)
}
