package keyspace

import (
	"slices"

	"redrock/internal/value"
)

// Unsettled reports whether some value may be in the middle of a change of layout.
func (ks *Keyspace) Unsettled() bool { return len(ks.boxes.unsettled) > 0 }

// Settle takes such a change one step further, and reports whether there was
// one to take. A value waits while it is Shared. Its entries need no copies, as
// it means the same afterwards.
func (ks *Keyspace) Settle(elements int) bool {
	bs := &ks.boxes
	bs.unsettled = slices.DeleteFunc(bs.unsettled, func(id boxID) bool {
		s, ok := bs.at(id).object.(value.Settler)
		return !ok || s.Settled()
	})
	for _, id := range bs.unsettled {
		if b := bs.at(id); b.shares == 0 {
			b.object.(value.Settler).Settle(elements)
			bs.recount(b)
			return true
		}
	}
	return false
}
