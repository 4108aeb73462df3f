package repl

import (
	"strings"

	"go.uber.org/zap"

	"redrock/conf"
	"redrock/internal/nudge"
	"redrock/server/engine"
)

const (
	quotedName = 64
	// complaintPause is the least milliseconds between two entries in the log.
	complaintPause = 1000
	// divergedAck is what a diverged replica acknowledges in place of its offset.
	// Redis takes it as a sign of life that confirms nothing.
	divergedAck = -1
	// maxCause bounds the text of a failure, which is stored with the data.
	maxCause = 256
)

// divergence is the master's commands that have failed since the last full sync.
// While there are any, this server's offset does not vouch for its data: it
// confirms no write, takes over from no master, and starts its next connection
// with a full sync. The mark goes wherever the data goes: into the RDB file, the
// NDS store, the append-only log and full syncs of other replicas.
type divergence struct {
	lastFailure     string // empty unless it has diverged
	failed, unknown int64  // in this process
	complained      int64  // Unix milliseconds
}

// Divergence returns the command and the error by which this replica's data has
// come to differ from its master's, or "" if it has not.
func (d *divergence) Divergence() string { return d.lastFailure }

func (d *divergence) diverged() bool { return d.lastFailure != "" }

// mark keeps a failure as one short line.
func (d *divergence) mark(failure string) {
	d.lastFailure = strings.Join(strings.Fields(engine.Quotable([]byte(failure), maxCause)), " ")
}

// InheritDivergence takes the Divergence that was stored with the data, if that
// is being loaded at the start.
func (n *Node) InheritDivergence(failure string) {
	if !n.started {
		n.mark(failure)
	}
}

func (n *Node) warnOfInheritance() {
	if n.diverged() {
		n.e.Log.Error("This replica has loaded the data of one that had diverged from its master, and counts as diverged until its next full sync",
			zap.String("failure", n.lastFailure))
	}
}

// checkNested sees the failures inside a transaction, which EXEC does not report.
func (n *Node) checkNested(c *engine.Call) {
	if c.Err != nil && c.Client.IsMaster && c.Parent != nil && !c.InScript {
		n.commandFailed([]byte(c.Command.Name), false, c.Err)
	}
}

func (n *Node) commandFailed(name []byte, unknown bool, err error) {
	command, cause := engine.Quotable(name, quotedName), engine.ErrorText(err)
	if n.failed++; unknown {
		n.unknown++
		cause = "ERR unknown command" // the whole text quotes the data
	}
	n.stats.unexpectedErrors++
	if !n.diverged() && n.link != nil {
		nudge.Send(n.link.ackNow)
	}
	n.mark(command + ": " + cause)
	const message = "== CRITICAL == A command from the master has failed, so this replica's data may differ from the master's"
	if n.e.Config.PropagationErrorBehavior != conf.ErrorsIgnore {
		n.e.Log.Fatal(message+"; stopping, as propagation-error-behavior asks", zap.String("command", command), zap.String("error", cause))
	}
	if now := n.e.Now(); now-n.complained >= complaintPause {
		n.complained = now
		n.e.Log.Error(message+". Until its next full sync, which CLIENT KILL TYPE master starts, it confirms no write and no failover promotes it",
			zap.String("command", command), zap.String("error", cause), zap.Int64("failures", n.failed))
	}
}
