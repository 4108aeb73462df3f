package part

import "slices"

// State is what the sweeper sees of a part.
type State struct {
	Data    []byte  // nil while cold
	At      Locator // zero until stored
	Stamp   uint32
	Writing bool
}

// State describes a part without counting as a use. A part that has been
// freed has the zero state.
func (p *Pool) State(ref Ref) State {
	if ref > p.next {
		return State{}
	}
	pt := p.at(ref)
	return State{Data: p.data(pt), At: pt.locator(), Stamp: pt.stamp, Writing: pt.writing}
}

// Resident lists the parts that are in memory and may leave it. The slice is valid
// until a part is next made, freed, loaded or made cold.
func (p *Pool) Resident() []Ref { return p.movable.refs }

// Movable reports whether a part is in memory and may leave it.
func (p *Pool) Movable(ref Ref) bool {
	return ref <= p.next && p.at(ref).place != 0 && p.at(ref).kind != Names
}

// A dismissal holds until the part is used again, which changes its stamp.
type dismissal struct {
	ref   Ref
	stamp uint32
}

const maxDismissed = 1024

// Dismiss suggests a part as the next to go to disk.
func (p *Pool) Dismiss(ref Ref) {
	if len(p.dismissed) == maxDismissed { // there has been room for the older ones
		p.dismissed = slices.Delete(p.dismissed, 0, maxDismissed/2)
	}
	p.dismissed = append(p.dismissed, dismissal{ref, p.at(ref).stamp})
}

// TakeDismissed yields and forgets the dismissed parts that are in memory,
// oldest first.
func (p *Pool) TakeDismissed(yield func(Ref) bool) {
	taken := 0
	for more := true; more && taken < len(p.dismissed); taken++ {
		d := p.dismissed[taken]
		if pt := p.at(d.ref); p.Movable(d.ref) && pt.stamp == d.stamp && !pt.writing {
			more = yield(d.ref)
		}
	}
	p.dismissed = slices.Delete(p.dismissed, 0, taken)
}

// SetWriting marks a part whose bytes are on their way to disk. Any change to
// the part clears the mark, which is how a stale write is recognised.
func (p *Pool) SetWriting(ref Ref, writing bool) { p.at(ref).writing = writing }

// SetStored records that the part's present bytes are on disk under id. The
// part becomes a holder of that record.
func (p *Pool) SetStored(ref Ref, id uint64) {
	pt := p.at(ref)
	pt.id, pt.writing = id, false
}

// Chill drops the bytes of a stored part from memory.
func (p *Pool) Chill(ref Ref) {
	p.keepSpare(p.at(ref))
	p.empty(p.at(ref))
}

// Warm gives a cold part its stored bytes, which it keeps.
func (p *Pool) Warm(ref Ref, data []byte) { p.fill(ref, p.at(ref), data) }

// LastRef is the highest reference that may be in use.
func (p *Pool) LastRef() Ref { return p.next }

// AnyCold reports whether any part is on disk alone.
func (p *Pool) AnyCold() bool { return p.cold != [kinds]int{} }

// Counts returns how many parts of a kind are in memory and on disk alone.
func (p *Pool) Counts(kind Kind) (hot, cold int) { return p.hot[kind], p.cold[kind] }

// HotBytes is the memory that making every part cold would free.
func (p *Pool) HotBytes() int64 { return p.movable.bytes }

// Charge counts memory that values share, such as the inner nodes of trees. A
// negative size gives it back.
func (p *Pool) Charge(size int) { p.charged += int64(size) }

// Overhead is the memory that no eviction frees: what describes the parts, what
// has been charged, and the parts that stay.
func (p *Pool) Overhead() int64 {
	places := cap(p.movable.refs) + cap(p.pinned.refs)
	return int64(len(p.blocks)*partsPerBlock*partBytes+places*placeBytes) + p.charged + p.pinned.bytes
}

// Shrink frees the descriptors once no part is left, and the room that parts
// have left on their way to disk.
func (p *Pool) Shrink() {
	if s := &p.movable; cap(s.refs) > 4*len(s.refs)+partsPerBlock {
		s.refs, s.buffers = slices.Clone(s.refs), slices.Clone(s.buffers)
	}
	if p.hot == [kinds]int{} && !p.AnyCold() {
		*p = Pool{Disk: p.Disk, PageSize: p.PageSize, charged: p.charged}
	}
}

// EachStored yields the record of every part that has one.
func (p *Pool) EachStored(yield func(Locator) bool) {
	for ref := Ref(1); ref <= p.next; ref++ {
		if pt := p.at(ref); pt.id != 0 && !yield(pt.locator()) {
			return
		}
	}
}
