package command

import (
	"math"
	"time"

	"redrock/conf"
	"redrock/server/engine"
)

func serverCommands() []engine.Command {
	const dangerous = engine.InKeyspace | engine.InDangerous
	return []engine.Command{
		{Name: "dbsize", Arity: 1, Flags: readOnly | fast, ACL: engine.InKeyspace, Run: dbsize, Summary: "Counts the keys of the database."},
		{Name: "flushdb", Arity: -1, Flags: write, ACL: dangerous, Run: flushdb, Summary: "Empties the database."},
		{Name: "flushall", Arity: -1, Flags: write, ACL: dangerous, Run: flushall, Summary: "Empties every database."},
		{Name: "swapdb", Arity: 3, Flags: write | fast, ACL: dangerous, Run: swapdb, Summary: "Exchanges two databases."},
		{Name: "time", Arity: 1, Flags: loading | stale | fast, Run: serverTime, Summary: "Returns the server's time."},
		{
			Name: "shutdown", Arity: -1, Flags: engine.Admin | noScript | loading | stale | engine.NoMulti | engine.AllowBusy, Run: shutdown,
			Summary: "Stops the server, saving first if it should.",
		},
	}
}

func dbsize(c *Call) error {
	c.Reply.Count(c.DB().Len())
	return nil
}

func flushdb(c *Call) error  { return flush(c, c.Client.DB) }
func flushall(c *Call) error { return flush(c, engine.AllDatabases) }

func flush(c *Call, db int) error {
	async := c.Engine.Config.LazyfreeLazyUserFlush
	if len(c.Args) > 1 {
		if async = c.Is(1, "async"); len(c.Args) > 2 || !async && !c.Is(1, "sync") {
			return engine.ErrSyntax
		}
	}
	// It is passed on even if nothing was there, as a replica may hold more.
	c.Dirty(max(c.Engine.Flush(db, async), 1))
	c.Reply.OK()
	return nil
}

func swapdb(c *Call) error {
	if c.Engine.Config.ClusterEnabled {
		return engine.Error("ERR SWAPDB is not allowed in cluster mode")
	}
	for i, bad := range [...]engine.Error{"ERR invalid first DB index", "ERR invalid second DB index"} {
		if _, err := c.IntIn(1+i, math.MinInt32, math.MaxInt32, bad); err != nil {
			return err
		}
	}
	a, err := c.DBNumber(1)
	if err != nil {
		return err
	}
	b, err := c.DBNumber(2)
	if err != nil {
		return err
	}
	if a != b {
		c.Engine.Swap(a, b)
	}
	c.Dirty(1)
	c.Reply.OK()
	return nil
}

func serverTime(c *Call) error {
	now := time.Now()
	c.Reply.Array(2)
	c.Reply.BulkInt(now.Unix())
	c.Reply.BulkInt(int64(now.Nanosecond()) / 1000)
	return nil
}

func shutdown(c *Call) error {
	var flags conf.ShutdownFlags
	abort := false
	for i := 1; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "nosave"):
			flags |= conf.ShutdownNoSave
		case c.Is(i, "save"):
			flags |= conf.ShutdownSave
		case c.Is(i, "now"):
			flags |= conf.ShutdownNow
		case c.Is(i, "force"):
			flags |= conf.ShutdownForce
		case c.Is(i, "abort"):
			abort = true
		default:
			return engine.ErrSyntax
		}
	}
	const either = conf.ShutdownSave | conf.ShutdownNoSave
	switch e := c.Engine; {
	case abort && flags != 0 || flags&either == either:
		return engine.ErrSyntax
	case abort && !e.AbortShutdown():
		return engine.Error("ERR No shutdown in progress.")
	case abort:
		c.Reply.OK()
		return nil
	case e.Busy != nil && flags&conf.ShutdownNoSave == 0:
		return e.Busy
	case !c.CanWait():
		flags |= conf.ShutdownNow
	}
	const errFailed engine.Error = "ERR Errors trying to SHUTDOWN. Check logs."
	var wait *engine.Suspension
	waits, err := c.Engine.RequestShutdown(flags, func(error) { wait.Fail(errFailed) })
	if err != nil {
		return errFailed
	}
	if waits {
		wait = c.SuspendForWork()
	}
	return nil
}
