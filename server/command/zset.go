package command

import (
	"math/rand/v2"

	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

func zsetCommands() []engine.Command {
	first, present, all := engine.FirstValue, engine.FirstPresent, engine.Values
	reads, removes, pops := engine.Key(1, ro|accesses), engine.Key(1, rw|deletes), engine.Key(1, rw|accesses|deletes)
	target, inputs := engine.Key(1, ow|updates), engine.CountedKeys(1, ro|accesses)
	targetAndInputs := target.And(engine.CountedKeys(2, ro|accesses))
	awaits := engine.KeyRange(1, -2, 1, rw|accesses|deletes)
	return []engine.Command{
		{
			Name: "zadd", Arity: -4, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|updates), Needs: first, Run: zadd,
			Summary: "Gives members their scores.",
		},
		{
			Name: "zincrby", Arity: 4, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|accesses|updates), Needs: first, Run: zincrby,
			Summary: "Adds to a member's score.",
		},
		{
			Name: "zrem", Arity: -3, Flags: write | fast, Keys: removes, Needs: first, Run: zrem,
			Summary: "Removes members of a sorted set.",
		},
		{
			Name: "zcard", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: lengthOf(value.TypeZSet),
			Summary: "Counts a sorted set's members.",
		},
		{
			Name: "zscore", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: first, Run: zscore,
			Summary: "Reads a member's score.",
		},
		{
			Name: "zmscore", Arity: -3, Flags: readOnly | fast, Keys: reads, Needs: first, Run: zmscore,
			Summary: "Reads several scores.",
		},
		{
			Name: "zrank", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: first, Run: zrank(fromLowest),
			Summary: "Gives a member's position, counted from the lowest.",
		},
		{
			Name: "zrevrank", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: first, Run: zrank(fromHighest),
			Summary: "Gives a member's position, counted from the highest.",
		},
		{
			Name: "zrandmember", Arity: -2, Flags: readOnly, Keys: reads, Needs: first, Run: zrandmember,
			Summary: "Picks members of a sorted set at random.",
		},
		{
			Name: "zscan", Arity: -3, Flags: readOnly, Keys: reads, Needs: first, Run: zscan,
			Summary: "Walks a sorted set with a cursor.",
		},

		{
			Name: "zrange", Arity: -4, Flags: readOnly, Keys: reads, Needs: first, Run: zrange(zquery{open: true}),
			Summary: "Reads members by rank, score or name.",
		},
		{
			Name: "zrevrange", Arity: -4, Flags: readOnly, Keys: reads, Needs: first, Run: zrange(zquery{reverse: true}),
			Summary: "Reads the members between two positions, highest first.",
		},
		{
			Name: "zrangebyscore", Arity: -4, Flags: readOnly, Keys: reads, Needs: first, Run: zrange(zquery{by: byScore}),
			Summary: "Reads the members between two scores.",
		},
		{
			Name: "zrevrangebyscore", Arity: -4, Flags: readOnly, Keys: reads, Needs: first, Run: zrange(zquery{by: byScore, reverse: true}),
			Summary: "Reads the members between two scores, highest first.",
		},
		{
			Name: "zrangebylex", Arity: -4, Flags: readOnly, Keys: reads, Needs: first, Run: zrange(zquery{by: byLex}),
			Summary: "Reads the members between two names.",
		},
		{
			Name: "zrevrangebylex", Arity: -4, Flags: readOnly, Keys: reads, Needs: first, Run: zrange(zquery{by: byLex, reverse: true}),
			Summary: "Reads the members between two names, highest first.",
		},
		{
			Name: "zrangestore", Arity: -5, Flags: write | denyOOM, Keys: target.And(engine.Key(2, ro|accesses)), Needs: all, Run: zrangestore,
			Summary: "Stores members chosen by rank, score or name.",
		},
		{
			Name: "zcount", Arity: 4, Flags: readOnly | fast, Keys: reads, Needs: first, Run: zcount(byScore),
			Summary: "Counts the members between two scores.",
		},
		{
			Name: "zlexcount", Arity: 4, Flags: readOnly | fast, Keys: reads, Needs: first, Run: zcount(byLex),
			Summary: "Counts the members between two names.",
		},
		{
			Name: "zremrangebyrank", Arity: 4, Flags: write, Keys: removes, Needs: first, Run: zremrange(byRank),
			Summary: "Removes the members between two positions.",
		},
		{
			Name: "zremrangebyscore", Arity: 4, Flags: write, Keys: removes, Needs: first, Run: zremrange(byScore),
			Summary: "Removes the members between two scores.",
		},
		{
			Name: "zremrangebylex", Arity: 4, Flags: write, Keys: removes, Needs: first, Run: zremrange(byLex),
			Summary: "Removes the members between two names.",
		},

		{
			Name: "zpopmin", Arity: -2, Flags: write | fast, Keys: pops, Needs: first, Run: zpop(fromLowest),
			Summary: "Takes the lowest members.",
		},
		{
			Name: "zpopmax", Arity: -2, Flags: write | fast, Keys: pops, Needs: first, Run: zpop(fromHighest),
			Summary: "Takes the highest members.",
		},
		{
			Name: "bzpopmin", Arity: -3, Flags: write | noScript | blocking | fast, Keys: awaits, Needs: present, Run: bzpop(fromLowest),
			Summary: "Takes the lowest member of the first sorted set that has one, waiting if none has.",
		},
		{
			Name: "bzpopmax", Arity: -3, Flags: write | noScript | blocking | fast, Keys: awaits, Needs: present, Run: bzpop(fromHighest),
			Summary: "Takes the highest member of the first sorted set that has one, waiting if none has.",
		},
		{
			Name: "zmpop", Arity: -4, Flags: write, Keys: engine.CountedKeys(1, rw|accesses|deletes), Needs: present, Run: zmpop,
			Summary: "Takes the lowest or highest members of the first sorted set that has any.",
		},
		{
			Name: "bzmpop", Arity: -5, Flags: write | blocking, Keys: engine.CountedKeys(2, rw|accesses|deletes), Needs: present, Run: bzmpop,
			Summary: "Is ZMPOP that waits for a member.",
		},

		{
			Name: "zunion", Arity: -3, Flags: readOnly, Keys: inputs, Needs: all, Run: zUnion.reply,
			Summary: "Reads the members that any of the sorted sets has.",
		},
		{
			Name: "zinter", Arity: -3, Flags: readOnly, Keys: inputs, Needs: all, Run: zInter.reply,
			Summary: "Reads the members that all the sorted sets have.",
		},
		{
			Name: "zdiff", Arity: -3, Flags: readOnly, Keys: inputs, Needs: all, Run: zDiff.reply,
			Summary: "Reads the members that only the first sorted set has.",
		},
		{
			Name: "zunionstore", Arity: -4, Flags: write | denyOOM, Keys: targetAndInputs, Needs: all, Run: zUnion.store,
			Summary: "Stores the members that any of the sorted sets has.",
		},
		{
			Name: "zinterstore", Arity: -4, Flags: write | denyOOM, Keys: targetAndInputs, Needs: all, Run: zInter.store,
			Summary: "Stores the members that all the sorted sets have.",
		},
		{
			Name: "zdiffstore", Arity: -4, Flags: write | denyOOM, Keys: targetAndInputs, Needs: all, Run: zDiff.store,
			Summary: "Stores the members that only the first sorted set has.",
		},
		{
			Name: "zintercard", Arity: -3, Flags: readOnly, Keys: inputs, Needs: all, Run: zintercard,
			Summary: "Counts the members that all the sorted sets have.",
		},
	}
}

// zsetEnd is the end of a sorted set that a command counts or takes from.
type zsetEnd bool

const (
	fromLowest  zsetEnd = false
	fromHighest zsetEnd = true
)

// readZSet returns an empty set for a missing key.
func readZSet(c *Call, key []byte) (value.ZSet, error) {
	v, err := c.Read(key, value.TypeZSet)
	if v == nil {
		v = &noValue
	}
	return value.AsZSet(v, c.Env()), err
}

// writeZSet returns an empty set for a missing key, which Changed would create.
func writeZSet(c *Call, key []byte) (value.ZSet, error) {
	v, err := c.WriteOrNew(key, value.TypeZSet)
	if err == nil && v.Type == value.None {
		value.InitZSet(v)
	}
	return value.AsZSet(v, c.Env()), err
}

// storeZSet replaces a key by a result, and replies with its size.
func storeZSet(c *Call, key []byte, result value.Value, event string) {
	c.Reply.Count(result.Len())
	value.AsZSet(&result, c.Env()).Compact()
	c.Store(key, &result, event)
}

// zlayout is how a reply lists members.
type zlayout uint8

const (
	membersOnly zlayout = iota
	flatScores          // member, score, member, score
	pairedScores
)

// layoutFor is the layout of a reply that may have WITHSCORES.
func layoutFor(c *Call, withScores bool) zlayout {
	switch {
	case !withScores:
		return membersOnly
	case c.Reply.RESP3:
		return pairedScores
	}
	return flatScores
}

func (l zlayout) begin(c *Call, members int) {
	if l == flatScores {
		members *= 2
	}
	c.Reply.Array(members)
}

func (l zlayout) add(c *Call, at *value.ZCursor) {
	if l == pairedScores {
		c.Reply.Array(2)
	}
	c.Reply.Bulk(at.Member())
	if l != membersOnly {
		c.Reply.Double(at.Score())
	}
}

// list replies with a run of ranks.
func (l zlayout) list(c *Call, set value.ZSet, from, to int, reverse bool) {
	l.begin(c, to-from)
	for at := set.Walk(from, to, reverse); at.Next(); {
		l.add(c, &at)
	}
}

func zrem(c *Call) error {
	set, err := writeZSet(c, c.Args[1])
	if err == nil {
		changeEach(c, "zrem", set.Remove)
	}
	return err
}

func replyScore(c *Call, set value.ZSet, member []byte) {
	if score, ok := set.Score(member); ok {
		c.Reply.Double(score)
	} else {
		c.Reply.Null()
	}
}

func zscore(c *Call) error {
	set, err := readZSet(c, c.Args[1])
	replyScore(c, set, c.Args[2])
	return err
}

func zmscore(c *Call) error { return replyForMembers(c, replyScore) }

// replyForMembers replies with an element for each argument after the key.
func replyForMembers(c *Call, reply func(c *Call, set value.ZSet, member []byte)) error {
	set, err := readZSet(c, c.Args[1])
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		reply(c, set, member)
	}
	return err
}

func zrank(end zsetEnd) func(*Call) error {
	return func(c *Call) error {
		set, err := readZSet(c, c.Args[1])
		switch rank, ok := set.Rank(c.Args[2]); {
		case !ok:
			c.Reply.Null()
		case end == fromHighest:
			c.Reply.Count(set.Len() - 1 - rank)
		default:
			c.Reply.Count(rank)
		}
		return err
	}
}

func zrandmember(c *Call) error {
	if len(c.Args) == 2 {
		return oneRandomZMember(c)
	}
	picks, err := parsePicks(c, "withscores")
	if err != nil {
		return err
	}
	set, err := readZSet(c, c.Args[1])
	if err != nil {
		return err
	}
	layout := membersOnly
	if picks.paired {
		layout = flatScores // picks.reply nests the pairs
	}
	return picks.reply(c, set.Len(), func(i int) error {
		at := set.At(set.Len() - 1 - i) // Redis lists a whole set from the highest down
		layout.add(c, &at)
		return nil
	})
}

func oneRandomZMember(c *Call) error {
	set, err := readZSet(c, c.Args[1])
	if set.Len() == 0 {
		c.Reply.Null()
	} else {
		at := set.At(rand.IntN(set.Len()))
		c.Reply.Bulk(at.Member())
	}
	return err
}

func zscan(c *Call) error {
	v, cursor, options, err := openScan(c, value.TypeZSet)
	if v == nil {
		return err
	}
	var found resp.Writer
	n := 0
	cursor = value.AsZSet(v, nil).Scan(cursor, options.count, func(member, score []byte) {
		if options.matches(member) {
			found.Bulk(member)
			found.Bulk(score)
			n += 2
		}
	})
	replyScan(c, cursor, &found, n)
	return nil
}
