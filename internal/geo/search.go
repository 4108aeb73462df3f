package geo

import "math"

// mercatorHalfWidth is half the width of the map, in metres.
const mercatorHalfWidth = 20037726.37

// Shape is the area of a search: a circle, or a box that follows the meridians.
type Shape struct {
	Centre        Point
	Radius        float64 // of a circle
	Width, Height float64 // of a box
	Unit          float64 // metres in one unit of the lengths above
	IsBox         bool
}

// Contains reports whether p is in the shape, and if so its metres from the centre.
func (s *Shape) Contains(p Point) (distance float64, ok bool) {
	if !s.IsBox {
		distance = Distance(s.Centre, p)
		return distance, distance <= s.Radius*s.Unit
	}
	if meridianDistance(p, s.Centre) > s.Height*s.Unit/2 ||
		Distance(p, Point{s.Centre.Longitude, p.Latitude}) > s.Width*s.Unit/2 {
		return 0, false
	}
	return Distance(s.Centre, p), true
}

// Interval is the scores from Min up to but not including Max.
type Interval struct{ Min, Max float64 }

// neighbours lists the cells around the centre in the order in which they are
// searched, which is the order of an unsorted reply.
var neighbours = [...]struct{ east, north int }{
	{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1},
}

// Cover returns the scores to examine: up to nine cells around the centre.
//
// On the coarsest grids, different neighbours are the same cell. Like Redis,
// Cover leaves out a neighbour only if it repeats the one before it.
func (s *Shape) Cover() []Interval {
	box := s.bounds()
	home := s.homeCell(box)
	own := home.bounds()
	cover := make([]Interval, 0, len(neighbours))
	for _, n := range neighbours {
		needless := n.north < 0 && own.south < box.south || n.north > 0 && own.north > box.north ||
			n.east < 0 && own.west < box.west || n.east > 0 && own.east > box.east
		if needless && home.depth > 1 {
			continue
		}
		hash, shift := home.moved(n.east, n.north).hash(), 2*(finest-home.depth)
		scores := Interval{float64(hash << shift), float64((hash + 1) << shift)}
		if len(cover) < 2 || scores != cover[len(cover)-1] {
			cover = append(cover, scores)
		}
	}
	return cover
}

// bounds returns the degrees that the shape spans. It is widest on the side
// that is nearer to a pole.
func (s *Shape) bounds() rectangle {
	halfWidth, halfHeight := s.Radius, s.Radius
	if s.IsBox {
		halfWidth, halfHeight = s.Width/2, s.Height/2
	}
	up := s.Unit * halfHeight / earthRadius / radiansPerDegree
	widest := s.Centre.Latitude + up
	if s.Centre.Latitude < 0 {
		widest = s.Centre.Latitude - up
	}
	across := s.Unit * halfWidth / earthRadius / math.Cos(radians(widest)) / radiansPerDegree
	return rectangle{
		west: s.Centre.Longitude - across, east: s.Centre.Longitude + across,
		south: s.Centre.Latitude - up, north: s.Centre.Latitude + up,
	}
}

// homeCell returns the cell of the centre, on a grid so coarse that its
// neighbours reach the edges of box.
func (s *Shape) homeCell(box rectangle) cell {
	depth := s.estimateDepth()
	home := cellAt(s.Centre, depth, maxLatitude)
	fallsShort := home.moved(0, 1).bounds().north < box.north || home.moved(0, -1).bounds().south > box.south ||
		home.moved(1, 0).bounds().east < box.east || home.moved(-1, 0).bounds().west > box.west
	if fallsShort && depth > 1 {
		return cellAt(s.Centre, depth-1, maxLatitude)
	}
	return home
}

func (s *Shape) estimateDepth() int {
	reach := s.Radius
	if s.IsBox {
		reach = math.Sqrt(float64(s.Width/2*(s.Width/2)) + float64(s.Height/2*(s.Height/2)))
	}
	if reach *= s.Unit; reach == 0 {
		return finest
	}
	depth := -1
	for ; reach < mercatorHalfWidth; reach *= 2 {
		depth++
	}
	// Cells narrow towards the poles.
	switch latitude := math.Abs(s.Centre.Latitude); {
	case latitude > 80:
		depth -= 2
	case latitude > 66:
		depth--
	}
	return max(1, min(depth, finest))
}
