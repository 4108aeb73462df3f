package member

import (
	"errors"
	"fmt"
	"maps"

	"redrock/server/cluster/bus"
)

// forgetMillis gives an operator the time to have every node forget one.
const forgetMillis = 60_000

var errNotMaster = errors.New("Target node is not a master")

// Meet introduces this node to another.
func (m *Member) Meet(address bus.Address) { m.startHandshake(address, bus.MustMeet) }

// Forget removes a node, and keeps gossip from bringing it back for a while.
func (m *Member) Forget(n *Node) error {
	switch n {
	case m.Self:
		return errors.New("I tried hard but I can't forget myself...")
	case m.Self.Master:
		return errors.New("Can't forget my master!")
	}
	now := m.host.Now()
	maps.DeleteFunc(m.forgotten, func(_ string, until int64) bool { return until < now })
	m.forgotten[n.ID] = now + forgetMillis
	m.removeNode(n)
	return nil
}

// Replicate makes this node, which has keys or not, a replica.
func (m *Member) Replicate(master *Node, hasKeys bool) error {
	switch {
	case master == m.Self:
		return errors.New("Can't replicate myself")
	case !master.IsMaster():
		return errors.New("I can only replicate a master, not a replica.")
	case m.Self.IsMaster() && (m.Self.SlotCount > 0 || hasKeys):
		return errors.New("To set a master the node must be empty and without assigned slots.")
	}
	m.replicate(master)
	m.announce(m.Nodes)
	return nil
}

// ChangeSlots claims slots that have no owner, or releases slots that have one.
// It changes all or none.
func (m *Member) ChangeSlots(slots func(yield func(int) bool), claim bool) error {
	var set bus.SlotSet
	for slot := range slots {
		switch {
		case claim && m.owners[slot] != nil:
			return fmt.Errorf("Slot %d is already busy", slot)
		case !claim && m.owners[slot] == nil:
			return fmt.Errorf("Slot %d is already unassigned", slot)
		case set.Has(slot):
			return fmt.Errorf("Slot %d specified multiple times", slot)
		}
		set.Add(slot)
	}
	var owner *Node
	if claim {
		owner = m.Self
	}
	for slot := range set.All {
		delete(m.Importing, slot)
		m.assign(slot, owner)
	}
	return nil
}

// FlushSlots releases this node's slots.
func (m *Member) FlushSlots() { m.releaseSlots(m.Self) }

// Migrate marks a slot of this node's as being moved to the node with an id.
func (m *Member) Migrate(slot int, to string) error {
	if m.owners[slot] != m.Self {
		return fmt.Errorf("I'm not the owner of hash slot %d", slot)
	}
	return m.open(m.Migrating, slot, to)
}

// Import marks a slot as being moved here from the node with an id.
func (m *Member) Import(slot int, from string) error {
	if m.owners[slot] == m.Self {
		return fmt.Errorf("I'm already the owner of hash slot %d", slot)
	}
	return m.open(m.Importing, slot, from)
}

func (m *Member) open(moves map[int]*Node, slot int, id string) error {
	switch n := m.byID[id]; {
	case n == nil:
		return fmt.Errorf("I don't know about node %s", id)
	case !n.IsMaster():
		return errNotMaster
	default:
		moves[slot], m.unsaved = n, true
		return nil
	}
}

// Stabilize ends the move of a slot, and leaves its owner.
func (m *Member) Stabilize(slot int) {
	delete(m.Migrating, slot)
	delete(m.Importing, slot)
	m.unsaved, m.rerouted = true, true
}

// Give ends the move of a slot with a new owner.
func (m *Member) Give(slot int, to *Node) error {
	leaves, hasKeys := m.owners[slot] == m.Self && to != m.Self, m.host.HasKeys(slot)
	switch {
	case !to.IsMaster():
		return errNotMaster
	case leaves && hasKeys:
		return fmt.Errorf("Can't assign hashslot %d to a different node while I still hold keys for this hash slot.", slot)
	case !hasKeys:
		delete(m.Migrating, slot)
	}
	m.assign(slot, to)
	if leaves && m.Self.SlotCount == 0 && m.settings.AllowMigration {
		m.replicate(to)
	}
	if to == m.Self && m.Importing[slot] != nil {
		delete(m.Importing, slot)
		m.BumpEpoch()
		m.announce(m.Nodes)
	}
	return nil
}

// BumpEpoch gives this node the highest epoch without asking anyone, and reports
// whether it needed a new one.
func (m *Member) BumpEpoch() bool {
	m.coverEpochs()
	if m.Self.Epoch != 0 && m.Self.Epoch == m.CurrentEpoch {
		return false
	}
	m.takeNewEpoch()
	return true
}

func (m *Member) coverEpochs() {
	for _, n := range m.Nodes {
		m.CurrentEpoch = max(m.CurrentEpoch, n.Epoch)
	}
}

// SetEpoch gives a new node its first epoch.
func (m *Member) SetEpoch(epoch uint64) error {
	switch {
	case len(m.Nodes) > 1:
		return errors.New("The user can assign a config epoch only when the node does not know any other node.")
	case m.Self.Epoch != 0:
		return errors.New("Node config epoch is already non-zero")
	}
	m.Self.Epoch, m.unsaved = epoch, true
	m.coverEpochs()
	return nil
}

// Reset leaves the cluster. A hard one also takes a new id, and forgets the epochs.
func (m *Member) Reset(hard bool) {
	m.makeMaster(m.Self)
	m.FlushSlots()
	for _, n := range without(m.Nodes, m.Self) {
		m.removeNode(n)
	}
	clear(m.Migrating)
	clear(m.Importing)
	clear(m.forgotten)
	m.manual, m.election, m.unsaved = manualFailover{}, election{}, true
	if hard {
		m.CurrentEpoch, m.lastVoteEpoch, m.Self.Epoch = 0, 0, 0
		m.rename(m.Self, m.newID())
	}
}

// Save has nodes.conf written, changed or not.
func (m *Member) Save() { m.unsaved = true }
