package script

import (
	"redrock/internal/number"
	"redrock/server/engine"
)

func (r *runner) debugCommand() engine.DebugCommand {
	return engine.DebugCommand{
		Name: "set-disable-deny-scripts", Arity: 3, Syntax: "0 | 1", Summary: "With 1, scripts may call DEBUG PROTOCOL and DEBUG SLEEP.",
		Run: func(c *engine.Call) error {
			on, _ := number.ParseInt(c.Args[2])
			r.debugAllowed = on != 0
			c.Reply.OK()
			return nil
		},
	}
}

// mayDebug lets through only what cannot start a script inside the running one.
func (r *runner) mayDebug(c *engine.Call) bool {
	return r.debugAllowed && c.Command.Name == "debug" && (c.Is(1, "protocol") || c.Is(1, "sleep")) &&
		r.engine.Config.EnableDebugCommand.Allows(c.Client.Local)
}
