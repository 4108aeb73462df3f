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

func sortCommands() []engine.Command {
	const categories = engine.InSet | engine.InSortedSet | engine.InList | engine.InDangerous
	const syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC | DESC] [ALPHA]"
	reads := engine.Key(1, ro|accesses).And(engine.Key(0, ro|accesses))
	return []engine.Command{
		{
			Name: "sort", Arity: -2, Flags: write | denyOOM, ACL: categories, Keys: reads.And(engine.Key(0, ow|updates)),
			FindKeys: sortKeys, Needs: engine.Everything, Run: sortCollection,
			Syntax: syntax + " [STORE destination]", Summary: "Returns or stores the elements of a list, set or sorted set in order.",
		},
		{
			Name: "sort_ro", Arity: -2, Flags: readOnly, ACL: categories, Keys: reads, Needs: engine.Everything, Run: sortCollection,
			Syntax: syntax, Summary: "Is SORT without STORE.",
		},
	}
}

func sortKeys(dst []engine.KeyRef, args [][]byte) []engine.KeyRef {
	dst = append(dst, engine.KeyRef{Index: 1, Flags: ro | accesses})
	storeAt := 0
	for i := 2; i < len(args)-1; i++ {
		switch arg := args[i]; {
		case engine.Is(arg, "limit"):
			i += 2
		case engine.Is(arg, "by") || engine.Is(arg, "get"):
			i++
		case engine.Is(arg, "store"):
			i++
			storeAt = i
		}
	}
	if storeAt > 0 {
		dst = append(dst, engine.KeyRef{Index: storeAt, Flags: ow | updates})
	}
	return dst
}

type sortQuery struct {
	by            *sortPattern
	gets          []*sortPattern
	offset, count int64
	storeAt       int // the argument that names the destination, or 0
	unsorted      bool
	descending    bool
	alpha         bool
}

func parseSort(c *Call) (q sortQuery, err error) {
	q.count = -1
	for i := 2; i < len(c.Args) && err == nil; i++ {
		switch left := len(c.Args) - i - 1; {
		case c.Is(i, "asc") || c.Is(i, "desc"):
			q.descending = c.Is(i, "desc")
		case c.Is(i, "alpha"):
			q.alpha = true
		case c.Is(i, "limit") && left >= 2:
			if q.offset, err = c.Int(i + 1); err == nil {
				q.count, err = c.Int(i + 2)
			}
			i += 2
		case c.Is(i, "store") && left >= 1 && c.Command.Flags&write != 0:
			i++
			q.storeAt = i
		case c.Is(i, "by") && left >= 1:
			i++
			if q.by = parseSortPattern(c.Args[i]); q.by.namesKey {
				err = checkSortLookups(c, "BY")
			} else {
				q.unsorted = true
			}
		case c.Is(i, "get") && left >= 1:
			i++
			q.gets, err = append(q.gets, parseSortPattern(c.Args[i])), checkSortLookups(c, "GET")
		default:
			err = engine.ErrSyntax
		}
	}
	return q, err
}

// limit returns which of so many elements LIMIT selects.
func (q *sortQuery) limit(length int) (start, n int) {
	start = int(min(max(q.offset, 0), int64(length)))
	if q.count < 0 {
		return start, length - start
	}
	return start, min(int(q.count), length-start)
}

type sortItem struct {
	element []byte
	text    []byte // what ALPHA compares; nil comes first
	score   float64
}

func sortCollection(c *Call) error {
	q, err := parseSort(c)
	if err != nil {
		return err
	}
	v, err := readSortSource(c)
	if err != nil {
		return err
	}
	// Replicas and logs must get the same result, whatever the set's inner order.
	if q.unsorted && v.Type == value.TypeSet && (q.storeAt > 0 || c.InScript) {
		q.unsorted, q.alpha, q.by = false, true, nil
	}
	items, err := q.selection(c, v)
	if err != nil {
		return err
	}
	if len(q.gets) == 0 {
		q.gets = []*sortPattern{{itself: true}}
	}
	if q.storeAt > 0 {
		return q.store(c, items)
	}
	c.Reply.Array(len(items) * len(q.gets))
	return q.output(c, items, func(text []byte, found bool) {
		if found {
			c.Reply.Bulk(text)
		} else {
			c.Reply.Null()
		}
	})
}

// readSortSource returns the collection to sort, of type None if there is none.
func readSortSource(c *Call) (*value.Value, error) {
	key := c.Args[1]
	v, err := c.Read(key, value.None)
	switch {
	case v == nil:
		return &value.Value{}, err
	case v.Type != value.TypeList && v.Type != value.TypeSet && v.Type != value.TypeZSet:
		return nil, engine.ErrWrongType
	case v.Encoding != value.Listpack:
		return v, nil
	}
	// Redis leaves a sorted set that it has sorted in the skiplist encoding.
	if v, err = c.Write(key, value.TypeZSet); v == nil {
		return &value.Value{}, err
	}
	*v = value.AsZSet(v, c.Env()).Copy(0, v.Len())
	c.Converted(key)
	return v, nil
}

// selection returns the elements to output, in order.
func (q *sortQuery) selection(c *Call, v *value.Value) ([]sortItem, error) {
	start, n := q.limit(v.Len())
	if q.unsorted {
		reverse := q.descending && v.Type != value.TypeSet
		if reverse {
			start = v.Len() - start - n
		}
		items, err := copySortItems(c, v, start, n)
		if reverse {
			slices.Reverse(items)
		}
		return items, err
	}
	items, err := copySortItems(c, v, 0, v.Len())
	for i := 0; i < len(items) && err == nil; i++ {
		err = q.weigh(c, &items[i])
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

// copySortItems copies n elements from a position on, in the collection's order.
func copySortItems(c *Call, v *value.Value, start, n int) (items []sortItem, err error) {
	const blockSize = 16 << 10
	items = make([]sortItem, 0, n)
	block := []byte{}
	add := func(element []byte) {
		if len(element) > cap(block)-len(block) {
			block = make([]byte, 0, max(len(element), min(2*cap(block)+256, blockSize)))
		}
		block = append(block, element...)
		items = append(items, sortItem{element: block[len(block)-len(element):]})
	}
	var scratch [20]byte
	switch v.Type {
	case value.TypeList:
		err = value.AsList(v, c.Env()).Range(start, n, func(node value.ListNode) {
			for e := range node.Elements {
				add(e.Bytes(scratch[:]))
			}
		})
	case value.TypeZSet:
		for cursor := value.AsZSet(v, c.Env()).Walk(start, start+n, false); cursor.Next(); {
			add(cursor.Member())
		}
	case value.TypeSet:
		for e := range value.AsSet(v, c.Env()).Members {
			if start--; start < 0 && len(items) < n {
				add(e.Bytes(scratch[:]))
			}
		}
	default:
	}
	return items, err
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

// output calls emit with each GET of each item.
func (q *sortQuery) output(c *Call, items []sortItem, emit func(text []byte, found bool)) error {
	for _, item := range items {
		for _, pattern := range q.gets {
			text, found, err := pattern.lookUp(c, item.element)
			if err != nil {
				return err
			}
			emit(text, found)
		}
	}
	return nil
}

func (q *sortQuery) store(c *Call, items []sortItem) error {
	var result value.Value
	value.InitList(&result)
	list := value.AsList(&result, c.Env())
	if err := q.output(c, items, func(text []byte, _ bool) { list.Push(value.Tail, text) }); err != nil {
		result.Release()
		return err
	}
	c.Reply.Count(list.Len())
	c.Dirty(list.Len() - 1)
	c.Store(c.Args[q.storeAt], &result, "sortstore")
	return nil
}
