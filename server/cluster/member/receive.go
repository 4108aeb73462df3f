package member

import (
	"cmp"

	"go.uber.org/zap"

	"redrock/server/cluster/bus"
)

// Receive acts on a message. Of a node that is not known, only MEET has an
// effect, and PING an answer.
func (m *Member) Receive(l *Link, msg *bus.Message) {
	if l.closed {
		return
	}
	m.Received[msg.Type]++
	sender := m.byID[msg.Sender]
	known := sender != nil && !sender.Flags.Any(bus.Myself|bus.Handshake)
	if known {
		m.noteHeader(l, sender, msg)
	}
	switch {
	case msg.Type == bus.Ping || msg.Type == bus.Meet || msg.Type == bus.Pong:
		if msg.Type != bus.Pong {
			m.answer(l, sender, msg)
		}
		if (l.inbound || m.confirmIdentity(l.node, sender, msg)) && known {
			m.noteHeartbeat(l, sender, msg)
		}
	case known:
		m.obey(sender, msg)
	}
}

func (m *Member) obey(sender *Node, msg *bus.Message) {
	switch about := m.byID[msg.About]; msg.Type {
	case bus.Publish, bus.PublishShard:
		m.host.Deliver(msg.Type == bus.PublishShard, msg.Channel, msg.Payload)
	case bus.Fail:
		if about != nil && !about.Flags.Any(bus.Failed|bus.Myself) {
			m.log.Info("A node is reported as failed", about.field(), zap.String("by", sender.ID))
			m.markFailed(about)
		}
	case bus.Update:
		if about != nil && about != m.Self && about.Epoch < msg.Update.Epoch {
			m.makeMaster(about)
			about.Epoch, m.unsaved = msg.Update.Epoch, true
			m.weighClaim(about, msg.Update)
		}
	case bus.VoteRequest:
		m.considerVote(sender, msg)
	case bus.Vote:
		m.countVote(sender, msg)
	case bus.ManualFailover:
		m.yieldTo(sender)
	}
}

func (m *Member) noteHeader(l *Link, sender *Node, msg *bus.Message) {
	if l.node == nil {
		m.Close(sender.In)
		l.node, sender.In = sender, l
	}
	sender.heard, sender.offset = m.host.Now(), msg.Offset
	if msg.CurrentEpoch > m.CurrentEpoch {
		m.CurrentEpoch, m.unsaved = msg.CurrentEpoch, true
	}
	if msg.Claim.Epoch > sender.Epoch {
		sender.Epoch, m.unsaved = msg.Claim.Epoch, true
	}
	if msg.Paused && sender == m.Self.Master {
		m.notePause(msg.Offset)
	}
}

// answer replies to a PING or a MEET.
func (m *Member) answer(l *Link, sender *Node, msg *bus.Message) {
	self := m.Self
	if l.inbound && m.settings.Address.IP == "" && self.IP != l.localIP && (msg.Type == bus.Meet || self.IP == "") {
		self.IP, m.unsaved = l.localIP, true
	}
	if address := addressOf(l, msg); sender == nil && msg.Type == bus.Meet && l.inbound {
		m.startHandshake(address, 0)
		m.noteGossip(nil, msg.Gossip)
	}
	m.send(l, m.heartbeat(bus.Pong, sender))
}

func addressOf(l *Link, msg *bus.Message) bus.Address {
	address := msg.Address
	address.IP = cmp.Or(address.IP, l.remoteIP)
	return address
}

// confirmIdentity reports whether the node that was dialled is the one that has
// answered. That ends a handshake, whose node gets its real id.
func (m *Member) confirmIdentity(dialled, sender *Node, msg *bus.Message) bool {
	switch {
	case !dialled.Flags.Any(bus.Handshake) && dialled == sender:
		return true
	case !dialled.Flags.Any(bus.Handshake):
		m.log.Warn("Another node answers at the address of a known one", dialled.field(), zap.String("answering", msg.Sender))
		dialled.Flags, dialled.Address, m.unsaved = dialled.Flags|bus.NoAddress, bus.Address{}, true
		m.Close(dialled.Out)
	case sender == nil:
		m.rename(dialled, msg.Sender)
		dialled.Flags, dialled.PlainPort = roleIn(msg.Flags), msg.PlainPort
		dialled.pingSent, dialled.pongReceived = 0, m.host.Now()
		m.ping(dialled) // the answer tells its role and slots
	default:
		if address := msg.Address; sender != m.Self {
			address.IP = cmp.Or(address.IP, dialled.IP)
			m.move(sender, address)
		}
		m.removeNode(dialled)
	}
	return false
}

// move notes a node's address.
func (m *Member) move(n *Node, address bus.Address) {
	if address != n.Address {
		m.log.Info("A node has a new address", n.field(), zap.String("ip", address.IP), zap.Int("port", address.Port))
		n.Address, n.Flags, m.unsaved = address, n.Flags&^bus.NoAddress, true
		m.Close(n.Out)
	}
}

func (m *Member) noteHeartbeat(l *Link, sender *Node, msg *bus.Message) {
	flags := sender.Flags.With(bus.NoFailover, msg.Flags.Any(bus.NoFailover))
	m.unsaved = m.unsaved || flags != sender.Flags || msg.Hostname != sender.Hostname
	sender.Flags, sender.Hostname = flags, msg.Hostname
	if l.inbound && msg.Type == bus.Ping {
		m.move(sender, addressOf(l, msg))
	}
	if !l.inbound && msg.Type == bus.Pong {
		m.notePong(sender)
	}
	switch {
	case msg.MasterID != "":
		m.makeReplica(sender, m.byID[msg.MasterID])
	case !msg.Flags.Any(bus.Replica): // else it is a replica that has lost track of its master
		m.makeMaster(sender)
	}
	if sender.Shard().Slots != msg.Claim.Slots {
		if sender.IsMaster() {
			m.weighClaim(sender, &msg.Claim)
		}
		m.correct(sender, &msg.Claim)
	}
	// Of two masters with one epoch, that with the smaller id takes a new one.
	if self := m.Self; sender.IsMaster() && self.IsMaster() && msg.Claim.Epoch == self.Epoch && self.ID < sender.ID {
		m.takeNewEpoch()
	}
	m.noteGossip(sender, msg.Gossip)
}

func (m *Member) takeNewEpoch() {
	m.CurrentEpoch++
	m.Self.Epoch, m.unsaved = m.CurrentEpoch, true
}

// weighClaim gives a master the slots that it claims with a later epoch than their
// owners'. If those were the last of this node's shard, this node follows it.
func (m *Member) weighClaim(master *Node, claim *bus.Claim) {
	shard := m.Self.Shard()
	var claimed, fromShard int
	var lost []int
	for slot := range claim.Slots.All {
		claimed++
		owner := m.owners[slot]
		if owner == master || m.Importing[slot] != nil || owner != nil && owner.Epoch >= claim.Epoch {
			continue
		}
		if owner == shard {
			fromShard++
		}
		if owner == m.Self {
			lost = append(lost, slot)
		}
		m.assign(slot, master)
	}
	if fromShard > 0 && shard.SlotCount == 0 && (m.settings.AllowMigration || fromShard == claimed) {
		m.replicate(master)
	} else {
		m.lostSlots = append(m.lostSlots, lost...)
	}
	m.leaveSubReplica()
}

// leaveSubReplica follows the master's master, as chains of replicas have no place in a cluster.
func (m *Member) leaveSubReplica() {
	if master := m.Self.Master; master != nil && master.Master != nil && master.Master != m.Self {
		m.replicate(master.Master)
	}
}

// correct tells a node whose claim is out of date who has replaced it.
func (m *Member) correct(n *Node, claim *bus.Claim) {
	for slot := range claim.Slots.All {
		if owner := m.owners[slot]; owner != nil && owner != n && owner.Epoch > claim.Epoch {
			msg := m.header(bus.Update)
			msg.About, msg.Update = owner.ID, &owner.Claim
			m.send(n.Out, msg)
			return
		}
	}
}
