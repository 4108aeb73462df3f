package repl

import (
	"math"
	"strings"

	"redrock/conf"
	"redrock/internal/nudge"
	"redrock/internal/resp"
	"redrock/server/engine"
)

// maxHostLength is the longest name that a replica may announce.
const maxHostLength = 255

func (n *Node) registerCommands() {
	const (
		admin    = engine.Admin | engine.NoScript
		syncing  = admin | engine.NoAsyncLoading | engine.NoMulti
		changing = admin | engine.Stale | engine.NoAsyncLoading
	)
	n.e.Register(engine.GroupServer, []engine.Command{
		{Name: "replicaof", Arity: 3, Flags: changing, Run: n.replicaof, Summary: "Follows a master, or becomes one."},
		{Name: "slaveof", Arity: 3, Flags: changing, Run: n.replicaof, Summary: "Is the older name of REPLICAOF."},
		{Name: "sync", Arity: 1, Flags: syncing, Run: n.sync, Summary: "Asks for all data, and then for every change."},
		{Name: "psync", Arity: -3, Flags: syncing, Run: n.sync, Summary: "Resumes the stream of changes, or does as SYNC."},
		{
			Name: "replconf", Arity: -1, Flags: admin | engine.Loading | engine.Stale | engine.AllowBusy, Run: n.replconf,
			Summary: "Carries options and acknowledgements between master and replica.",
		},
		{
			Name: "role", Arity: 1, Flags: engine.NoScript | engine.Loading | engine.Stale | engine.Fast, ACL: engine.InAdmin | engine.InDangerous,
			Run: n.role, Summary: "Tells whether the server is a master or a replica, and how far its stream is.",
		},
		{
			Name: "failover", Arity: -1, Flags: admin | engine.Stale, Run: n.failoverCommand,
			Summary: "Changes places with a replica, losing no write.",
		},
	})
	n.e.Register(engine.GroupGeneric, []engine.Command{{
		Name: "wait", Arity: 3, Flags: engine.NoScript, Run: n.wait,
		Summary: "Waits until replicas have the connection's writes.",
	}})
	wait := n.e.Commands.Named("wait")
	wait.ACL = wait.ACL&^engine.InKeyspace | engine.InConnection
	n.e.RegisterDebug(
		engine.DebugCommand{Name: "change-repl-id", Arity: 2, Run: n.changeID, Summary: "Takes a new replication id, so that nobody can resume."},
		engine.DebugCommand{Name: "replicate", Arity: -3, Run: n.replicate, Syntax: "command [arg ...]", Summary: "Sends a command to the replicas only."},
	)
}

func (n *Node) replicaof(c *engine.Call) error {
	switch {
	case n.e.Config.ClusterEnabled:
		return engine.Error("ERR REPLICAOF not allowed in cluster mode.")
	case n.failover.state != noFailover:
		return engine.Error("ERR REPLICAOF not allowed while failing over.")
	case c.Is(1, "no") && c.Is(2, "one"):
		n.UnsetMaster()
		c.Reply.OK()
		return nil
	case c.Client.IsReplica:
		return engine.Error("ERR Command is not valid when client is a replica.")
	}
	port, err := c.IntIn(2, 0, math.MaxUint16, engine.Error("ERR Invalid master port"))
	switch {
	case err != nil:
		return err
	case len(c.Args[1]) == 0:
		return engine.Error("ERR Invalid master host")
	case n.e.Replica && c.Is(1, n.master.Host) && int(port) == n.master.Port:
		n.Retry()
		c.Reply.Status("OK Already connected to specified master")
		return nil
	}
	n.SetMaster(conf.Master{Host: string(c.Args[1]), Port: int(port)})
	if c.Parent != nil && c.Parent.Flags&engine.Write != 0 {
		n.begin(newID()) // the transaction's writes will not be in the stream
		n.resumable = false
	}
	c.Reply.OK()
	return nil
}

func (n *Node) replconf(c *engine.Call) error {
	if len(c.Args)%2 == 0 {
		return engine.ErrSyntax
	}
	for i := 1; i < len(c.Args); i += 2 {
		switch {
		case c.Is(i, "ack"):
			if offset, err := c.Int(i + 1); err == nil && c.Client.IsReplica {
				n.acknowledged(n.replicaOf(c.Client), offset)
			}
			return nil
		case c.Is(i, "getack"):
			if n.link != nil {
				nudge.Send(n.link.ackNow)
			}
			return nil
		}
		if err := n.offerOf(c.Client).set(c, i); err != nil {
			return err
		}
	}
	if c.Client.IsReplica {
		n.replicaOf(c.Client).port = n.offerOf(c.Client).port
	}
	c.Reply.OK()
	return nil
}

// set takes the option at argument i.
func (o *offer) set(c *engine.Call, i int) (err error) {
	switch text := c.Args[i+1]; {
	case c.Is(i, "listening-port"):
		o.port, err = c.Int(i + 1)
	case c.Is(i, "ip-address"):
		if len(text) > maxHostLength {
			return engine.Errorf("ERR REPLCONF ip-address provided by replica instance is too long: %d bytes", len(text))
		}
		o.ip = string(text)
	case c.Is(i, "capa"):
		o.marks, o.renames = o.marks || engine.Is(text, "eof"), o.renames || engine.Is(text, "psync2")
	case c.Is(i, "rdb-only"):
		var only int64
		only, err = c.IntIn(i+1, 0, 1, nil)
		o.rdbOnly = only == 1
	case c.Is(i, "rdb-filter-only"):
		only := filter{noKeys: true, noFunctions: true}
		for word := range strings.FieldsSeq(string(text)) {
			if !strings.EqualFold(word, "functions") {
				return engine.Errorf("ERR Unsupported rdb-filter-only option: %s", word)
			}
			only.noFunctions = false
		}
		o.filter = only
	default:
		return engine.Errorf("ERR Unrecognized REPLCONF option: %s", string(c.Args[i]))
	}
	return err
}

func (n *Node) role(c *engine.Call) error {
	out := c.Reply
	if n.e.Replica {
		offset := int64(-1)
		if n.linkUp() {
			offset = n.offset
		}
		out.Array(5)
		out.BulkString("slave")
		out.BulkString(n.master.Host)
		out.Count(n.master.Port)
		out.BulkString(string(n.linkState()))
		out.Int(offset)
		return nil
	}
	out.Array(3)
	out.BulkString("master")
	out.Int(n.offset)
	start, count := out.Mark(), 0
	for _, r := range n.replicas {
		if r.online() {
			ip, port := r.address()
			out.Array(3)
			out.BulkString(ip)
			out.BulkInt(port)
			out.BulkInt(r.acked)
			count++
		}
	}
	out.ArrayAt(start, count)
	return nil
}

func (n *Node) changeID(c *engine.Call) error {
	n.begin(newID())
	c.Reply.OK()
	return nil
}

func (n *Node) replicate(c *engine.Call) error {
	if !n.e.Replica && n.backlog != nil {
		n.extend(resp.AppendCommand(nil, c.Args[2:]...))
	}
	c.Reply.OK()
	return nil
}
