package admin

import (
	"fmt"
	"math"
	"slices"
	"time"

	"redrock/evict"
	"redrock/server/engine"
)

// An entry keeps only the start of a long command.
const (
	slowArgs     = 32
	slowArgBytes = 128
)

type slowEntry struct {
	id, at     int64
	took       time.Duration
	args       []string
	addr, name string
}

type slowlog struct {
	e       *engine.Engine
	entries []slowEntry // oldest first
	nextID  int64
}

func installSlowlog(e *engine.Engine) {
	const flags = engine.Admin | anytime
	l := &slowlog{e: e}
	e.Register(engine.GroupServer, []engine.Command{
		{
			Name: "slowlog|get", Arity: -2, Flags: flags, Run: l.get,
			Syntax: "[count]", Summary: "Returns the newest slow commands: 10 by default, all for -1.",
		},
		{Name: "slowlog|len", Arity: 2, Flags: flags, Run: l.length, Summary: "Counts the entries."},
		{Name: "slowlog|reset", Arity: 2, Flags: flags, Run: l.reset, Summary: "Forgets all entries."},
	})
	e.Hooks.After = append(e.Hooks.After, l.observe)
	e.Hooks.Served = append(e.Hooks.Served, l.observe)
}

func (l *slowlog) observe(c *Call) {
	threshold := int64(l.e.Config.SlowlogLogSlowerThan)
	if c.Took.Microseconds() < threshold || threshold < 0 || c.Command.Flags&engine.SkipSlowlog != 0 || l.e.Loading && c.Client.Trusted {
		return
	}
	if c.Client.WaitsForKeys() {
		return // it is logged when it is served
	}
	entry := slowEntry{l.nextID, l.e.Now() / 1000, c.Took, abridge(c.Args), c.Client.Addr, c.Client.Name}
	l.nextID++
	l.entries = append(l.entries, entry)
	l.e.Tier.Charge(evict.ForOther, entry.size())
	l.keepNewest(l.e.Config.SlowlogMaxLen)
}

func abridge(args [][]byte) []string {
	kept := make([]string, min(len(args), slowArgs))
	for i := range kept {
		switch arg := args[i]; {
		case i == slowArgs-1 && len(args) > slowArgs:
			kept[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case len(arg) > slowArgBytes:
			kept[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:slowArgBytes], len(arg)-slowArgBytes)
		default:
			kept[i] = string(arg)
		}
	}
	return kept
}

func (s *slowEntry) size() int64 {
	const entryBytes, stringHeader = 80, 16
	size := entryBytes
	for _, arg := range s.args {
		size += stringHeader + len(arg)
	}
	return int64(size)
}

func (l *slowlog) keepNewest(count int) {
	for len(l.entries) > count {
		l.e.Tier.Charge(evict.ForOther, -l.entries[0].size())
		l.entries[0], l.entries = slowEntry{}, l.entries[1:]
	}
}

func (l *slowlog) get(c *Call) (err error) {
	count := int64(10)
	if len(c.Args) > 3 {
		return c.BadSubcommand()
	}
	if len(c.Args) == 3 {
		if count, err = c.IntIn(2, -1, math.MaxInt64, engine.Error("ERR count should be greater than or equal to -1")); err != nil {
			return err
		}
	}
	newest := l.entries
	if count >= 0 && count < int64(len(newest)) {
		newest = newest[len(newest)-int(count):]
	}
	c.Reply.Array(len(newest))
	for _, entry := range slices.Backward(newest) {
		c.Reply.Array(6)
		c.Reply.Int(entry.id)
		c.Reply.Int(entry.at)
		c.Reply.Int(entry.took.Microseconds())
		c.Reply.Array(len(entry.args))
		for _, arg := range entry.args {
			c.Reply.BulkString(arg)
		}
		c.Reply.BulkString(entry.addr)
		c.Reply.BulkString(entry.name)
	}
	return nil
}

func (l *slowlog) length(c *Call) error {
	c.Reply.Count(len(l.entries))
	return nil
}

func (l *slowlog) reset(c *Call) error {
	l.keepNewest(0)
	return replyOK(c)
}
