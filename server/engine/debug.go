package engine

import (
	"slices"
	"strings"
)

const errDebugOff Error = "ERR DEBUG command not allowed. If the enable-debug-command option is set to \"local\", " +
	"you can run it from a local connection, otherwise you need to set this option in the configuration file, " +
	"and then restart the server."

// DebugCommand is a subcommand of DEBUG. Unlike those of other commands, they
// are not in the command table.
type DebugCommand struct {
	Name            string // in lower case
	Arity           int    // as for Command, counting DEBUG and the name
	Run             func(*Call) error
	Syntax, Summary string
}

// RegisterDebug adds subcommands of DEBUG.
func (e *Engine) RegisterDebug(commands ...DebugCommand) {
	e.debug = append(e.debug, commands...)
	slices.SortFunc(e.debug, func(a, b DebugCommand) int { return strings.Compare(a.Name, b.Name) })
}

func (e *Engine) registerDebug() {
	e.Register(GroupServer, []Command{{
		Name: "debug", Arity: -2, Flags: Admin | NoScript | Loading | Stale | Protected, Run: debug,
		Summary: "Inspects and disturbs the server, for tests.",
	}})
	e.RegisterDebug(
		DebugCommand{Name: "help", Arity: 2, Run: debugHelp, Summary: "Prints this help."},
		DebugCommand{Name: "check-invariants", Arity: 2, Run: checkInvariants, Summary: "Checks byte counts, ids and pins against the data."},
	)
}

func debug(c *Call) error {
	for _, sub := range c.Engine.debug {
		if c.Is(1, sub.Name) && (&Command{Arity: sub.Arity}).Accepts(len(c.Args)) {
			return sub.Run(c)
		}
	}
	return c.BadSubcommand()
}

func debugHelp(c *Call) error {
	var lines []string
	for _, sub := range c.Engine.debug {
		lines = append(lines, strings.TrimSpace(strings.ToUpper(sub.Name)+" "+sub.Syntax), "    "+sub.Summary)
	}
	c.replyHelp("debug", lines)
	return nil
}

func checkInvariants(c *Call) error {
	e := c.Engine
	if err := e.Tier.Audit(e.sharing == 0 && !e.Loading); err != nil {
		return err
	}
	c.Reply.OK()
	return nil
}
