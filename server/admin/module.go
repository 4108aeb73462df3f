package admin

import "redrock/server/engine"

func moduleCommands() []engine.Command {
	const flags = engine.Admin | engine.NoScript
	const changes = flags | engine.NoAsyncLoading
	const refused = "Is refused: there are no modules."
	return []engine.Command{
		{Name: "module|list", Arity: 2, Flags: flags, Run: moduleList, Summary: "Lists the modules, of which there are none."},
		{Name: "module|load", Arity: -3, Flags: changes, Run: moduleLoad, Syntax: "path [arg [arg ...]]", Summary: refused},
		{Name: "module|loadex", Arity: -3, Flags: changes, Run: moduleLoad, Syntax: "path [CONFIG name value ...] [ARGS arg ...]", Summary: refused},
		{Name: "module|unload", Arity: 3, Flags: changes, Run: moduleUnload, Syntax: "name", Summary: refused},
	}
}

func moduleList(c *Call) error {
	c.Reply.Array(0)
	return nil
}

func moduleLoad(*Call) error {
	return engine.Error("ERR Error loading the extension: RedRock does not support modules")
}

func moduleUnload(*Call) error {
	return engine.Error("ERR Error unloading module: no such module with that name")
}
