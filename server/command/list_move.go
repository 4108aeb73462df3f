package command

import (
	"bytes"

	"redrock/internal/listpack"
	"redrock/internal/value"
	"redrock/server/engine"
)

// listMove is the arguments of LMOVE, RPOPLPUSH and their blocking forms.
type listMove struct {
	source, destination []byte
	from, to            value.ListEnd
}

func parseListMove(args [][]byte) (move listMove, err error) {
	move = listMove{args[1], args[2], value.Tail, value.Head}
	if namesEnds := len(args) > 4; !namesEnds {
		return move, nil
	}
	if move.from, err = parseListEnd(args[3]); err == nil {
		move.to, err = parseListEnd(args[4])
	}
	return move, err
}

// try replies with the element that it moved, and reports whether there was one.
func (m listMove) try(c *Call) (moved bool, err error) {
	source, exists, err := writeList(c, m.source)
	if !exists {
		return false, err
	}
	v, err := c.WriteOrNew(m.destination, value.TypeList)
	if err != nil {
		return false, err
	}
	var scratch [256]byte
	var element []byte // a copy, as the two lists may be one
	err = popElements(c, source, m.from, 1, func(e listpack.Element) { element = append(scratch[:0], e.Bytes(scratch[:])...) })
	if err != nil {
		return false, err
	}
	if v.Type == value.None {
		value.InitList(v)
	}
	value.AsList(v, c.Env()).Push(m.to, element)
	c.Changed(m.destination, pushEvents[m.to])
	c.Changed(m.source, listPopEvents[m.from])
	c.Uncount()
	c.Reply.Bulk(element)
	return true, nil
}

func lmove(c *Call) error {
	move, err := parseListMove(c.Args)
	if err != nil {
		return err
	}
	moved, err := move.try(c)
	if !moved {
		c.Reply.Null()
	}
	return err
}

// blockingListMove returns the handler of a move that is propagated as the
// named command, which has the same arguments less the timeout.
func blockingListMove(name string) func(*Call) error {
	word := []byte(name)
	return func(c *Call) error {
		move, err := parseListMove(c.Args)
		if err != nil {
			return err
		}
		last := len(c.Args) - 1
		deadline, err := c.TimeoutSeconds(last)
		if err != nil {
			return err
		}
		switch moved, err := move.try(c); {
		case err != nil:
			return err
		case moved && c.Propagating():
			args := append([][]byte{word}, c.Args[1:last]...)
			for i := 3; i < len(args) && c.ReadyKey != nil; i++ {
				args[i] = bytes.ToLower(args[i]) // as Redis spells the ends for a woken client
			}
			c.Propagate(args...)
		case !moved && c.CanWait():
			return c.Block(engine.Wait{Keys: c.Args[1:2], Type: value.TypeList, Deadline: deadline})
		case !moved:
			c.Reply.Null()
		}
		return nil
	}
}

func lmoveNeeds(p *engine.Plan) {
	move, err := parseListMove(p.Args)
	if err != nil {
		return
	}
	planPop(p, p.Args[1:2], move.from, 1)
	var v value.Value
	if list, parted := planList(p, move.destination, &v); parted {
		list.PushParts(move.to, nil, p.Part)
	}
}
