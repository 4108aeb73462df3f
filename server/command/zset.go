package command

import (
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

func zsetCommands() []engine.Command {
	members, scan := namesNeed(value.TypeZSet, 1, anyNumber), itemScan(value.TypeZSet)
	reads, removes, pops := engine.Key(1, ro|accesses), engine.Key(1, rw|deletes), engine.Key(1, rw|accesses|deletes)
	target, inputs := engine.Key(1, ow|updates), engine.CountedKeys(1, ro|accesses)
	targetAndInputs := target.And(engine.CountedKeys(2, ro|accesses))
	awaits := engine.KeyRange(1, -2, 1, rw|accesses|deletes)
	return []engine.Command{
		{
			Name: "zadd", Arity: -4, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|updates), Needs: zaddForm{}.needs, Run: zaddForm{}.run,
			Summary: "Gives members their scores.",
		},
		{
			Name: "zincrby", Arity: 4, Flags: write | denyOOM | fast, Keys: engine.Key(1, rw|accesses|updates), Needs: zaddForm{increment: true}.needs,
			Run:     zaddForm{increment: true}.run,
			Summary: "Adds to a member's score.",
		},
		{
			Name: "zrem", Arity: -3, Flags: write | fast, Keys: removes, Needs: rankedMembers, Run: zrem,
			Summary: "Removes members of a sorted set.",
		},
		{
			Name: "zcard", Arity: 2, Flags: readOnly | fast, Keys: engine.Key(1, ro), Run: lengthOf(value.TypeZSet),
			Summary: "Counts a sorted set's members.",
		},
		{
			Name: "zscore", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: members, Run: zscore,
			Summary: "Reads a member's score.",
		},
		{
			Name: "zmscore", Arity: -3, Flags: readOnly | fast, Keys: reads, Needs: members, Run: zmscore,
			Summary: "Reads several scores.",
		},
		{
			Name: "zrank", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: rankedMembers, Run: zrank(fromLowest),
			Summary: "Gives a member's position, counted from the lowest.",
		},
		{
			Name: "zrevrank", Arity: 3, Flags: readOnly | fast, Keys: reads, Needs: rankedMembers, Run: zrank(fromHighest),
			Summary: "Gives a member's position, counted from the highest.",
		},
		{
			Name: "zrandmember", Arity: -2, Flags: readOnly, Keys: reads, Needs: randomZMembers.needs, Run: randomZMembers.run,
			Summary: "Picks members of a sorted set at random.",
		},
		{
			Name: "zscan", Arity: -3, Flags: readOnly, Keys: reads, Needs: scan.needs, Run: scan.run,
			Summary: "Walks a sorted set with a cursor.",
		},

		{
			Name: "zrange", Arity: -4, Flags: readOnly, Keys: reads, Needs: zquery{open: true}.needs,
			Run:     zquery{open: true}.reply,
			Summary: "Reads members by rank, score or name.",
		},
		{
			Name: "zrevrange", Arity: -4, Flags: readOnly, Keys: reads, Needs: zquery{reverse: true}.needs,
			Run:     zquery{reverse: true}.reply,
			Summary: "Reads the members between two positions, highest first.",
		},
		{
			Name: "zrangebyscore", Arity: -4, Flags: readOnly, Keys: reads, Needs: zquery{by: byScore}.needs,
			Run:     zquery{by: byScore}.reply,
			Summary: "Reads the members between two scores.",
		},
		{
			Name: "zrevrangebyscore", Arity: -4, Flags: readOnly, Keys: reads, Needs: zquery{by: byScore, reverse: true}.needs,
			Run:     zquery{by: byScore, reverse: true}.reply,
			Summary: "Reads the members between two scores, highest first.",
		},
		{
			Name: "zrangebylex", Arity: -4, Flags: readOnly, Keys: reads, Needs: zquery{by: byLex}.needs,
			Run:     zquery{by: byLex}.reply,
			Summary: "Reads the members between two names.",
		},
		{
			Name: "zrevrangebylex", Arity: -4, Flags: readOnly, Keys: reads, Needs: zquery{by: byLex, reverse: true}.needs,
			Run:     zquery{by: byLex, reverse: true}.reply,
			Summary: "Reads the members between two names, highest first.",
		},
		{
			Name: "zrangestore", Arity: -5, Flags: write | denyOOM, Keys: target.And(engine.Key(2, ro|accesses)), Needs: storedRange.needs, Run: zrangestore,
			Summary: "Stores members chosen by rank, score or name.",
		},
		{
			Name: "zcount", Arity: 4, Flags: readOnly | fast, Keys: reads, Needs: zcountNeeds(byScore), Run: zcount(byScore),
			Summary: "Counts the members between two scores.",
		},
		{
			Name: "zlexcount", Arity: 4, Flags: readOnly | fast, Keys: reads, Needs: zcountNeeds(byLex), Run: zcount(byLex),
			Summary: "Counts the members between two names.",
		},
		{
			Name: "zremrangebyrank", Arity: 4, Flags: write, Keys: removes, Needs: zremrangeNeeds(byRank), Run: zremrange(byRank),
			Summary: "Removes the members between two positions.",
		},
		{
			Name: "zremrangebyscore", Arity: 4, Flags: write, Keys: removes, Needs: zremrangeNeeds(byScore), Run: zremrange(byScore),
			Summary: "Removes the members between two scores.",
		},
		{
			Name: "zremrangebylex", Arity: 4, Flags: write, Keys: removes, Needs: zremrangeNeeds(byLex), Run: zremrange(byLex),
			Summary: "Removes the members between two names.",
		},

		{
			Name: "zpopmin", Arity: -2, Flags: write | fast, Keys: pops, Needs: zpopNeeds(fromLowest), Run: zpop(fromLowest),
			Summary: "Takes the lowest members.",
		},
		{
			Name: "zpopmax", Arity: -2, Flags: write | fast, Keys: pops, Needs: zpopNeeds(fromHighest), Run: zpop(fromHighest),
			Summary: "Takes the highest members.",
		},
		{
			Name: "bzpopmin", Arity: -3, Flags: write | noScript | blocking | fast, Keys: awaits, Needs: bzpopNeeds(fromLowest), Run: bzpop(fromLowest),
			Summary: "Takes the lowest member of the first sorted set that has one, waiting if none has.",
		},
		{
			Name: "bzpopmax", Arity: -3, Flags: write | noScript | blocking | fast, Keys: awaits, Needs: bzpopNeeds(fromHighest), Run: bzpop(fromHighest),
			Summary: "Takes the highest member of the first sorted set that has one, waiting if none has.",
		},
		{
			Name: "zmpop", Arity: -4, Flags: write, Keys: engine.CountedKeys(1, rw|accesses|deletes), Needs: zmpopNeeds(1), Run: zmpop,
			Summary: "Takes the lowest or highest members of the first sorted set that has any.",
		},
		{
			Name: "bzmpop", Arity: -5, Flags: write | blocking, Keys: engine.CountedKeys(2, rw|accesses|deletes), Needs: zmpopNeeds(2), Run: bzmpop,
			Summary: "Is ZMPOP that waits for a member.",
		},

		{
			Name: "zunion", Arity: -3, Flags: readOnly, Keys: inputs, Needs: operandNeeds(1, nil), Run: zUnion.reply,
			Summary: "Reads the members that any of the sorted sets has.",
		},
		{
			Name: "zinter", Arity: -3, Flags: readOnly, Keys: inputs, Needs: operandNeeds(1, smallest), Run: zInter.reply,
			Summary: "Reads the members that all the sorted sets have.",
		},
		{
			Name: "zdiff", Arity: -3, Flags: readOnly, Keys: inputs, Needs: operandNeeds(1, foremost), Run: zDiff.reply,
			Summary: "Reads the members that only the first sorted set has.",
		},
		{
			Name: "zunionstore", Arity: -4, Flags: write | denyOOM, Keys: targetAndInputs, Needs: operandNeeds(2, nil), Run: zUnion.store,
			Summary: "Stores the members that any of the sorted sets has.",
		},
		{
			Name: "zinterstore", Arity: -4, Flags: write | denyOOM, Keys: targetAndInputs, Needs: operandNeeds(2, smallest), Run: zInter.store,
			Summary: "Stores the members that all the sorted sets have.",
		},
		{
			Name: "zdiffstore", Arity: -4, Flags: write | denyOOM, Keys: targetAndInputs, Needs: operandNeeds(2, foremost), Run: zDiff.store,
			Summary: "Stores the members that only the first sorted set has.",
		},
		{
			Name: "zintercard", Arity: -3, Flags: readOnly, Keys: inputs, Needs: operandNeeds(1, smallest), Run: zintercard,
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
	items, err := readCollection(c, key, value.TypeZSet)
	return items.ZSet(), err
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
func layoutFor(w *resp.Writer, withScores bool) zlayout {
	switch {
	case !withScores:
		return membersOnly
	case w.RESP3:
		return pairedScores
	}
	return flatScores
}

func (l zlayout) begin(w *resp.Writer, members int) {
	if l == flatScores {
		members *= 2
	}
	w.Array(members)
}

func (l zlayout) add(w *resp.Writer, member []byte, score float64) {
	if l == pairedScores {
		w.Array(2)
	}
	w.Bulk(member)
	if l != membersOnly {
		w.Double(score)
	}
}

// addRun adds the members of a run of ranks.
func (l zlayout) addRun(w *resp.Writer, set value.ZSet, from, to int, reverse bool) error {
	return set.Range(from, to, reverse, func(member []byte, score float64) bool {
		l.add(w, member, score)
		return true
	})
}

// list replies with a run of ranks.
func (l zlayout) list(c *Call, set value.ZSet, from, to int, reverse bool) error {
	if set.Paged() && isLong(c.Env().Parts, set.RankParts(from, to)) {
		return streamFrom(c, set.Collection, func(items value.Collection, w *resp.Writer) error {
			l.begin(w, to-from)
			return l.addRun(w, items.ZSet(), from, to, reverse)
		})
	}
	l.begin(c.Reply, to-from)
	return l.addRun(c.Reply, set, from, to, reverse)
}

// wantScored asks for the page of a member in the order, under a score, and
// reports whether more may be asked for.
func wantScored(p *engine.Plan, set value.ZSet, score float64, member []byte) bool {
	page, err := set.PageAt(score, member)
	return err != nil || page == 0 || p.Part(page)
}

// rankedMembers is the Needs of a command that finds the members after the key
// in the order too. That takes two rounds of reads, as it needs their scores.
func rankedMembers(p *engine.Plan) {
	items, more := p.Paged(p.Args[1], value.TypeZSet)
	for i := 2; more && i < len(p.Args); i++ {
		if score, ok, _ := items.ZSet().Score(p.Args[i]); ok {
			more = wantScored(p, items.ZSet(), score, p.Args[i])
		}
	}
}

// wantRemoval asks for the pages that removing a run of ranks reads.
func wantRemoval(p *engine.Plan, set value.ZSet, from, to int) {
	if set.KeepsFew(from, to) {
		wantParts(p, set.RankParts(0, from))
		wantParts(p, set.RankParts(to, set.Len()))
	} else if wantParts(p, set.RankParts(from, to)) && to-from <= plannedProbes {
		_ = set.Range(from, to, false, func(member []byte, _ float64) bool { // it stops at a page that is on its way
			return wantName(p, set.Collection, member)
		})
	}
}

func zrem(c *Call) error {
	set, err := writeZSet(c, c.Args[1])
	if err != nil {
		return err
	}
	return changeEach(c, set.Collection, "zrem", set.Remove)
}

func replyScore(c *Call, items value.Collection, member []byte) error {
	score, ok, err := items.ZSet().Score(member)
	if ok {
		c.Reply.Double(score)
	} else {
		c.Reply.Null()
	}
	return err
}

func zscore(c *Call) error { return replyForMember(c, value.TypeZSet, replyScore) }

func zmscore(c *Call) error { return replyForMembers(c, value.TypeZSet, replyScore) }

func zrank(end zsetEnd) func(*Call) error {
	return func(c *Call) error {
		return replyForMember(c, value.TypeZSet, func(c *Call, items value.Collection, member []byte) error {
			rank, ok, err := items.ZSet().Rank(member)
			switch {
			case !ok:
				c.Reply.Null()
			case end == fromHighest:
				c.Reply.Count(items.Len() - 1 - rank)
			default:
				c.Reply.Count(rank)
			}
			return err
		})
	}
}
