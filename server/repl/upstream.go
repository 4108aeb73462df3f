package repl

import (
	"context"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/server/engine"
)

const errRoleChanged engine.Error = "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)"

// linkState is how far a replica is with its master, in the words of ROLE.
type linkState string

const (
	linkIdle      linkState = "connect"
	linkDialling  linkState = "connecting"
	linkGreeting  linkState = "handshake"
	linkSyncing   linkState = "sync"
	linkStreaming linkState = "connected"
)

// upstream is a server's side towards its master.
type upstream struct {
	master conf.Master
	link   *link
	// retired is closed once the goroutine of the latest link has ended.
	retired chan struct{}
	// resumable is set while the history may be one that a master knows.
	resumable  bool
	loadsAside bool  // clients read the old data during a load
	downSince  int64 // Unix milliseconds; 0 if the link has never been up
	lastError  string
	divergence
	localExpiry
}

// LinkStatus describes a replica's link. Its times are Unix milliseconds.
type LinkStatus struct {
	Up bool
	// LastHeard is when the master last sent anything, while the link is up.
	LastHeard int64
	// DownSince is when the link was lost, or 0 if it has never been up.
	DownSince int64
}

// Link describes the link to the master.
func (n *Node) Link() LinkStatus {
	status := LinkStatus{Up: n.linkUp(), DownSince: n.downSince}
	if status.Up {
		status.LastHeard = n.link.heard.Load()
	}
	return status
}

func (n *Node) linkState() linkState {
	if n.link == nil {
		return linkIdle
	}
	return n.link.state
}

func (n *Node) linkUp() bool { return n.linkState() == linkStreaming && !n.link.client.Closing() }

// SetMaster makes the server a replica. It keeps its data, and its own replicas,
// until the master has said whether it can resume.
func (n *Node) SetMaster(master conf.Master) {
	n.resumable = n.resumable || !n.e.Replica
	n.changeRole(master)
	n.e.Log.Info("REPLICAOF enabled", zap.String("master", address(master)))
	for _, cl := range n.e.Clients() {
		if s := cl.Suspension(); s != nil && s.OnTimeout != nil {
			s.Fail(errRoleChanged)
			cl.CloseAfterReply()
		}
	}
	if n.started {
		n.connect()
	}
}

// UnsetMaster makes the server a master, if it is not one.
func (n *Node) UnsetMaster() {
	if !n.e.Replica {
		return
	}
	n.rename(newID())
	if n.diverged() {
		n.abandonHistory()
	}
	n.db, n.divergence, n.localExpiry = engine.AnyDB, divergence{}, localExpiry{}
	n.dropReplicas("it must learn the new replication id")
	n.changeRole(conf.Master{})
	n.e.Log.Info("MASTER MODE enabled", zap.String("replid", n.id), zap.Int64("offset", n.offset))
}

func (n *Node) changeRole(master conf.Master) {
	if l := n.link; l != nil {
		n.link = nil
		if l.cancel(); l.client != nil {
			l.client.Kill()
		}
	}
	n.master, n.e.Replica, n.downSince, n.lastError = master, master.Host != "", 0, ""
	if !n.e.Config.ClusterEnabled {
		n.e.Config.ReplicaOf = master
	}
	n.followRole()
}

func (n *Node) connect() {
	ctx, cancel := context.WithCancel(context.Background())
	l := &link{
		node: n, e: n.e, master: n.master, state: linkIdle, cancel: cancel,
		woken: make(chan struct{}, 1), ackNow: make(chan struct{}, 1), tryNow: make(chan struct{}, 1),
	}
	previous, retired := n.retired, make(chan struct{})
	n.link, n.retired = l, retired
	go func() {
		defer close(retired)
		if previous != nil {
			<-previous
		}
		l.run(ctx)
	}()
}

// Close ends the link, whose load may be using the disk store. The caller must
// not hold the engine lock.
func (n *Node) Close() error {
	var retired chan struct{}
	n.e.Do(func() {
		if retired = n.retired; n.link != nil {
			n.link.cancel()
		}
		n.dropReplicas("the server is shutting down")
	})
	if retired != nil {
		<-retired
	}
	n.sending.Wait()
	return nil
}
