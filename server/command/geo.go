package command

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"

	"redrock/internal/geo"
	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

func geoCommands() []engine.Command {
	members, reads := namesNeed(value.TypeZSet, 1, anyNumber), engine.Key(1, ro|accesses)
	return []engine.Command{
		{
			Name: "geoadd", Arity: -5, Flags: write | denyOOM, Keys: engine.Key(1, rw|updates), Needs: geoaddNeeds, Run: geoadd,
			Summary: "Records where members are.",
		},
		{
			Name: "geopos", Arity: -2, Flags: readOnly, Keys: reads, Needs: members, Run: geopos,
			Summary: "Gives members' longitudes and latitudes.",
		},
		{
			Name: "geohash", Arity: -2, Flags: readOnly, Keys: reads, Needs: members, Run: geohash,
			Summary: "Gives members' positions as geohash text.",
		},
		{
			Name: "geodist", Arity: -4, Flags: readOnly, Keys: reads, Needs: namesNeed(value.TypeZSet, 1, 2), Run: geodist,
			Summary: "Measures the distance between two members.",
		},
		{
			Name: "geosearch", Arity: -7, Flags: readOnly, Keys: reads, Needs: geosearch.needs, Run: geosearch.run,
			Summary: "Finds the members in a circle or a box.",
		},
		{
			Name: "geosearchstore", Arity: -8, Flags: write | denyOOM, Keys: engine.Key(1, ow|updates).And(engine.Key(2, ro|accesses)),
			Needs: geosearchstore.needs, Run: geosearchstore.run, Summary: "Stores the members in a circle or a box.",
		},
		{
			Name: "georadius_ro", Arity: -6, Flags: readOnly, Keys: reads, Needs: georadius.needs, Run: georadius.run,
			Summary: "Is GEORADIUS that cannot store.",
		},
		{
			Name: "georadiusbymember_ro", Arity: -5, Flags: readOnly, Keys: reads, Needs: georadiusbymember.needs, Run: georadiusbymember.run,
			Summary: "Is GEORADIUSBYMEMBER that cannot store.",
		},
		storingRadiusCommand("georadius", "Finds the members near a point.", radiusOptionsAt, georadius),
		storingRadiusCommand("georadiusbymember", "Finds the members near a member.", memberRadiusOptionsAt, georadiusbymember),
	}
}

// storingRadiusCommand declares a command with the options STORE and STOREDIST.
// Of several, the last one counts, so that is the key that ACLs must see.
func storingRadiusCommand(name, summary string, optionsAt int, form geoForm) engine.Command {
	after := func(word string) engine.KeySpecs {
		return engine.KeySpecs{{Flags: ow | updates, Index: optionsAt, Keyword: word, Step: 1}}
	}
	findKeys := func(dst []engine.KeyRef, args [][]byte) []engine.KeyRef {
		dst = append(dst, engine.KeyRef{Index: 1, Flags: ro | accesses})
		withSource := len(dst)
		for i := optionsAt; i+1 < len(args); i++ {
			if engine.Is(args[i], "store") || engine.Is(args[i], "storedist") {
				i++
				dst = append(dst[:withSource], engine.KeyRef{Index: i, Flags: ow | updates})
			}
		}
		return dst
	}
	return engine.Command{
		Name: name, Arity: -optionsAt, Flags: write | denyOOM, Needs: form.needs, Run: form.run, Summary: summary,
		Keys: engine.Key(1, ro|accesses).And(after("STORE")).And(after("STOREDIST")), FindKeys: findKeys,
	}
}

// parsePoint reads a longitude at argument i, and the latitude after it.
func parsePoint(c *Call, i int) (p geo.Point, err error) {
	if p.Longitude, err = c.Float(i); err != nil {
		return p, err
	}
	if p.Latitude, err = c.Float(i + 1); err != nil || p.Valid() {
		return p, err
	}
	return p, engine.Errorf("ERR invalid longitude,latitude pair %s,%s", sixDecimals(p.Longitude), sixDecimals(p.Latitude))
}

func sixDecimals(f float64) string {
	if math.IsInf(f, 0) {
		return string(number.AppendFloat(nil, f))
	}
	return strconv.FormatFloat(f, 'f', 6, 64)
}

// parseUnit returns the metres in the unit that argument i names.
func parseUnit(c *Call, i int) (float64, error) {
	switch {
	case c.Is(i, "m"):
		return 1, nil
	case c.Is(i, "km"):
		return 1000, nil
	case c.Is(i, "ft"):
		return 0.3048, nil
	case c.Is(i, "mi"):
		return 1609.34, nil
	}
	return 0, errors.New("unsupported unit provided. please use M, KM, FT, MI")
}

func replyDistance(c *Call, distance float64) {
	var text [32]byte
	c.Reply.Bulk(strconv.AppendFloat(text[:0], distance, 'f', 4, 64))
}

func replyPoint(c *Call, p geo.Point) {
	c.Reply.Array(2)
	for _, degrees := range [...]float64{p.Longitude, p.Latitude} {
		var text [32]byte
		c.Reply.DoubleText(number.AppendDecimals(text[:0], degrees))
	}
}

// parseGeoAdd also returns the argument at which the points begin.
func parseGeoAdd(c *Call) (options zaddOptions, from int, pairs []scoredMember, err error) {
	from = options.parse(c, false)
	if left := len(c.Args) - from; left == 0 || left%3 != 0 || options.OnlyNew && options.OnlyExisting {
		err = engine.ErrSyntax
	}
	for i := from; i < len(c.Args) && err == nil; i += 3 {
		var p geo.Point
		if p, err = parsePoint(c, i); err == nil {
			pairs = append(pairs, scoredMember{c.Args[i+2], p.Score()})
		}
	}
	return options, from, pairs, err
}

func geoaddNeeds(p *engine.Plan) {
	if items, ok := p.Paged(p.Args[1], value.TypeZSet); ok {
		if options, _, pairs, err := parseGeoAdd(p.Arguments()); err == nil {
			options.plan(p, items.ZSet(), pairs)
		}
	}
}

func geoadd(c *Call) error {
	options, from, pairs, err := parseGeoAdd(c)
	if err != nil {
		return err
	}
	set, err := writeZSet(c, c.Args[1])
	if err != nil {
		return err
	}
	changed, err := options.add(c, set, pairs)
	if changed && c.Propagating() {
		args := slices.Concat([][]byte{[]byte("zadd")}, c.Args[1:from])
		for _, pair := range pairs {
			args = append(args, number.AppendFloat(nil, pair.score), pair.member)
		}
		c.Propagate(args...)
	}
	return err
}

func placeOf(set value.ZSet, member []byte) (p geo.Point, ok bool, err error) {
	score, ok, err := set.Score(member)
	return geo.FromScore(score), ok, err
}

func geopos(c *Call) error {
	return replyForMembers(c, value.TypeZSet, func(c *Call, items value.Collection, member []byte) error {
		p, ok, err := placeOf(items.ZSet(), member)
		if ok {
			replyPoint(c, p)
		} else {
			c.Reply.NullArray()
		}
		return err
	})
}

func geohash(c *Call) error {
	return replyForMembers(c, value.TypeZSet, func(c *Call, items value.Collection, member []byte) error {
		p, ok, err := placeOf(items.ZSet(), member)
		if ok {
			text := p.Geohash()
			c.Reply.Bulk(text[:])
		} else {
			c.Reply.Null()
		}
		return err
	})
}

func geodist(c *Call) (err error) {
	unit := 1.0
	if len(c.Args) > 5 {
		return engine.ErrSyntax
	}
	if len(c.Args) == 5 {
		if unit, err = parseUnit(c, 4); err != nil {
			return err
		}
	}
	set, err := readZSet(c, c.Args[1])
	from, fromKnown, fromErr := placeOf(set, c.Args[2])
	to, toKnown, toErr := placeOf(set, c.Args[3])
	if fromKnown && toKnown {
		replyDistance(c, geo.Distance(from, to)/unit)
	} else {
		c.Reply.Null()
	}
	return cmp.Or(err, fromErr, toErr)
}
