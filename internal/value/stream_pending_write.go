package value

import (
	"cmp"
	"slices"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// PendingChange records a pending entry in place of any with its ID, or drops that.
type PendingChange struct {
	StreamPending
	Drop bool

	former uint32 // the slot of the consumer that had the entry, or 0
}

// Apply makes all of the changes or, after an error, none, and returns how many
// entries it dropped. The entries that it records go to a consumer, which may be
// nil if there are none. Of two changes to an ID the later counts. The slice is used up.
func (g *StreamGroup) Apply(changes []PendingChange, owner *StreamConsumer) (dropped int, err error) {
	changes = lastOfEachID(changes)
	for i := range changes {
		if !changes[i].Drop {
			changes[i].slot = owner.slot
		}
		if err := g.prepare(&changes[i]); err != nil {
			return 0, err
		}
	}
	// From here on no page is read. Removals come last, because the place of a new
	// entry moves to a neighbouring page, which may be cold, when its own page goes.
	for i := range changes {
		if change := &changes[i]; !change.Drop {
			err = cmp.Or(err, g.put(change.StreamPending))
			owner.pending++
		}
	}
	for i := range changes {
		change := &changes[i]
		if change.former == 0 {
			continue
		}
		g.slots[change.former-1].pending--
		if change.Drop || change.former != change.slot {
			err = cmp.Or(err, g.remove(change.former, change.ID))
		}
		if change.Drop {
			err = cmp.Or(err, g.remove(anyOwner, change.ID))
			dropped++
		}
	}
	g.recount()
	return dropped, err
}

func lastOfEachID(changes []PendingChange) []PendingChange {
	byID := func(a, b PendingChange) int { return a.ID.Compare(b.ID) }
	if !slices.IsSortedFunc(changes, byID) {
		slices.SortStableFunc(changes, byID)
	}
	kept := changes[:0]
	for i, change := range changes {
		if i+1 == len(changes) || changes[i+1].ID != change.ID {
			kept = append(kept, change)
		}
	}
	return kept
}

// prepare brings the pages of a change into memory, and finds whose entry it is.
func (g *StreamGroup) prepare(change *PendingChange) error {
	if err := g.hold(anyOwner, change.ID); err != nil {
		return err
	}
	old, found, err := g.Pending(nil, change.ID)
	if change.former = old.slot; found {
		err = g.hold(old.slot, change.ID)
	}
	if err == nil && !change.Drop && change.slot != old.slot {
		err = g.hold(change.slot, change.ID)
	}
	return err
}

func (g *StreamGroup) hold(slot uint32, id StreamID) error {
	if !g.Paged() || !g.all.parts.AnyCold() {
		return nil
	}
	if ref := g.pageOf(slot, id); ref != 0 {
		return g.all.parts.Hold(ref)
	}
	return nil
}

// put writes an entry into both maps.
func (g *StreamGroup) put(p StreamPending) error {
	var buf pendingBuffer
	if !g.Paged() && g.byOwner.Size() > wholePendingBytes(g.all.parts) {
		g.byID, g.byOwner = g.inPages(&g.byID, tree.Key64), g.inPages(&g.byOwner, tree.Key32)
	}
	for _, slot := range [...]uint32{anyOwner, p.slot} {
		m, e := g.mapOf(slot), buf.entry(slot, &p)
		at, err := m.Find(nil, e.Key, e.Name)
		if err == nil {
			err = m.Put(&at, e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func wholePendingBytes(parts *part.Pool) int { return min(tree.PageSize(parts), tree.MaxWholeSize/2) }

func (g *StreamGroup) inPages(whole *tree.Map, width tree.KeyWidth) tree.Map {
	paged, _ := rebuild(whole, g.all.parts, width, part.Page, sameEntry) // only pages can fail
	return paged
}

// remove takes an entry out of one map.
func (g *StreamGroup) remove(slot uint32, id StreamID) error {
	at, err := g.find(nil, slot, id)
	if !at.Found {
		return err
	}
	return g.mapOf(slot).Remove(at.Rank, at.Rank+1)
}

// recount follows a change of the maps. Once they are empty they are whole again.
func (g *StreamGroup) recount() {
	if g.Paged() && g.byID.Len() == 0 && g.byOwner.Len() == 0 {
		g.byID, g.byOwner = tree.NewMap(tree.Key64), tree.NewMap(tree.Key32)
	}
	size := g.byID.Size() + g.byOwner.Size()
	g.all.bytes += size - g.wholeBytes
	g.wholeBytes = size
}

func (g *StreamGroup) release() {
	g.byID.Release()
	g.byOwner.Release()
}

// atomically undoes a change of any number of pages if it fails. The change may
// make any part cold.
func (g *StreamGroup) atomically(change func() error) error {
	byID, byOwner, counts := g.byID.Clone(), g.byOwner.Clone(), make([]int, len(g.consumers))
	for i, c := range g.consumers {
		counts[i] = c.pending
	}
	err := change()
	if err != nil {
		g.byID, g.byOwner, byID, byOwner = byID, byOwner, g.byID, g.byOwner
		for i, c := range g.consumers {
			c.pending = counts[i]
		}
	}
	byID.Release()
	byOwner.Release()
	g.recount()
	return err
}

// pendingStep is how many entries a long change deals with before it makes room.
const pendingStep = 256

// ApplyMany is Apply for n changes that may be too many for memory. It makes room
// as it goes, so any part may be cold afterwards.
func (g *StreamGroup) ApplyMany(n int, change func(i int) PendingChange, owner *StreamConsumer) error {
	return g.atomically(func() (err error) {
		step := make([]PendingChange, 0, pendingStep)
		for i := 0; i < n && err == nil; i++ {
			if step = append(step, change(i)); len(step) == pendingStep || i == n-1 {
				_, err = g.Apply(step, owner)
				step = step[:0]
				g.all.parts.Shed()
			}
		}
		return err
	})
}

// dropOwned removes all of a consumer's entries from the maps, and makes room as it goes.
func (g *StreamGroup) dropOwned(c *StreamConsumer) error {
	var failed error
	seen := 0
	err := g.EachPending(nil, PendingOf(c), func(p StreamPending) bool {
		failed = g.remove(anyOwner, p.ID)
		if seen++; seen%pendingStep == 0 {
			g.all.parts.Shed()
		}
		return failed == nil
	})
	if err = cmp.Or(failed, err); err != nil {
		return err
	}
	first, err := g.find(nil, c.slot, StreamID{})
	if err != nil {
		return err
	}
	return g.byOwner.Remove(first.Rank, first.Rank+c.pending)
}

// DropParts asks for the pages that Apply needs to drop an entry, and reports
// whether more are wanted. It finds the entry through the source, and names only
// the entry's own page if that fails.
func (g *StreamGroup) DropParts(src part.Source, id StreamID, want func(part.Ref) bool) bool {
	if !g.Paged() {
		return true
	}
	if !want(g.pageOf(anyOwner, id)) {
		return false
	}
	p, found, _ := g.Pending(src, id)
	return !found || want(g.pageOf(p.slot, id))
}

// AssignParts is DropParts for giving an entry to a consumer, who need not exist yet.
func (g *StreamGroup) AssignParts(src part.Source, id StreamID, consumer []byte, want func(part.Ref) bool) bool {
	return !g.Paged() || want(g.pageOf(g.slotFor(consumer), id)) && g.DropParts(src, id, want)
}

// DeliveryParts asks for the pages that Apply needs to give a consumer a group's
// next count entries. Some are pending already only if the group was set back.
func (s *Stream) DeliveryParts(src part.Source, g *StreamGroup, consumer []byte, count int64, want func(part.Ref) bool) error {
	if !g.Paged() {
		return nil
	}
	next := g.Undelivered(count)
	r := PendingRange{From: next.From}
	s.eachNode(&next, func(n streamLink) bool {
		r.To = n.Note.Last
		return true
	})
	if r.To.Less(r.From) {
		return nil
	}
	for _, slot := range [...]uint32{anyOwner, g.slotFor(consumer)} {
		from, _ := g.leafRanks(slot, r.From)
		_, to := g.leafRanks(slot, r.To)
		for ref := range g.mapOf(slot).Parts(from, to, false) {
			if !want(ref) {
				return nil
			}
		}
	}
	return g.EachPending(src, r, func(p StreamPending) bool { return want(g.pageOf(p.slot, p.ID)) })
}
