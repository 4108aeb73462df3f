package geo

import "math"

const (
	earthRadius      = 6372797.560856 // metres
	radiansPerDegree = float64(math.Pi) / 180
)

type trigonometry struct{ sin, cos, asin func(float64) float64 }

var (
	quick   = trigonometry{math.Sin, math.Cos, math.Asin}
	precise = trigonometry{preciseSin, preciseCos, preciseAsin}
)

// Distance returns the metres between two points along a great circle.
func Distance(from, to Point) float64 { return quick.haversine(from, to) }

// PreciseDistance is Distance for where all 17 digits will show. It is slower,
// and rounds sines as the C library does in all but rare cases.
func PreciseDistance(from, to Point) float64 { return precise.haversine(from, to) }

func (t *trigonometry) haversine(from, to Point) float64 {
	across := t.sin((radians(to.Longitude) - radians(from.Longitude)) / 2)
	if across == 0 {
		return meridianDistance(from, to)
	}
	a, b := radians(from.Latitude), radians(to.Latitude)
	along := t.sin((b - a) / 2)
	squared := float64(along*along) + float64(t.cos(a)*t.cos(b)*across*across)
	return 2 * earthRadius * t.asin(math.Sqrt(min(squared, 1)))
}

func meridianDistance(from, to Point) float64 {
	return earthRadius * math.Abs(radians(to.Latitude)-radians(from.Latitude))
}

func radians(degrees float64) float64 { return float64(degrees * radiansPerDegree) }

// wide is a number of about 106 bits: a double and what rounding it lost.
type wide struct{ high, low float64 }

func exactSum(a, b float64) wide {
	sum := a + b
	fromB := sum - a
	return wide{sum, (a - (sum - fromB)) + (b - fromB)}
}

func (w wide) plus(x wide) wide {
	sum := exactSum(w.high, x.high)
	return exactSum(sum.high, sum.low+w.low+x.low)
}

func (w wide) times(x float64) wide {
	product := float64(w.high * x)
	return exactSum(product, math.FMA(w.high, x, -product)+w.low*x)
}

func (w wide) over(x float64) wide {
	quotient := w.high / x
	return exactSum(quotient, (math.FMA(-quotient, x, w.high)+w.low)/x)
}

// taylor sums the series of sine or cosine from its first term, x^power. It
// suits angles up to a half turn.
func taylor(x float64, first wide, power float64) wide {
	sum := first
	for term := first; math.Abs(term.high) > 0x1p-90*math.Abs(sum.high); power += 2 {
		term = term.times(x).times(-x).over((power + 1) * (power + 2))
		sum = sum.plus(term)
	}
	return sum
}

func wideSin(x float64) wide       { return taylor(x, wide{high: x}, 1) }
func preciseSin(x float64) float64 { return wideSin(x).high }
func preciseCos(x float64) float64 { return taylor(x, wide{high: 1}, 0).high }

// preciseAsin improves the library's answer by one step of Newton's method.
func preciseAsin(x float64) float64 {
	angle := math.Asin(x)
	if x == 1 {
		return angle
	}
	return angle - wideSin(angle).plus(wide{high: -x}).high/math.Cos(angle)
}
