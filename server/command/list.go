package command

import (
	"redrock/internal/listpack"
	"redrock/internal/number"
	"redrock/internal/part"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

var pushEvents = [...]string{value.Head: "lpush", value.Tail: "rpush"}

// writeList opens a list to be changed. There is none after an error.
func writeList(c *Call, key []byte) (list value.List, exists bool, err error) {
	v, err := c.Write(key, value.TypeList)
	return value.AsList(v, c.Env()), v != nil, err
}

// planList loads a key into v and reports whether it is a list in parts, which
// may need loading too.
func planList(p *engine.Plan, key []byte, v *value.Value) (list value.List, parted bool) {
	*v, _ = p.Load(key)
	return value.AsList(v, &p.Engine.Env), v.Type == value.TypeList && v.Object != nil
}

func replyListNode(w *resp.Writer, node value.ListNode) {
	for at := 0; at < len(node.Data); {
		var e listpack.Element
		e, at = listpack.Pack(node.Data).Get(at)
		replyElement(w, e)
	}
}

func push(end value.ListEnd, creates bool) func(*Call) error {
	return func(c *Call) error {
		key, elements := c.Args[1], c.Args[2:]
		v, err := c.WriteOrNew(key, value.TypeList)
		if err != nil || v.Type == value.None && !creates {
			c.Reply.Count(0)
			return err
		}
		if v.Type == value.None {
			value.InitList(v)
		}
		list := value.AsList(v, c.Env())
		for _, element := range elements {
			list.Push(end, element)
		}
		c.Reply.Count(list.Len())
		elementsChanged(c, key, len(elements), pushEvents[end])
		return nil
	}
}

func pushNeeds(end value.ListEnd) func(*engine.Plan) {
	return func(p *engine.Plan) {
		var v value.Value
		if list, parted := planList(p, p.Args[1], &v); parted {
			list.PushParts(end, p.Args[2], p.Part)
		}
	}
}

// listPosition turns an index, which counts from the tail if it is negative,
// into a position, and reports whether that lies inside the list.
func listPosition(index int64, length int) (int, bool) {
	if index < 0 {
		index += int64(length)
	}
	return int(index), index >= 0 && index < int64(length)
}

func listIndexNeeds(p *engine.Plan) {
	var v value.Value
	if list, parted := planList(p, p.Args[1], &v); parted {
		index, _ := number.ParseInt(p.Args[2])
		if at, inside := listPosition(index, list.Len()); inside {
			list.RangeParts(value.Head, at, 1, p.Part)
		}
	}
}

func lindex(c *Call) error {
	v, err := c.Read(c.Args[1], value.TypeList)
	if v == nil {
		c.Reply.Null()
		return err
	}
	index, err := c.Int(2)
	at, inside := listPosition(index, v.Len())
	if err != nil || !inside {
		c.Reply.Null()
		return err
	}
	e, err := value.AsList(v, c.Env()).Index(at)
	replyElement(c.Reply, e)
	return err
}

func lset(c *Call) error {
	list, exists, err := writeList(c, c.Args[1])
	if err != nil {
		return err
	}
	if !exists {
		return engine.ErrNoSuchKey
	}
	index, err := c.Int(2)
	if err != nil {
		return err
	}
	at, inside := listPosition(index, list.Len())
	if !inside {
		return engine.ErrOutOfRange
	}
	if err := list.Set(at, c.Args[3]); err != nil {
		return err
	}
	c.Changed(c.Args[1], "lset")
	c.Reply.OK()
	return nil
}

// listRange is the two indexes of LRANGE and LTRIM.
type listRange struct{ first, last int64 }

func parseListRange(args [][]byte) (listRange, error) {
	first, firstOK := number.ParseInt(args[2])
	last, lastOK := number.ParseInt(args[3])
	if !firstOK || !lastOK {
		return listRange{}, engine.ErrNotInteger
	}
	return listRange{first, last}, nil
}

// within returns the part of the range that a list has.
func (r listRange) within(length int) (start, n int) {
	first, _ := listPosition(r.first, length)
	last, _ := listPosition(r.last, length)
	first, last = max(first, 0), min(last, length-1)
	if first > last {
		return 0, 0
	}
	return first, last - first + 1
}

func listRangeIsLong(list value.List, parts *part.Pool, start, n int) bool {
	gauge := partGauge{parts, engine.StreamSize}
	list.RangeParts(value.Head, start, n, gauge.add)
	return gauge.long()
}

func lrange(c *Call) error {
	r, err := parseListRange(c.Args)
	if err != nil {
		return err
	}
	v, err := c.Read(c.Args[1], value.TypeList)
	if v == nil {
		c.Reply.Array(0)
		return err
	}
	list := value.AsList(v, c.Env())
	start, n := r.within(list.Len())
	if listRangeIsLong(list, c.Env().Parts, start, n) {
		return streamValue(c, v, func(v *value.Value, parts part.Source, w *resp.Writer) error {
			w.Array(n)
			return value.WalkList(v, parts, start, n, func(node value.ListNode) error {
				replyListNode(w, node)
				return nil
			})
		})
	}
	c.Reply.Array(n)
	return list.Range(start, n, func(node value.ListNode) { replyListNode(c.Reply, node) })
}

func lrangeNeeds(p *engine.Plan) {
	var v value.Value
	list, parted := planList(p, p.Args[1], &v)
	if r, err := parseListRange(p.Args); parted && err == nil {
		if start, n := r.within(list.Len()); !listRangeIsLong(list, p.Engine.Env.Parts, start, n) {
			list.RangeParts(value.Head, start, n, p.Part)
		}
	}
}

func ltrim(c *Call) error {
	r, err := parseListRange(c.Args)
	if err != nil {
		return err
	}
	c.Reply.OK()
	list, exists, err := writeList(c, c.Args[1])
	if !exists {
		return err
	}
	length := list.Len()
	start, n := r.within(length)
	if err := list.Trim(start, n); err != nil {
		return err
	}
	// A trim that drops nothing still breaks a WATCH and sends its event.
	c.Changed(c.Args[1], "ltrim")
	c.Uncount()
	if c.Dirty(length - n); n == length {
		c.Propagate()
	}
	return nil
}

func ltrimNeeds(p *engine.Plan) {
	var v value.Value
	list, parted := planList(p, p.Args[1], &v)
	if r, err := parseListRange(p.Args); parted && err == nil {
		start, n := r.within(list.Len())
		list.TrimParts(start, n, p.Part)
	}
}
