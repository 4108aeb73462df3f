package client

import (
	"fmt"
	"slices"
	"strings"

	"redrock/server/engine"
	"redrock/server/pubsub"
)

func (f *feature) flagsOf(cl *engine.Client) string {
	t := f.tracker.clients[cl.ID]
	var flags []byte
	for _, flag := range []struct {
		letter byte
		set    bool
	}{
		{'O', cl.IsMonitor}, {'S', cl.IsReplica}, {'M', cl.IsMaster}, {'P', cl.Subscriptions > 0},
		{'x', cl.InMulti()}, {'b', cl.Blocked()},
		{'t', t != nil}, {'R', t != nil && t.brokenRedirect}, {'B', t != nil && t.broadcast},
		{'d', cl.WatchSpoilt()}, {'c', cl.Closing()}, {'U', cl.Unix}, {'r', cl.ReadsReplica}, {'e', cl.NoEvict},
	} {
		if flag.set {
			flags = append(flags, flag.letter)
		}
	}
	if flags == nil {
		return "N"
	}
	return string(flags)
}

// line describes a client. Output is one list of chunks, so it counts as omem.
func (f *feature) line(out *strings.Builder, cl *engine.Client, asker *engine.Call) {
	const chunkBytes = 64 << 10
	now, output := asker.Now()/1000, cl.OutputBytes()
	query, queryMemory, argBytes := cl.QueryBytes, cl.QueryMemory, 0
	if cl == asker.Client {
		query, queryMemory, output = cl.In.Buffered(), cl.In.Footprint(), cl.Out.Len()
		for _, arg := range asker.Args {
			argBytes += len(arg)
		}
	}
	queued, queuedBytes := cl.QueuedSize()
	if !cl.InMulti() {
		queued = -1
	}
	events, command, user, protocol := "r", "NULL", "(superuser)", 2
	if output > 0 {
		events = "rw"
	}
	if cl.LastCommand != nil {
		command = cl.LastCommand.Name
	}
	if !cl.Trusted {
		user = cl.User.Name()
	}
	if cl.Reply.RESP3 {
		protocol = 3
	}
	fmt.Fprintf(out, "id=%d addr=%s laddr=%s fd=%d name=%s age=%d idle=%d flags=%s db=%d ",
		cl.ID, cl.Addr, cl.LocalAddr, cl.FD, cl.Name, now-cl.Created/1000, now-cl.LastActive/1000, f.flagsOf(cl), cl.DB)
	fmt.Fprintf(out, "sub=%d psub=%d ssub=%d multi=%d qbuf=%d qbuf-free=%d argv-mem=%d multi-mem=%d ",
		f.hub.Count(cl, pubsub.Channel), f.hub.Count(cl, pubsub.Pattern), f.hub.Count(cl, pubsub.Shard),
		queued, query, queryMemory-query, argBytes, queuedBytes)
	fmt.Fprintf(out, "rbs=0 rbp=0 obl=0 oll=%d omem=%d tot-mem=%d events=%s cmd=%s user=%s redir=%d resp=%d\n",
		(output+chunkBytes-1)/chunkBytes, output, cl.Memory(), events, command, user, f.tracker.redirectOf(cl), protocol)
}

func (f *feature) describe(c *engine.Call) string {
	var out strings.Builder
	f.line(&out, c.Client, c)
	return strings.TrimSuffix(out.String(), "\n")
}

func (f *feature) replyLines(c *engine.Call, clients ...*engine.Client) {
	var out strings.Builder
	for _, cl := range clients {
		f.line(&out, cl, c)
	}
	c.Reply.Verbatim("txt", out.String())
}

func (f *feature) info(c *engine.Call) error {
	f.replyLines(c, c.Client)
	return nil
}

func parseClass(c *engine.Call, i int) (engine.Class, error) {
	class, ok := map[string]engine.Class{
		"normal": engine.ClassNormal, "replica": engine.ClassReplica, "slave": engine.ClassReplica,
		"pubsub": engine.ClassPubSub, "master": engine.ClassMaster,
	}[strings.ToLower(string(c.Args[i]))]
	if !ok {
		return 0, engine.Errorf("ERR Unknown client type '%s'", string(c.Args[i]))
	}
	return class, nil
}

func (f *feature) list(c *engine.Call) error {
	var clients []*engine.Client
	switch {
	case len(c.Args) == 2:
		clients = c.Engine.Clients()
	case len(c.Args) == 4 && c.Is(2, "type"):
		class, err := parseClass(c, 3)
		if err != nil {
			return err
		}
		clients = slices.DeleteFunc(c.Engine.Clients(), func(cl *engine.Client) bool { return cl.Class() != class })
	case len(c.Args) > 3 && c.Is(2, "id"):
		for i := 3; i < len(c.Args); i++ {
			id, err := c.Int(i)
			if err != nil {
				return engine.Error("ERR Invalid client ID")
			}
			if cl := c.Engine.Client(id); cl != nil {
				clients = append(clients, cl)
			}
		}
	default:
		return engine.ErrSyntax
	}
	f.replyLines(c, clients...)
	return nil
}
