package command

import (
	"math"
	"strconv"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/number"
	"redrock/server/engine"
)

// timeUnit is a way to spell a moment.
type timeUnit struct {
	millis   int64
	absolute bool
}

var (
	seconds          = timeUnit{millis: 1000}
	milliseconds     = timeUnit{millis: 1}
	unixSeconds      = timeUnit{millis: 1000, absolute: true}
	unixMilliseconds = timeUnit{millis: 1, absolute: true}
)

func expireCommands() []engine.Command {
	setter := func(name string, unit timeUnit, argument string) engine.Command {
		return engine.Command{
			Name: name, Arity: -3, Flags: write | fast, Keys: engine.Key(1, rw|updates), Run: expireIn(unit),
			Summary: "Sets when a key expires, in " + argument + ".",
		}
	}
	getter := func(name string, unit timeUnit, result string) engine.Command {
		return engine.Command{
			Name: name, Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro|accesses), Run: expiryIn(unit),
			Summary: "Returns when a key expires, in " + result + ".",
		}
	}
	return []engine.Command{
		setter("expire", seconds, "seconds"),
		setter("pexpire", milliseconds, "milliseconds"),
		setter("expireat", unixSeconds, "unix-time-seconds"),
		setter("pexpireat", unixMilliseconds, "unix-time-milliseconds"),
		getter("ttl", seconds, "seconds from now"),
		getter("pttl", milliseconds, "milliseconds from now"),
		getter("expiretime", unixSeconds, "Unix seconds"),
		getter("pexpiretime", unixMilliseconds, "Unix milliseconds"),
		{
			Name: "persist", Arity: 2, Flags: write | fast, Keys: engine.Key(1, rw|updates), Run: persist,
			Summary: "Keeps a key from expiring.",
		},
	}
}

func invalidExpireTime(c *Call) error {
	return engine.Errorf("ERR invalid expire time in '%s' command", c.Command.Name)
}

// time reads argument i as Unix milliseconds.
func (u timeUnit) time(c *Call, i int) (int64, error) {
	n, err := c.Int(i)
	if err != nil {
		return 0, err
	}
	if n > math.MaxInt64/u.millis || n < math.MinInt64/u.millis {
		return 0, invalidExpireTime(c)
	}
	if u.absolute {
		return n * u.millis, nil
	}
	at, ok := number.Add(n*u.millis, c.Now())
	if !ok {
		return 0, invalidExpireTime(c)
	}
	return at, nil
}

// positiveTime is time for an argument that must be above zero.
func (u timeUnit) positiveTime(c *Call, i int) (int64, error) {
	if n, err := c.Int(i); err == nil && n <= 0 {
		return 0, invalidExpireTime(c)
	}
	return u.time(c, i)
}

type expireCondition struct{ nx, xx, gt, lt bool }

func parseExpireCondition(c *Call) (cond expireCondition, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "nx"):
			cond.nx = true
		case c.Is(i, "xx"):
			cond.xx = true
		case c.Is(i, "gt"):
			cond.gt = true
		case c.Is(i, "lt"):
			cond.lt = true
		default:
			return cond, engine.Errorf("ERR Unsupported option %s", wholeArg(c.Args[i]))
		}
	}
	switch {
	case cond.nx && (cond.xx || cond.gt || cond.lt):
		err = engine.Error("ERR NX and XX, GT or LT options at the same time are not compatible")
	case cond.gt && cond.lt:
		err = engine.Error("ERR GT and LT options at the same time are not compatible")
	}
	return cond, err
}

// allows takes no expiry as later than any.
func (cond expireCondition) allows(current, wanted int64) bool {
	if current == keyspace.NoExpiry {
		return !cond.xx && !cond.gt
	}
	return !cond.nx && (!cond.gt || wanted > current) && (!cond.lt || wanted < current)
}

func expireIn(unit timeUnit) func(*Call) error {
	return func(c *Call) error {
		cond, err := parseExpireCondition(c)
		if err != nil {
			return err
		}
		at, err := unit.time(c, 2)
		if err != nil {
			return err
		}
		entry := c.PeekToWrite(c.Client.DB, c.Args[1])
		applies := entry.Exists() && cond.allows(entry.Expiry(), at)
		if applies {
			applyExpiry(c, at, c.Args[3:]...)
		}
		c.Reply.Flag(applies)
		return nil
	}
}

// applyExpiry gives the first key, which exists, an expiry time, or deletes it
// if that has passed. The conditions, which have been met, are passed on.
func applyExpiry(c *Call, at int64, conditions ...[]byte) {
	key := c.Args[1]
	if c.PastExpiry(at) {
		c.Delete(key)
		c.Propagate(engine.DeleteWord(c.Engine.Config.LazyfreeLazyExpire), key)
		return
	}
	c.DB().SetExpiry(c.Engine.Keyspace.Key(key), max(at, 0))
	c.Announce(c.Client.DB, key, conf.EventGeneric, "expire")
	if c.Propagating() {
		c.Propagate(append([][]byte{[]byte("PEXPIREAT"), key, strconv.AppendInt(nil, at, 10)}, conditions...)...)
	}
}

// clearExpiry reports whether the first key had an expiry time to clear.
func clearExpiry(c *Call) bool {
	key := c.Args[1]
	if entry := c.PeekToWrite(c.Client.DB, key); !entry.Exists() || entry.Expiry() == keyspace.NoExpiry {
		return false
	}
	c.DB().SetExpiry(c.Engine.Keyspace.Key(key), keyspace.NoExpiry)
	c.Announce(c.Client.DB, key, conf.EventGeneric, "persist")
	return true
}

func persist(c *Call) error {
	c.Reply.Flag(clearExpiry(c))
	return nil
}

func expiryIn(unit timeUnit) func(*Call) error {
	return func(c *Call) error {
		switch entry := c.Quietly().Peek(c.Args[1]); {
		case !entry.Exists():
			c.Reply.Int(-2)
		case entry.Expiry() == keyspace.NoExpiry:
			c.Reply.Int(-1)
		default:
			millis := entry.Expiry()
			if !unit.absolute {
				millis = max(millis-c.Now(), 0)
			}
			c.Reply.Int(millis/unit.millis + millis%unit.millis*2/unit.millis) // rounds without overflow
		}
		return nil
	}
}
