package cluster

import (
	"bytes"
	"cmp"
	"fmt"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/server/cluster/member"
	"redrock/server/engine"
)

const (
	errCrossSlot engine.Error = "CROSSSLOT Keys in request don't hash to the same slot"
	errTryAgain  engine.Error = "TRYAGAIN Multiple keys request during rehashing of slot"
	errDown      engine.Error = "CLUSTERDOWN The cluster is down"
	errOnlyReads engine.Error = "CLUSTERDOWN The cluster is down and only accepts read commands"
	errUnserved  engine.Error = "CLUSTERDOWN Hash slot not served"
)

// query is what the keys of a command, or of a transaction, come to.
type query struct {
	first []byte
	slot  int
	owner *member.Node // nil until there is a key
	// migratingTo and importing are set while the slot is being moved.
	migratingTo *member.Node
	importing   bool
	// The rest is known only of a slot that is being moved.
	several, anyMissing, anyPresent bool
}

// route refuses a command that another node must run, or that none can.
func (k *Cluster) route(c *engine.Call) error {
	var q query
	switch cmd := c.Command; {
	case len(cmd.Keys) > 0:
		if err := k.addKeys(&q, c.Args, c.Keys()); err != nil {
			return err
		}
	case cmd.Name == "exec":
		for queued, args := range c.Client.Queued {
			if err := k.addKeys(&q, args, queued.KeysOf(nil, args)); err != nil {
				return err
			}
		}
	}
	if m := k.member; q.owner == nil || q.owner == m.Self && m.Up && q.migratingTo == nil && !q.importing {
		return nil
	}
	return k.judge(c, &q)
}

func (k *Cluster) addKeys(q *query, args [][]byte, keys []engine.KeyRef) error {
	m := k.member
	for _, ref := range keys {
		key := args[ref.Index]
		switch slot := keyspace.Slot(key); {
		case q.owner == nil:
			if q.first, q.slot, q.owner = key, slot, m.Owner(slot); q.owner == nil {
				return errUnserved
			}
			if q.owner == m.Self && len(m.Migrating) > 0 {
				q.migratingTo = m.Migrating[slot]
			}
			q.importing = len(m.Importing) > 0 && q.migratingTo == nil && m.Importing[slot] != nil
		case slot != q.slot:
			return errCrossSlot
		}
		if (q.migratingTo != nil || q.importing) && ref.Flags&engine.NotKey == 0 {
			entry := k.db().Find(k.e.Keyspace.Key(key))
			present := entry.Exists() && !entry.Expired(k.e.Now())
			q.several = q.several || !bytes.Equal(key, q.first)
			q.anyPresent, q.anyMissing = q.anyPresent || present, q.anyMissing || !present
		}
	}
	return nil
}

func (k *Cluster) judge(c *engine.Call, q *query) error {
	m, config := k.member, k.e.Config
	channel, writes := c.Command.Group == engine.GroupPubSub, c.Flags&engine.Write != 0
	switch {
	case m.Up, channel && config.ClusterAllowPubSubShardWhenDown:
	case channel || !config.ClusterAllowReadsWhenDown:
		return errDown
	case writes:
		return errOnlyReads
	}
	asking := q.importing && (c.Client.Asking || c.Flags&engine.Asking != 0)
	switch {
	case (q.migratingTo != nil || q.importing) && c.Command.Name == "migrate":
		return nil
	case q.anyMissing && (q.migratingTo != nil && q.anyPresent || asking && q.several):
		return errTryAgain
	case q.anyMissing && q.migratingTo != nil:
		return k.redirect(c.Client, "ASK", q.slot, q.migratingTo)
	case asking, q.owner == m.Self, q.owner == m.Self.Master && !writes && (c.Client.ReadsReplica || channel):
		return nil
	}
	return k.redirect(c.Client, "MOVED", q.slot, q.owner)
}

func (k *Cluster) redirect(cl *engine.Client, code string, slot int, to *member.Node) error {
	return engine.Error(fmt.Sprintf("%s %d %s:%d", code, slot, k.endpoint(to), k.portFor(cl, to)))
}

// endpoint is the name by which clients should reach a node.
func (k *Cluster) endpoint(n *member.Node) string {
	switch k.e.Config.ClusterPreferredEndpointType {
	case conf.EndpointHostname:
		return cmp.Or(n.Hostname, "?")
	case conf.EndpointUnknown:
		return ""
	default:
		return n.IP
	}
}

// portFor keeps a client without TLS to the ports without it.
func (k *Cluster) portFor(cl *engine.Client, n *member.Node) int {
	if k.e.Config.TLSCluster && !cl.TLS && n.PlainPort != 0 {
		return n.PlainPort
	}
	return n.Port
}

// redirectBlocked ends the waits for keys that can no longer change here.
func (k *Cluster) redirectBlocked() {
	for _, cl := range k.e.Clients() {
		for key := range cl.BlockedOn {
			if err := k.routeBlocked(cl, keyspace.Slot([]byte(key))); err != nil {
				cl.Suspension().Fail(err)
			}
			break // they are all of one slot
		}
	}
}

func (k *Cluster) routeBlocked(cl *engine.Client, slot int) error {
	m := k.member
	switch owner := m.Owner(slot); {
	case !m.Up:
		return errDown
	case owner == m.Self || m.Importing[slot] != nil:
		return nil
	case owner == nil:
		return errUnserved
	case owner == m.Self.Master && cl.ReadsReplica && cl.LastCommand.Flags&engine.Write == 0:
		return nil
	default:
		return k.redirect(cl, "MOVED", slot, owner)
	}
}
