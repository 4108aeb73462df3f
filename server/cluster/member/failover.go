package member

import (
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"redrock/server/cluster/bus"
)

// Times, in milliseconds.
const (
	// electionDelay, and as much again at random, lets the news of a failure spread.
	electionDelay = 500
	// rankDelay is added for each replica that has more of the master's data.
	rankDelay          = 1000
	minElectionTimeout = 2000
	manualTimeout      = 5000
	// orphanDelay lets a promoted master's own replicas find it first.
	orphanDelay = 5000
)

// election is a replica's bid to replace its master.
type election struct {
	startsAt int64
	rank     int
	epoch    uint64 // 0 until votes have been asked for
	voters   map[*Node]bool
}

// manualFailover is a CLUSTER FAILOVER that is under way.
type manualFailover struct {
	deadline  int64 // 0 if there is none
	successor *Node // on the master
	// On the replica: where the master's stream has stopped, and whether the
	// election may start.
	paused, ready bool
	offset        int64
}

// FailoverMode says how much of the cluster a manual failover consults.
type FailoverMode int

// The modes.
const (
	Coordinated FailoverMode = iota // the master stops writes first, so that none is lost
	Force                           // without the master
	Takeover                        // without an election too
)

// Failover starts to replace this node's master.
func (m *Member) Failover(mode FailoverMode) error {
	master := m.Self.Master
	switch {
	case m.Self.IsMaster():
		return errors.New("You should send CLUSTER FAILOVER to a replica")
	case master == nil:
		return errors.New("I'm a replica but my master is unknown to me")
	case mode != Takeover && m.host.Divergence() != "":
		return fmt.Errorf("This replica has diverged from its master (%s): give it a full sync, or accept its data with CLUSTER FAILOVER TAKEOVER",
			m.host.Divergence())
	case mode == Coordinated && (master.Flags.Any(bus.Failed) || master.Out == nil):
		return errors.New("Master is down or failed, please use CLUSTER FAILOVER FORCE")
	}
	m.log.Info("Manual failover requested")
	m.manual, m.election = manualFailover{deadline: m.host.Now() + manualTimeout, ready: mode == Force}, election{}
	switch mode {
	case Coordinated:
		m.send(master.Out, m.header(bus.ManualFailover))
	case Takeover:
		m.BumpEpoch()
		m.promote()
	case Force:
	}
	return nil
}

// yieldTo is the master's half of a manual failover.
func (m *Member) yieldTo(replica *Node) {
	if replica.Master == m.Self {
		m.log.Info("Holding writes for a manual failover", replica.field())
		m.manual = manualFailover{deadline: m.host.Now() + manualTimeout, successor: replica}
		m.ping(replica)
	}
}

func (m *Member) notePause(offset int64) {
	if f := &m.manual; f.deadline != 0 && !f.paused {
		f.paused, f.offset = true, offset
	}
}

func (m *Member) timeOutManualFailover() {
	if m.manual.deadline != 0 && m.manual.deadline < m.host.Now() {
		m.log.Warn("Manual failover timed out")
		m.manual = manualFailover{}
	}
}

// showCandidacy flags a node that will not stand, so that the other replicas do not wait for it.
func (m *Member) showCandidacy() {
	flags := m.Self.Flags.With(bus.NoFailover, m.settings.NoFailover || m.host.Divergence() != "")
	m.unsaved = m.unsaved || flags != m.Self.Flags
	m.Self.Flags = flags
}

// mayStand reports whether this node should try to replace its master.
func (m *Member) mayStand() bool {
	master, s := m.Self.Master, &m.settings
	switch {
	case master == nil || master.SlotCount == 0 || m.host.Divergence() != "":
		return false
	case m.manual.ready:
		return true
	case !master.Flags.Any(bus.Failed) || s.NoFailover:
		return false
	}
	// It takes a node timeout to notice the failure, so that much age is no fault.
	age := m.host.Now() - m.host.MasterHeard() - s.NodeTimeout
	return s.ValidityFactor == 0 || (age-s.MasterPingPeriod)/s.ValidityFactor <= s.NodeTimeout
}

// rank counts the replicas of the same master that have more of its data.
func (m *Member) rank() (ahead int) {
	for _, r := range m.Self.Master.Replicas {
		if r != m.Self && !r.Flags.Any(bus.NoFailover) && r.offset > m.host.Offset() {
			ahead++
		}
	}
	return ahead
}

func (m *Member) pursueFailover() {
	if f := &m.manual; f.paused && f.offset == m.host.Offset() {
		f.ready = true
	}
	if !m.mayStand() {
		return
	}
	e, now, timeout := &m.election, m.host.Now(), max(2*m.settings.NodeTimeout, minElectionTimeout)
	if e.startsAt == 0 || now-e.startsAt > 2*timeout {
		*e = election{startsAt: now, voters: map[*Node]bool{}}
		if !m.manual.ready {
			e.startsAt += electionDelay + m.random.Int64N(electionDelay)
		}
		m.announce(m.Self.Master.Replicas) // so that they know their ranks
	}
	if rank := m.rank(); e.epoch == 0 && !m.manual.ready && rank > e.rank {
		e.startsAt, e.rank = e.startsAt+int64(rank-e.rank)*rankDelay, rank
	}
	switch {
	case now < e.startsAt || now-e.startsAt > timeout:
	case e.epoch == 0:
		m.CurrentEpoch++
		e.epoch, m.unsaved = m.CurrentEpoch, true
		m.log.Info("Starting a failover election", zap.Uint64("epoch", e.epoch), zap.Int("rank", e.rank))
		request := m.header(bus.VoteRequest)
		request.Forced = m.manual.deadline != 0
		m.broadcast(m.Nodes, request)
	case len(e.voters) >= m.quorum():
		m.log.Info("Failover election won", zap.Uint64("epoch", e.epoch))
		m.Self.Epoch = max(m.Self.Epoch, e.epoch)
		m.promote()
	}
}

func (m *Member) countVote(voter *Node, msg *bus.Message) {
	if e := &m.election; e.epoch != 0 && voter.votes() && msg.CurrentEpoch >= e.epoch {
		e.voters[voter] = true
		m.pursueFailover()
	}
}

func (m *Member) promote() {
	former := m.Self.Master
	m.makeMaster(m.Self)
	for slot := range former.Slots.All {
		m.assign(slot, m.Self)
	}
	m.manual, m.election = manualFailover{}, election{}
	m.judgeState()
	m.announce(m.Nodes)
}

func (m *Member) considerVote(candidate *Node, request *bus.Message) {
	if !m.Self.votes() {
		return
	}
	if why := m.objection(candidate, request); why != "" {
		m.log.Info("Failover vote denied", candidate.field(), zap.String("cause", why))
		return
	}
	m.log.Info("Failover vote granted", candidate.field(), zap.Uint64("epoch", m.CurrentEpoch))
	m.lastVoteEpoch, candidate.Master.votedAt, m.unsaved = m.CurrentEpoch, m.host.Now(), true
	m.send(candidate.Out, m.header(bus.Vote))
}

func (m *Member) objection(candidate *Node, request *bus.Message) string {
	switch master := candidate.Master; {
	case request.CurrentEpoch < m.CurrentEpoch:
		return "its epoch is past"
	case m.lastVoteEpoch == m.CurrentEpoch:
		return "this epoch's vote has been given"
	case master == nil:
		return "it is not known as a replica"
	case !master.Flags.Any(bus.Failed) && !request.Forced:
		return "its master is up"
	case m.host.Now()-master.votedAt < 2*m.settings.NodeTimeout:
		return "a replica of the same master had a vote a moment ago"
	}
	for slot := range request.Claim.Slots.All {
		if owner := m.owners[slot]; owner != nil && owner.Epoch > request.Claim.Epoch {
			return "one of its slots has a newer owner"
		}
	}
	return ""
}

// adoptOrphan moves this replica to a master that has lost all of its own. Of the
// replicas of the best provided masters, the one with the smallest id goes.
func (m *Member) adoptOrphan() {
	var orphan *Node
	now, most := m.host.Now(), 0
	for _, n := range m.Nodes {
		working := n.workingReplicas()
		most = max(most, working)
		switch {
		case working > 0 || !n.votes() || n.Flags.Any(bus.Failed) || !n.Flags.Any(bus.HadReplicas):
			n.orphanedAt = 0
		case n.orphanedAt == 0:
			n.orphanedAt = now
		case now-n.orphanedAt > orphanDelay:
			orphan = n
		}
	}
	master, s := m.Self.Master, &m.settings
	if orphan == nil || master == nil || !m.Up || !s.AllowMigration || master.workingReplicas() != most || most <= max(s.MigrationBarrier, 1) {
		return
	}
	if !slices.ContainsFunc(m.Nodes, func(n *Node) bool {
		return n.ID < m.Self.ID && n.Master != nil && !n.Flags.Any(bus.Failed) && n.Master.workingReplicas() == most
	}) {
		m.replicate(orphan)
	}
}
