package repl

import (
	"math"
	"slices"
	"strings"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/number"
	"redrock/server/engine"
)

type failoverState uint8

const (
	noFailover failoverState = iota
	failoverWaits
	failoverInProgress // this server is a replica, and asks its master to take over
)

func (s failoverState) String() string {
	return [...]string{"no-failover", "waiting-for-sync", "failover-in-progress"}[s]
}

// failover is a FAILOVER that is under way. Writes are paused throughout.
type failover struct {
	state    failoverState
	target   conf.Master // or any replica, if it has no host
	deadline int64       // Unix milliseconds, or 0
	force    bool
}

func parseFailover(c *engine.Call) (f failover, err error) {
	for i := 1; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "timeout") && i+1 < len(c.Args) && f.deadline == 0:
			timeout, err := c.Int(i + 1)
			if err != nil {
				return f, err
			}
			if timeout <= 0 {
				return f, engine.Error("ERR FAILOVER timeout must be greater than 0")
			}
			var fits bool
			if f.deadline, fits = number.Add(c.Now(), timeout); !fits {
				f.deadline = math.MaxInt64
			}
			i++
		case c.Is(i, "to") && i+2 < len(c.Args) && f.target.Host == "":
			port, err := c.Int(i + 2)
			if err != nil {
				return f, err
			}
			f.target = conf.Master{Host: string(c.Args[i+1]), Port: int(port)}
			i += 2
		case c.Is(i, "force") && !f.force:
			f.force = true
		default:
			return f, engine.ErrSyntax
		}
	}
	return f, nil
}

// suits reports whether a replica may be the new master.
func (f *failover) suits(r *replica) bool {
	ip, port := r.address()
	return f.target.Host == "" || strings.EqualFold(ip, f.target.Host) && port == int64(f.target.Port)
}

func (n *Node) failoverCommand(c *engine.Call) error {
	if n.e.Config.ClusterEnabled {
		return engine.Error("ERR FAILOVER not allowed in cluster mode. Use CLUSTER FAILOVER command instead.")
	}
	if len(c.Args) == 2 && c.Is(1, "abort") {
		if n.failover.state == noFailover {
			return engine.Error("ERR No failover in progress.")
		}
		n.abortFailover("it was aborted by command")
		c.Reply.OK()
		return nil
	}
	f, err := parseFailover(c)
	if err != nil {
		return err
	}
	switch i := slices.IndexFunc(n.replicas, f.suits); {
	case n.failover.state != noFailover:
		return engine.Error("ERR FAILOVER already in progress.")
	case n.e.Replica:
		return engine.Error("ERR FAILOVER is not valid when server is a replica.")
	case len(n.replicas) == 0:
		return engine.Error("ERR FAILOVER requires connected replicas.")
	case f.force && (f.deadline == 0 || f.target.Host == ""):
		return engine.Error("ERR FAILOVER with force option requires both a timeout and target HOST and IP.")
	case i < 0:
		return engine.Error("ERR FAILOVER target HOST and PORT is not a replica.")
	case f.target.Host != "" && !n.replicas[i].online():
		return engine.Error("ERR FAILOVER target replica is not online.")
	case !slices.ContainsFunc(n.replicas, func(r *replica) bool { return f.suits(r) && !r.diverged }):
		return engine.Error("ERR FAILOVER target replica has diverged: it could not apply a command, and needs a full sync.")
	}
	n.failover, n.failover.state = f, failoverWaits
	n.e.Log.Info("FAILOVER requested")
	n.e.Pause(engine.PausedForFailover, engine.PauseWrites)
	c.Reply.OK()
	return nil
}

func (n *Node) advanceFailover() {
	f := &n.failover
	if f.state != failoverWaits {
		return
	}
	i := slices.IndexFunc(n.replicas, func(r *replica) bool { return r.acks && r.confirms(n.offset) && f.suits(r) })
	switch {
	case i >= 0:
		ip, port := n.replicas[i].address()
		f.target = conf.Master{Host: ip, Port: int(port)}
	case f.deadline == 0 || n.e.Now() < f.deadline:
		return
	case !f.force:
		n.abortFailover("no replica caught up before the timeout")
		return
	}
	f.state = failoverInProgress
	n.SetMaster(f.target)
}

func (n *Node) endFailover() {
	if n.failover.state != noFailover {
		n.failover = failover{}
		n.e.Pause(engine.PausedForFailover, engine.NotPaused)
	}
}

func (n *Node) abortFailover(why string) {
	n.e.Log.Warn("FAILOVER is given up", zap.String("cause", why))
	if n.failover.state == failoverInProgress {
		n.UnsetMaster()
	}
	n.endFailover()
}

// takeOver is the replica's half, when its master has sent PSYNC with FAILOVER.
func (n *Node) takeOver(id string) error {
	switch {
	case !n.e.Replica:
		return engine.Error("ERR PSYNC FAILOVER can't be sent to a master.")
	case id != n.id:
		return engine.Error("ERR PSYNC FAILOVER replid must match my replid.")
	case n.diverged():
		return engine.Errorf("ERR PSYNC FAILOVER refused: this replica has diverged and needs a full sync (%s)", n.lastFailure)
	}
	n.UnsetMaster()
	return nil
}
