package command

import (
	"bytes"
	"errors"

	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

// zrangeKind is what the two ends of a range are.
type zrangeKind uint8

const (
	byRank zrangeKind = iota
	byScore
	byLex
)

// zquery is a range of a sorted set, with the options of ZRANGE.
type zquery struct {
	by         zrangeKind
	open       bool // options choose the kind and the direction
	reverse    bool
	stores     bool
	withScores bool

	indexes       listRange
	scores        [2]value.ScoreBound
	members       [2]value.LexBound
	offset, limit int64 // a negative limit is none
}

// parse reads the two ends from an argument on, and the options after them.
func (q *zquery) parse(c *Call, at int) error {
	if err := q.parseOptions(c, at+2); err != nil {
		return err
	}
	switch {
	case q.by == byRank && q.limit != -1:
		return errors.New("syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	case q.by == byLex && q.withScores:
		return errors.New("syntax error, WITHSCORES not supported in combination with BYLEX")
	case q.by != byRank && q.reverse:
		return q.parseEnds(c, at+1, at)
	}
	return q.parseEnds(c, at, at+1)
}

func (q *zquery) parseOptions(c *Call, from int) (err error) {
	q.limit = -1
	for i := from; i < len(c.Args) && err == nil; i++ {
		switch {
		case !q.stores && c.Is(i, "withscores"):
			q.withScores = true
		case c.Is(i, "limit") && i+2 < len(c.Args):
			if q.offset, err = c.Int(i + 1); err == nil {
				q.limit, err = c.Int(i + 2)
			}
			i += 2
		case q.open && !q.reverse && c.Is(i, "rev"):
			q.reverse = true
		case q.open && q.by == byRank && c.Is(i, "byscore"):
			q.by = byScore
		case q.open && q.by == byRank && c.Is(i, "bylex"):
			q.by = byLex
		default:
			err = engine.ErrSyntax
		}
	}
	return err
}

func (q *zquery) parseEnds(c *Call, low, high int) (err error) {
	if q.by == byRank {
		if q.indexes.first, err = c.Int(low); err == nil {
			q.indexes.last, err = c.Int(high)
		}
		return err
	}
	for end, at := range [...]int{low, high} {
		if q.by == byScore {
			q.scores[end], err = parseScoreBound(c.Args[at])
		} else {
			q.members[end], err = parseLexBound(c.Args[at])
		}
		if err != nil {
			break
		}
	}
	return err
}

func parseScoreBound(arg []byte) (value.ScoreBound, error) {
	text, exclusive := bytes.CutPrefix(arg, []byte("("))
	score, ok := number.ParseFloatLoosely(text)
	if !ok {
		return value.ScoreBound{}, errors.New("min or max is not a float")
	}
	return value.ScoreBound{Score: score, Exclusive: exclusive}, nil
}

func parseLexBound(arg []byte) (value.LexBound, error) {
	if len(arg) > 0 && (arg[0] == '[' || arg[0] == '(') {
		return value.LexBound{Member: arg[1:], Exclusive: arg[0] == '('}, nil
	}
	switch sign, _, _ := bytes.Cut(arg, []byte{0}); string(sign) {
	case "-":
		return value.LexBound{Infinite: -1}, nil
	case "+":
		return value.LexBound{Infinite: 1}, nil
	}
	return value.LexBound{}, errors.New("min or max not valid string range item")
}

// ranks returns the run of ranks that the query selects.
func (q *zquery) ranks(set value.ZSet) (from, to int, err error) {
	switch q.by {
	case byRank:
		first, n := q.indexes.within(set.Len())
		from, to = subrun(0, set.Len(), first, first+n, q.reverse)
		return from, to, nil
	case byScore:
		from, to, err = set.ScoreRanks(q.scores[0], q.scores[1])
	case byLex:
		from, to, err = set.LexRanks(q.members[0], q.members[1], q.reverse)
	}
	if err != nil || q.offset < 0 || q.offset >= int64(to-from) {
		return 0, 0, err
	}
	taken := int64(to-from) - q.offset
	if q.limit >= 0 {
		taken = min(taken, q.limit)
	}
	from, to = subrun(from, to, int(q.offset), int(q.offset+taken), q.reverse)
	return from, to, nil
}

// subrun turns positions in a run of ranks, counted from either end, into ranks.
func subrun(from, to, first, end int, reverse bool) (int, int) {
	if reverse {
		return to - end, to - first
	}
	return from + first, from + end
}

// find runs the query whose key is an argument, with its ends after it.
func (q *zquery) find(c *Call, keyAt int, open func(*Call, []byte) (value.ZSet, error)) (set value.ZSet, from, to int, err error) {
	if err = q.parse(c, keyAt+1); err != nil {
		return set, 0, 0, err
	}
	if set, err = open(c, c.Args[keyAt]); err != nil {
		return set, 0, 0, err
	}
	from, to, err = q.ranks(set)
	return set, from, to, err
}

// storedRange is the query of ZRANGESTORE, whose source is its second key.
var storedRange = zquery{open: true, stores: true}

// plan asks for the pages at the ends of the range. It reports whether it has
// found the run of ranks, in a paged set.
func (q *zquery) plan(p *engine.Plan) (set value.ZSet, from, to int, found bool) {
	keyAt := 1
	if q.stores {
		keyAt = 2
	}
	items, ok := p.Paged(p.Args[keyAt], value.TypeZSet)
	if !ok || q.parse(p.Arguments(), keyAt+1) != nil {
		return set, 0, 0, false
	}
	from, to, err := q.ranks(items.ZSet())
	return items.ZSet(), from, to, err == nil
}

func (q zquery) needs(p *engine.Plan) {
	if set, from, to, found := q.plan(p); found && (q.stores || !willStream(p, set.RankParts(from, to))) {
		wantParts(p, set.RankParts(from, to))
	}
}

func (q zquery) reply(c *Call) error {
	set, from, to, err := q.find(c, 1, readZSet)
	if err != nil {
		return err
	}
	return layoutFor(c.Reply, q.withScores).list(c, set, from, to, q.reverse)
}

func zrangestore(c *Call) error {
	q := storedRange
	set, from, to, err := q.find(c, 2, readZSet)
	if err != nil {
		return err
	}
	// Like Redis, it starts with a packed set unless the ranks asked for rule that
	// out. It shows, because packing turns -0 into 0.
	var result value.Value
	if value.InitZSet(&result); q.by == byRank && to-from > c.Env().ZSetMaxListpackEntries {
		value.AsZSet(&result, c.Env()).Unpack()
	}
	b := value.NewBuilder(result, c.Env())
	if result, err = b.Finish(set.Range(from, to, q.reverse, b.AddScore)); err == nil {
		storeZSet(c, c.Args[1], result, "zrangestore")
	}
	return err
}

func zcountNeeds(by zrangeKind) func(*engine.Plan) {
	return func(p *engine.Plan) { (&zquery{by: by}).plan(p) }
}

func zcount(by zrangeKind) func(*Call) error {
	return func(c *Call) error {
		q := zquery{by: by}
		_, from, to, err := q.find(c, 1, readZSet)
		c.Reply.Count(to - from)
		return err
	}
}

func zremrangeNeeds(by zrangeKind) func(*engine.Plan) {
	return func(p *engine.Plan) {
		if set, from, to, found := (&zquery{by: by}).plan(p); found {
			wantRemoval(p, set, from, to)
		}
	}
}

func zremrange(by zrangeKind) func(*Call) error {
	return func(c *Call) error {
		q := zquery{by: by}
		set, from, to, err := q.find(c, 1, writeZSet)
		if err == nil {
			err = set.RemoveRanks(from, to)
		}
		if err == nil {
			elementsChanged(c, c.Args[1], to-from, c.Command.Name)
			c.Reply.Count(to - from)
		}
		return err
	}
}
