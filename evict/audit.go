package evict

import (
	"fmt"

	"redrock/internal/part"
)

// Audit checks the keyspace, the ledger and the loads against each other. It
// walks everything. Idle says that no caller has a hold on a value; leaks can
// be told from holds only then.
func (t *Tier) Audit(idle bool) error {
	idle = idle && !t.writing && !t.committing && !t.preloading && !t.ks.Snapshotting()
	holders := map[part.Locator]int{}
	if err := t.ks.Audit(idle, func(at part.Locator) { holders[at]++ }); err != nil {
		return err
	}
	if t.Others != nil {
		for at := range t.Others {
			holders[at]++
		}
	}
	loading := 0
	for id, l := range t.loads {
		if l.pins <= 0 {
			return fmt.Errorf("the load of record %d has no pin", id)
		}
		loading += l.at.Size
	}
	if loading != t.loading {
		return fmt.Errorf("loads hold %d bytes; counted %d", loading, t.loading)
	}
	return t.ledger.audit(holders, idle)
}
