package command

import (
	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

func hashCommands() []engine.Command {
	first := engine.FirstValue
	looks, reads := engine.Key(1, ro), engine.Key(1, ro|accesses)
	sets, changes := engine.Key(1, rw|updates), engine.Key(1, rw|accesses|updates)
	return []engine.Command{
		{
			Name: "hset", Arity: -4, Flags: write | denyOOM | fast, Keys: sets, Needs: first, Run: hset,
			Summary: "Sets fields of a hash.",
		},
		{
			Name: "hmset", Arity: -4, Flags: write | denyOOM | fast, Keys: sets, Needs: first, Run: hmset,
			Summary: "Is the old form of HSET.",
		},
		{
			Name: "hsetnx", Arity: 4, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|inserts), Needs: first, Run: hsetnx,
			Summary: "Sets a field if the hash lacks it.",
		},
		{
			Name: "hdel", Arity: -3, Flags: write | fast, Keys: engine.Key(1, rw|deletes), Needs: first, Run: hdel,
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
			Name: "hexists", Arity: 3, Flags: readOnly | fast, Keys: looks, Needs: first, Run: hexists,
			Summary: "Tells whether a hash has a field.",
		},
		{
			Name: "hstrlen", Arity: 3, Flags: readOnly | fast, Keys: looks, Needs: first, Run: hstrlen,
			Summary: "Returns the length of a field's value.",
		},
		{
			Name: "hkeys", Arity: 2, Flags: readOnly, Keys: reads, Needs: first, Run: hashForm{fields: true}.replyAll,
			Summary: "Returns the fields of a hash.",
		},
		{
			Name: "hvals", Arity: 2, Flags: readOnly, Keys: reads, Needs: allFields, Run: hashForm{values: true}.replyAll,
			Summary: "Returns the values of a hash.",
		},
		{
			Name: "hgetall", Arity: 2, Flags: readOnly, Keys: reads, Needs: allFields, Run: wholeEntries.replyAll,
			Summary: "Returns the fields of a hash with their values.",
		},
		{
			Name: "hrandfield", Arity: -2, Flags: readOnly, Keys: reads, Needs: first, Run: hrandfield,
			Summary: "Returns fields at random.",
		},
		{
			Name: "hscan", Arity: -3, Flags: readOnly, Keys: reads, Needs: scannedFields, Run: hscan,
			Summary: "Walks a hash in steps.",
		},
	}
}

func oneField(p *engine.Plan) { loadFields(p, p.Args[2:3]) }

func namedFields(p *engine.Plan) { loadFields(p, p.Args[2:]) }

func loadFields(p *engine.Plan, fields [][]byte) {
	v, _ := p.Load(p.Args[1])
	if hash := value.AsHash(&v, nil); hash.Parted() {
		for _, field := range fields {
			if e, _ := hash.Find(field); e.Part != 0 && !p.Part(e.Part) {
				return
			}
		}
	}
}

// noHash stands for a missing key. It is never written.
var noHash = func() (v value.Value) {
	value.InitHash(&v)
	return v
}()

// readHashValue returns the hash under the first key, which is empty if there
// is none. Even a read parts a hash that hash-max-rock-entries has caught up with.
func readHashValue(c *Call) (*value.Value, error) {
	v, err := c.Read(c.Args[1], value.TypeHash)
	if v != nil && value.AsHash(v, c.Env()).Outgrown() {
		v, err = refitHash(c)
	}
	if v == nil {
		v = &noHash
	}
	return v, err
}

func refitHash(c *Call) (*value.Value, error) {
	v, err := c.Quietly().Write(c.Args[1], value.TypeHash)
	if v != nil {
		value.AsHash(v, c.Env()).Refit()
		c.Converted(c.Args[1])
	}
	return v, err
}

func readHash(c *Call) (value.Hash, error) {
	v, err := readHashValue(c)
	return value.AsHash(v, c.Env()), err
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
	for i := 2; i < len(c.Args); i += 2 {
		if hash.Set(c.Args[i], c.Args[i+1]) {
			added++
		}
	}
	elementsChanged(c, c.Args[1], len(c.Args)/2-1, "hset")
	return added, nil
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
	_, found := hash.Find(c.Args[2])
	if !found {
		hash.Set(c.Args[2], c.Args[3])
		c.Changed(c.Args[1], "hset")
	}
	c.Reply.Flag(!found)
	return nil
}

func hdel(c *Call) error {
	hash, err := writeHash(c)
	if err == nil {
		changeEach(c, "hdel", hash.Delete)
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
	c.Changed(c.Args[1], "hincrby")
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
	c.Changed(c.Args[1], "hincrbyfloat")
	c.Reply.Bulk(sum)
	// Another machine might round the sum differently.
	c.Propagate([]byte("HSET"), c.Args[1], c.Args[2], sum)
	return nil
}

func replyField(c *Call, hash value.Hash, field []byte) error {
	element, found, err := hash.Get(field)
	if found {
		replyElement(c.Reply, element)
	} else {
		c.Reply.Null()
	}
	return err
}

func hget(c *Call) error {
	hash, err := readHash(c)
	if err != nil {
		return err
	}
	return replyField(c, hash, c.Args[2])
}

func hmget(c *Call) error {
	hash, err := readHash(c)
	c.Reply.Array(len(c.Args) - 2)
	for i := 2; i < len(c.Args) && err == nil; i++ {
		err = replyField(c, hash, c.Args[i])
	}
	return err
}

func hexists(c *Call) error {
	hash, err := readHash(c)
	_, found := hash.Find(c.Args[2])
	c.Reply.Flag(found)
	return err
}

func hstrlen(c *Call) error {
	hash, err := readHash(c)
	c.Reply.Count(hash.ValueLen(c.Args[2]))
	return err
}
