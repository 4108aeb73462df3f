// Package client is what clients can ask about and do to connections: the
// CLIENT commands, tracking for client-side caches, MONITOR, and the limit on
// the memory of all clients.
//
// Callers hold the engine lock.
package client

import (
	"redrock/server/engine"
	"redrock/server/pubsub"
)

type feature struct {
	engine  *engine.Engine
	hub     *pubsub.Hub
	tracker *tracker

	pause    engine.PauseMode
	pauseEnd int64 // Unix milliseconds
	evicted  int64
}

// Install adds the commands and their hooks. It returns what gives the line of
// CLIENT INFO for a command's client.
func Install(e *engine.Engine, hub *pubsub.Hub) (describe func(*engine.Call) string) {
	f := &feature{engine: e, hub: hub, tracker: installTracking(e)}
	installMonitor(e)
	e.Register(engine.GroupConnection, f.commands())
	e.Hooks.BeforeUnlock = append(e.Hooks.BeforeUnlock, f.evictClients)
	e.Hooks.ResetStats = append(e.Hooks.ResetStats, func() { f.evicted = 0 })
	e.AddInfo("stats", func(info *engine.Info) { info.Int("evicted_clients", f.evicted) })
	return f.describe
}

func (f *feature) commands() []engine.Command {
	const (
		own   = engine.NoScript | engine.Loading | engine.Stale
		admin = own | engine.Admin
	)
	return []engine.Command{
		{Name: "client|id", Arity: 2, Flags: own, Run: clientID, Summary: "Returns this connection's id."},
		{Name: "client|info", Arity: 2, Flags: own, Run: f.info, Summary: "Describes this connection."},
		{
			Name: "client|list", Arity: -2, Flags: admin, Run: f.list,
			Syntax: "[TYPE <NORMAL | MASTER | REPLICA | PUBSUB>] [ID client-id [client-id ...]]", Summary: "Describes connections.",
		},
		{Name: "client|getname", Arity: 2, Flags: own, Run: getName, Summary: "Returns this connection's name."},
		{Name: "client|setname", Arity: 3, Flags: own, Run: setName, Syntax: "connection-name", Summary: "Names this connection."},
		{
			Name: "client|kill", Arity: -3, Flags: admin, Run: kill,
			Syntax:  "[ip:port] [ID client-id] [TYPE <NORMAL | MASTER | REPLICA | PUBSUB>] [USER username] [ADDR ip:port] [LADDR ip:port] [SKIPME <YES | NO>]",
			Summary: "Closes connections.",
		},
		{
			Name: "client|unblock", Arity: -3, Flags: admin, Run: unblock,
			Syntax: "client-id [TIMEOUT | ERROR]", Summary: "Ends another connection's blocking command.",
		},
		{Name: "client|pause", Arity: -3, Flags: admin, Run: f.pauseClients, Syntax: "timeout [WRITE | ALL]", Summary: "Holds commands back for some milliseconds."},
		{Name: "client|unpause", Arity: 2, Flags: admin, Run: f.unpause, Summary: "Ends CLIENT PAUSE."},
		{Name: "client|reply", Arity: 3, Flags: own, Run: reply, Syntax: "<ON | OFF | SKIP>", Summary: "Turns this connection's replies on or off."},
		{Name: "client|no-evict", Arity: 3, Flags: admin, Run: noEvict, Syntax: "<ON | OFF>", Summary: "Spares this connection from maxmemory-clients."},
		{
			Name: "client|tracking", Arity: -3, Flags: own, Run: f.tracker.switchTracking,
			Syntax:  "<ON | OFF> [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
			Summary: "Asks to be told when keys that this connection may have cached change.",
		},
		{Name: "client|caching", Arity: 3, Flags: own, Run: f.tracker.caching, Syntax: "<YES | NO>", Summary: "Says whether to track the next command's keys."},
		{Name: "client|getredir", Arity: 2, Flags: own, Run: f.tracker.getRedirect, Summary: "Returns the connection that gets this one's invalidations."},
		{Name: "client|trackinginfo", Arity: 2, Flags: own, Run: f.tracker.describe, Summary: "Describes this connection's tracking."},
	}
}

func clientID(c *engine.Call) error {
	c.Reply.Int(c.Client.ID)
	return nil
}

func getName(c *engine.Call) error {
	if c.Client.Name == "" {
		c.Reply.Null()
	} else {
		c.Reply.BulkString(c.Client.Name)
	}
	return nil
}

func setName(c *engine.Call) error {
	c.Reply.OK()
	return c.Client.SetName(c.Args[2])
}

func reply(c *engine.Call) error {
	switch cl := c.Client; {
	case c.Is(2, "on"):
		cl.ReplyMode = engine.ReplyOn
	case c.Is(2, "off"):
		cl.ReplyMode = engine.ReplyOff
	case !c.Is(2, "skip"):
		return engine.ErrSyntax
	case cl.ReplyMode != engine.ReplyOff:
		cl.ReplyMode = engine.ReplySkipNext
	}
	c.Reply.OK()
	return nil
}

func noEvict(c *engine.Call) error {
	if !c.Is(2, "on") && !c.Is(2, "off") {
		return engine.ErrSyntax
	}
	c.Client.NoEvict = c.Is(2, "on")
	c.Reply.OK()
	return nil
}

func unblock(c *engine.Call) error {
	switch {
	case len(c.Args) > 4:
		return c.BadSubcommand()
	case len(c.Args) == 4 && !c.Is(3, "timeout") && !c.Is(3, "error"):
		return engine.Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := c.Int(2)
	if err != nil {
		return err
	}
	target := c.Engine.Client(id)
	waits := target != nil && target.Suspension() != nil && target.Suspension().OnTimeout != nil
	if waits && c.Is(3, "error") {
		target.Suspension().Fail(engine.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK"))
	} else if waits {
		target.Suspension().TimeOut()
	}
	c.Reply.Flag(waits)
	return nil
}
