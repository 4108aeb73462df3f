// Package bus is the messages that the nodes of a Redis 7.0 cluster exchange, and
// their form on the wire. It keeps no state, so any goroutine may call it.
package bus

import "strings"

// Type is the kind of a message.
type Type uint16

// The types, by their numbers on the wire.
const (
	Ping Type = iota
	Pong
	Meet
	Fail
	Publish
	VoteRequest
	Vote
	Update
	ManualFailover
	Module
	PublishShard
	Types
)

// String is the name that CLUSTER INFO gives the type.
func (t Type) String() string {
	return [Types]string{"ping", "pong", "meet", "fail", "publish", "auth-req", "auth-ack", "update", "mfstart", "module", "publishshard"}[t]
}

// Flags describe a node.
type Flags uint16

// The flags, by their bits on the wire.
const (
	Master Flags = 1 << iota
	Replica
	Suspected // one node has had no answer for the node timeout
	Failed    // a majority of masters agree
	Myself
	Handshake
	NoAddress
	MustMeet
	HadReplicas // so it may be given one when it has none left
	NoFailover
)

// Any reports whether one of these flags is set.
func (f Flags) Any(these Flags) bool { return f&these != 0 }

// With returns the flags with some set or cleared.
func (f Flags) With(these Flags, set bool) Flags {
	if set {
		return f | these
	}
	return f &^ these
}

// IDLength is the length of a node's id.
const IDLength = 40

// ValidID reports whether text can be a node's id.
func ValidID(text string) bool {
	return len(text) == IDLength && !strings.ContainsFunc(text, func(r rune) bool { return (r < '0' || r > '9') && (r < 'a' || r > 'z') })
}

// ValidHost reports whether an address or a name can be one field of nodes.conf.
func ValidHost(text string) bool {
	return len(text) <= maxHostname && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == ',' || r == '@' })
}

// Address is where a node is.
type Address struct {
	IP string
	// Port is the clients' port: the TLS one if the bus uses TLS, and PlainPort
	// is then the other, or 0.
	Port, PlainPort, BusPort int
}

// Gossip is what a sender believes of another node.
type Gossip struct {
	ID string
	Address
	Flags                  Flags
	PingSent, PongReceived uint32 // Unix seconds
}

// Claim is the slots that a master says it has, and since which epoch.
type Claim struct {
	Epoch uint64
	Slots SlotSet
}

// Message is any message. Its Address has an IP only if the sender announces one.
type Message struct {
	Type   Type
	Sender string
	Address
	Flags        Flags
	MasterID     string // empty for a master
	CurrentEpoch uint64
	Claim        Claim // the sender's, or its master's
	Offset       int64 // of replication
	Down         bool  // the sender sees the cluster as down
	Paused       bool  // the sender holds writes for a manual failover
	Forced       bool  // vote although the master is up

	// Ping, Pong and Meet have these.
	Gossip   []Gossip
	Hostname string
	// Fail and Update are about another node, and Update has its claim.
	About  string
	Update *Claim
	// Publish and PublishShard have these.
	Channel, Payload []byte
}
