package command

import (
	"math"

	"redrock/internal/number"
	"redrock/server/engine"
)

func connectionCommands() []engine.Command {
	const always = noScript | loading | stale | fast | engine.NoAuth | engine.AllowBusy
	return []engine.Command{
		{Name: "ping", Arity: -1, Flags: fast | engine.Subscribed, Run: ping, Summary: "Checks that the server answers."},
		{Name: "echo", Arity: 2, Flags: loading | stale | fast, Run: echo, Summary: "Returns its argument."},
		{
			Name: "select", Arity: 2, Flags: loading | stale | fast, Needs: selectNeeds, Run: selectDB,
			Summary: "Changes the connection's database.",
		},
		{Name: "auth", Arity: -2, Flags: always, Run: auth, Summary: "Logs in."},
		{
			Name: "hello", Arity: -1, Flags: always, Run: hello,
			Summary: "Chooses the protocol and describes the server.",
		},
		{Name: "quit", Arity: -1, Flags: always | engine.Immediate | engine.Subscribed, Run: quit, Summary: "Closes the connection."},
		{Name: "reset", Arity: 1, Flags: always | engine.Immediate | engine.Subscribed, Run: reset, Summary: "Makes the connection as new."},
	}
}

func ping(c *Call) error {
	if len(c.Args) > 2 {
		return c.WrongArity()
	}
	var message []byte
	if len(c.Args) == 2 {
		message = c.Args[1]
	}
	switch {
	case c.Client.Subscriptions > 0 && !c.Reply.RESP3:
		c.Reply.Array(2)
		c.Reply.BulkString("pong")
		c.Reply.Bulk(message)
	case len(c.Args) == 2:
		c.Reply.Bulk(message)
	default:
		c.Reply.Status("PONG")
	}
	return nil
}

func echo(c *Call) error {
	c.Reply.Bulk(c.Args[1])
	return nil
}

func selectDB(c *Call) error {
	if n, err := c.IntIn(1, math.MinInt32, math.MaxInt32, nil); err == nil && n != 0 && c.Engine.Config.ClusterEnabled {
		return engine.Error("ERR SELECT is not allowed in cluster mode")
	}
	db, err := c.DBNumber(1)
	if err != nil {
		return err
	}
	c.Client.DB = db
	c.Reply.OK()
	return nil
}

func selectNeeds(p *engine.Plan) {
	if db, ok := number.ParseInt(p.Args[1]); ok && db >= 0 && db < int64(p.Engine.Config.Databases) {
		p.Select(int(db))
	}
}

func login(c *Call, name, password []byte) error {
	user, err := c.Engine.Accounts.Login(c, name, password)
	if err == nil {
		c.Client.User, c.Client.Authenticated = user, true
	}
	return err
}

func auth(c *Call) error {
	if len(c.Args) > 3 {
		return engine.ErrSyntax
	}
	var name []byte
	password := c.Args[len(c.Args)-1]
	if len(c.Args) == 3 {
		name = c.Args[1]
		c.Redact(2)
	}
	c.Redact(1)
	c.Reply.OK()
	return login(c, name, password)
}

func hello(c *Call) error {
	cl, resp3 := c.Client, c.Reply.RESP3
	if len(c.Args) > 1 {
		version, err := c.Int(1)
		if err != nil {
			return engine.Error("ERR Protocol version is not an integer or out of range")
		}
		if resp3 = version == 3; version != 2 && !resp3 {
			return engine.Error("NOPROTO unsupported protocol version")
		}
	}
	if err := helloOptions(c); err != nil {
		return err
	}
	if !cl.Authenticated {
		return engine.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH " +
			"<user> <pass> option can be used to authenticate the client and select the RESP protocol version at the same time")
	}
	c.Reply.RESP3 = resp3
	describeServer(c)
	return nil
}

func helloOptions(c *Call) (err error) {
	for i := 2; i < len(c.Args) && err == nil; i++ {
		switch left := len(c.Args) - 1 - i; {
		case c.Is(i, "auth") && left >= 2:
			name, password := c.Args[i+1], c.Args[i+2]
			c.Redact(i + 1)
			c.Redact(i + 2)
			err = login(c, name, password)
			i += 2
		case c.Is(i, "setname") && left >= 1:
			i++
			err = c.Client.SetName(c.Args[i])
		default:
			err = engine.Errorf("ERR Syntax error in HELLO option '%s'", wholeArg(c.Args[i]))
		}
	}
	return err
}

func describeServer(c *Call) {
	w := c.Reply
	text := func(name, value string) {
		w.BulkString(name)
		w.BulkString(value)
	}
	protocol, mode, role := 2, "standalone", "master"
	if w.RESP3 {
		protocol = 3
	}
	if c.Engine.Config.ClusterEnabled {
		mode = "cluster"
	}
	if c.Engine.Replica {
		role = "replica"
	}
	w.Map(7)
	text("server", "redis")
	text("version", engine.RedisVersion)
	w.BulkString("proto")
	w.Count(protocol)
	w.BulkString("id")
	w.Int(c.Client.ID)
	text("mode", mode)
	text("role", role)
	w.BulkString("modules")
	w.Array(0)
}

func quit(c *Call) error {
	c.Client.CloseAfterReply()
	c.Reply.OK()
	return nil
}

func reset(c *Call) error {
	if c.Client.IsReplica || c.Client.IsMaster {
		return engine.Error("ERR can only reset normal client connections")
	}
	c.Client.Reset()
	c.Reply.Status("RESET")
	return nil
}
