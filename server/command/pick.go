package command

import (
	"iter"
	"math"
	"math/rand/v2"

	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// A negative count asks for a reply that the size of the data does not bound.
const (
	maxRepeatedBytes = 64 << 20
	maxRepeats       = maxRepeatedBytes / len("$0\r\n\r\n")

	errTooManyRepeats engine.Error = "ERR value is out of range, the reply to a negative count may not exceed 64 MB"

	// plannedPicks is the most picks whose pages are loaded ahead. More are streamed.
	plannedPicks = 256
)

// picker is SRANDMEMBER, HRANDFIELD or ZRANDMEMBER.
type picker struct {
	typ    value.Type
	option string // that asks for values or scores too
}

var (
	randomMembers  = picker{typ: value.TypeSet}
	randomFields   = picker{value.TypeHash, "withvalues"}
	randomZMembers = picker{value.TypeZSet, "withscores"}
)

// picks is what one such command asks for.
type picks struct {
	count   int
	bare    bool // there is no count, and the reply is no array
	repeats bool // the count was negative
	paired  bool // with values or scores
	dice    rand.PCG
}

func (k picker) parse(c *Call) (picks, error) {
	if len(c.Args) == 2 {
		return picks{count: 1, bare: true}, nil
	}
	if len(c.Args) > 3 && k.option == "" {
		return picks{}, engine.ErrSyntax
	}
	count, err := c.IntIn(2, -math.MaxInt64, math.MaxInt64, nil)
	p := picks{count: int(max(count, -count)), repeats: count < 0, paired: c.Is(3, k.option)}
	switch {
	case err != nil:
	case len(c.Args) > 4 || len(c.Args) == 4 && !p.paired:
		err = engine.ErrSyntax
	case p.paired && p.count > math.MaxInt64/2:
		err = engine.Error("ERR value is out of range")
	}
	return p, err
}

// of returns how many picks a collection of some length gives.
func (p *picks) of(length int) int {
	if p.repeats && length > 0 {
		return p.count
	}
	return min(p.count, length)
}

// positions yields the picks. A count that covers the collection gives it in order.
func (p *picks) positions(length int) iter.Seq[int] {
	return func(yield func(int) bool) {
		dice, n := p.dice, p.of(length)
		moved := map[int]int{} // a shuffle that stores only what it has displaced
		for i := range n {
			at := i
			if p.repeats || n == 1 {
				at = roll(&dice, length)
			} else if n < length {
				swap := i + roll(&dice, length-i)
				at, moved[swap] = swap+moved[swap], i+moved[i]-swap
				delete(moved, i)
			}
			if !yield(at) {
				return
			}
		}
	}
}

// roll returns a number below n. The same dice give nearly the same for a near
// n, so a plan still finds the page after earlier commands have changed the length.
func roll(dice *rand.PCG, n int) int { return int(float64(dice.Uint64()>>12) / (1 << 52) * float64(n)) }

// zrankOf turns a position into a rank: Redis lists a whole set from the highest down.
func zrankOf(items value.Collection, position int) int { return items.Len() - 1 - position }

func (k picker) needs(p *engine.Plan) {
	items, ok := p.Paged(p.Args[1], k.typ)
	picks, err := k.parse(p.Arguments())
	if !ok || err != nil || picks.of(items.Len()) > plannedPicks {
		return
	}
	picks.dice = p.Dice()
	for i := range picks.positions(items.Len()) {
		parts := items.Parts(i, i+1, picks.paired)
		if k.typ == value.TypeZSet {
			parts = items.ZSet().RankParts(zrankOf(items, i), zrankOf(items, i)+1)
		}
		wantParts(p, parts)
	}
}

func (k picker) run(c *Call) error {
	picks, err := k.parse(c)
	if err != nil {
		return err
	}
	items, err := readCollection(c, c.Args[1], k.typ)
	picks.dice = c.Dice()
	switch n := picks.of(items.Len()); {
	case err != nil:
		return err
	case picks.bare && n == 0:
		c.Reply.Null()
		return nil
	case n > maxRepeats && picks.repeats && c.Engine.Config.ClientOutputBufferLimit.Normal.Hard == 0:
		// Where the client has an output limit, that ends the reply, as in Redis.
		return errTooManyRepeats
	case items.Paged() && n > plannedPicks && c.CanStream() && picks.mayStream(c, items):
		return picks.stream(c, items)
	}
	start := c.Reply.Len()
	writeErr := picks.write(items, c.Reply, func() bool {
		if picks.repeats && c.Reply.Len()-start > maxRepeatedBytes {
			err = errTooManyRepeats
		}
		return err == nil && !c.Client.OverOutputLimit()
	})
	if writeErr != nil || c.Client.OverOutputLimit() {
		return writeErr
	}
	return err
}

// mayStream leaves out repeats that could pass their limit, as a reply that has
// begun to leave cannot be refused. Those of a hash that is ByField have no limit.
func (p *picks) mayStream(c *Call, items value.Collection) bool {
	if !p.repeats || p.count <= maxRepeats && p.paired && items.Hash().ByField() {
		return true
	}
	const margin = 4 // for framing, and for picks that are longer than the mean
	gauge := partGauge{c.Env().Parts, maxRepeatedBytes / margin / p.count * items.Len()}
	items.Parts(0, items.Len(), p.paired)(gauge.add)
	return !gauge.long()
}

func (p picks) stream(c *Call, items value.Collection) error {
	return streamFrom(c, items, func(items value.Collection, w *resp.Writer) error {
		return p.write(items, w, func() bool { return true })
	})
}

// write asks goOn after each pick.
func (p *picks) write(items value.Collection, w *resp.Writer, goOn func() bool) (err error) {
	form, n := itemForm{names: true, values: p.paired, nested: p.paired && w.RESP3}, p.of(items.Len())
	if p.paired && !form.nested {
		n *= 2
	}
	at := items.At
	if !p.bare {
		w.Array(n)
		at = items.Indexed()
	}
	for i := range p.positions(items.Len()) {
		if items.Value().Type == value.TypeZSet {
			err = writeRank(w, items.ZSet(), zrankOf(items, i), layoutFor(w, p.paired))
		} else {
			err = form.writeItem(w, items, at, i)
		}
		if err != nil || !goOn() {
			break
		}
	}
	return err
}

func (f itemForm) writeItem(w *resp.Writer, items value.Collection, at func(int) (value.Item, error), i int) error {
	item, err := at(i)
	if err == nil && f.values {
		item.Value, err = items.Read(item)
	}
	if err == nil {
		f.write(w, item.Name, item.Value)
	}
	return err
}

func writeRank(w *resp.Writer, set value.ZSet, rank int, layout zlayout) error {
	member, score, err := set.AtRank(rank)
	if err == nil {
		layout.add(w, member, score)
	}
	return err
}
