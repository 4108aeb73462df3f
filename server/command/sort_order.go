package command

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"redrock/internal/number"
	"redrock/internal/value"
	"redrock/server/engine"
)

// sortBatch is the fewest elements that a SORT with a LIMIT gathers before it
// drops those that cannot be among the first.
const sortBatch = 1024

type sortItem struct {
	element []byte
	text    []byte // what ALPHA compares; nil comes first
	score   float64
}

// A sortSource lends n elements from a position on, in the collection's order.
type sortSource func(start, n int, each func(element []byte)) error

func sortElements(v *value.Value, env *value.Env) sortSource {
	return func(start, n int, each func([]byte)) error {
		var spelling value.Spelling
		switch v.Type {
		case value.TypeList:
			return value.AsList(v, env).Range(start, n, func(node value.ListNode) {
				for e := range node.Elements {
					each(spelling.Of(e))
				}
			})
		case value.TypeZSet:
			return value.AsZSet(v, env).Range(start, start+n, false, func(member []byte, _ float64) bool {
				each(member)
				return true
			})
		default:
			return value.AsSet(v, env).Walk(start, start+n, func(item value.Item) bool {
				each(spelling.Of(item.Name))
				return true
			})
		}
	}
}

// selection returns the elements to output, in order. Only BY needs the call.
func (q *sortQuery) selection(c *Call, length int, typ value.Type, source sortSource) (items []sortItem, err error) {
	start, n := q.limit(length)
	switch {
	case q.unsorted && q.descending && typ != value.TypeSet:
		items, err = copySortItems(source, length-start-n, n)
		slices.Reverse(items)
		return items, err
	case q.unsorted:
		return copySortItems(source, start, n)
	case q.by == nil && 2*(start+n)+sortBatch < length:
		items, err = q.front(source, length, max(start+n, 1))
	default:
		items, err = copySortItems(source, 0, length)
		for i := 0; i < len(items) && err == nil; i++ {
			err = q.weigh(c, &items[i])
		}
	}
	if err != nil {
		return nil, err
	}
	if q.alpha && q.by != nil {
		slices.SortStableFunc(items, q.compare)
	} else {
		slices.SortFunc(items, q.compare)
	}
	return items[start : start+n], nil
}

func copySortItems(source sortSource, start, n int) ([]sortItem, error) {
	const blockSize = 16 << 10
	items, block := make([]sortItem, 0, n), []byte{}
	err := source(start, n, func(element []byte) {
		if len(element) > cap(block)-len(block) {
			block = make([]byte, 0, max(len(element), min(2*cap(block)+256, blockSize)))
		}
		block = append(block, element...)
		items = append(items, sortItem{element: block[len(block)-len(element):]})
	})
	return items, err
}

// front returns weighed items among which are the first n in order. It copies
// no element that is known to come after those.
func (q *sortQuery) front(source sortSource, length, n int) (items []sortItem, err error) {
	thinned := false
	readErr := source(0, length, func(element []byte) {
		item := sortItem{element: element}
		if err = cmp.Or(err, q.weigh(nil, &item)); err != nil || thinned && q.compare(item, items[n-1]) >= 0 {
			return
		}
		item.element = append([]byte{}, element...)
		item.text = item.element[:len(item.text)]
		if items = append(items, item); len(items) == 2*n+sortBatch {
			slices.SortFunc(items, q.compare)
			items, thinned = slices.Delete(items, n, len(items)), true
		}
	})
	return items, cmp.Or(readErr, err)
}

// weigh finds what an item is compared by.
func (q *sortQuery) weigh(c *Call, item *sortItem) error {
	weight := item.element
	if q.by != nil {
		text, found, err := q.by.lookUp(c, item.element)
		if !found {
			return err
		}
		if weight = text; q.alpha {
			weight = append([]byte{}, text...)
		}
	}
	if q.alpha {
		if item.text = weight; q.storeAt == 0 {
			item.text = beforeNUL(weight)
		}
		return nil
	}
	var ok bool
	if item.score, ok = parseSortScore(beforeNUL(weight)); !ok {
		return engine.Error("ERR One or more scores can't be converted into double")
	}
	return nil
}

// beforeNUL is as much of a string as the C library would look at.
func beforeNUL(text []byte) []byte {
	text, _, _ = bytes.Cut(text, []byte{0})
	return text
}

func parseSortScore(text []byte) (float64, bool) {
	const smallestNormal = 0x1p-1022
	if len(text) == 0 {
		return 0, true
	}
	score, ok := number.ParseFloat(bytes.TrimLeft(text, " \t\n\v\f\r"))
	return score, ok && (score == 0 || math.Abs(score) >= smallestNormal)
}

func (q *sortQuery) compare(a, b sortItem) int {
	if q.descending {
		a, b = b, a
	}
	switch {
	case !q.alpha && a.score != b.score:
		return cmp.Compare(a.score, b.score)
	case !q.alpha:
		return bytes.Compare(a.element, b.element)
	case a.text == nil && b.text != nil:
		return -1
	case a.text != nil && b.text == nil:
		return 1
	}
	return bytes.Compare(a.text, b.text)
}
