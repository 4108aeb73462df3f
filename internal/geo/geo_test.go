package geo

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSicilyAsRedisReportsIt(t *testing.T) {
	const palermoScore, cataniaScore = 3479099956230698, 3479447370796909
	if got := (Point{13.361389, 38.115556}).Score(); got != palermoScore {
		t.Errorf("score %.0f", got)
	}
	palermo, catania := FromScore(palermoScore), FromScore(cataniaScore)
	if palermo != (Point{13.36138933897018433, 38.11555639549629859}) {
		t.Errorf("position %v", palermo)
	}
	if got := palermo.Geohash(); string(got[:]) != "sqc8b49rny0" {
		t.Errorf("geohash %s", got)
	}
	if got := Distance(palermo, catania); math.Round(got*1e4) != 166274_1516 {
		t.Errorf("distance %v", got)
	}
	if got := PreciseDistance(Point{15, 37}, catania) / 1000; got != 56.441257870158204 {
		t.Errorf("precise distance %v", got)
	}
}

func TestCoverHoldsEveryPointOfTheShape(t *testing.T) {
	random, inside := rand.New(rand.NewPCG(1, 2)), 0
	within := func(limit float64) float64 { return (2*random.Float64() - 1) * limit }
	for i := range 20000 {
		size := math.Pow(10, 6*random.Float64())
		shape := Shape{Centre: Point{within(180), within(70)}, Radius: size, Width: 2 * size, Height: size, Unit: 1, IsBox: i%2 == 0}
		p := Point{math.Remainder(shape.Centre.Longitude+within(size/5e4), 360), shape.Centre.Latitude + within(size/1e5)}
		score := p.Score()
		if _, ok := shape.Contains(FromScore(score)); !ok {
			continue
		}
		inside++
		if !slices.ContainsFunc(shape.Cover(), func(in Interval) bool { return in.Min <= score && score < in.Max }) {
			t.Fatalf("%+v misses %v", shape, p)
		}
	}
	if inside < 1000 {
		t.Errorf("only %d points were inside", inside)
	}
}

func TestOrderReturnsTheNearest(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for size := 1; size < 200; size++ {
		matches, want := make([]Match, size), make([]float64, size)
		for i := range matches {
			want[i] = float64(random.IntN(30))
			matches[i] = Match{Rank: i, Distance: want[i]}
		}
		slices.Sort(want)
		count := 1 + random.IntN(size)
		got := Order(matches, count, false)
		if !slices.EqualFunc(got, want[:count], func(m Match, distance float64) bool { return m.Distance == distance }) {
			t.Fatalf("%d of %d: %v", count, size, got)
		}
	}
}
