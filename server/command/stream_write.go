package command

import (
	"bytes"
	"errors"
	"slices"
	"strconv"

	"redrock/conf"
	"redrock/internal/value"
	"redrock/server/engine"
)

const errXaddTooLow engine.Error = "ERR The ID specified in XADD is equal or smaller than the target stream top item"

// streamTrimOptions are the options that XADD and XTRIM share.
type streamTrimOptions struct {
	value.StreamTrim
	thresholdAt int
	limitGiven  bool
}

// parse reads the option at args[i], and returns how many arguments it takes:
// none if it is not one of these.
func (o *streamTrimOptions) parse(args [][]byte, i int) (taken int, err error) {
	switch {
	case i+1 == len(args):
		return 0, nil
	case engine.Is(args[i], "maxlen"):
		return o.parseThreshold(args, i, value.TrimMaxLen)
	case engine.Is(args[i], "minid"):
		return o.parseThreshold(args, i, value.TrimMinID)
	case engine.Is(args[i], "limit"):
		o.limitGiven = true
		if o.Limit, err = streamInt(args[i+1]); o.Limit < 0 {
			err = engine.Error("ERR The LIMIT argument must be >= 0.")
		}
		return 2, err
	}
	return 0, nil
}

func (o *streamTrimOptions) parseThreshold(args [][]byte, i int, by value.StreamTrimBy) (taken int, err error) {
	if o.By != value.TrimNothing {
		return 0, engine.Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	o.By, o.thresholdAt = by, i+1
	if sign := args[i+1]; i+2 < len(args) && (string(sign) == "~" || string(sign) == "=") {
		o.Approx, o.thresholdAt = sign[0] == '~', i+2
	}
	if by == value.TrimMinID {
		o.MinID, err = parseStreamID(args[o.thresholdAt])
	} else if o.MaxLen, err = streamInt(args[o.thresholdAt]); o.MaxLen < 0 {
		err = engine.Error("ERR The MAXLEN argument must be >= 0.")
	}
	return o.thresholdAt + 1 - i, err
}

// settleLimit checks LIMIT against the other options, or gives it its default.
// A master or a log says exactly what to trim, so its commands have no limit.
func (o *streamTrimOptions) settleLimit(cl *engine.Client, limits *value.Limits) error {
	const defaultNodes, defaultEntries, mostEntries = 100, 10_000, 1_000_000
	switch {
	case o.Limit > 0 && o.By == value.TrimNothing:
		return engine.Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case cl.Trusted:
		o.Limit = 0
	case o.limitGiven && !o.Approx:
		return engine.Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case o.Approx && !o.limitGiven:
		if o.Limit = min(defaultNodes*int64(limits.StreamNodeMaxEntries), mostEntries); o.Limit <= 0 {
			o.Limit = defaultEntries
		}
	}
	return nil
}

// propagate passes the command on with an approximate trim turned into the
// exact one that it came to, and with the ID that was chosen if idAt is not 0.
func (o *streamTrimOptions) propagate(c *Call, s *value.Stream, idAt int) {
	if !c.Propagating() || !o.Approx && idAt == 0 {
		return
	}
	var room [16][]byte
	var id, threshold [value.StreamIDTextMax]byte
	args := append(append(room[:0], []byte(c.Command.Name)), c.Args[1:]...)
	if idAt != 0 {
		args[idAt] = s.LastID.AppendTo(id[:0])
	}
	if o.Approx {
		args[o.thresholdAt-1] = []byte("=")
		switch {
		case o.By == value.TrimMaxLen:
			args[o.thresholdAt] = strconv.AppendInt(threshold[:0], int64(s.Len()), 10)
		case s.Len() > 0:
			args[o.thresholdAt] = s.FirstID().AppendTo(threshold[:0])
		default:
			args[o.thresholdAt] = value.MaxStreamID.AppendTo(threshold[:0])
		}
	}
	c.Propagate(args...)
}

type xaddArgs struct {
	trim            streamTrimOptions
	id              value.StreamID
	idAt            int
	autoMs, autoSeq bool
	existingOnly    bool
}

// parseXadd reads the arguments up to the ID. If there is none, idAt is past them.
func parseXadd(args [][]byte, cl *engine.Client, limits *value.Limits) (a xaddArgs, err error) {
	for a.idAt = 2; a.idAt < len(args); {
		taken, err := a.trim.parse(args, a.idAt)
		if engine.Is(args[a.idAt], "nomkstream") {
			a.existingOnly, taken = true, 1
		}
		if err == nil && taken == 0 {
			err = a.parseID(args[a.idAt])
		}
		if err != nil {
			return a, err
		}
		if taken == 0 {
			break
		}
		a.idAt += taken
	}
	return a, a.trim.settleLimit(cl, limits)
}

func (a *xaddArgs) parseID(arg []byte) (err error) {
	if string(arg) == "*" {
		a.autoMs, a.autoSeq = true, true
		return nil
	}
	if ms, seq, _ := bytes.Cut(arg, []byte("-")); string(seq) == "*" {
		arg, a.autoSeq = ms, true
	}
	a.id, err = parseStreamID(arg)
	return err
}

func (a *xaddArgs) chooseID(s *value.Stream, now int64) (value.StreamID, error) {
	id := a.id
	switch {
	case s.LastID == value.MaxStreamID:
		return id, engine.Error("ERR The stream has exhausted the last possible ID, unable to add more items")
	case a.autoMs:
		id = s.AutoID(uint64(now))
	case a.autoSeq && id.Ms == s.LastID.Ms:
		id.Seq = s.LastID.Seq + 1 // an overflow gives an ID that is too low
	}
	if !s.LastID.Less(id) {
		return id, errXaddTooLow
	}
	return id, nil
}

func xaddNeeds(p *engine.Plan) {
	if s := plannedStream(p, p.Args[1]); s != nil {
		limits := &p.Engine.Env.Limits
		if a, err := parseXadd(p.Args, p.Client, limits); err == nil && a.idAt < len(p.Args) {
			s.AddParts(p.Args[a.idAt+1:], a.trim.StreamTrim, limits, p.Part)
		}
	}
}

func xadd(c *Call) error {
	a, err := parseXadd(c.Args, c.Client, &c.Env().Limits)
	switch pairs := len(c.Args) - a.idAt - 1; {
	case err != nil:
		return err
	case pairs < 2 || pairs%2 != 0:
		return c.WrongArity()
	case !a.autoSeq && a.id.IsZero():
		return engine.Error("ERR The ID specified in XADD must be greater than 0-0")
	}
	v, err := c.WriteOrNew(c.Args[1], value.TypeStream)
	switch {
	case err != nil:
		return err
	case v.Type == value.None && a.existingOnly:
		c.Reply.Null()
		return nil
	case v.Type == value.None:
		value.InitStream(v, c.Env())
	}
	return a.addTo(c, value.AsStream(v))
}

func (a *xaddArgs) addTo(c *Call, s *value.Stream) error {
	id, err := a.chooseID(s, c.Now())
	if err != nil {
		return err
	}
	trimmed, err := s.Add(id, c.Args[a.idAt+1:], a.trim.StreamTrim, &c.Env().Limits)
	if errors.Is(err, value.ErrStreamEntryTooLarge) {
		return engine.Error("ERR Elements are too large to be stored")
	} else if err != nil {
		return err
	}
	c.Changed(c.Args[1], "xadd")
	if trimmed > 0 {
		c.Engine.Notify(c.Client.DB, c.Args[1], conf.EventStream, "xtrim")
	}
	chosenAt := 0
	if a.autoSeq {
		chosenAt = a.idAt
	}
	a.trim.propagate(c, s, chosenAt)
	replyStreamID(c.Reply, id)
	return nil
}

func parseXtrim(args [][]byte, cl *engine.Client, limits *value.Limits) (o streamTrimOptions, err error) {
	for i := 2; i < len(args); {
		taken, err := o.parse(args, i)
		if err != nil {
			return o, err
		}
		if taken == 0 {
			return o, engine.ErrSyntax
		}
		i += taken
	}
	if o.By == value.TrimNothing && o.Limit == 0 {
		return o, engine.Error("ERR syntax error, XTRIM must be called with a trimming strategy")
	}
	return o, o.settleLimit(cl, limits)
}

func xtrimNeeds(p *engine.Plan) {
	o, err := parseXtrim(p.Args, p.Client, &p.Engine.Env.Limits)
	if s := plannedStream(p, p.Args[1]); s != nil && err == nil {
		s.TrimParts(o.StreamTrim, p.Part)
	}
}

func xtrim(c *Call) error {
	o, err := parseXtrim(c.Args, c.Client, &c.Env().Limits)
	if err != nil {
		return err
	}
	s, err := writeStream(c, c.Args[1])
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	trimmed, err := s.Trim(o.StreamTrim)
	if trimmed > 0 {
		elementsChanged(c, c.Args[1], int(trimmed), "xtrim")
		o.propagate(c, s, 0)
	}
	c.Reply.Int(trimmed)
	return err
}

func xdelNeeds(p *engine.Plan) {
	var room fewStreamIDs
	ids, err := parseStreamIDs(room[:0], p.Args[2:])
	if s := plannedStream(p, p.Args[1]); s != nil && err == nil {
		s.DeleteParts(ids, p.Part)
	}
}

func xdel(c *Call) error {
	s, err := writeStream(c, c.Args[1])
	if s == nil {
		c.Reply.Int(0)
		return err
	}
	var room fewStreamIDs
	ids, err := parseStreamIDs(room[:0], c.Args[2:])
	if err != nil {
		return err
	}
	deleted, err := s.Delete(ids)
	elementsChanged(c, c.Args[1], deleted, "xdel")
	c.Reply.Count(deleted)
	return err
}

type xsetidArgs struct {
	last, maxDeleted value.StreamID
	added            int64 // negative if not given
}

func parseXsetid(args [][]byte) (a xsetidArgs, err error) {
	a.added = -1
	if a.last, err = parseStreamID(args[2]); err != nil {
		return a, err
	}
	for option := range slices.Chunk(args[3:], 2) {
		switch {
		case len(option) == 2 && engine.Is(option[0], "entriesadded"):
			if a.added, err = streamInt(option[1]); a.added < 0 {
				err = engine.Error("ERR entries_added must be positive")
			}
		case len(option) == 2 && engine.Is(option[0], "maxdeletedid"):
			if a.maxDeleted, err = parseStreamID(option[1]); a.last.Less(a.maxDeleted) {
				err = engine.Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
			}
		default:
			err = engine.ErrSyntax
		}
		if err != nil {
			break
		}
	}
	return a, err
}

func xsetid(c *Call) error {
	a, err := parseXsetid(c.Args)
	if err != nil {
		return err
	}
	s, err := writeStream(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case s == nil:
		return engine.ErrNoSuchKey
	case a.last.Less(s.TopID()):
		return engine.Error("ERR The ID specified in XSETID is smaller than the target stream top item")
	case a.added >= int64(s.Len()):
		s.EntriesAdded = uint64(a.added)
	case a.added >= 0:
		return engine.Error("ERR The entries_added specified in XSETID is smaller than the target stream length")
	}
	if s.LastID = a.last; !a.maxDeleted.IsZero() {
		s.MaxDeletedID = a.maxDeleted
	}
	c.Amended(c.Args[1], "xsetid")
	c.Reply.OK()
	return nil
}
