// Package geo maps places to the 52-bit geohashes that are their scores in a
// sorted set, measures distances, and plans searches. Any goroutine may call it.
//
// Scores, distances and the order of results show the rounding of each step, so
// the order of operations matters. A product is wrapped in float64() wherever
// the compiler might otherwise fuse it with a sum.
package geo

import "math"

const (
	maxLongitude = 180
	// maxLatitude is where the Web Mercator square ends.
	maxLatitude = 85.05112878
	// finest is the number of bits that a score has for each axis.
	finest = 26
)

// Point is a place, in degrees.
type Point struct{ Longitude, Latitude float64 }

// Valid reports whether the point can be stored.
func (p Point) Valid() bool {
	return math.Abs(p.Longitude) <= maxLongitude && math.Abs(p.Latitude) <= maxLatitude
}

// Score returns the geohash of a valid point.
func (p Point) Score() float64 { return float64(cellAt(p, finest, maxLatitude).hash()) }

// FromScore returns the centre of the cell that a score names. Any score gives
// a valid point.
func FromScore(score float64) Point {
	hash := scoreBits(score)
	b := cell{x: evenBits(hash >> 1), y: evenBits(hash), depth: finest}.bounds()
	return Point{
		Longitude: max(-maxLongitude, min((b.west+b.east)/2, maxLongitude)),
		Latitude:  max(-maxLatitude, min((b.south+b.north)/2, maxLatitude)),
	}
}

// scoreBits converts as x86 does, also where a score is no geohash.
func scoreBits(score float64) uint64 {
	switch {
	case score >= 1<<64:
		return 0
	case score >= 0:
		return uint64(score)
	case score > math.MinInt64:
		return uint64(int64(score))
	}
	return 1 << 63
}

// Geohash returns the standard text for the point, whose grid reaches the poles.
// A score has too few bits for the last character, which is always zero.
func (p Point) Geohash() (text [11]byte) {
	const alphabet = "0123456789bcdefghjkmnpqrstuvwxyz"
	hash := cellAt(p, finest, 90).hash()
	for i := range 10 {
		text[i] = alphabet[hash>>(2*finest-5*(i+1))&31]
	}
	text[10] = alphabet[0]
	return text
}

// cell is one square of the grid that has 2^depth columns and rows. A point on
// the far edge of the map falls in a cell just outside the grid.
type cell struct {
	x, y  uint32
	depth int
}

type rectangle struct{ west, east, south, north float64 }

func cellAt(p Point, depth int, latitudeLimit float64) cell {
	index := func(degrees, limit float64) uint32 {
		return uint32((degrees + limit) / (2 * limit) * float64(uint64(1)<<depth))
	}
	return cell{x: index(p.Longitude, maxLongitude), y: index(p.Latitude, latitudeLimit), depth: depth}
}

func (c cell) hash() uint64 { return spreadBits(c.x)<<1 | spreadBits(c.y) }

func (c cell) bounds() rectangle {
	edge := func(index uint32, limit float64) float64 {
		return float64(float64(index)/float64(uint64(1)<<c.depth)*(2*limit)) - limit
	}
	return rectangle{
		west: edge(c.x, maxLongitude), east: edge(c.x+1, maxLongitude),
		south: edge(c.y, maxLatitude), north: edge(c.y+1, maxLatitude),
	}
}

// moved returns a neighbour. The grid wraps round on both axes.
func (c cell) moved(east, north int) cell {
	mask := uint32(1)<<c.depth - 1
	if east != 0 {
		c.x = (c.x + uint32(east)) & mask
	}
	if north != 0 {
		c.y = (c.y + uint32(north)) & mask
	}
	return c
}

// bitRuns[i] keeps every other run of 2^i bits.
var bitRuns = [...]uint64{
	0x5555555555555555, 0x3333333333333333, 0x0f0f0f0f0f0f0f0f,
	0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff,
}

// spreadBits moves bit i to bit 2i.
func spreadBits(n uint32) uint64 {
	bits := uint64(n)
	for i := len(bitRuns) - 2; i >= 0; i-- {
		bits = (bits | bits<<(1<<i)) & bitRuns[i]
	}
	return bits
}

// evenBits undoes spreadBits.
func evenBits(bits uint64) uint32 {
	bits &= bitRuns[0]
	for i, mask := range bitRuns[1:] {
		bits = (bits | bits>>(1<<i)) & mask
	}
	return uint32(bits)
}
