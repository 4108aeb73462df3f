package command

import (
	"math/rand/v2"

	"redrock/internal/listpack"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

func setCommands() []engine.Command {
	first := engine.FirstValue
	looks, reads, takes := engine.Key(1, ro), engine.Key(1, ro|accesses), engine.Key(1, rw|accesses|deletes)
	return []engine.Command{
		{
			Name: "sadd", Arity: -3, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|inserts), Needs: first, Run: sadd,
			Summary: "Adds members to a set.",
		},
		{
			Name: "srem", Arity: -3, Flags: write | fast, Keys: engine.Key(1, rw|deletes), Needs: first, Run: srem,
			Summary: "Removes members from a set.",
		},
		{
			Name: "smove", Arity: 4, Flags: write | fast, Keys: takes.And(engine.Key(2, rw|inserts)), Needs: engine.Values, Run: smove,
			Summary: "Moves a member from one set to another.",
		},
		{
			Name: "spop", Arity: -2, Flags: write | fast, Keys: takes, Needs: first, Run: spop,
			Summary: "Removes members at random and returns them.",
		},
		{
			Name: "scard", Arity: 2, Flags: readOnly | fast, Keys: looks, Run: lengthOf(value.TypeSet),
			Summary: "Counts the members of a set.",
		},
		{
			Name: "sismember", Arity: 3, Flags: readOnly | fast, Keys: looks, Needs: first, Run: sismember,
			Summary: "Tells whether a set has a member.",
		},
		{
			Name: "smismember", Arity: -3, Flags: readOnly | fast, Keys: reads, Needs: first, Run: smismember,
			Summary: "Tells which of several members a set has.",
		},
		{
			Name: "smembers", Arity: 2, Flags: readOnly, Keys: reads, Needs: first, Run: smembers,
			Summary: "Returns the members of a set.",
		},
		{
			Name: "srandmember", Arity: -2, Flags: readOnly, Keys: reads, Needs: first, Run: srandmember,
			Summary: "Returns members at random.",
		},
		{
			Name: "sscan", Arity: -3, Flags: readOnly, Keys: reads, Needs: first, Run: sscan,
			Summary: "Walks a set in steps.",
		},
	}
}

// noSet stands for a missing key. It is never written.
var noSet = func() (v value.Value) {
	value.InitSet(&v)
	return v
}()

// readSet returns the set under a key, which is empty if there is none.
func readSet(c *Call, key []byte) (value.Set, error) {
	v, err := c.Read(key, value.TypeSet)
	if v == nil {
		v = &noSet
	}
	return value.AsSet(v, nil), err
}

func writeSet(c *Call, key []byte) (value.Set, error) {
	v, err := c.WriteOrNew(key, value.TypeSet)
	if err == nil && v.Type == value.None {
		value.InitSet(v)
	}
	return value.AsSet(v, c.Env()), err
}

func sadd(c *Call) error {
	set, err := writeSet(c, c.Args[1])
	if err == nil {
		changeEach(c, "sadd", set.Add)
	}
	return err
}

func srem(c *Call) error {
	set, err := writeSet(c, c.Args[1])
	if err == nil {
		changeEach(c, "srem", set.Remove)
	}
	return err
}

func smove(c *Call) error {
	from, to, member := c.Args[1], c.Args[2], c.Args[3]
	source, err := writeSet(c, from)
	if err != nil || source.Len() == 0 {
		c.Reply.Flag(false)
		return err
	}
	target, err := writeSet(c, to)
	if err != nil {
		return err
	}
	found := source.Has(member)
	if found && string(from) != string(to) {
		source.Remove(member)
		c.Changed(from, "srem")
		if target.Add(member) {
			c.Changed(to, "sadd")
		}
	}
	c.Reply.Flag(found)
	return nil
}

// popMember replies with a random member and removes it. Those who follow this
// server are told which.
func popMember(c *Call, set value.Set) {
	i := rand.IntN(set.Len())
	member := set.At(i)
	replyElement(c.Reply, member)
	if c.Propagating() {
		c.Propagate([]byte("SREM"), c.Args[1], member.Bytes(nil))
	}
	set.RemoveAt(i)
}

func spop(c *Call) error {
	if len(c.Args) > 2 {
		return spopCount(c)
	}
	set, err := writeSet(c, c.Args[1])
	if err != nil || set.Len() == 0 {
		c.Reply.Null()
		return err
	}
	popMember(c, set)
	c.Changed(c.Args[1], "spop")
	return nil
}

func spopCount(c *Call) error {
	if len(c.Args) > 3 {
		return engine.ErrSyntax
	}
	count, err := c.Count(2)
	if err != nil {
		return err
	}
	set, err := writeSet(c, c.Args[1])
	if err != nil {
		return err
	}
	switch count = min(count, set.Len()); count {
	case 0:
		c.Reply.Set(0)
		return nil
	case set.Len():
		replyMembers(c.Reply, set)
		set.Clear()
		c.Propagate(engine.DeleteWord(false), c.Args[1])
	default:
		c.Reply.Set(count)
		for range count {
			popMember(c, set)
		}
		// Redis moves so few to a new set, which shows in the encoding.
		if set.Len() <= count/5 {
			set.Reencode()
		}
	}
	elementsChanged(c, c.Args[1], count, "spop")
	return nil
}

func sismember(c *Call) error {
	set, err := readSet(c, c.Args[1])
	c.Reply.Flag(set.Has(c.Args[2]))
	return err
}

func smismember(c *Call) error {
	set, err := readSet(c, c.Args[1])
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Reply.Flag(set.Has(member))
	}
	return err
}

func replyMembers(w *resp.Writer, set value.Set) {
	w.Set(set.Len())
	for member := range set.Members {
		replyElement(w, member)
	}
}

func smembers(c *Call) error {
	set, err := readSet(c, c.Args[1])
	replyMembers(c.Reply, set)
	return err
}

func srandmember(c *Call) error {
	if len(c.Args) > 3 {
		return engine.ErrSyntax
	}
	if len(c.Args) == 2 {
		set, err := readSet(c, c.Args[1])
		if set.Len() == 0 {
			c.Reply.Null()
		} else {
			replyElement(c.Reply, set.At(rand.IntN(set.Len())))
		}
		return err
	}
	picks, err := parsePicks(c, "")
	if err != nil {
		return err
	}
	set, err := readSet(c, c.Args[1])
	if err != nil {
		return err
	}
	return picks.reply(c, set.Len(), func(i int) error {
		replyElement(c.Reply, set.At(i))
		return nil
	})
}

func sscan(c *Call) error {
	v, cursor, options, err := openScan(c, value.TypeSet)
	if v == nil {
		return err
	}
	var found resp.Writer
	var spelling value.Spelling
	n := 0
	cursor = value.AsSet(v, nil).Scan(cursor, options.count, func(member listpack.Element) {
		if text := spelling.Of(member); options.matches(text) {
			found.Bulk(text)
			n++
		}
	})
	replyScan(c, cursor, &found, n)
	return nil
}
