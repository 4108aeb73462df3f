package value

import (
	"slices"
	"sort"

	"redrock/internal/part"
	"redrock/internal/tree"
)

// UnknownEntriesRead is the EntriesRead of a group whose place in the stream
// cannot be counted, because entries were deleted or it was set by hand.
const UnknownEntriesRead = -1

// Heap sizes, for Size.
const (
	streamGroupsBytes   = 48
	streamGroupBytes    = 232
	streamConsumerBytes = 72
)

// StreamGroup is a consumer group.
type StreamGroup struct {
	Name        string
	LastID      StreamID // of the last entry delivered
	EntriesRead int64

	all           *streamGroups
	consumers     []*StreamConsumer // by name
	slots         []*StreamConsumer // by slot, less one; nil where free
	byID, byOwner tree.Map          // the pending entries
	wholeBytes    int               // of those maps, as last counted
}

// StreamConsumer is a member of a group.
type StreamConsumer struct {
	Name     string
	SeenTime int64 // Unix milliseconds

	pending int
	slot    uint32
}

// PendingLen is the number of entries that the consumer has not acknowledged.
func (c *StreamConsumer) PendingLen() int { return c.pending }

// streamGroups holds a stream's groups, by name.
type streamGroups struct {
	parts *part.Pool
	list  []*StreamGroup
	bytes int
}

func (all *streamGroups) clone() *streamGroups {
	clone := &streamGroups{parts: all.parts, list: make([]*StreamGroup, len(all.list)), bytes: all.bytes}
	for i, original := range all.list {
		g := *original
		g.all, g.byID, g.byOwner = clone, g.byID.Clone(), g.byOwner.Clone()
		g.recount()
		g.consumers, g.slots = slices.Clone(g.consumers), slices.Clone(g.slots)
		for j, c := range g.consumers {
			twin := *c
			g.consumers[j], g.slots[c.slot-1] = &twin, &twin
		}
		clone.list[i] = &g
	}
	return clone
}

// streamSearch finds a name, or the place for it, among n sorted names.
func streamSearch(n int, nameAt func(int) string, name []byte) (i int, found bool) {
	i = sort.Search(n, func(i int) bool { return nameAt(i) >= string(name) })
	return i, i < n && nameAt(i) == string(name)
}

// Groups lists the groups by name. The caller must not change the slice.
func (s *Stream) Groups() []*StreamGroup {
	if s.groups == nil {
		return nil
	}
	return s.groups.list
}

func (s *Stream) findGroup(name []byte) (i int, found bool) {
	groups := s.Groups()
	return streamSearch(len(groups), func(i int) string { return groups[i].Name }, name)
}

// Group returns the group with a name, or nil.
func (s *Stream) Group(name []byte) *StreamGroup {
	if i, found := s.findGroup(name); found {
		return s.groups.list[i]
	}
	return nil
}

// CreateGroup adds a group, or returns nil if the name is taken.
func (s *Stream) CreateGroup(name []byte, lastID StreamID, entriesRead int64) *StreamGroup {
	i, found := s.findGroup(name)
	if found {
		return nil
	}
	if s.groups == nil {
		s.groups = &streamGroups{parts: s.parts, bytes: streamGroupsBytes}
	}
	g := &StreamGroup{
		Name: string(name), LastID: lastID, EntriesRead: entriesRead, all: s.groups,
		byID: tree.NewMap(tree.Key64), byOwner: tree.NewMap(tree.Key32),
	}
	g.recount()
	s.groups.list = slices.Insert(s.groups.list, i, g)
	s.groups.bytes += streamGroupBytes + len(name)
	return g
}

// DestroyGroup removes a group, and reports whether there was one.
func (s *Stream) DestroyGroup(name []byte) bool {
	i, found := s.findGroup(name)
	if !found {
		return false
	}
	g := s.groups.list[i]
	s.groups.bytes -= streamGroupBytes + len(name) + g.wholeBytes
	g.release()
	for _, c := range g.consumers {
		s.groups.bytes -= streamConsumerBytes + len(c.Name)
	}
	if s.groups.list = slices.Delete(s.groups.list, i, i+1); len(s.groups.list) == 0 {
		s.groups = nil
	}
	return true
}

// Consumers lists the consumers by name. The caller must not change the slice.
func (g *StreamGroup) Consumers() []*StreamConsumer { return g.consumers }

func (g *StreamGroup) findConsumer(name []byte) (i int, found bool) {
	return streamSearch(len(g.consumers), func(i int) string { return g.consumers[i].Name }, name)
}

// Consumer returns the consumer with a name, or nil.
func (g *StreamGroup) Consumer(name []byte) *StreamConsumer {
	if i, found := g.findConsumer(name); found {
		return g.consumers[i]
	}
	return nil
}

// CreateConsumer adds a consumer, or returns nil if the name is taken.
func (g *StreamGroup) CreateConsumer(name []byte, seenTime int64) *StreamConsumer {
	return g.addConsumer(name, seenTime, g.slotFor(name))
}

// slotFor returns the slot that a consumer has, or would be given.
func (g *StreamGroup) slotFor(name []byte) uint32 {
	if c := g.Consumer(name); c != nil {
		return c.slot
	}
	if len(g.consumers) < len(g.slots) {
		return uint32(slices.Index(g.slots, nil) + 1)
	}
	return uint32(len(g.slots) + 1)
}

func (g *StreamGroup) addConsumer(name []byte, seenTime int64, slot uint32) *StreamConsumer {
	i, found := g.findConsumer(name)
	if found {
		return nil
	}
	if int(slot) > len(g.slots) {
		g.slots = append(g.slots, nil)
	}
	c := &StreamConsumer{Name: string(name), SeenTime: seenTime, slot: slot}
	g.slots[slot-1] = c
	g.consumers = slices.Insert(g.consumers, i, c)
	g.all.bytes += streamConsumerBytes + len(name)
	return c
}

// DeleteConsumer removes a consumer together with its pending entries. It can
// fail only if there are some, and may then have made any part cold.
func (g *StreamGroup) DeleteConsumer(c *StreamConsumer) error {
	if c.pending > 0 {
		if err := g.atomically(func() error { return g.dropOwned(c) }); err != nil {
			return err
		}
	}
	i, _ := g.findConsumer([]byte(c.Name))
	g.consumers = slices.Delete(g.consumers, i, i+1)
	g.slots[c.slot-1] = nil
	g.all.bytes -= streamConsumerBytes + len(c.Name)
	return nil
}

// Undelivered selects up to count of the entries that a group has yet to get.
func (g *StreamGroup) Undelivered(count int64) StreamRange { return StreamAfter(g.LastID, count) }

// Advance moves a group past the next entry, which it is being given.
func (s *Stream) Advance(g *StreamGroup, id StreamID) {
	if g.EntriesRead != UnknownEntriesRead && !s.deletedFrom(id) {
		g.EntriesRead++
	} else {
		g.EntriesRead = s.EntriesUpTo(id)
	}
	g.LastID = id
}

// Lag is the number of entries that a group has yet to get, if that is known.
func (s *Stream) Lag(g *StreamGroup) (lag int64, known bool) {
	read := g.EntriesRead
	if s.EntriesAdded == 0 || read == UnknownEntriesRead || s.deletedFrom(g.LastID) {
		read = s.EntriesUpTo(g.LastID)
	}
	return int64(s.EntriesAdded) - read, read != UnknownEntriesRead
}

// hasHoles reports whether Delete may have removed an entry after the first.
func (s *Stream) hasHoles() bool {
	return s.length > 0 && !s.MaxDeletedID.Less(s.FirstID())
}

func (s *Stream) deletedFrom(id StreamID) bool { return s.hasHoles() && !s.MaxDeletedID.Less(id) }

// EntriesUpTo is the number of entries ever added with an ID up to id, where
// the counters alone can tell, or else UnknownEntriesRead.
func (s *Stream) EntriesUpTo(id StreamID) int64 {
	added, first := int64(s.EntriesAdded), s.FirstID()
	switch {
	case added == 0:
		return 0
	case s.LastID.Less(id):
		return UnknownEntriesRead
	case s.length == 0 || id == s.LastID:
		return added
	case s.hasHoles() || first.Less(id):
		return UnknownEntriesRead
	case id == first:
		return added - int64(s.length) + 1
	}
	return added - int64(s.length)
}
