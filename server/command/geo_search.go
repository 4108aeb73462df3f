package command

import (
	"cmp"

	"redrock/internal/geo"
	"redrock/internal/value"
)

// Where the options of GEORADIUS and GEORADIUSBYMEMBER begin.
const (
	radiusOptionsAt       = 6
	memberRadiusOptionsAt = 5
)

func geosearch(c *Call) error      { return searchFrom(c, 1, 0) }
func geosearchstore(c *Call) error { return searchFrom(c, 2, 1) }

func searchFrom(c *Call, sourceAt, targetAt int) (err error) {
	q := geoQuery{isSearch: true, targetAt: targetAt}
	if q.set, err = readZSet(c, c.Args[sourceAt]); err != nil {
		return err
	}
	return q.run(c, sourceAt+1)
}

func georadius(c *Call) (err error) {
	var q geoQuery
	if q.set, err = readZSet(c, c.Args[1]); err != nil {
		return err
	}
	if q.shape.Centre, err = parsePoint(c, 2); err != nil {
		return err
	}
	if err = q.parseRadius(c, 4); err != nil {
		return err
	}
	return q.run(c, radiusOptionsAt)
}

func georadiusbymember(c *Call) (err error) {
	var q geoQuery
	if q.set, err = readZSet(c, c.Args[1]); q.set.Len() > 0 {
		err = cmp.Or(q.parseMember(c, 2), q.parseRadius(c, 3))
	}
	if err != nil {
		return err
	}
	return q.run(c, memberRadiusOptionsAt)
}

func (q *geoQuery) run(c *Call, optionsAt int) error {
	if err := q.parseOptions(c, optionsAt); err != nil {
		return err
	}
	matches := q.search()
	if q.sorted || q.count > 0 && !q.anyWillDo {
		matches = geo.Order(matches, cmp.Or(q.count, len(matches)), q.farthestFirst)
	}
	if q.targetAt != 0 {
		q.store(c, matches)
	} else {
		q.reply(c, matches)
	}
	return nil
}

func (q *geoQuery) search() (matches []geo.Match) {
	for _, scores := range q.shape.Cover() {
		from, to := q.set.ScoreRanks(value.ScoreBound{Score: scores.Min}, value.ScoreBound{Score: scores.Max, Exclusive: true})
		for at := q.set.Walk(from, to, false); at.Next(); {
			if distance, ok := q.shape.Contains(geo.FromScore(at.Score())); ok {
				matches = append(matches, geo.Match{Rank: at.Rank(), Distance: distance})
			}
			if q.anyWillDo && len(matches) == q.count {
				return matches
			}
		}
	}
	return matches
}

func (q *geoQuery) reply(c *Call, matches []geo.Match) {
	details := q.details()
	c.Reply.Array(len(matches))
	for _, match := range matches {
		at := q.set.At(match.Rank)
		if details > 0 {
			c.Reply.Array(1 + details)
		}
		c.Reply.Bulk(at.Member())
		if q.withDist {
			replyDistance(c, match.Distance/q.shape.Unit)
		}
		if q.withHash {
			c.Reply.Int(int64(at.Score()))
		}
		if q.withCoord {
			replyPoint(c, geo.FromScore(at.Score()))
		}
	}
}

func (q *geoQuery) store(c *Call, matches []geo.Match) {
	var result value.ZSetBuilder
	for _, match := range matches {
		at := q.set.At(match.Rank)
		score := at.Score()
		if q.storeDist {
			score = geo.PreciseDistance(q.shape.Centre, geo.FromScore(score)) / q.shape.Unit
		}
		result.Add(at.Member(), score)
	}
	event := "georadiusstore"
	if q.isSearch {
		event = "geosearchstore"
	}
	storeZSet(c, c.Args[q.targetAt], result.Value(), event)
	c.Dirty(len(matches) - 1)
}
