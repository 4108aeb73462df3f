package client

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"redrock/internal/quote"
	"redrock/internal/resp"
	"redrock/server/engine"
)

type monitors struct{ clients []*engine.Client }

func installMonitor(e *engine.Engine) {
	m := &monitors{}
	e.Register(engine.GroupServer, []engine.Command{{
		Name: "monitor", Arity: 1, Flags: engine.Admin | engine.NoScript | engine.Loading | engine.Stale, Run: m.monitor,
		Summary: "Streams every command that the server runs.",
	}})
	// A script is shown before the commands that it runs; everything else
	// afterwards, once its passwords have been redacted.
	e.Hooks.Before = append(e.Hooks.Before, func(c *engine.Call) {
		if len(m.clients) > 0 && c.Command.Flags&engine.SkipMonitor != 0 && c.Command.Group == engine.GroupScripting {
			m.show(c)
		}
	})
	e.Hooks.After = append(e.Hooks.After, func(c *engine.Call) {
		if len(m.clients) > 0 && c.Command.Flags&(engine.SkipMonitor|engine.Admin) == 0 {
			m.show(c)
		}
	})
	e.Hooks.Reset = append(e.Hooks.Reset, func(cl *engine.Client) {
		if cl.IsMonitor {
			cl.IsMonitor = false
			m.clients = slices.DeleteFunc(m.clients, func(other *engine.Client) bool { return other == cl })
		}
	})
}

func (m *monitors) monitor(c *engine.Call) error {
	if !c.CanWait() {
		return engine.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if cl := c.Client; !cl.IsMonitor && !cl.IsReplica {
		cl.IsMonitor, m.clients = true, append(m.clients, cl)
		c.Reply.OK()
	}
	return nil
}

// shownOfBlob is how much is shown of an argument that memory may not hold.
const shownOfBlob = 128

func (m *monitors) show(c *engine.Call) {
	if c.Engine.Loading {
		return
	}
	source := c.Client.Addr
	if c.InScript {
		source = "lua"
	} else if c.Client.Unix {
		source = "unix:" + strings.TrimSuffix(source, ":0")
	}
	now := time.Now().UnixMicro()
	line := fmt.Appendf(nil, "+%d.%06d [%d %s]", now/1e6, now%1e6, c.Client.DB, source)
	for i, arg := range c.Args {
		if i == c.Command.BlobArg && c.Blob() != nil && len(arg) > shownOfBlob {
			arg = fmt.Appendf(nil, "%s... (%d more bytes)", arg[:shownOfBlob], len(arg)-shownOfBlob)
		}
		line = quote.Append(append(line, ' '), arg)
	}
	line = append(line, "\r\n"...)
	for _, cl := range m.clients {
		cl.Push(func(w *resp.Writer) { w.Raw(line) })
	}
}
