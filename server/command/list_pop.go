package command

import (
	"strconv"

	"redrock/internal/listpack"
	"redrock/internal/number"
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
	for len(keys) > 1 && !p.Has(keys[0]) {
		keys = keys[1:]
	}
	var v value.Value
	if list, parted := planList(p, keys[0], &v); parted {
		list.PopParts(end, min(count, list.Len()), p.Part)
	}
}

// popToReply takes n elements, at least one, and adds them to the reply. It is
// never streamed: a read that failed after the pop would lose them.
func popToReply(c *Call, key []byte, list value.List, end value.ListEnd, n int) error {
	err := popElements(c, list, end, n, func(e listpack.Element) { replyElement(c.Reply, e) })
	if err == nil {
		elementsChanged(c, key, n, listPopEvents[end])
	}
	return err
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
	count = min(count, list.Len())
	if c.Reply.Array(count); count == 0 {
		return nil
	}
	return popToReply(c, c.Args[1], list, end, count)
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
	n := min(max(pop.count, 1), list.Len())
	c.Reply.Array(2)
	c.Reply.Bulk(key)
	if pop.count > 0 {
		c.Reply.Array(n)
	}
	if err := popToReply(c, key, list, pop.end, n); err != nil || !c.Propagating() {
		return err
	}
	if pop.count > 0 {
		c.Propagate(listPopWords[pop.end], key, strconv.AppendInt(nil, int64(n), 10))
	} else {
		c.Propagate(listPopWords[pop.end], key)
	}
	return nil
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
