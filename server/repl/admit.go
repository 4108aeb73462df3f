package repl

import (
	"redrock/server/engine"
)

const (
	errReadOnly   engine.Error = "READONLY You can't write against a read only replica."
	errNoReplicas engine.Error = "NOREPLICAS Not enough good replicas to write."
	errMasterDown engine.Error = "MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'."
)

func (n *Node) demandsReplicas() bool {
	return n.e.Config.MinReplicasToWrite > 0 && n.e.Config.MinReplicasMaxLag > 0
}

// writeRefusal is the error for a client's write, or nil.
func (n *Node) writeRefusal() error {
	switch e := n.e; {
	case e.Replica && e.Config.ReplicaReadOnly:
		return errReadOnly
	case !e.Replica && n.demandsReplicas() && n.goodReplicas() < e.Config.MinReplicasToWrite:
		return errNoReplicas
	}
	return nil
}

// stale reports whether commands without the Stale flag are refused.
func (n *Node) stale() bool { return n.e.Replica && !n.linkUp() && !n.e.Config.ReplicaServeStaleData }

func (n *Node) admit(c *engine.Call) error {
	if c.Client.IsReplica {
		n.admitFromReplica(c)
	}
	if c.Flags&engine.Write != 0 {
		if err := n.writeRefusal(); err != nil && n.failover.state != failoverInProgress {
			return err
		}
	}
	switch {
	case n.e.Replica && c.Flags&engine.Stale == 0 && n.stale():
		return errMasterDown
	case n.loadsAside && c.Flags&engine.NoAsyncLoading != 0:
		return engine.ErrLoading
	case c.Flags&(engine.Write|engine.MayReplicate) != 0 && c.Parent == nil && n.stalled():
		n.holdsWriters = true
		return engine.ErrPostpone
	}
	return nil
}

// admitFromReplica drops a replica that expects a reply, for which the stream
// has no place.
func (n *Node) admitFromReplica(c *engine.Call) {
	if name := c.Command.Name; name != "replconf" && name != "sync" && name != "psync" {
		n.drop(n.replicaOf(c.Client), "it has sent '"+name+"', whose reply would corrupt its stream")
	}
}
