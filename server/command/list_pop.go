package command

import (
	"bytes"
	"strconv"

	"redrock/internal/listpack"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

var (
	listPopEvents = [...]string{value.Head: "lpop", value.Tail: "rpop"}
	listPopWords  = [...][]byte{value.Head: []byte("LPOP"), value.Tail: []byte("RPOP")}
)

func parseListEnd(arg []byte) (value.ListEnd, error) {
	switch {
	case engine.Is(arg, "left"):
		return value.Head, nil
	case engine.Is(arg, "right"):
		return value.Tail, nil
	}
	return value.Head, engine.ErrSyntax
}

// popElements is Pop that also keeps the nodes that planPop loaded ahead. A
// command that had no plan of its own would have to read them in place.
func popElements(c *Call, list value.List, end value.ListEnd, n int, each func(listpack.Element)) error {
	if c.CanWait() && c.ReadyKey == nil {
		list.WarmEnd(end)
	}
	return list.Pop(end, n, each)
}

// planPop names what it takes to pop from the first of the keys that exists.
func planPop(p *engine.Plan, keys [][]byte, end value.ListEnd, count int) {
	for _, key := range keys {
		var v value.Value
		if list, parted := planList(p, key, &v); parted {
			if n := min(count, list.Len()); popIsLong(list, p.Engine.Env.Parts, end, n) && !p.Client.InMulti() {
				start, rest := afterPop(list, end, n)
				list.TrimParts(start, rest, p.Part)
			} else {
				list.PopParts(end, n, p.Part)
			}
		}
		if v.Type != value.None {
			return
		}
	}
}

// popToReply takes n elements, at least one, and adds them to the reply.
func popToReply(c *Call, key []byte, list value.List, end value.ListEnd, n int) error {
	err := popElements(c, list, end, n, func(e listpack.Element) { replyElement(c.Reply, e) })
	if err == nil {
		elementsChanged(c, key, n, listPopEvents[end])
	}
	return err
}

func popIsLong(list value.List, parts *value.Parts, end value.ListEnd, n int) bool {
	gauge := partGauge{parts, engine.WriteStreamSize}
	if n > 1 {
		list.RangeParts(end, 0, n, gauge.add)
	}
	return gauge.long()
}

// afterPop returns the run of elements that a pop leaves.
func afterPop(list value.List, end value.ListEnd, n int) (start, rest int) {
	if end == value.Head {
		start = n
	}
	return start, list.Len() - n
}

// popArray takes n elements, at least one, and replies with an array of them.
// If named, that comes in a pair after the key.
func popArray(c *Call, key []byte, list value.List, end value.ListEnd, n int, named bool) error {
	if !popIsLong(list, c.Env().Parts, end, n) || !c.CanStream() {
		beginPopArray(c.Reply, key, n, named)
		return popToReply(c, key, list, end, n)
	}
	excerpt, name := list.Excerpt(end, 0, n), bytes.Clone(key)
	if err := list.Trim(afterPop(list, end, n)); err != nil {
		excerpt.Release()
		return err
	}
	elementsChanged(c, key, n, listPopEvents[end])
	return c.StreamExcerpts(func(parts value.PartSource, w *resp.Writer) error {
		beginPopArray(w, name, n, named)
		return excerpt.Walk(parts, end, func(e listpack.Element) { replyElement(w, e) })
	}, excerpt)
}

func beginPopArray(w *resp.Writer, key []byte, n int, named bool) {
	if named {
		w.Array(2)
		w.Bulk(key)
	}
	w.Array(n)
}

func listPop(end value.ListEnd) func(*Call) error {
	return func(c *Call) error {
		if len(c.Args) > 2 {
			return listPopCount(c, end)
		}
		list, exists, err := writeList(c, c.Args[1])
		if !exists {
			c.Reply.Null()
			return err
		}
		return popToReply(c, c.Args[1], list, end, 1)
	}
}

func listPopCount(c *Call, end value.ListEnd) error {
	if len(c.Args) > 3 {
		return c.WrongArity()
	}
	count, err := c.Count(2)
	if err != nil {
		return err
	}
	list, exists, err := writeList(c, c.Args[1])
	if !exists {
		c.Reply.NullArray()
		return err
	}
	if count == 0 {
		c.Reply.Array(0)
		return nil
	}
	return popArray(c, c.Args[1], list, end, min(count, list.Len()), false)
}

func listPopNeeds(end value.ListEnd) func(*engine.Plan) {
	return func(p *engine.Plan) {
		count := int64(1)
		if len(p.Args) > 2 {
			count, _ = number.ParseInt(p.Args[2])
		}
		planPop(p, p.Args[1:2], end, int(max(count, 0)))
	}
}

type listMultiPop multiPop[value.ListEnd]

func parseLmpop(args [][]byte) (listMultiPop, error) {
	pop, err := parseMultiPop(args, parseListEnd)
	return listMultiPop(pop), err
}

// try replies with a key and its elements, and reports whether there were any.
func (pop listMultiPop) try(c *Call) (served bool, err error) {
	for _, key := range pop.keys {
		list, exists, err := writeList(c, key)
		if err != nil {
			return false, err
		}
		if exists {
			return true, pop.take(c, key, list)
		}
	}
	return false, nil
}

func (pop listMultiPop) take(c *Call, key []byte, list value.List) error {
	if pop.count == 0 {
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		err := popToReply(c, key, list, pop.end, 1)
		if err == nil && c.Propagating() {
			c.Propagate(listPopWords[pop.end], key)
		}
		return err
	}
	n := min(pop.count, list.Len())
	err := popArray(c, key, list, pop.end, n, true)
	if err == nil && c.Propagating() {
		c.Propagate(listPopWords[pop.end], key, strconv.AppendInt(nil, int64(n), 10))
	}
	return err
}

// orWait is try that blocks until the timeout in an argument.
func (pop listMultiPop) orWait(c *Call, timeoutAt int) error {
	deadline, err := c.TimeoutSeconds(timeoutAt)
	if err != nil {
		return err
	}
	if c.ReadyKey != nil {
		pop.keys = [][]byte{c.ReadyKey}
	}
	if served, err := pop.try(c); served || err != nil {
		return err
	}
	if !c.CanWait() {
		c.Reply.NullArray()
		return nil
	}
	return c.Block(engine.Wait{Keys: pop.keys, Type: value.TypeList, Deadline: deadline})
}

func lmpop(c *Call) error {
	pop, err := parseLmpop(c.Args[1:])
	if err != nil {
		return err
	}
	served, err := pop.try(c)
	if !served {
		c.Reply.NullArray()
	}
	return err
}

func blmpop(c *Call) error {
	pop, err := parseLmpop(c.Args[2:])
	if err != nil {
		return err
	}
	return pop.orWait(c, 1)
}

func lmpopNeeds(numkeysAt int) func(*engine.Plan) {
	return func(p *engine.Plan) {
		if pop, err := parseLmpop(p.Args[numkeysAt:]); err == nil {
			planPop(p, pop.keys, pop.end, pop.count)
		}
	}
}

func blockingListPop(end value.ListEnd) func(*Call) error {
	return func(c *Call) error {
		last := len(c.Args) - 1
		return listMultiPop{keys: c.Args[1:last], end: end}.orWait(c, last)
	}
}

func blockingListPopNeeds(end value.ListEnd) func(*engine.Plan) {
	return func(p *engine.Plan) { planPop(p, p.Args[1:len(p.Args)-1], end, 1) }
}
