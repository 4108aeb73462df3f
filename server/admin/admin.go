// Package admin holds the commands with which operators and tools look at a
// server and steer it: CONFIG, INFO, COMMAND, SLOWLOG, LATENCY, MEMORY, MODULE,
// LOLWUT, and the parts of DEBUG that belong to no other feature.
//
// Everything here runs under the engine lock.
package admin

import "redrock/server/engine"

// Call is one run of a command.
type Call = engine.Call

// anytime marks a command that is served while loading and on a stale replica.
const anytime = engine.Loading | engine.Stale

// Install registers the commands, with the hooks and INFO fields behind them.
func Install(e *engine.Engine) {
	memory := memoryReport{e: e, startup: e.Tier.Used()}
	e.Register(engine.GroupServer, configCommands())
	e.Register(engine.GroupServer, commandCommands())
	e.Register(engine.GroupServer, memory.commands())
	e.Register(engine.GroupServer, moduleCommands())
	e.Register(engine.GroupServer, lolwutCommands())
	e.RegisterDebug(debugCommands()...)
	e.RegisterDebug(debugValueCommands()...)
	installInfo(e, memory)
	installSlowlog(e)
	installLatency(e)
	installOOMScore(e)
	installCrashReport(e)
}

func replyOK(c *Call) error {
	c.Reply.OK()
	return nil
}

func replyText(c *Call, text string) error {
	c.Reply.Verbatim("txt", text)
	return nil
}
