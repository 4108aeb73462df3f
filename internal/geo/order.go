package geo

import (
	"cmp"
	"slices"
)

// Match is a member that a search found.
type Match struct {
	Rank     int // in the sorted set
	Distance float64
}

// Order returns the first count matches by distance, reordering the slice.
//
// Equal distances come out as in Redis, which sorts stably when it returns all
// matches and otherwise stops a Bentley-McIlroy quicksort early.
func Order(matches []Match, count int, farthestFirst bool) []Match {
	order := matchOrder(func(a, b Match) int { return cmp.Compare(a.Distance, b.Distance) })
	if farthestFirst {
		order = func(a, b Match) int { return cmp.Compare(b.Distance, a.Distance) }
	}
	if count >= len(matches) {
		slices.SortStableFunc(matches, order)
		return matches
	}
	order.sortFront(matches, count)
	return matches[:count]
}

// The sizes at which the quicksort changes its method.
const (
	fewestToPartition = 7
	mostForOneMedian  = 40
)

type matchOrder func(a, b Match) int

// sortFront puts the first count matches in their final places.
func (order matchOrder) sortFront(m []Match, count int) {
	for count > 0 {
		if len(m) < fewestToPartition {
			slices.SortStableFunc(m, order)
			return
		}
		before, after := order.partition(m)
		order.sortFront(m[:before], min(count, before))
		count -= len(m) - after
		m = m[len(m)-after:]
	}
}

func (order matchOrder) pivot(m []Match) int {
	last, middle := len(m)-1, len(m)/2
	switch {
	case len(m) == fewestToPartition:
		return middle
	case len(m) <= mostForOneMedian:
		return order.median(m, 0, middle, last)
	}
	around := func(i, step int) int { return order.median(m, i-step, i, i+step) }
	step := len(m) / 8
	return order.median(m, around(step, step), around(middle, step), around(last-step, step))
}

func (order matchOrder) median(m []Match, a, b, c int) int {
	rising, next := order(m[a], m[b]) < 0, order(m[b], m[c])
	switch {
	case rising && next < 0, !rising && next > 0:
		return b
	case rising == (order(m[a], m[c]) < 0):
		return c
	}
	return a
}

// partition splits m in three around a pivot, and returns how many matches
// come before and after those equal to it. The equal ones gather at both ends
// first, and then move to the middle.
func (order matchOrder) partition(m []Match) (before, after int) {
	swap := func(i, j int) { m[i], m[j] = m[j], m[i] }
	swap(0, order.pivot(m))
	left, right := 1, len(m)-1
	equalLeft, equalRight := left, right
	for left <= right {
		switch side := order(m[left], m[0]); {
		case side < 0:
			left++
		case side == 0:
			swap(equalLeft, left)
			equalLeft++
			left++
		case order(m[right], m[0]) > 0:
			right--
		case order(m[right], m[0]) == 0:
			swap(right, equalRight)
			equalRight--
			right--
		default:
			swap(left, right)
			left++
			right--
		}
	}
	before, after = left-equalLeft, equalRight-right
	for i, n := 0, min(equalLeft, before); i < n; i++ {
		swap(i, left-n+i)
	}
	for i, n := 0, min(after, len(m)-1-equalRight); i < n; i++ {
		swap(left+i, len(m)-n+i)
	}
	return before, after
}
