// Package member is the state machine of one node of a Redis cluster: what it
// knows of the others, gossip, failure detection, elections and nodes.conf. It has
// no socket, clock or key of its own, so a simulation can drive it.
//
// One goroutine at a time may call it. After each call that can change anything,
// the caller must call Settle.
package member

import (
	"math/rand/v2"

	"go.uber.org/zap"

	"redrock/internal/keyspace"
	"redrock/server/cluster/bus"
)

// TickMillis is how often Tick must be called.
const TickMillis = 100

// Host is the server around a Member. No method may call back.
type Host interface {
	// Now is the Unix time in milliseconds.
	Now() int64
	// Dial starts to connect a link. What is sent meanwhile waits.
	Dial(l *Link, to bus.Address) Conn
	// Save stores nodes.conf. What is sent afterwards must not leave before the
	// file is durable.
	Save(config []byte)

	// Follow replicates from a master, or with the zero Address from none.
	Follow(master bus.Address)
	// Offset is that of replication.
	Offset() int64
	// MasterHeard is when the data was last known to be the master's, or 0.
	MasterHeard() int64
	// Divergence says why the data differs from the master's, or is empty.
	Divergence() string
	// HoldWrites starts or ends the pause of a manual failover.
	HoldWrites(hold bool)

	// HasKeys reports whether there are keys in a slot.
	HasKeys(slot int) bool
	// DropKeys deletes the keys of a slot that another node has taken.
	DropKeys(slot int)
	// Rerouted reports a change in who serves what, or in whether the cluster is up.
	Rerouted()
	// Deliver hands over a message that was published on another node.
	Deliver(shard bool, channel, payload []byte)
}

// Settings are the cluster-* settings. Times are in milliseconds.
type Settings struct {
	// Address has the announced ports, and an IP if one is announced.
	Address          bus.Address
	Hostname         string
	NodeTimeout      int64
	ValidityFactor   int64
	MasterPingPeriod int64
	MigrationBarrier int
	AllowMigration   bool
	FullCoverage     bool
	NoFailover       bool
}

// Member is this node's view of the cluster. Its exported fields are only to be read.
type Member struct {
	Self *Node
	// Nodes includes Self.
	Nodes []*Node
	// Migrating and Importing give the other end of each slot that is being moved.
	Migrating, Importing map[int]*Node
	CurrentEpoch         uint64
	// Up is set while the cluster can serve keys.
	Up             bool
	Sent, Received [bus.Types]int64

	host     Host
	log      *zap.Logger
	random   *rand.Rand
	settings Settings
	byID     map[string]*Node
	owners   [keyspace.Slots]*Node
	// forgotten says until when gossip may not bring a node back.
	forgotten     map[string]int64
	lastVoteEpoch uint64
	election      election
	manual        manualFailover
	ticks         int
	started       int64
	inMinority    int64 // when it last was
	pending
}

// pending is what Settle has yet to tell the host, and what it last told.
type pending struct {
	unsaved, rerouted bool
	lostSlots         []int
	outbox            []letter
	following         bus.Address
	holding           bool
}

type letter struct {
	link  *Link
	frame []byte
}

// New returns the node that config, the content of nodes.conf, describes, or a
// new node if that is empty.
func New(host Host, settings Settings, config []byte, random *rand.Rand, log *zap.Logger) (*Member, error) {
	m := &Member{
		host: host, log: log, random: random, byID: map[string]*Node{}, forgotten: map[string]int64{},
		Migrating: map[int]*Node{}, Importing: map[int]*Node{},
	}
	if len(config) == 0 {
		m.Self = m.addNode(m.newID(), bus.Myself|bus.Master)
	} else if err := m.load(config); err != nil {
		return nil, err
	}
	m.Configure(settings)
	m.unsaved = true
	return m, nil
}

// Configure applies the settings.
func (m *Member) Configure(s Settings) {
	self, address := m.Self, s.Address
	if address.IP == "" && m.settings.Address.IP == "" {
		address.IP = self.IP // as other nodes have reached it
	}
	m.unsaved = m.unsaved || address != self.Address || s.Hostname != self.Hostname
	m.settings, self.Address, self.Hostname = s, address, s.Hostname
	m.showCandidacy()
}

// Start follows the loading of the data. It makes the slots agree with the keys.
func (m *Member) Start() {
	m.started = m.host.Now()
	for slot, owner := range &m.owners {
		switch {
		case !m.Self.IsMaster() || owner == m.Self || m.Importing[slot] != nil || !m.host.HasKeys(slot):
		case owner == nil:
			m.log.Info("Claiming an unassigned slot, as there are keys in it", zap.Int("slot", slot))
			m.assign(slot, m.Self)
		default:
			m.log.Warn("There are keys in another node's slot, which is marked as importing", zap.Int("slot", slot))
			m.Importing[slot], m.unsaved = owner, true
		}
	}
}

// Settle tells the host what has come of the calls since the last Settle. The
// order is the guarantee: a vote is saved before it is sent, and a master that
// has been replaced is a replica before it lets writers go on.
func (m *Member) Settle() {
	if m.unsaved {
		m.unsaved = false
		m.judgeState()
		m.host.Save(m.config())
	}
	m.followMaster()
	if hold := m.manual.successor != nil; hold != m.holding {
		m.holding = hold
		m.host.HoldWrites(hold)
	}
	for _, slot := range m.lostSlots {
		m.host.DropKeys(slot)
	}
	if m.rerouted {
		m.host.Rerouted()
	}
	for _, l := range m.outbox {
		if !l.link.closed {
			l.link.Conn.Send(l.frame)
		}
	}
	clear(m.outbox)
	m.lostSlots, m.rerouted, m.outbox = nil, false, m.outbox[:0]
}

func (m *Member) followMaster() {
	var want bus.Address
	if master := m.Self.Master; master != nil && master.IP != "" {
		want = bus.Address{IP: master.IP, Port: master.Port}
	} else if !m.Self.IsMaster() {
		return
	}
	if want != m.following {
		m.following = want
		m.host.Follow(want)
	}
}

// Tick does the periodic work.
func (m *Member) Tick() {
	m.ticks++
	m.keepLinks()
	m.pingSomeone()
	m.watchNodes()
	m.leaveSubReplica()
	m.timeOutManualFailover()
	m.showCandidacy()
	m.pursueFailover()
	m.adoptOrphan()
	m.judgeState()
}

// Size counts the masters that have slots.
func (m *Member) Size() (size int) {
	for _, n := range m.Nodes {
		if n.votes() {
			size++
		}
	}
	return size
}

func (m *Member) quorum() int { return m.Size()/2 + 1 }

// A master that has started, or has been cut off, waits before it serves again,
// so that it first hears whether it has been replaced.
const (
	startDelay                     = 2000
	minRejoinDelay, maxRejoinDelay = 500, 5000
)

func (m *Member) judgeState() {
	now, served, reachable := m.host.Now(), 0, 0
	if m.started == 0 || !m.Up && m.Self.IsMaster() && now-m.started < startDelay {
		return
	}
	for _, n := range m.Nodes {
		if !n.Flags.Any(bus.Failed) {
			served += n.SlotCount
		}
		if n.votes() && !n.Flags.Any(bus.Failed|bus.Suspected) {
			reachable++
		}
	}
	up := served == keyspace.Slots || !m.settings.FullCoverage
	if reachable < m.quorum() {
		up, m.inMinority = false, now
	}
	delay := min(max(m.settings.NodeTimeout, minRejoinDelay), maxRejoinDelay)
	if up == m.Up || up && m.Self.IsMaster() && now-m.inMinority < delay {
		return
	}
	m.Up, m.rerouted = up, true
	m.log.Info("Cluster state changed: " + m.State())
}

// State is cluster_state.
func (m *Member) State() string {
	if m.Up {
		return "ok"
	}
	return "fail"
}
