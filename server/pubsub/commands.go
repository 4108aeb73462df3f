package pubsub

import (
	"maps"
	"slices"

	"redrock/internal/glob"
	"redrock/internal/resp"
	"redrock/server/engine"
)

func (h *Hub) commands() []engine.Command {
	const (
		asks      = engine.PubSub | engine.Loading | engine.Stale
		listens   = asks | engine.NoScript | engine.Subscribed
		publishes = asks | engine.Fast | engine.MayReplicate
	)
	shards := engine.KeyRange(1, -1, 1, engine.NotKey)
	return []engine.Command{
		{Name: "subscribe", Arity: -2, Flags: listens, Run: h.subscribe(Channel), Summary: "Listens to channels."},
		{
			Name: "psubscribe", Arity: -2, Flags: listens, Run: h.subscribe(Pattern),
			Summary: "Listens to the channels that match patterns.",
		},
		{
			Name: "ssubscribe", Arity: -2, Flags: listens, Keys: shards, Run: h.subscribe(Shard),
			Summary: "Listens to shard channels.",
		},
		{
			Name: "unsubscribe", Arity: -1, Flags: listens, Run: h.unsubscribe(Channel),
			Summary: "Stops listening to some or all channels.",
		},
		{
			Name: "punsubscribe", Arity: -1, Flags: listens, Run: h.unsubscribe(Pattern),
			Summary: "Stops listening to some or all patterns.",
		},
		{
			Name: "sunsubscribe", Arity: -1, Flags: listens, Keys: shards, Run: h.unsubscribe(Shard),
			Summary: "Stops listening to some or all shard channels.",
		},
		{Name: "publish", Arity: 3, Flags: publishes, Run: h.publish(Channel), Summary: "Sends a message to a channel."},
		{
			Name: "spublish", Arity: 3, Flags: publishes, Keys: engine.Key(1, engine.NotKey), Run: h.publish(Shard),
			Summary: "Sends a message to a shard channel.",
		},
		{Name: "pubsub|channels", Arity: -2, Flags: asks, Run: h.list(Channel), Syntax: "[pattern]", Summary: "Lists the channels that have listeners."},
		{
			Name: "pubsub|shardchannels", Arity: -2, Flags: asks, Run: h.list(Shard),
			Syntax: "[pattern]", Summary: "Lists the shard channels that have listeners.",
		},
		{
			Name: "pubsub|numsub", Arity: -2, Flags: asks, Run: h.count(Channel),
			Syntax: "[channel [channel ...]]", Summary: "Counts the listeners of channels.",
		},
		{
			Name: "pubsub|shardnumsub", Arity: -2, Flags: asks, Run: h.count(Shard),
			Syntax: "[shardchannel [shardchannel ...]]", Summary: "Counts the listeners of shard channels.",
		},
		{Name: "pubsub|numpat", Arity: 2, Flags: asks, Run: h.countPatterns, Summary: "Counts the patterns that have listeners."},
	}
}

// confirm answers one change. It is a message more than a reply, so CLIENT
// REPLY does not silence it.
func (h *Hub) confirm(c *engine.Call, kind Kind, change string, name []byte) {
	write := func(w *resp.Writer) { h.writeChange(w, c.Client, kind, change, name) }
	if c.Client.ReplyMode == engine.ReplyOn {
		write(c.Reply)
	} else {
		c.Client.Push(write)
	}
}

func (h *Hub) subscribe(kind Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if kind == Shard && !c.CanWait() {
			return engine.Error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client")
		}
		for _, name := range c.Args[1:] {
			h.add(c.Client, kind, string(name))
			h.confirm(c, kind, "subscribe", name)
		}
		return nil
	}
}

func (h *Hub) unsubscribe(kind Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		names := slices.Clip(c.Args[1:])
		if len(names) == 0 {
			for _, name := range h.Subscriptions(c.Client, kind) {
				names = append(names, append([]byte{}, name...))
			}
		}
		if len(names) == 0 {
			h.confirm(c, kind, "unsubscribe", nil)
		}
		for _, name := range names {
			h.remove(c.Client, kind, string(name))
			h.confirm(c, kind, "unsubscribe", name)
		}
		return nil
	}
}

func (h *Hub) publish(kind Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		c.Reply.Count(h.Deliver(kind, c.Args[1], c.Args[2]))
		if h.Forward != nil {
			h.Forward(kind, c.Args[1], c.Args[2])
		} else {
			c.Engine.AddEffect(c.Client.DB, c.Withhold|engine.Logs, c.Args...)
		}
		return nil
	}
}

func (h *Hub) list(kind Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if len(c.Args) > 3 {
			return c.BadSubcommand()
		}
		mark, n := c.Reply.Mark(), 0
		for _, name := range slices.Sorted(maps.Keys(h.listeners[kind])) {
			if len(c.Args) == 2 || glob.Match(c.Args[2], []byte(name), false) {
				c.Reply.BulkString(name)
				n++
			}
		}
		c.Reply.ArrayAt(mark, n)
		return nil
	}
}

func (h *Hub) count(kind Kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		c.Reply.Array(2 * (len(c.Args) - 2))
		for _, name := range c.Args[2:] {
			c.Reply.Bulk(name)
			if listeners := h.listeners[kind][string(name)]; listeners != nil {
				c.Reply.Count(listeners.Len())
			} else {
				c.Reply.Count(0)
			}
		}
		return nil
	}
}

func (h *Hub) countPatterns(c *engine.Call) error {
	c.Reply.Count(len(h.listeners[Pattern]))
	return nil
}
