package repl

import (
	"go.uber.org/zap"

	"redrock/conf"
	"redrock/server/engine"
)

const (
	quotedName = 64
	// complaintPause is the least milliseconds between two entries in the log.
	complaintPause = 1000
)

// divergence is the master's commands that have failed since the last full sync.
// While there are any, this server's offset does not vouch for its data, so the
// next connection starts with a full sync.
type divergence struct {
	diverged        bool
	failed, unknown int64
	lastFailure     string
	complained      int64 // Unix milliseconds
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
	n.diverged, n.lastFailure = true, command+": "+cause
	const message = "== CRITICAL == A command from the master has failed, so this replica's data may differ from the master's"
	if n.e.Config.PropagationErrorBehavior != conf.ErrorsIgnore {
		n.e.Log.Fatal(message+"; stopping, as propagation-error-behavior asks", zap.String("command", command), zap.String("error", cause))
	}
	if now := n.e.Now(); now-n.complained >= complaintPause {
		n.complained = now
		n.e.Log.Error(message, zap.String("command", command), zap.String("error", cause), zap.Int64("failures", n.failed))
	}
}
