package command

import (
	"iter"
	"math"
	"math/rand/v2"

	"redrock/server/engine"
)

// A negative count asks for a reply that the size of the data does not bound.
const (
	maxRepeatedBytes = 64 << 20
	maxRepeats       = maxRepeatedBytes / len("$0\r\n\r\n")

	errTooManyRepeats engine.Error = "ERR value is out of range, the reply to a negative count may not exceed 64 MB"
)

// picks is what SRANDMEMBER, HRANDFIELD or ZRANDMEMBER asks for with a count.
type picks struct {
	count   int
	repeats bool // the count was negative
	paired  bool // with values or scores
}

// parsePicks reads the count, and the option that may follow it.
func parsePicks(c *Call, option string) (picks, error) {
	count, err := c.IntIn(2, -math.MaxInt64, math.MaxInt64, nil)
	p := picks{count: int(max(count, -count)), repeats: count < 0, paired: c.Is(3, option)}
	switch {
	case err != nil:
	case len(c.Args) > 4 || len(c.Args) == 4 && !p.paired:
		err = engine.ErrSyntax
	case p.paired && p.count > math.MaxInt64/2:
		err = engine.Error("ERR value is out of range")
	}
	return p, err
}

// from returns how many picks a collection of some length gives, and their
// positions. A count that covers the collection gives it in order.
func (p picks) from(length int) (n int, positions iter.Seq[int]) {
	if n = min(p.count, length); p.repeats && length > 0 {
		n = p.count
	}
	return n, func(yield func(int) bool) {
		moved := map[int]int{} // a shuffle that stores only what it has displaced
		for i := range n {
			at := i
			if p.repeats {
				at = rand.IntN(length)
			} else if n < length {
				swap := i + rand.IntN(length-i)
				at, moved[swap] = swap+moved[swap], i+moved[i]-swap
				delete(moved, i)
			}
			if !yield(at) {
				return
			}
		}
	}
}

// elements is the length of the array of n picks.
func (p picks) elements(n int, nested bool) int {
	if p.paired && !nested {
		return 2 * n
	}
	return n
}

// reply writes the picks from a collection of some length. Each is written by
// item: one element, or two if they are paired.
func (p picks) reply(c *Call, length int, item func(i int) error) error {
	n, positions := p.from(length)
	// Where the client has an output limit, that ends the reply, as in Redis.
	if p.repeats && n > maxRepeats && c.Engine.Config.ClientOutputBufferLimit.Normal.Hard == 0 {
		return errTooManyRepeats
	}
	start, nested := c.Reply.Len(), p.paired && c.Reply.RESP3
	c.Reply.Array(p.elements(n, nested))
	for i := range positions {
		if nested {
			c.Reply.Array(2)
		}
		if err := item(i); err != nil || c.Client.OverOutputLimit() {
			return err
		}
		if p.repeats && c.Reply.Len()-start > maxRepeatedBytes {
			return errTooManyRepeats
		}
	}
	return nil
}
