package value

import (
	"fmt"
	"slices"
)

// PartState is what the sweeper sees of a part.
type PartState struct {
	Data    []byte  // nil while cold
	At      Locator // zero until stored
	Stamp   uint32
	Writing bool
}

// State describes a part without counting as a use. A part that has been
// freed has the zero state.
func (p *Parts) State(ref PartRef) PartState {
	if ref > p.next {
		return PartState{}
	}
	pt := p.at(ref)
	return PartState{Data: pt.data, At: pt.locator(), Stamp: pt.stamp, Writing: pt.writing}
}

// Resident lists the parts that are in memory. The slice is valid until a
// part is next made, freed, loaded or made cold.
func (p *Parts) Resident() []PartRef { return p.resident }

// A dismissal holds until the part is used again, which changes its stamp.
type dismissal struct {
	ref   PartRef
	stamp uint32
}

const maxDismissed = 1024

// Dismiss suggests a part as the next to go to disk.
func (p *Parts) Dismiss(ref PartRef) {
	if len(p.dismissed) == maxDismissed { // there has been room for the older ones
		p.dismissed = slices.Delete(p.dismissed, 0, maxDismissed/2)
	}
	p.dismissed = append(p.dismissed, dismissal{ref, p.at(ref).stamp})
}

// TakeDismissed yields and forgets the dismissed parts that are in memory,
// oldest first.
func (p *Parts) TakeDismissed(yield func(PartRef) bool) {
	taken := 0
	for more := true; more && taken < len(p.dismissed); taken++ {
		d := p.dismissed[taken]
		if pt := p.at(d.ref); pt.data != nil && pt.stamp == d.stamp && !pt.writing {
			more = yield(d.ref)
		}
	}
	p.dismissed = slices.Delete(p.dismissed, 0, taken)
}

// SetWriting marks a part whose bytes are on their way to disk. Any change to
// the part clears the mark, which is how a stale write is recognised.
func (p *Parts) SetWriting(ref PartRef, writing bool) { p.at(ref).writing = writing }

// SetStored records that the part's present bytes are on disk under id. The
// part becomes a holder of that record.
func (p *Parts) SetStored(ref PartRef, id uint64) {
	pt := p.at(ref)
	pt.id, pt.writing = id, false
}

// Chill drops the bytes of a stored part from memory.
func (p *Parts) Chill(ref PartRef) {
	p.spares.add(p.at(ref).data)
	p.empty(p.at(ref))
}

// Counts returns how many parts of a kind are in memory and on disk alone.
func (p *Parts) Counts(kind PartKind) (hot, cold int) { return p.hot[kind], p.cold[kind] }

// HotBytes is the memory that making every part cold would free.
func (p *Parts) HotBytes() int64 { return p.hotBytes }

// Overhead is the memory that describes the parts, hot or cold.
func (p *Parts) Overhead() int64 {
	return int64(len(p.pages)*partsPerPage*partBytes + cap(p.resident)*residentBytes)
}

// Shrink frees the descriptors once no part is left.
func (p *Parts) Shrink() {
	if p.hot == [partKinds]int{} && p.cold == [partKinds]int{} {
		*p = Parts{Disk: p.Disk}
	}
}

// EachStored yields the record of every part that has one.
func (p *Parts) EachStored(yield func(Locator) bool) {
	for ref := PartRef(1); ref <= p.next; ref++ {
		if pt := p.at(ref); pt.id != 0 && !yield(pt.locator()) {
			return
		}
	}
}

// Audit checks that the parts are exactly those in held, each with that many
// holders, and that the memory figure is right.
func (p *Parts) Audit(held map[PartRef]int) error {
	var hotBytes int64
	for ref := PartRef(1); ref <= p.next; ref++ {
		pt := p.at(ref)
		if holders := int(pt.holders) + p.extra[ref]; holders != held[ref] {
			return fmt.Errorf("part %d has %d holders; counted %d", ref, held[ref], holders)
		}
		hotBytes += int64(cap(pt.data))
	}
	if hotBytes != p.hotBytes {
		return fmt.Errorf("parts hold %d bytes; counted %d", hotBytes, p.hotBytes)
	}
	return nil
}
