package command

import (
	"slices"

	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

func sortCommands() []engine.Command {
	const categories = engine.InSet | engine.InSortedSet | engine.InList | engine.InDangerous
	reads := engine.Key(1, ro|accesses).And(engine.Key(0, ro|accesses))
	return []engine.Command{
		{
			Name: "sort", Arity: -2, Flags: write | denyOOM, ACL: categories, Keys: reads.And(engine.Key(0, ow|updates)),
			FindKeys: sortKeys, Needs: sortNeeds, Run: sortCollection,
			Summary: "Returns or stores the elements of a list, set or sorted set in order.",
		},
		{
			Name: "sort_ro", Arity: -2, Flags: readOnly, ACL: categories, Keys: reads, Needs: sortNeeds, Run: sortCollection,
			Summary: "Is SORT without STORE.",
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
	if sortIsStreamed(c.Args, v, c.Env()) && c.CanStream() {
		return q.stream(c, v)
	}
	items, err := q.selection(c, v.Len(), v.Type, sortElements(v, c.Env()))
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

// sortIsStreamed reports whether the command is about a long list and no other
// key, so that it can do without the lock.
func sortIsStreamed(args [][]byte, v *value.Value, env *value.Env) bool {
	namesKeys := func(arg []byte) bool { return engine.Is(arg, "by") || engine.Is(arg, "get") || engine.Is(arg, "store") }
	return v.Type == value.TypeList && !slices.ContainsFunc(args[2:], namesKeys) &&
		listRangeIsLong(value.AsList(v, env), env.Parts, 0, v.Len())
}

func sortNeeds(p *engine.Plan) {
	if v, _ := p.Load(p.Args[1]); p.Client.InMulti() || !sortIsStreamed(p.Args, &v, &p.Engine.Env) {
		engine.Everything(p)
	}
}

func (q sortQuery) stream(c *Call, list *value.Value) error {
	return streamValue(c, list, func(list *value.Value, parts part.Source, w *resp.Writer) error {
		var spelling value.Spelling
		items, err := q.selection(nil, list.Len(), value.TypeList, func(_, _ int, each func([]byte)) error {
			return value.WalkList(list, parts, 0, list.Len(), func(node value.ListNode) error {
				for e := range node.Elements {
					each(spelling.Of(e))
				}
				return nil
			})
		})
		w.Array(len(items))
		for i := 0; i < len(items) && err == nil; i++ {
			w.Bulk(items[i].element)
			err = keepPace(parts, w)
		}
		return err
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
	value.AsZSet(v, c.Env()).Unpack()
	c.Converted(key)
	return v, nil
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
	err := q.output(c, items, func(text []byte, _ bool) {
		list.Push(value.Tail, text)
		c.CloseValues()
		c.Engine.Tier.MakeRoom()
	})
	if err != nil {
		result.Release()
		return err
	}
	c.Reply.Count(list.Len())
	c.Dirty(list.Len() - 1)
	c.Store(c.Args[q.storeAt], &result, "sortstore")
	return nil
}
