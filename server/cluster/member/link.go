package member

import (
	"redrock/server/cluster/bus"
)

// Conn is a connection of the bus. No method may wait or call back.
type Conn interface {
	// Send queues a frame, which never changes afterwards.
	Send(frame []byte)
	Close()
}

// Link is a connection to or from another node.
type Link struct {
	Conn    Conn
	Created int64

	// localIP and remoteIP are known of inbound links.
	localIP, remoteIP string
	inbound, closed   bool
	node              *Node // nil for an inbound link until its sender is known
}

const minHandshakeMillis = 1000

// Accept makes the link for a connection from another node.
func (m *Member) Accept(conn Conn, localIP, remoteIP string) *Link {
	return &Link{Conn: conn, Created: m.host.Now(), localIP: localIP, remoteIP: remoteIP, inbound: true}
}

// Close ends a link, which may be nil or closed. The host calls it when a
// connection fails.
func (m *Member) Close(l *Link) {
	if l == nil || l.closed {
		return
	}
	l.closed = true
	l.Conn.Close()
	switch {
	case l.node == nil:
	case l.inbound:
		l.node.In = nil
	default:
		l.node.Out = nil
	}
}

// keepLinks gives up handshakes that take too long, and dials the nodes that have no link.
func (m *Member) keepLinks() {
	now := m.host.Now()
	for _, n := range m.Nodes {
		switch {
		case n.Flags.Any(bus.Myself | bus.NoAddress):
		case n.Flags.Any(bus.Handshake) && now-n.created > max(m.settings.NodeTimeout, minHandshakeMillis):
			m.removeNode(n)
		case n.Out == nil:
			n.Out = &Link{Created: now, node: n}
			n.Out.Conn = m.host.Dial(n.Out, n.Address)
			if n.Flags.Any(bus.MustMeet) {
				m.send(n.Out, m.heartbeat(bus.Meet, n))
			} else {
				m.ping(n)
			}
		}
	}
}

// header starts a message with what every message says of its sender.
func (m *Member) header(t bus.Type) *bus.Message {
	self := m.Self
	msg := &bus.Message{
		Type: t, Sender: self.ID, Address: m.settings.Address, Flags: self.Flags, CurrentEpoch: m.CurrentEpoch,
		Claim: self.Shard().Claim, Offset: m.host.Offset(), Down: !m.Up, Paused: m.manual.successor != nil,
	}
	if self.Master != nil {
		msg.MasterID = self.Master.ID
	}
	return msg
}

func (m *Member) send(l *Link, msg *bus.Message) {
	if l != nil {
		m.post(l, msg.Type, msg.Encode())
	}
}

func (m *Member) post(l *Link, t bus.Type, frame []byte) {
	m.Sent[t]++
	m.outbox = append(m.outbox, letter{l, frame})
}

func (n *Node) reachable() bool { return n.Out != nil && !n.Flags.Any(bus.Handshake) }

func (m *Member) broadcast(to []*Node, msg *bus.Message) {
	var frame []byte
	for _, n := range to {
		if n.reachable() {
			if frame == nil {
				frame = msg.Encode()
			}
			m.post(n.Out, msg.Type, frame)
		}
	}
}

// announce tells nodes of a change in this one, without waiting for their pings.
func (m *Member) announce(to []*Node) {
	for _, n := range to {
		if n.reachable() {
			m.send(n.Out, m.heartbeat(bus.Pong, n))
		}
	}
}

// Publish passes a message on to every node, or to those of this shard.
func (m *Member) Publish(shard bool, channel, payload []byte) {
	msg, to := m.header(bus.Publish), m.Nodes
	if master := m.Self.Shard(); shard {
		msg.Type, to = bus.PublishShard, append([]*Node{master}, master.Replicas...)
	}
	msg.Channel, msg.Payload = channel, payload
	m.broadcast(to, msg)
}
