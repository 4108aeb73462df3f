package command

import (
	"math"

	"redrock/internal/listpack"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// noValue stands for a missing key where it reads as empty. It is never written.
var noValue value.Value

// lengthOf is the handler of STRLEN and its kin, which read no disk.
func lengthOf(typ value.Type) func(*Call) error {
	return func(c *Call) error {
		n, err := c.Len(c.Args[1], typ)
		c.Reply.Count(n)
		return err
	}
}

// readCollection returns the set, hash or sorted set under a key, which is empty
// if there is none. Even a read converts a hash that hash-max-rock-entries has
// caught up with.
func readCollection(c *Call, key []byte, typ value.Type) (value.Collection, error) {
	v, err := c.Read(key, typ)
	if v != nil && typ == value.TypeHash && value.AsHash(v, c.Env()).Outgrown(0) {
		v, err = refitHash(c, 0)
	}
	if v == nil {
		v = &noValue
	}
	return value.AsCollection(v, c.Env()), err
}

// namesNeed is the Needs of a command that looks up every step-th argument after
// the key, up to so many, and needs no value that has a part of its own.
func namesNeed(typ value.Type, step, most int) func(*engine.Plan) {
	return func(p *engine.Plan) {
		items, more := p.Paged(p.Args[1], typ)
		for i := 2; more && i < len(p.Args) && (i-2)/step < most; i += step {
			more = wantName(p, items, p.Args[i])
		}
	}
}

// anyNumber, as a limit, is none.
const anyNumber = math.MaxInt

// wantName asks for the page of a name, and reports whether more may be asked for.
func wantName(p *engine.Plan, items value.Collection, name []byte) bool {
	page, err := items.PageOf(name)
	return err != nil || page == 0 || p.Part(page)
}

// replyElement writes an element of a collection as a string.
func replyElement(w *resp.Writer, e listpack.Element) {
	if e.IsInt {
		w.BulkInt(e.Int)
	} else {
		w.Bulk(e.Text)
	}
}

// elementsChanged reports a change to n elements, unless n is 0.
func elementsChanged(c *Call, key []byte, n int, event string) {
	if n > 0 {
		c.Changed(key, event)
		c.Dirty(n - 1)
	}
}

// changeEach applies a change to each argument after the key, to all or to none,
// and replies with the number that took effect.
func changeEach(c *Call, items value.Collection, event string, change func(arg []byte) (bool, error)) error {
	changed := 0
	err := items.ChangeEach(len(c.Args)-2, func(i int) error {
		took, err := change(c.Args[2+i])
		if took {
			changed++
		}
		return err
	})
	if err == nil {
		elementsChanged(c, c.Args[1], changed, event)
		c.Reply.Count(changed)
	}
	return err
}

// memberReply writes what a collection says of one name.
type memberReply func(c *Call, items value.Collection, name []byte) error

// replyForMember replies for the argument after the key.
func replyForMember(c *Call, typ value.Type, reply memberReply) error {
	items, err := readCollection(c, c.Args[1], typ)
	if err != nil {
		return err
	}
	return reply(c, items, c.Args[2])
}

// replyForMembers replies with an element for each argument after the key.
func replyForMembers(c *Call, typ value.Type, reply memberReply) error {
	items, err := readCollection(c, c.Args[1], typ)
	c.Reply.Array(len(c.Args) - 2)
	for i := 2; i < len(c.Args) && err == nil; i++ {
		err = reply(c, items, c.Args[i])
	}
	return err
}
