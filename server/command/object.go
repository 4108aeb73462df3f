package command

import (
	"time"

	"redrock/internal/keyspace"
	"redrock/internal/value"
	"redrock/server/engine"
)

const policyNote = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

func objectCommands() []engine.Command {
	sub := func(name, summary string, reply func(*Call, keyspace.Entry) error) engine.Command {
		return engine.Command{
			Name: "object|" + name, Arity: 3, Flags: readOnly, Keys: engine.Key(2, ro), Syntax: "key", Summary: summary,
			Run: func(c *Call) error {
				if entry := c.Quietly().Peek(c.Args[2]); entry.Exists() {
					return reply(c, entry)
				}
				c.Reply.Null()
				return nil
			},
		}
	}
	return []engine.Command{
		sub("encoding", "Returns the name that Redis has for a value's layout.", objectEncoding),
		sub("refcount", "Returns the count of references that Redis would have to a value.", objectRefcount),
		sub("idletime", "Returns the seconds since a key was used.", objectIdletime),
		sub("freq", "Returns the logarithmic count of a key's uses.", objectFreq),
	}
}

func objectEncoding(c *Call, entry keyspace.Entry) error {
	c.Reply.BulkString(entry.Encoding().String())
	return nil
}

func objectRefcount(c *Call, entry keyspace.Entry) (err error) {
	var v value.Value
	if entry.Encoding() == value.Int {
		v, err = c.Inspect(c.Args[2], entry)
	}
	c.Reply.Count(c.Engine.Refcount(&v))
	return err
}

func objectIdletime(c *Call, entry keyspace.Entry) error {
	clock := &c.Engine.Keyspace.Clock
	if clock.LFU {
		return engine.Error("ERR An LFU maxmemory policy is selected, idle time not tracked." + policyNote)
	}
	c.Reply.Int(int64(clock.Idle(entry.Stamp()) / time.Second))
	return nil
}

func objectFreq(c *Call, entry keyspace.Entry) error {
	clock := &c.Engine.Keyspace.Clock
	if !clock.LFU {
		return engine.Error("ERR An LFU maxmemory policy is not selected, access frequency not tracked." + policyNote)
	}
	c.Reply.Count(clock.Frequency(entry.Stamp()))
	return nil
}
