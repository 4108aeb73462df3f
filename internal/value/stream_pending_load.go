package value

import (
	"fmt"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// PendingLoader fills an empty group with any number of pending entries, within the
// memory limit. As in an RDB file, it is given all entries first and then their
// consumers. It sorts both by ID to match them, and the result by consumer.
type PendingLoader struct {
	g     *StreamGroup
	step  func() error
	byID  *tree.Sorter
	count int
}

// NewPendingLoader returns a loader, which must end in Finish. For step, see tree.NewSorter.
func (g *StreamGroup) NewPendingLoader(step func() error) *PendingLoader {
	return &PendingLoader{g: g, step: step, byID: tree.NewSorter(g.all.parts, tree.Key64, step)}
}

// Add adds an entry that has no consumer yet.
func (l *PendingLoader) Add(p StreamPending) error {
	var buf pendingBuffer
	p.slot = 0
	l.count++
	return l.byID.Add(buf.entry(anyOwner, &p))
}

// Give names the consumer of an entry.
func (l *PendingLoader) Give(id StreamID, c *StreamConsumer) error {
	var buf pendingBuffer
	c.pending++
	return l.byID.Add(buf.entry(anyOwner, &StreamPending{ID: id, slot: c.slot}))
}

// Finish completes the group, unless the input has failed with err. After an
// error the stream is only good to be released.
func (l *PendingLoader) Finish(err error) error {
	g, parts := l.g, l.g.all.parts
	defer g.recount()
	if err != nil {
		l.byID.Release()
		return err
	}
	const entryBytes = 32
	if l.count*entryBytes <= wholePendingBytes(parts) {
		return l.match(g.put)
	}
	byID, byOwner := tree.NewBuilder(parts, tree.Key64, part.Page), tree.NewBuilder(parts, tree.Key32, part.Page)
	sorter := tree.NewSorter(parts, tree.Key32, l.step)
	defer sorter.Release()
	var buf pendingBuffer
	err = l.match(func(p StreamPending) error {
		byID.Add(buf.entry(anyOwner, &p))
		return sorter.Add(buf.entry(p.slot, &p))
	})
	if err == nil {
		err = sorter.Drain(func(e tree.Entry) error {
			byOwner.Add(e)
			return nil
		})
	}
	g.byID, g.byOwner = byID.Map(), byOwner.Map()
	return err
}

// match calls each for the entries in order, with their consumers.
func (l *PendingLoader) match(each func(StreamPending) error) error {
	var open StreamPending
	isOpen := false // an entry waits for its consumer, which comes right after it
	unowned := func() error { return fmt.Errorf("consumer group %q has a pending entry with no consumer", l.g.Name) }
	err := l.byID.Drain(func(e tree.Entry) error {
		switch p := pendingOf(&e); {
		case p.slot != 0 && (!isOpen || p.ID != open.ID):
			return fmt.Errorf("entry %s of consumer %q is not pending, or has two consumers", p.ID, l.g.Owner(p).Name)
		case p.slot != 0:
			open.slot, isOpen = p.slot, false
			return each(open)
		case isOpen && p.ID == open.ID:
			return fmt.Errorf("consumer group %q has a pending entry twice", l.g.Name)
		case isOpen:
			return unowned()
		default:
			open, isOpen = p, true
			return nil
		}
	})
	if err == nil && isOpen {
		return unowned()
	}
	return err
}
