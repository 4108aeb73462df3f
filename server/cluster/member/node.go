package member

import (
	"maps"
	"slices"

	"go.uber.org/zap"

	"redrock/server/cluster/bus"
)

// Node is what is known of one node. Its exported fields are only to be read.
// Times are Unix milliseconds.
type Node struct {
	ID    string
	Flags bus.Flags
	bus.Address
	Hostname string
	bus.Claim
	SlotCount int
	Master    *Node // nil for a master, and for a replica whose master is unknown
	Replicas  []*Node
	// Out is the link that this node has opened to it, In the one that it has.
	Out, In *Link

	offset       int64
	created      int64
	pingSent     int64 // of the oldest ping that has no answer, or 0
	pongReceived int64
	heard        int64
	failedAt     int64
	votedAt      int64 // for one of its replicas
	orphanedAt   int64
	// reports says when each master last called it unreachable.
	reports map[*Node]int64
}

// IsMaster reports whether the node is a master.
func (n *Node) IsMaster() bool { return n.Flags.Any(bus.Master) }

// Shard is the node's master, or the node itself.
func (n *Node) Shard() *Node {
	if n.Master != nil {
		return n.Master
	}
	return n
}

// roleIn picks the role out of flags from the bus. Both roles are taken for none,
// as nodes.conf cannot have them.
func roleIn(flags bus.Flags) bus.Flags {
	const both = bus.Master | bus.Replica
	if flags&both == both {
		return 0
	}
	return flags & both
}

func (n *Node) votes() bool { return n.IsMaster() && n.SlotCount > 0 }

func (n *Node) workingReplicas() (count int) {
	for _, r := range n.Replicas {
		if !r.Flags.Any(bus.Failed) {
			count++
		}
	}
	return count
}

func (n *Node) field() zap.Field { return zap.String("node", n.ID) }

// Node finds a node by its id, or returns nil.
func (m *Member) Node(id string) *Node { return m.byID[id] }

// Owner is the master of a slot, or nil.
func (m *Member) Owner(slot int) *Node { return m.owners[slot] }

// Offset is a node's replication offset, as last heard.
func (m *Member) Offset(n *Node) int64 {
	if n == m.Self {
		return m.host.Offset()
	}
	return n.offset
}

func (m *Member) newID() string {
	const digits = "0123456789abcdef"
	id := make([]byte, bus.IDLength)
	for i := range id {
		id[i] = digits[m.random.IntN(len(digits))]
	}
	return string(id)
}

func (m *Member) addNode(id string, flags bus.Flags) *Node {
	n := &Node{ID: id, Flags: flags, created: m.host.Now(), reports: map[*Node]int64{}}
	m.Nodes, m.byID[id] = append(m.Nodes, n), n
	m.unsaved = m.unsaved || !flags.Any(bus.Handshake)
	return n
}

func (m *Member) rename(n *Node, id string) {
	delete(m.byID, n.ID)
	n.ID, m.byID[id], m.unsaved = id, n, true
}

func without(nodes []*Node, gone *Node) []*Node {
	return slices.DeleteFunc(slices.Clone(nodes), func(n *Node) bool { return n == gone })
}

// removeNode is safe while walking Nodes.
func (m *Member) removeNode(gone *Node) {
	m.releaseSlots(gone)
	for _, moves := range []map[int]*Node{m.Migrating, m.Importing} {
		maps.DeleteFunc(moves, func(_ int, n *Node) bool { return n == gone })
	}
	m.detach(gone)
	for _, r := range gone.Replicas {
		r.Master = nil
	}
	m.Nodes = without(m.Nodes, gone)
	for _, n := range m.Nodes {
		delete(n.reports, gone)
	}
	delete(m.byID, gone.ID)
	m.Close(gone.Out)
	m.Close(gone.In)
	m.unsaved = m.unsaved || !gone.Flags.Any(bus.Handshake)
}

func (m *Member) detach(n *Node) {
	if master := n.Master; master != nil {
		if master.Replicas = without(master.Replicas, n); len(master.Replicas) == 0 {
			master.Flags &^= bus.HadReplicas
		}
		n.Master = nil
	}
}

func (m *Member) makeMaster(n *Node) {
	if n.IsMaster() {
		return
	}
	if n.Master != nil && n != m.Self {
		n.Flags |= bus.HadReplicas
	}
	m.detach(n)
	n.Flags = n.Flags&^bus.Replica | bus.Master
	m.unsaved, m.rerouted = true, true
}

// makeReplica takes a nil master for one that is not known yet.
func (m *Member) makeReplica(n, master *Node) {
	if !n.Flags.Any(bus.Replica) {
		m.releaseSlots(n)
		n.Flags = n.Flags&^(bus.Master|bus.HadReplicas) | bus.Replica
		m.unsaved = true
	}
	if master != nil && master != n.Master {
		m.detach(n)
		n.Master, master.Replicas = master, append(master.Replicas, n)
		master.Flags |= bus.HadReplicas
		m.unsaved, m.rerouted = true, true
	}
}

// replicate makes this node a replica.
func (m *Member) replicate(master *Node) {
	m.log.Info("Becoming a replica", master.field())
	clear(m.Migrating)
	clear(m.Importing)
	m.makeReplica(m.Self, master)
	m.manual, m.election = manualFailover{}, election{}
}

// assign gives a slot to a node, or with nil to none.
func (m *Member) assign(slot int, to *Node) {
	if from := m.owners[slot]; from != nil {
		from.Slots.Remove(slot)
		from.SlotCount--
	}
	m.owners[slot], m.unsaved, m.rerouted = to, true, true
	if to == nil {
		return
	}
	to.Slots.Add(slot)
	// In a cluster that has replicas, a new shard deserves one too.
	if to.SlotCount++; to.SlotCount == 1 && slices.ContainsFunc(m.Nodes, func(n *Node) bool { return len(n.Replicas) > 0 }) {
		to.Flags |= bus.HadReplicas
	}
}

func (m *Member) releaseSlots(n *Node) {
	for slot := range n.Slots.All {
		m.assign(slot, nil)
	}
}
