package command

import (
	"redrock/internal/listpack"
	"redrock/internal/resp"
	"redrock/internal/value"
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

// changeEach applies a change to each argument after the key, and replies with
// the number that took effect.
func changeEach(c *Call, event string, change func(arg []byte) bool) {
	changed := 0
	for _, arg := range c.Args[2:] {
		if change(arg) {
			changed++
		}
	}
	elementsChanged(c, c.Args[1], changed, event)
	c.Reply.Count(changed)
}
