package command

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

func stringCommands() []engine.Command {
	first := engine.FirstValue
	reads, changes := engine.Key(1, ro|accesses), engine.Key(1, rw|accesses|updates)
	return []engine.Command{
		{
			Name: "get", Arity: 2, Flags: readOnly | fast, Keys: reads, Needs: getNeeds, Run: get,
			Summary: "Returns a string.",
		},
		{
			Name: "set", Arity: -3, Flags: write | denyOOM, Keys: engine.Key(1, rw|accesses|updates|engine.VariableFlags),
			FindKeys: setKeys, Needs: setNeeds, Run: set,
			Summary: "Stores a string, in place of any value.",
		},
		{
			Name: "setnx", Arity: 3, Flags: write | denyOOM | fast, Keys: engine.Key(1, ow|inserts), Run: setnx,
			Summary: "Stores a string if the key is free.",
		},
		{
			Name: "setex", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, ow|updates), Run: setFor(seconds),
			Summary: "Stores a string for some seconds.",
		},
		{
			Name: "psetex", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, ow|updates), Run: setFor(milliseconds),
			Summary: "Stores a string for some milliseconds.",
		},
		{
			Name: "getset", Arity: 3, Flags: write | denyOOM | fast, Keys: changes, Needs: firstString, Run: getset,
			Summary: "Stores a string and returns the one before.",
		},
		{
			Name: "getdel", Arity: 2, Flags: write | fast, Keys: engine.Key(1, rw|accesses|deletes), Needs: firstString, Run: getdel,
			Summary: "Returns a string and deletes it.",
		},
		{
			Name: "getex", Arity: -2, Flags: write | fast, Keys: changes, Needs: firstString, Run: getex,
			Summary: "Returns a string and changes its expiry.",
		},
		{
			Name: "mget", Arity: -2, Flags: readOnly | fast, Keys: engine.KeyRange(1, -1, 1, ro|accesses), Needs: allStrings, Run: mget,
			Summary: "Returns several strings.",
		},
		{
			Name: "mset", Arity: -3, Flags: write | denyOOM, Keys: engine.KeyRange(1, -1, 2, ow|updates), Run: mset,
			Summary: "Stores several strings.",
		},
		{
			Name: "msetnx", Arity: -3, Flags: write | denyOOM, Keys: engine.KeyRange(1, -1, 2, ow|inserts), Run: msetnx,
			Summary: "Stores several strings if all the keys are free.",
		},
		{
			Name: "strlen", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: lengthOf(value.TypeString),
			Summary: "Returns the length of a string.",
		},
		{
			Name: "append", Arity: 3, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|inserts), Needs: appendNeeds, Run: appendString,
			Summary: "Adds to the end of a string.",
		},
		{
			Name: "getrange", Arity: 4, Flags: readOnly, Keys: reads, Needs: getrangeNeeds, Run: getrange,
			Summary: "Returns part of a string.",
		},
		{
			Name: "substr", Arity: 4, Flags: readOnly, Keys: reads, Needs: getrangeNeeds, Run: getrange,
			Summary: "Is the old name of GETRANGE.",
		},
		{
			Name: "setrange", Arity: 4, Flags: write | denyOOM, Keys: engine.Key(1, rw|updates), Needs: setrangeNeeds, Run: setrange,
			Summary: "Overwrites part of a string, padding it with zeros if need be.",
		},
		{
			Name: "incr", Arity: 2, Flags: write | denyOOM | fast, Keys: changes, Needs: first,
			Run: func(c *Call) error { return addTo(c, 1) }, Summary: "Adds one to an integer.",
		},
		{
			Name: "decr", Arity: 2, Flags: write | denyOOM | fast, Keys: changes, Needs: first,
			Run: func(c *Call) error { return addTo(c, -1) }, Summary: "Takes one from an integer.",
		},
		{
			Name: "incrby", Arity: 3, Flags: write | denyOOM | fast, Keys: changes, Needs: first, Run: incrby,
			Summary: "Adds to an integer.",
		},
		{
			Name: "decrby", Arity: 3, Flags: write | denyOOM | fast, Keys: changes, Needs: first, Run: decrby,
			Summary: "Takes from an integer.",
		},
		{
			Name: "incrbyfloat", Arity: 3, Flags: write | denyOOM | fast, Keys: changes, Needs: incrbyfloatNeeds, Run: incrbyfloat,
			Summary: "Adds to a decimal number.",
		},
		{
			Name: "lcs", Arity: -3, Flags: readOnly, Keys: engine.KeyRange(1, 1, 1, ro|accesses), Needs: lcsNeeds, Run: lcs,
			Summary: "Finds the longest common subsequence of two strings.",
		},
	}
}

// replyWithString replies with the string under the first key, and reports
// whether there is one. It does not stream, so that a command that goes on to
// change the key knows that the string could be read.
func replyWithString(c *Call) (found bool, err error) {
	v, err := c.Read(c.Args[1], value.TypeString)
	if err == nil {
		err = replyString(c.Reply, v)
	}
	return v != nil && err == nil, err
}

func getNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() {
		wantRange(p, s, 0, s.Len())
	}
}

func get(c *Call) error {
	v, err := c.Read(c.Args[1], value.TypeString)
	switch {
	case err != nil:
		return err
	case v != nil && v.Object != nil:
		return replyRange(c, value.AsString(v), 0, v.Len())
	}
	return replyString(c.Reply, v)
}

func getset(c *Call) error {
	if _, err := replyWithString(c); err != nil {
		return err
	}
	setString(c, c.Args[1], c.Args[2], keyspace.NoExpiry)
	c.Propagate([]byte("SET"), c.Args[1], c.Args[2])
	return nil
}

func getdel(c *Call) error {
	found, err := replyWithString(c)
	if found {
		c.Delete(c.Args[1])
		c.Propagate(engine.DeleteWord(false), c.Args[1])
	}
	return err
}

func getex(c *Call) error {
	options, err := parseSetOptions(c, 2, getexOptions)
	if err != nil {
		return err
	}
	found, err := replyWithString(c)
	if !found {
		return err
	}
	if options.has(optionPersist) && clearExpiry(c) {
		c.Propagate([]byte("PERSIST"), c.Args[1])
	}
	if options.timeAt == 0 {
		return nil
	}
	at, err := options.unit.positiveTime(c, options.timeAt)
	if err == nil {
		applyExpiry(c, at)
	}
	return err
}

func mget(c *Call) error {
	c.Reply.Array(len(c.Args) - 1)
	for _, key := range c.Args[1:] {
		v, err := c.Read(key, value.TypeString)
		if err != nil && !errors.Is(err, engine.ErrWrongType) {
			return err
		}
		if err := replyString(c.Reply, v); err != nil {
			return err
		}
		c.CloseValues()
	}
	return nil
}

func setString(c *Call, key, text []byte, expiry int64) {
	v := value.NewString(text)
	c.Set(key, &v, expiry, "set")
}

// setExpiring stores a string with an expiry time, which is propagated as an
// absolute one.
func setExpiring(c *Call, text []byte, at int64) {
	key := c.Args[1]
	setString(c, key, text, at)
	c.Engine.Notify(c.Client.DB, key, conf.EventGeneric, "expire")
	if c.Propagating() {
		c.Propagate([]byte("SET"), key, text, []byte("PXAT"), strconv.AppendInt(nil, at, 10))
	}
}

func set(c *Call) error {
	if len(c.Args) == 3 {
		setString(c, c.Args[1], c.Args[2], keyspace.NoExpiry)
		c.Reply.OK()
		return nil
	}
	options, err := parseSetOptions(c, 3, setOptions)
	if err != nil {
		return err
	}
	expiry := keyspace.NoExpiry
	if options.has(optionKeepTTL) {
		expiry = engine.KeepExpiry
	} else if options.timeAt != 0 {
		if expiry, err = options.unit.positiveTime(c, options.timeAt); err != nil {
			return err
		}
	}
	allowed := !options.has(optionNX|optionXX) || c.PeekToWrite(c.Client.DB, c.Args[1]).Exists() == options.has(optionXX)
	switch {
	case options.has(optionGet):
		_, err = replyWithString(c)
	case allowed:
		c.Reply.OK()
	default:
		c.Reply.Null()
	}
	if err != nil || !allowed {
		return err
	}
	if options.timeAt != 0 {
		setExpiring(c, c.Args[2], expiry)
		return nil
	}
	setString(c, c.Args[1], c.Args[2], expiry)
	if options.has(optionGet) && c.Propagating() {
		c.Propagate(slices.Concat(c.Args[:3], slices.DeleteFunc(slices.Clone(c.Args[3:]), isGetOption))...)
	}
	return nil
}

func isGetOption(arg []byte) bool { return engine.Is(arg, "get") }

func setKeys(dst []engine.KeyRef, args [][]byte) []engine.KeyRef {
	if slices.ContainsFunc(args[3:], isGetOption) {
		return append(dst, engine.KeyRef{Index: 1, Flags: rw | accesses | updates})
	}
	return append(dst, engine.KeyRef{Index: 1, Flags: ow | updates})
}

func setNeeds(p *engine.Plan) {
	if slices.ContainsFunc(p.Args[3:], isGetOption) {
		firstString(p)
	}
}

func setnx(c *Call) error {
	free := !c.PeekToWrite(c.Client.DB, c.Args[1]).Exists()
	if free {
		setString(c, c.Args[1], c.Args[2], keyspace.NoExpiry)
	}
	c.Reply.Flag(free)
	return nil
}

func setFor(unit timeUnit) func(*Call) error {
	return func(c *Call) error {
		at, err := unit.positiveTime(c, 2)
		if err != nil {
			return err
		}
		setExpiring(c, c.Args[3], at)
		c.Reply.OK()
		return nil
	}
}

func setPairs(c *Call) {
	for i := 1; i < len(c.Args); i += 2 {
		setString(c, c.Args[i], c.Args[i+1], keyspace.NoExpiry)
	}
}

func mset(c *Call) error {
	if len(c.Args)%2 == 0 {
		return c.WrongArity()
	}
	setPairs(c)
	c.Reply.OK()
	return nil
}

func msetnx(c *Call) error {
	if len(c.Args)%2 == 0 {
		return c.WrongArity()
	}
	free := true
	for i := 1; i < len(c.Args) && free; i += 2 {
		free = !c.PeekToWrite(c.Client.DB, c.Args[i]).Exists()
	}
	if free {
		setPairs(c)
	}
	c.Reply.Flag(free)
	return nil
}

func incrby(c *Call) error {
	delta, err := c.Int(2)
	if err != nil {
		return err
	}
	return addTo(c, delta)
}

func decrby(c *Call) error {
	delta, err := c.Int(2)
	if err != nil {
		return err
	}
	if delta == math.MinInt64 {
		return engine.Error("ERR decrement would overflow")
	}
	return addTo(c, -delta)
}

func addTo(c *Call, delta int64) error {
	v, err := c.WriteOrNew(c.Args[1], value.TypeString)
	if err != nil {
		return err
	}
	n, ok := number.ParseInt(v.Bytes)
	if !ok && v.Type != value.None {
		return engine.ErrNotInteger
	}
	if n, ok = number.Add(n, delta); !ok {
		return engine.ErrOverflow
	}
	v.Type, v.Encoding, v.Bytes = value.TypeString, value.Int, strconv.AppendInt(v.Bytes[:0], n, 10)
	c.Changed(c.Args[1], "incrby")
	c.Reply.Int(n)
	return nil
}

// maxFloatText is more than the longest text that reads as a number.
const maxFloatText = 8 << 10

func incrbyfloatNeeds(p *engine.Plan) {
	if s := planString(p, p.Args[1]); s.Chunked() && s.Len() <= maxFloatText {
		wantParts(p, s.Parts(0, s.Len()))
	}
}

func incrbyfloat(c *Call) error {
	v, err := c.WriteOrNew(c.Args[1], value.TypeString)
	if err != nil {
		return err
	}
	if v.Len() > maxFloatText {
		return engine.ErrNotFloat
	}
	text, err := value.AsString(v).Bytes()
	if err != nil {
		return err
	}
	if v.Type == value.None {
		text = []byte("0")
	}
	n, ok := number.ParseLongDouble(text)
	delta, deltaOK := number.ParseLongDouble(c.Args[2])
	if !ok || !deltaOK {
		return engine.ErrNotFloat
	}
	if n, ok = n.Add(delta); !ok {
		return engine.Error("ERR increment would produce NaN or Infinity")
	}
	if *v = value.NewString(n.Append(v.Bytes[:0])); v.Encoding == value.Int {
		v.Encoding = value.Embstr
	}
	c.Changed(c.Args[1], "incrbyfloat")
	c.Reply.Bulk(v.Bytes)
	// Another machine might round the sum differently.
	c.Propagate([]byte("SET"), c.Args[1], v.Bytes, []byte("KEEPTTL"))
	return nil
}
