package value

import (
	"errors"
	"fmt"
	"math"

	"redrock/internal/listpack"
	"redrock/internal/tree"
)

// A stream node is a listpack in the layout that RDB files use:
//
//	live, dead, n, n master field names, 0
//	flags, ms, seq, n values, size           an entry with the master's fields
//	flags, ms, seq, m, m names and values, size      any other entry
//
// ms and seq are differences from the node's master ID. size counts the
// entry's other elements, so that a node can be walked backwards. A deleted
// entry stays in place, flagged, until its whole node goes.
const (
	streamFlagDeleted    = 1
	streamFlagSameFields = 2

	streamEntryHead = 3 // flags, ms and seq
)

// StreamNode is what stays in memory of a node.
type StreamNode struct {
	Master      StreamID // at or below every live entry, above those of earlier nodes
	First, Last StreamID // of the live entries; meaningless while there is none
	End         StreamID // of the entry added last, live or not
	Live, Dead  uint32
	Bytes       uint32
}

// streamLink is a node in the chain. Its Key is the time of its Master. Its Count
// is 1, so that ranks number the nodes: a node may have no live entry.
type streamLink = tree.Link[StreamNode]

// StreamEntry is one entry in place in its node, valid as long as the node's
// bytes are.
type StreamEntry struct {
	ID     StreamID
	Fields int // how many Next will give

	pack   listpack.Pack
	names  int // offset of the next master field name, or 0 if it has its own
	values int
}

// Next returns the entry's next field and value.
func (e *StreamEntry) Next() (field, value listpack.Element) {
	if e.names != 0 {
		field, e.names = e.pack.Get(e.names)
	} else {
		field, e.values = e.pack.Get(e.values)
	}
	value, e.values = e.pack.Get(e.values)
	return field, value
}

// streamPack reads the entries of a well-formed node by offset.
type streamPack struct {
	listpack.Pack
	master  StreamID
	fields  int // how many master field names there are
	names   int // offset of the first of them
	entries int // offset of the first entry
}

func openStreamPack(data []byte, master StreamID) streamPack {
	p := streamPack{Pack: data, master: master}
	fields, names := p.Get(p.skip(listpack.First, 2))
	p.fields, p.names = int(fields.Int), names
	p.entries = p.skip(names, p.fields+1)
	return p
}

func (p *streamPack) skip(at, elements int) int {
	for range elements {
		at = p.Next(at)
	}
	return at
}

// entry decodes the entry at an offset, and returns the offset of the next.
func (p *streamPack) entry(at int) (e StreamEntry, live bool, next int) {
	flags, at := p.Get(at)
	ms, at := p.Get(at)
	seq, at := p.Get(at)
	e = StreamEntry{
		ID:     StreamID{p.master.Ms + uint64(ms.Int), p.master.Seq + uint64(seq.Int)},
		Fields: p.fields, pack: p.Pack, names: p.names, values: at,
	}
	elements := e.Fields
	if flags.Int&streamFlagSameFields == 0 {
		fields, values := p.Get(at)
		e.Fields, e.names, e.values = int(fields.Int), 0, values
		elements = 2 * e.Fields
	}
	return e, flags.Int&streamFlagDeleted == 0, p.skip(e.values, elements+1)
}

// before returns the offset of the entry that ends at the given one.
func (p *streamPack) before(at int) int {
	at = p.Prev(at)
	size, _ := p.Get(at)
	for range size.Int {
		at = p.Prev(at)
	}
	return at
}

// each yields the live entries with their offsets.
func (p *streamPack) each(reverse bool, yield func(e StreamEntry, at int) bool) {
	if reverse {
		for at := p.End(); at > p.entries; {
			at = p.before(at)
			if e, live, _ := p.entry(at); live && !yield(e, at) {
				return
			}
		}
		return
	}
	for at := p.entries; at < p.End(); {
		e, live, next := p.entry(at)
		if live && !yield(e, at) {
			return
		}
		at = next
	}
}

// find returns the live entry with an ID and its offset, or offset 0.
func (p *streamPack) find(id StreamID) (found StreamEntry, offset int) {
	p.each(false, func(e StreamEntry, at int) bool {
		if e.ID == id {
			found, offset = e, at
		}
		return e.ID.Less(id)
	})
	return found, offset
}

// edge returns the ID of the first or last live entry.
func (p *streamPack) edge(last bool) (id StreamID) {
	p.each(last, func(e StreamEntry, _ int) bool {
		id = e.ID
		return false
	})
	return id
}

// bury flags the entry at an offset as deleted. Later offsets may move.
func (p *streamPack) bury(at int) {
	flags, _ := p.Get(at)
	p.Pack = p.Replace(at, listpack.Int(flags.Int|streamFlagDeleted))
}

func (p *streamPack) hasFields(pairs [][]byte) bool {
	if len(pairs) != 2*p.fields {
		return false
	}
	at := p.names
	for i := 0; i < len(pairs); i += 2 {
		var name listpack.Element
		var digits [intTextMax]byte
		if name, at = p.Get(at); string(name.Bytes(digits[:])) != string(pairs[i]) {
			return false
		}
	}
	return true
}

// newStreamPack starts a node in buf, with the field names of its first entry.
func newStreamPack(buf []byte, pairs [][]byte) []byte {
	zero := listpack.Int(0)
	p := listpack.New(buf).Append(zero).Append(zero).Append(listpack.Int(int64(len(pairs) / 2)))
	for i := 0; i < len(pairs); i += 2 {
		p = p.Append(listpack.Text(pairs[i]))
	}
	return p.Append(zero)
}

// add appends an entry. The caller updates the counts.
func (p *streamPack) add(id StreamID, pairs [][]byte) {
	var room [24]listpack.Element
	elements := append(room[:0], listpack.Int(streamFlagSameFields),
		listpack.Int(int64(id.Ms-p.master.Ms)), listpack.Int(int64(id.Seq-p.master.Seq)))
	from, step := 1, 2
	if !p.hasFields(pairs) {
		elements[0] = listpack.Int(0)
		elements = append(elements, listpack.Int(int64(len(pairs)/2)))
		from, step = 0, 1
	}
	for i := from; i < len(pairs); i += step {
		elements = append(elements, listpack.Text(pairs[i]))
	}
	elements = append(elements, listpack.Int(int64(len(elements))))
	p.Pack = p.Splice(p.End(), p.End(), 0, elements...)
}

// withCounts writes a node's counts into its bytes, which ends the use of p.
func (p *streamPack) withCounts(n *StreamNode) []byte {
	return p.Splice(listpack.First, p.skip(listpack.First, 2), 2,
		listpack.Int(int64(n.Live)), listpack.Int(int64(n.Dead)))
}

// InspectStreamNode checks every byte of a node from outside the server, and
// describes it.
func InspectStreamNode(master StreamID, data []byte) (StreamNode, error) {
	pack, err := listpack.Validate(data)
	if err != nil {
		return StreamNode{}, err
	}
	check := streamNodeCheck{pack: pack, at: listpack.First}
	live, dead, fields := check.count(), check.count(), check.count()
	check.skip(fields)
	if check.integer() != 0 || check.failed {
		return StreamNode{}, errors.New("stream node has a malformed master entry")
	}
	n := StreamNode{Master: master, End: master, Bytes: uint32(len(data))}
	for check.at < pack.End() {
		start := check.at
		id, isLive := check.entry(master, fields)
		if check.failed {
			return n, fmt.Errorf("stream entry at byte %d of its node is malformed", start)
		}
		if err := n.admit(id, isLive); err != nil {
			return n, err
		}
	}
	if int64(n.Live) != live || int64(n.Dead) != dead {
		return n, fmt.Errorf("stream node states %d live and %d deleted entries and holds %d and %d",
			live, dead, n.Live, n.Dead)
	}
	return n, nil
}

// admit counts the next entry of a node. Deleted entries may be out of order,
// because XSETID can move the last ID back past them.
func (n *StreamNode) admit(id StreamID, live bool) error {
	switch {
	case id.Less(n.Master) || live && !n.Last.Less(id):
		return fmt.Errorf("stream entry %s is out of order", id)
	case live:
		n.grow(id)
	default:
		n.End = id
		n.Dead++
	}
	return nil
}

func (n *StreamNode) grow(id StreamID) {
	if n.Live++; n.Live == 1 {
		n.First = id
	}
	n.Last, n.End = id, id
}

// streamNodeCheck reads a valid listpack that may not be a node.
type streamNodeCheck struct {
	pack   listpack.Pack
	at     int
	failed bool
}

func (c *streamNodeCheck) next() (e listpack.Element) {
	if c.at >= c.pack.End() {
		c.failed = true
		return e
	}
	e, c.at = c.pack.Get(c.at)
	return e
}

func (c *streamNodeCheck) integer() int64 {
	e := c.next()
	c.failed = c.failed || !e.IsInt
	return e.Int
}

func (c *streamNodeCheck) count() int64 {
	n := c.integer()
	c.failed = c.failed || n < 0 || n > math.MaxInt32
	return n
}

func (c *streamNodeCheck) skip(elements int64) {
	for ; elements > 0 && !c.failed; elements-- {
		c.next()
	}
}

func (c *streamNodeCheck) entry(master StreamID, masterFields int64) (id StreamID, live bool) {
	flags := c.count()
	id = StreamID{master.Ms + uint64(c.integer()), master.Seq + uint64(c.integer())}
	size, elements := int64(streamEntryHead), masterFields
	if flags&streamFlagSameFields == 0 {
		size, elements = size+1, 2*c.count()
	}
	c.skip(elements)
	if c.integer() != size+elements || elements == 0 {
		c.failed = true
	}
	return id, flags&streamFlagDeleted == 0
}
