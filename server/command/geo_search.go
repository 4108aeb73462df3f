package command

import (
	"cmp"

	"redrock/internal/geo"
	"redrock/internal/value"
	"redrock/server/engine"
)

// Where the options of GEORADIUS and GEORADIUSBYMEMBER begin.
const (
	radiusOptionsAt       = 6
	memberRadiusOptionsAt = 5
)

// geoForm is GEOSEARCH or one of its kin.
type geoForm struct {
	sourceAt int
	// parse reads the arguments into a query that has its set.
	parse func(q *geoQuery, c *Call) error
}

var (
	geosearch = geoForm{1, func(q *geoQuery, c *Call) error {
		q.isSearch = true
		return q.parseOptions(c, 2)
	}}
	geosearchstore = geoForm{2, func(q *geoQuery, c *Call) error {
		q.isSearch, q.targetAt = true, 1
		return q.parseOptions(c, 3)
	}}
	georadius = geoForm{1, func(q *geoQuery, c *Call) (err error) {
		if q.shape.Centre, err = parsePoint(c, 2); err == nil {
			err = q.parseRadius(c, 4)
		}
		if err != nil {
			return err
		}
		return q.parseOptions(c, radiusOptionsAt)
	}}
	georadiusbymember = geoForm{1, func(q *geoQuery, c *Call) error {
		if q.set.Len() > 0 {
			if err := cmp.Or(q.parseMember(c, 2), q.parseRadius(c, 3)); err != nil {
				return err
			}
		}
		return q.parseOptions(c, memberRadiusOptionsAt)
	}}
)

func (f geoForm) needs(p *engine.Plan) {
	items, ok := p.Paged(p.Args[f.sourceAt], value.TypeZSet)
	q := geoQuery{set: items.ZSet()}
	if !ok || f.parse(&q, p.Arguments()) != nil {
		return
	}
	if q.anyWillDo {
		_, _ = q.search() // it stops at a page that is on its way
		return
	}
	for _, scores := range q.shape.Cover() {
		if from, to, err := q.ranks(scores); err == nil {
			wantParts(p, q.set.RankParts(from, to))
		}
	}
}

func (f geoForm) run(c *Call) (err error) {
	var q geoQuery
	if q.set, err = readZSet(c, c.Args[f.sourceAt]); err == nil {
		err = f.parse(&q, c)
	}
	if err != nil {
		return err
	}
	matches, err := q.search()
	if err != nil {
		return err
	}
	if q.sorted || q.count > 0 && !q.anyWillDo {
		matches = geo.Order(matches, cmp.Or(q.count, len(matches)), q.farthestFirst)
	}
	if q.targetAt != 0 {
		return q.store(c, matches)
	}
	return q.reply(c, matches)
}

func (q *geoQuery) ranks(scores geo.Interval) (from, to int, err error) {
	return q.set.ScoreRanks(value.ScoreBound{Score: scores.Min}, value.ScoreBound{Score: scores.Max, Exclusive: true})
}

func (q *geoQuery) search() (matches []geo.Match, err error) {
	enough := func() bool { return q.anyWillDo && len(matches) == q.count }
	for _, scores := range q.shape.Cover() {
		rank, to, err := q.ranks(scores)
		if err == nil {
			err = q.set.Range(rank, to, false, func(_ []byte, score float64) bool {
				if distance, ok := q.shape.Contains(geo.FromScore(score)); ok {
					matches = append(matches, geo.Match{Rank: rank, Distance: distance})
				}
				rank++
				return !enough()
			})
		}
		if err != nil || enough() {
			return matches, err
		}
	}
	return matches, nil
}

func (q *geoQuery) reply(c *Call, matches []geo.Match) error {
	details := q.details()
	c.Reply.Array(len(matches))
	for _, match := range matches {
		member, score, err := q.set.AtRank(match.Rank)
		if err != nil {
			return err
		}
		if details > 0 {
			c.Reply.Array(1 + details)
		}
		c.Reply.Bulk(member)
		if q.withDist {
			replyDistance(c, match.Distance/q.shape.Unit)
		}
		if q.withHash {
			c.Reply.Int(int64(score))
		}
		if q.withCoord {
			replyPoint(c, geo.FromScore(score))
		}
	}
	return nil
}

func (q *geoQuery) store(c *Call, matches []geo.Match) (err error) {
	b := value.NewZSetBuilder(c.Env())
	for i := 0; i < len(matches) && err == nil; i++ {
		var member []byte
		var score float64
		if member, score, err = q.set.AtRank(matches[i].Rank); q.storeDist {
			score = geo.PreciseDistance(q.shape.Centre, geo.FromScore(score)) / q.shape.Unit
		}
		b.AddScore(member, score)
	}
	result, err := b.Finish(err)
	if err != nil {
		return err
	}
	event := "georadiusstore"
	if q.isSearch {
		event = "geosearchstore"
	}
	storeZSet(c, c.Args[q.targetAt], result, event)
	c.Dirty(len(matches) - 1)
	return nil
}
