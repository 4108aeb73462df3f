package member

import (
	"maps"
	"slices"

	"redrock/server/cluster/bus"
)

const (
	// A heartbeat tells of a tenth of the nodes, so that within the life of a
	// failure report each node hears of each other from most masters.
	gossipShare, minGossip = 10, 3
	// Once a second, the stalest of a few nodes is pinged.
	pingTicks, pingSample = 1000 / TickMillis, 5
	// clockSlack is how far ahead another node's clock may be.
	clockSlack = 500
	// reportTimeouts is the life of a failure report, and undoTimeouts how long
	// a failed master's replicas have to replace it, in node timeouts.
	reportTimeouts, undoTimeouts = 2, 2
)

// heartbeat is a PING, PONG or MEET for a node, which may be nil.
func (m *Member) heartbeat(t bus.Type, to *Node) *bus.Message {
	msg := m.header(t)
	msg.Hostname = m.Self.Hostname
	var healthy []*Node
	for _, n := range m.Nodes {
		switch {
		case n == to || n.Flags.Any(bus.Myself|bus.Handshake|bus.NoAddress):
		case n.Flags.Any(bus.Suspected):
			msg.Gossip = append(msg.Gossip, n.gossip())
		case n.Out != nil || n.SlotCount > 0:
			healthy = append(healthy, n)
		}
	}
	for i := range min(max(len(m.Nodes)/gossipShare, minGossip), len(healthy)) {
		pick := i + m.random.IntN(len(healthy)-i)
		msg.Gossip, healthy[pick] = append(msg.Gossip, healthy[pick].gossip()), healthy[i]
	}
	return msg
}

func (n *Node) gossip() bus.Gossip {
	return bus.Gossip{ID: n.ID, Address: n.Address, Flags: n.Flags, PingSent: uint32(n.pingSent / 1000), PongReceived: uint32(n.pongReceived / 1000)}
}

func (m *Member) ping(n *Node) {
	if n.pingSent == 0 {
		n.pingSent = m.host.Now()
	}
	m.send(n.Out, m.heartbeat(bus.Ping, n))
}

func (m *Member) pingSomeone() {
	if m.ticks%pingTicks != 0 {
		return
	}
	var stalest *Node
	for range pingSample {
		n := m.Nodes[m.random.IntN(len(m.Nodes))]
		if n.reachable() && n.pingSent == 0 && (stalest == nil || n.pongReceived < stalest.pongReceived) {
			stalest = n
		}
	}
	if stalest != nil {
		m.ping(stalest)
	}
}

// watchNodes pings those that are due, and suspects those that do not answer.
// Any message counts as an answer, as a pong may be stuck behind much else.
func (m *Member) watchNodes() {
	now, timeout := m.host.Now(), m.settings.NodeTimeout
	for _, n := range m.Nodes {
		if n.Flags.Any(bus.Myself | bus.NoAddress | bus.Handshake) {
			continue
		}
		if n.pingSent == 0 && now-n.pongReceived > timeout/2 || n == m.manual.successor {
			m.ping(n)
			continue
		}
		if n.pingSent == 0 {
			continue
		}
		silence := now - max(n.pingSent, n.heard)
		if n.Out != nil && silence > timeout/2 && now-n.Out.Created > timeout {
			m.Close(n.Out) // the fault may be the connection's
		}
		if silence > timeout && !n.Flags.Any(bus.Suspected|bus.Failed) {
			n.Flags |= bus.Suspected
		}
	}
}

func (m *Member) notePong(n *Node) {
	now := m.host.Now()
	n.pingSent, n.pongReceived, n.Flags = 0, now, n.Flags&^bus.Suspected
	if n.Flags.Any(bus.Failed) && (!n.votes() || now-n.failedAt > undoTimeouts*m.settings.NodeTimeout) {
		m.log.Info("A failed node is reachable again", n.field())
		n.Flags, m.unsaved = n.Flags&^bus.Failed, true
	}
}

// noteGossip takes a nil sender for a stranger that has sent MEET.
func (m *Member) noteGossip(sender *Node, gossip []bus.Gossip) {
	for i := range gossip {
		switch g, n := &gossip[i], m.byID[gossip[i].ID]; {
		case n != nil && n != m.Self:
			m.noteRumour(sender, n, g)
		case n == nil && sender != nil && !g.Flags.Any(bus.NoAddress) && g.IP != "" && m.forgotten[g.ID] < m.host.Now():
			m.addNode(g.ID, roleIn(g.Flags)|g.Flags&bus.NoFailover).Address = g.Address
		}
	}
}

func (m *Member) noteRumour(sender, n *Node, g *bus.Gossip) {
	const unwell = bus.Suspected | bus.Failed
	now, fromMaster := m.host.Now(), sender != nil && sender.IsMaster()
	if g.Flags.Any(unwell) {
		if fromMaster {
			n.reports[sender] = now
			m.failIfAgreed(n)
		}
		return
	}
	if fromMaster {
		delete(n.reports, sender)
	}
	// Another node's pong saves a ping.
	if pong := int64(g.PongReceived) * 1000; n.pingSent == 0 && pong <= now+clockSlack && m.FailureReports(n) == 0 {
		n.pongReceived = max(n.pongReceived, pong)
	}
	if n.Flags.Any(unwell) && !g.Flags.Any(bus.NoAddress) && g.IP != "" && (g.IP != n.IP || g.Port != n.Port || g.BusPort != n.BusPort) {
		m.move(n, g.Address)
	}
}

// FailureReports counts the other masters that have lately called a node unreachable.
func (m *Member) FailureReports(n *Node) int {
	if len(n.reports) > 0 {
		oldest := m.host.Now() - reportTimeouts*m.settings.NodeTimeout
		maps.DeleteFunc(n.reports, func(_ *Node, at int64) bool { return at < oldest })
	}
	return len(n.reports)
}

func (m *Member) failIfAgreed(n *Node) {
	if !n.Flags.Any(bus.Suspected) {
		return
	}
	agreed := m.FailureReports(n)
	if m.Self.IsMaster() {
		agreed++
	}
	if agreed >= m.quorum() {
		m.log.Info("A majority of masters cannot reach a node, so it has failed", n.field())
		m.markFailed(n)
		msg := m.header(bus.Fail)
		msg.About = n.ID
		m.broadcast(m.Nodes, msg)
	}
}

func (m *Member) markFailed(n *Node) {
	n.Flags, n.failedAt, m.unsaved = n.Flags&^bus.Suspected|bus.Failed, m.host.Now(), true
}

// startHandshake adds a node under a made-up id, until it tells its own.
func (m *Member) startHandshake(address bus.Address, flags bus.Flags) {
	if !slices.ContainsFunc(m.Nodes, func(n *Node) bool { return n.Flags.Any(bus.Handshake) && n.Address == address }) {
		m.addNode(m.newID(), bus.Handshake|flags).Address = address
	}
}
