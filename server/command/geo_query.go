package command

import (
	"errors"

	"redrock/internal/geo"
	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

// geoQuery is the arguments of GEOSEARCH or one of its older forms.
type geoQuery struct {
	set      value.ZSet
	isSearch bool // GEOSEARCH, whose options give the shape
	shape    geo.Shape

	fromMember, fromPoint, byRadius bool
	withDist, withHash, withCoord   bool
	sorted, farthestFirst           bool

	count     int // 0: all
	anyWillDo bool
	targetAt  int // the argument that is the key to store at, or 0
	storeDist bool
}

func (q *geoQuery) parseMember(c *Call, i int) (err error) {
	var ok bool
	if q.shape.Centre, ok, err = placeOf(q.set, c.Args[i]); !ok && err == nil && q.set.Len() > 0 {
		return errors.New("could not decode requested zset member")
	}
	return err
}

func (q *geoQuery) parseRadius(c *Call, i int) (err error) {
	var ok bool
	if q.shape.Radius, ok = number.ParseFloat(c.Args[i]); !ok {
		return errors.New("need numeric radius")
	}
	if q.shape.Radius < 0 {
		return errors.New("radius cannot be negative")
	}
	q.shape.Unit, err = parseUnit(c, i+1)
	return err
}

func (q *geoQuery) parseBox(c *Call, i int) (err error) {
	var ok bool
	if q.shape.Width, ok = number.ParseFloat(c.Args[i]); !ok {
		return errors.New("need numeric width")
	}
	if q.shape.Height, ok = number.ParseFloat(c.Args[i+1]); !ok {
		return errors.New("need numeric height")
	}
	if q.shape.Width < 0 || q.shape.Height < 0 {
		return errors.New("height or width cannot be negative")
	}
	q.shape.Unit, err = parseUnit(c, i+2)
	return err
}

func (q *geoQuery) parseCount(c *Call, i int) error {
	count, err := c.Int(i)
	if q.count = int(count); err == nil && count <= 0 {
		return errors.New("COUNT must be > 0")
	}
	return err
}

func (q *geoQuery) parseOptions(c *Call, from int) error {
	for i := from; i < len(c.Args); i++ {
		values, err := q.parseOption(c, i)
		if err != nil {
			return err
		}
		i += values
	}
	return q.check(c)
}

// parseOption returns how many arguments after i belong to the option.
func (q *geoQuery) parseOption(c *Call, i int) (values int, err error) {
	switch valued := i+1 < len(c.Args); {
	case c.Is(i, "withdist"):
		q.withDist = true
	case c.Is(i, "withhash"):
		q.withHash = true
	case c.Is(i, "withcoord"):
		q.withCoord = true
	case c.Is(i, "any"):
		q.anyWillDo = true
	case c.Is(i, "asc"), c.Is(i, "desc"):
		q.sorted, q.farthestFirst = true, c.Is(i, "desc")
	case valued && c.Is(i, "count"):
		return 1, q.parseCount(c, i+1)
	case q.isSearch:
		return q.parseSearchOption(c, i)
	case valued && c.Command.Flags&write != 0 && (c.Is(i, "store") || c.Is(i, "storedist")):
		q.targetAt, q.storeDist = i+1, c.Is(i, "storedist")
		return 1, nil
	default:
		return 0, engine.ErrSyntax
	}
	return 0, nil
}

func (q *geoQuery) parseSearchOption(c *Call, i int) (values int, err error) {
	switch left := len(c.Args) - 1 - i; {
	case c.Is(i, "storedist") && q.targetAt != 0:
		q.storeDist = true
		return 0, nil
	case c.Is(i, "frommember") && left >= 1 && !q.fromPoint:
		q.fromMember = true
		return 1, q.parseMember(c, i+1)
	case c.Is(i, "fromlonlat") && left >= 2 && !q.fromMember:
		q.fromPoint = true
		q.shape.Centre, err = parsePoint(c, i+1)
		return 2, err
	case c.Is(i, "byradius") && left >= 2 && !q.shape.IsBox:
		q.byRadius = true
		return 2, q.parseRadius(c, i+1)
	case c.Is(i, "bybox") && left >= 3 && !q.byRadius:
		q.shape.IsBox = true
		return 3, q.parseBox(c, i+1)
	}
	return 0, engine.ErrSyntax
}

// details is how many things the reply tells of each member besides its name.
func (q *geoQuery) details() (n int) {
	for _, wanted := range [...]bool{q.withDist, q.withHash, q.withCoord} {
		if wanted {
			n++
		}
	}
	return n
}

func (q *geoQuery) check(c *Call) error {
	const noDetails = " is not compatible with WITHDIST, WITHHASH and WITHCOORD options"
	switch clash := q.targetAt != 0 && q.details() > 0; {
	case clash && q.isSearch:
		return errors.New("GEOSEARCHSTORE" + noDetails)
	case clash:
		return errors.New("STORE option in GEORADIUS" + noDetails)
	case q.isSearch && !q.fromMember && !q.fromPoint:
		return engine.Errorf("ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for %s", string(c.Args[0]))
	case q.isSearch && !q.byRadius && !q.shape.IsBox:
		return engine.Errorf("ERR exactly one of BYRADIUS and BYBOX can be specified for %s", string(c.Args[0]))
	case q.anyWillDo && q.count == 0:
		return errors.New("the ANY argument requires COUNT argument")
	}
	return nil
}
