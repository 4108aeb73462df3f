package command

import (
	"bytes"

	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

func setCommands() []engine.Command {
	members, scan := namesNeed(value.TypeSet, 1, anyNumber), itemScan(value.TypeSet)
	looks, reads, takes := engine.Key(1, ro), engine.Key(1, ro|accesses), engine.Key(1, rw|accesses|deletes)
	return []engine.Command{
		{
			Name: "sadd", Arity: -3, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|inserts), Needs: members, Run: sadd,
			Summary: "Adds members to a set.",
		},
		{
			Name: "srem", Arity: -3, Flags: write | fast, Keys: engine.Key(1, rw|deletes), Needs: members, Run: srem,
			Summary: "Removes members from a set.",
		},
		{
			Name: "smove", Arity: 4, Flags: write | fast, Keys: takes.And(engine.Key(2, rw|inserts)), Needs: smoveNeeds, Run: smove,
			Summary: "Moves a member from one set to another.",
		},
		{
			Name: "spop", Arity: -2, Flags: write | fast, Keys: takes, Needs: spopNeeds, Run: spop,
			Summary: "Removes members at random and returns them.",
		},
		{
			Name: "scard", Arity: 2, Flags: readOnly | fast, Keys: looks, Run: lengthOf(value.TypeSet),
			Summary: "Counts the members of a set.",
		},
		{
			Name: "sismember", Arity: 3, Flags: readOnly | fast, Keys: looks, Needs: members, Run: sismember,
			Summary: "Tells whether a set has a member.",
		},
		{
			Name: "smismember", Arity: -3, Flags: readOnly | fast, Keys: reads, Needs: members, Run: smismember,
			Summary: "Tells which of several members a set has.",
		},
		{
			Name: "smembers", Arity: 2, Flags: readOnly, Keys: reads, Needs: setMembers.needs, Run: setMembers.run,
			Summary: "Returns the members of a set.",
		},
		{
			Name: "srandmember", Arity: -2, Flags: readOnly, Keys: reads, Needs: randomMembers.needs, Run: randomMembers.run,
			Summary: "Returns members at random.",
		},
		{
			Name: "sscan", Arity: -3, Flags: readOnly, Keys: reads, Needs: scan.needs, Run: scan.run,
			Summary: "Walks a set in steps.",
		},
	}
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
	if err != nil {
		return err
	}
	return changeEach(c, set.Collection, "sadd", set.Add)
}

func srem(c *Call) error {
	set, err := writeSet(c, c.Args[1])
	if err != nil {
		return err
	}
	return changeEach(c, set.Collection, "srem", set.Remove)
}

func smoveNeeds(p *engine.Plan) {
	for _, key := range p.Args[1:3] {
		if items, ok := p.Paged(key, value.TypeSet); ok {
			wantName(p, items, p.Args[3])
		}
	}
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
	found, err := source.Has(member)
	if c.Reply.Flag(found); !found || string(from) == string(to) {
		return err
	}
	// The target's page comes first, so that only the removal can fail.
	if err := target.Hold(member); err != nil {
		return err
	}
	if _, err := source.Remove(member); err != nil {
		return err
	}
	c.Changed(from, "srem")
	added, err := target.Add(member)
	if added {
		c.Changed(to, "sadd")
	}
	return err
}

func spopNeeds(p *engine.Plan) {
	items, ok := p.Paged(p.Args[1], value.TypeSet)
	if !ok {
		return
	}
	count, dice, length := int64(1), p.Dice(), items.Len()
	if len(p.Args) > 2 {
		count, _ = number.ParseInt(p.Args[2])
	}
	if count >= int64(length) {
		wantParts(p, items.Parts(0, length, false))
		return
	}
	// Earlier pops move a position by up to one each.
	for i := range int(min(count, plannedProbes)) {
		at := roll(&dice, length-i)
		if !wantParts(p, items.Parts(at, at+i+1, false)) {
			return
		}
	}
}

// popMembers replies with n random members and removes them. Those who follow
// this server are told which.
func popMembers(c *Call, set value.Set, n int) error {
	var popped [][]byte
	dice, propagating := c.Dice(), c.Propagating()
	err := set.ChangeEach(n, func(int) error {
		i := roll(&dice, set.Len())
		item, err := set.At(i)
		if err != nil {
			return err
		}
		if replyElement(c.Reply, item.Name); propagating {
			popped = append(popped, bytes.Clone(item.Name.Bytes(nil)))
		}
		return set.RemoveAt(i)
	})
	for i := 0; i < len(popped) && err == nil; i++ {
		c.Propagate([]byte("SREM"), c.Args[1], popped[i])
	}
	return err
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
	if err = popMembers(c, set, 1); err == nil {
		c.Changed(c.Args[1], "spop")
	}
	return err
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
	count = min(count, set.Len())
	switch c.Reply.Set(count); count {
	case 0:
	case set.Len():
		if err := (&itemRun{itemForm: namesOnly, to: count}).writeItems(set.Collection, c.Reply); err != nil {
			return err
		}
		set.Clear()
		c.Propagate(engine.DeleteWord(false), c.Args[1])
	default:
		if err := popMembers(c, set, count); err != nil {
			return err
		}
		// Redis moves so few to a new set, which shows in the encoding.
		if set.Len() <= count/5 {
			set.Reencode()
		}
	}
	elementsChanged(c, c.Args[1], count, "spop")
	return nil
}

func replyMembership(c *Call, items value.Collection, member []byte) error {
	found, err := items.Set().Has(member)
	c.Reply.Flag(found)
	return err
}

func sismember(c *Call) error { return replyForMember(c, value.TypeSet, replyMembership) }

func smismember(c *Call) error { return replyForMembers(c, value.TypeSet, replyMembership) }
