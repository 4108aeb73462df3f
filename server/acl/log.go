package acl

import (
	"slices"

	"redrock/server/engine"
)

const (
	// A denial like one of the last few, within a minute, only adds to its count.
	groupDepth  = 10
	groupMillis = 60_000
)

type incident struct {
	reason                reason
	context, object, user string
}

type logEntry struct {
	incident
	count  int
	at     int64
	client string
}

// record adds a denial to the front of the log.
func (a *Accounts) record(c *engine.Call, why reason, object, user string) {
	entry := &logEntry{incident: incident{why, "toplevel", object, user}, count: 1, at: c.Now(), client: a.describe(c)}
	if c.InScript {
		entry.context = "lua"
	} else if c.Client.InMulti() {
		entry.context = "multi"
	}
	if i := slices.IndexFunc(a.log[:min(len(a.log), groupDepth)], func(old *logEntry) bool {
		return old.incident == entry.incident && entry.at-old.at <= groupMillis
	}); i >= 0 {
		entry.count += a.log[i].count
		a.log = slices.Delete(a.log, i, i+1)
	}
	a.log = slices.Insert(a.log, 0, entry)
	a.log = slices.Delete(a.log, min(len(a.log), a.engine.Config.ACLLogMaxLen), len(a.log))
}

func (a *Accounts) showLog(c *engine.Call) (err error) {
	count := int64(10)
	switch {
	case len(c.Args) > 3:
		return c.BadSubcommand()
	case c.Is(2, "reset"):
		a.log = nil
		c.Reply.OK()
		return nil
	case len(c.Args) == 3:
		if count, err = c.Int(2); err != nil {
			return err
		}
	}
	w, shown := c.Reply, a.log[:min(max(int(count), 0), len(a.log))]
	w.Array(len(shown))
	for _, entry := range shown {
		w.Map(7)
		w.BulkString("count")
		w.Count(entry.count)
		for _, text := range []string{"reason", entry.reason.String(), "context", entry.context, "object", entry.object, "username", entry.user} {
			w.BulkString(text)
		}
		w.BulkString("age-seconds")
		w.Double(float64(c.Now()-entry.at) / 1000)
		w.BulkString("client-info")
		w.BulkString(entry.client)
	}
	return nil
}
