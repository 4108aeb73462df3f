package command

import (
	"strconv"

	"redrock/internal/value"
	"redrock/server/engine"
)

const errXgroupNoKey engine.Error = "ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically."

func streamGroupCommands() []engine.Command {
	return []engine.Command{
		{
			Name: "xgroup|create", Arity: -5, Flags: write | denyOOM, Keys: engine.Key(2, rw|inserts), Run: xgroupCreate,
			Syntax:  "key group <id | $> [MKSTREAM] [ENTRIESREAD entries-read]",
			Summary: "Adds a consumer group. MKSTREAM makes the stream if it is missing.",
		},
		{
			Name: "xgroup|setid", Arity: -5, Flags: write, Keys: engine.Key(2, rw|updates), Run: xgroupSetID,
			Syntax: "key group <id | $> [ENTRIESREAD entries-read]", Summary: "Chooses where a group reads next.",
		},
		{
			Name: "xgroup|destroy", Arity: 4, Flags: write, Keys: engine.Key(2, rw|deletes), Run: xgroupDestroy,
			Syntax: "key group", Summary: "Removes a consumer group.",
		},
		{
			Name: "xgroup|createconsumer", Arity: 5, Flags: write | denyOOM, Keys: engine.Key(2, rw|inserts), Run: xgroupCreateConsumer,
			Syntax: "key group consumer", Summary: "Adds a consumer to a group.",
		},
		{
			Name: "xgroup|delconsumer", Arity: 5, Flags: write, Keys: engine.Key(2, rw|deletes),
			Needs: xgroupDelConsumerNeeds, Run: xgroupDelConsumer,
			Syntax: "key group consumer", Summary: "Removes a consumer and its pending entries.",
		},
		{
			Name: "xreadgroup", Arity: -7, Flags: write | blocking, Keys: xreadKeySpecs(4), FindKeys: xreadKeys,
			Needs: xreadgroupNeeds, Run: xreadgroup,
			Summary: "Returns new or pending entries to a consumer, and can wait for new ones.",
		},
		{
			Name: "xack", Arity: -4, Flags: write | fast, Keys: engine.Key(1, rw|updates), Needs: xackNeeds, Run: xack,
			Summary: "Marks pending entries as handled.",
		},
		{
			Name: "xpending", Arity: -3, Flags: readOnly, Keys: engine.Key(1, ro|accesses), Needs: xpendingNeeds, Run: xpending,
			Summary: "Shows the entries that a group has read and not acknowledged.",
		},
		{
			Name: "xclaim", Arity: -6, Flags: write | fast, Keys: engine.Key(1, rw|updates), Needs: xclaimNeeds, Run: xclaim,
			Summary: "Takes over given pending entries.",
		},
		{
			Name: "xautoclaim", Arity: -6, Flags: write | fast, Keys: engine.Key(1, rw|deletes), Needs: xautoclaimNeeds, Run: xautoclaim,
			Summary: "Takes over the entries that have been pending too long.",
		},
	}
}

// A groupRef is a consumer group, with the stream and the names that it is
// found under. The group is nil if it or the stream does not exist.
type groupRef struct {
	stream    *value.Stream
	group     *value.StreamGroup
	key, name []byte
}

func groupOf(s *value.Stream, key, name []byte) groupRef {
	ref := groupRef{stream: s, key: key, name: name}
	if s != nil {
		ref.group = s.Group(name)
	}
	return ref
}

func plannedGroup(p *engine.Plan, key, name []byte) groupRef {
	return groupOf(plannedStream(p, key), key, name)
}

func readGroup(c *Call, key, name []byte) (groupRef, error) {
	s, err := readStream(c, key)
	return groupOf(s, key, name), err
}

func writeGroup(c *Call, key, name []byte) (groupRef, error) {
	s, err := writeStream(c, key)
	return groupOf(s, key, name), err
}

// noKeyOrGroup is the error of the commands that do not tell the two apart.
func (g *groupRef) noKeyOrGroup(suffix string) error {
	return engine.Errorf("NOGROUP No such key '%s' or consumer group '%s'%s", wholeArg(g.key), wholeArg(g.name), suffix)
}

func (g *groupRef) noGroup() error {
	return engine.Errorf("NOGROUP No such consumer group '%s' for key name '%s'", wholeArg(g.name), wholeArg(g.key))
}

// assign has apply change pending entries for a consumer, who is active now and is
// created if need be. After an error nothing has changed.
func (g *groupRef) assign(c *Call, name []byte, apply func(*value.StreamConsumer) error) (consumer *value.StreamConsumer, created bool, err error) {
	consumer = g.group.Consumer(name)
	if created = consumer == nil; created {
		consumer = g.group.CreateConsumer(name, c.Now())
	}
	if err := apply(consumer); err != nil {
		if created {
			_ = g.group.DeleteConsumer(consumer) // it has no entries to read
		}
		return nil, false, err
	}
	if consumer.SeenTime = c.Now(); created {
		c.Amended(g.key, "xgroup-createconsumer")
	}
	return consumer, created, nil
}

// propagatePending passes on the state of one pending entry, and the group's
// last ID. For an entry that has left the stream, that removes it.
func (g *groupRef) propagatePending(c *Call, p value.StreamPending, owner *value.StreamConsumer) {
	if !c.Propagating() {
		return
	}
	var id, time, deliveries, last [value.StreamIDTextMax]byte
	c.Propagate([]byte("XCLAIM"), g.key, g.name, []byte(owner.Name), []byte("0"), p.ID.AppendTo(id[:0]),
		[]byte("TIME"), strconv.AppendInt(time[:0], p.DeliveryTime, 10),
		[]byte("RETRYCOUNT"), strconv.AppendInt(deliveries[:0], p.Deliveries, 10),
		[]byte("FORCE"), []byte("JUSTID"), []byte("LASTID"), g.group.LastID.AppendTo(last[:0]))
}

// propagatePlace passes on where the group stands in the stream.
func (g *groupRef) propagatePlace(c *Call) {
	var last, read [value.StreamIDTextMax]byte
	c.Propagate([]byte("XGROUP"), []byte("SETID"), g.key, g.name, g.group.LastID.AppendTo(last[:0]),
		[]byte("ENTRIESREAD"), strconv.AppendInt(read[:0], g.group.EntriesRead, 10))
}

func parseXgroupOptions(c *Call, mayMakeStream bool) (entriesRead int64, makeStream bool, err error) {
	entriesRead = value.UnknownEntriesRead
	for i := 5; i < len(c.Args) && err == nil; i++ {
		switch {
		case mayMakeStream && c.Is(i, "mkstream"):
			makeStream = true
		case c.Is(i, "entriesread") && i+1 < len(c.Args):
			i++
			if entriesRead, err = c.Int(i); entriesRead < value.UnknownEntriesRead {
				err = engine.Error("ERR value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = c.BadSubcommand()
		}
	}
	return entriesRead, makeStream, err
}

func xgroupCreate(c *Call) error {
	const mostArgs = 8
	entriesRead, makeStream, err := parseXgroupOptions(c, true)
	if err != nil {
		return err
	}
	v, err := c.WriteOrNew(c.Args[2], value.TypeStream)
	switch {
	case err != nil:
		return err
	case v.Type == value.None && !makeStream:
		return errXgroupNoKey
	case len(c.Args) > mostArgs:
		return c.BadSubcommand()
	}
	report := c.Amended
	if v.Type == value.None {
		value.InitStream(v, c.Env())
		report = c.Changed
	}
	s := value.AsStream(v)
	id := s.LastID
	if !c.Is(4, "$") {
		if id, err = parseStreamID(c.Args[4]); err != nil {
			return err
		}
	}
	if s.CreateGroup(c.Args[3], id, entriesRead) == nil {
		return engine.Error("BUSYGROUP Consumer Group name already exists")
	}
	report(c.Args[2], "xgroup-create")
	c.Reply.OK()
	return nil
}

// xgroupTarget opens the group that a subcommand of XGROUP is about.
func xgroupTarget(c *Call) (groupRef, error) {
	g, err := writeGroup(c, c.Args[2], c.Args[3])
	switch {
	case err != nil:
		return g, err
	case g.stream == nil:
		return g, errXgroupNoKey
	case g.group == nil:
		return g, g.noGroup()
	}
	return g, nil
}

func xgroupSetID(c *Call) error {
	const mostArgs = 7
	entriesRead, _, err := parseXgroupOptions(c, false)
	if err != nil {
		return err
	}
	g, err := xgroupTarget(c)
	if err != nil {
		return err
	}
	if len(c.Args) > mostArgs {
		return c.BadSubcommand()
	}
	id := g.stream.LastID
	if !c.Is(4, "$") {
		if id, err = parseStreamPlace(c.Args[4], 0); err != nil {
			return err
		}
	}
	g.group.LastID, g.group.EntriesRead = id, entriesRead
	c.Amended(g.key, "xgroup-setid")
	c.Reply.OK()
	return nil
}

func xgroupDestroy(c *Call) error {
	s, err := writeStream(c, c.Args[2])
	if err != nil {
		return err
	}
	if s == nil {
		return errXgroupNoKey
	}
	destroyed := s.DestroyGroup(c.Args[3])
	if destroyed {
		c.Amended(c.Args[2], "xgroup-destroy")
		c.Engine.SignalReady(c.Client.DB, c.Args[2])
	}
	c.Reply.Flag(destroyed)
	return nil
}

func xgroupCreateConsumer(c *Call) error {
	g, err := xgroupTarget(c)
	if err != nil {
		return err
	}
	created := g.group.CreateConsumer(c.Args[4], c.Now()) != nil
	if created {
		c.Amended(g.key, "xgroup-createconsumer")
	}
	c.Reply.Flag(created)
	return nil
}

func xgroupDelConsumerNeeds(p *engine.Plan) {
	g := plannedGroup(p, p.Args[2], p.Args[3]).group
	if g == nil || !g.Paged() {
		return
	}
	if consumer := g.Consumer(p.Args[4]); consumer != nil && wantParts(p, g.PendingParts(value.PendingOf(consumer))) {
		want := withoutRepeats(p.Part)
		_ = g.EachPending(p, value.PendingOf(consumer), func(e value.StreamPending) bool { return want(g.PendingPart(e.ID)) })
	}
}

func xgroupDelConsumer(c *Call) error {
	g, err := xgroupTarget(c)
	if err != nil {
		return err
	}
	pending := 0
	if consumer := g.group.Consumer(c.Args[4]); consumer != nil {
		pending = consumer.PendingLen()
		if err := g.group.DeleteConsumer(consumer); err != nil {
			return err
		}
		c.Amended(g.key, "xgroup-delconsumer")
	}
	c.Reply.Count(pending)
	return nil
}
