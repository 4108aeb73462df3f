package command

import (
	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

func hashCommands() []engine.Command {
	pairs, names, name := namesNeed(value.TypeHash, 2, anyNumber), namesNeed(value.TypeHash, 1, anyNumber), namesNeed(value.TypeHash, 1, 1)
	looks, reads := engine.Key(1, ro), engine.Key(1, ro|accesses)
	sets, changes := engine.Key(1, rw|updates), engine.Key(1, rw|accesses|updates)
	return []engine.Command{
		{
			Name: "hset", Arity: -4, Flags: write | denyOOM | fast, Keys: sets, Needs: pairs, Run: hset,
			Summary: "Sets fields of a hash.",
		},
		{
			Name: "hmset", Arity: -4, Flags: write | denyOOM | fast, Keys: sets, Needs: pairs, Run: hmset,
			Summary: "Is the old form of HSET.",
		},
		{
			Name: "hsetnx", Arity: 4, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|inserts), Needs: name, Run: hsetnx,
			Summary: "Sets a field if the hash lacks it.",
		},
		{
			Name: "hdel", Arity: -3, Flags: write | fast, Keys: engine.Key(1, rw|deletes), Needs: names, Run: hdel,
			Summary: "Deletes fields of a hash.",
		},
		{
			Name: "hincrby", Arity: 4, Flags: write | denyOOM | fast, Keys: changes, Needs: oneField, Run: hincrby,
			Summary: "Adds to the integer in a field.",
		},
		{
			Name: "hincrbyfloat", Arity: 4, Flags: write | denyOOM | fast, Keys: changes, Needs: oneField, Run: hincrbyfloat,
			Summary: "Adds to the decimal number in a field.",
		},
		{
			Name: "hget", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: oneField, Run: hget,
			Summary: "Returns the value of a field.",
		},
		{
			Name: "hmget", Arity: -3, Flags: readOnly | fast, Keys: reads, Needs: namedFields, Run: hmget,
			Summary: "Returns the values of several fields.",
		},
		{
			Name: "hlen", Arity: 2, Flags: readOnly | fast, Keys: looks, Run: lengthOf(value.TypeHash),
			Summary: "Counts the fields of a hash.",
		},
		{
			Name: "hexists", Arity: 3, Flags: readOnly | fast, Keys: looks, Needs: name, Run: hexists,
			Summary: "Tells whether a hash has a field.",
		},
		{
			Name: "hstrlen", Arity: 3, Flags: readOnly | fast, Keys: looks, Needs: name, Run: hstrlen,
			Summary: "Returns the length of a field's value.",
		},
		{
			Name: "hkeys", Arity: 2, Flags: readOnly, Keys: reads, Needs: hashFields.needs, Run: hashFields.run,
			Summary: "Returns the fields of a hash.",
		},
		{
			Name: "hvals", Arity: 2, Flags: readOnly, Keys: reads, Needs: hashValues.needs, Run: hashValues.run,
			Summary: "Returns the values of a hash.",
		},
		{
			Name: "hgetall", Arity: 2, Flags: readOnly, Keys: reads, Needs: hashItems.needs, Run: hashItems.run,
			Summary: "Returns the fields of a hash with their values.",
		},
		{
			Name: "hrandfield", Arity: -2, Flags: readOnly, Keys: reads, Needs: randomFields.needs, Run: randomFields.run,
			Summary: "Returns fields at random.",
		},
		{
			Name: "hscan", Arity: -3, Flags: readOnly, Keys: reads, Needs: itemScan(value.TypeHash).needs, Run: itemScan(value.TypeHash).run,
			Summary: "Walks a hash in steps.",
		},
	}
}

func oneField(p *engine.Plan) { loadFields(p, p.Args[2:3]) }

func namedFields(p *engine.Plan) { loadFields(p, p.Args[2:]) }

func loadFields(p *engine.Plan, fields [][]byte) {
	items, more := p.Paged(p.Args[1], value.TypeHash)
	for i := 0; more && i < len(fields); i++ {
		item, _, _ := items.Hash().Find(fields[i]) // a page that is on its way has no item yet
		more = item.Part == 0 || p.Part(item.Part)
	}
}

// refitHash gives the hash under the first key its layout, as if so many of its
// fields were new.
func refitHash(c *Call, added int) (*value.Value, error) {
	v, err := c.Quietly().Write(c.Args[1], value.TypeHash)
	if v != nil {
		value.AsHash(v, c.Env()).Refit(added)
		c.Converted(c.Args[1])
	}
	return v, err
}

// fieldsChanged reports a change to n fields of the hash under the first key.
func fieldsChanged(c *Call, hash value.Hash, n int, event string) {
	hash.Refit(n)
	elementsChanged(c, c.Args[1], n, event)
}

func writeHash(c *Call) (value.Hash, error) {
	v, err := c.WriteOrNew(c.Args[1], value.TypeHash)
	if err == nil && v.Type == value.None {
		value.InitHash(v)
	}
	return value.AsHash(v, c.Env()), err
}

func setFields(c *Call) (added int, err error) {
	if len(c.Args)%2 != 0 {
		return 0, c.WrongArity()
	}
	hash, err := writeHash(c)
	if err != nil {
		return 0, err
	}
	fields := len(c.Args)/2 - 1
	err = hash.ChangeEach(fields, func(i int) error {
		isNew, err := hash.Set(c.Args[2+2*i], c.Args[3+2*i])
		if isNew {
			added++
		}
		return err
	})
	if err == nil {
		fieldsChanged(c, hash, fields, "hset")
	}
	return added, err
}

func hset(c *Call) error {
	added, err := setFields(c)
	c.Reply.Count(added)
	return err
}

func hmset(c *Call) error {
	_, err := setFields(c)
	c.Reply.OK()
	return err
}

func hsetnx(c *Call) error {
	hash, err := writeHash(c)
	if err != nil {
		return err
	}
	_, found, err := hash.Find(c.Args[2])
	if !found && err == nil {
		if _, err = hash.Set(c.Args[2], c.Args[3]); err == nil {
			fieldsChanged(c, hash, 1, "hset")
		}
	}
	c.Reply.Flag(!found)
	return err
}

func hdel(c *Call) error {
	hash, err := writeHash(c)
	if err == nil {
		err = changeEach(c, hash.Collection, "hdel", hash.Delete)
	}
	if err == nil && hash.ByField() {
		hash.Refit(0)
		c.Converted(c.Args[1])
	}
	return err
}

func hincrby(c *Call) error {
	delta, err := c.Int(3)
	if err != nil {
		return err
	}
	hash, err := writeHash(c)
	if err != nil {
		return err
	}
	sum, err := hash.IncrBy(c.Args[2], delta)
	if err != nil {
		return err
	}
	fieldsChanged(c, hash, 1, "hincrby")
	c.Reply.Int(sum)
	return nil
}

func hincrbyfloat(c *Call) error {
	delta, ok := number.ParseLongDouble(c.Args[3])
	if !ok {
		return engine.ErrNotFloat
	}
	if delta.IsInf() {
		return engine.Error("ERR value is NaN or Infinity")
	}
	hash, err := writeHash(c)
	if err != nil {
		return err
	}
	sum, err := hash.IncrByFloat(c.Args[2], delta)
	if err != nil {
		return err
	}
	fieldsChanged(c, hash, 1, "hincrbyfloat")
	c.Reply.Bulk(sum)
	// Another machine might round the sum differently.
	c.Propagate([]byte("HSET"), c.Args[1], c.Args[2], sum)
	return nil
}

func replyField(c *Call, items value.Collection, field []byte) error {
	element, found, err := items.Hash().Get(field)
	if found {
		replyElement(c.Reply, element)
	} else {
		c.Reply.Null()
	}
	return err
}

func hget(c *Call) error { return replyForMember(c, value.TypeHash, replyField) }

func hmget(c *Call) error { return replyForMembers(c, value.TypeHash, replyField) }

func hexists(c *Call) error {
	return replyForMember(c, value.TypeHash, func(c *Call, items value.Collection, field []byte) error {
		_, found, err := items.Hash().Find(field)
		c.Reply.Flag(found)
		return err
	})
}

func hstrlen(c *Call) error {
	return replyForMember(c, value.TypeHash, func(c *Call, items value.Collection, field []byte) error {
		length, err := items.Hash().ValueLen(field)
		c.Reply.Count(length)
		return err
	})
}
