package acl

import (
	"slices"

	"redrock/server/engine"
)

// Permits implements engine.Accounts.
func (a *Accounts) Permits(c *engine.Call) bool {
	return c.Client.Trusted || userOf(c.Client).check(c).reason == allowed
}

// ReadsAnyKey implements engine.Accounts.
func (a *Accounts) ReadsAnyKey(c *engine.Call) bool {
	return c.Client.Trusted || slices.ContainsFunc(userOf(c.Client).selectors, func(s *selector) bool {
		return s.check(c).reason == allowed && (s.allKeys || slices.ContainsFunc(s.keys, func(k keyPattern) bool {
			return k.pattern == "*" && k.access&read != 0
		}))
	})
}

// The wording of a denial, by where the command came from.
var (
	deniedDirectly = map[reason]string{
		deniedKey:     "access one of the keys used as arguments",
		deniedChannel: "access one of the channels used as arguments",
	}
	deniedInExec = map[reason]string{
		deniedCommand: "execute the command or subcommand",
		deniedKey:     "touch the specified keys",
		deniedChannel: "access one of the channels used as arguments",
	}
	deniedInScript = map[reason]string{
		deniedCommand: "run this command or subcommand",
		deniedKey:     "access at least one of the keys mentioned in the command arguments",
		deniedChannel: "publish to the channel mentioned in the command",
	}
)

func (a *Accounts) authorize(c *engine.Call) error {
	u := userOf(c.Client)
	if s := u.selectors[0]; s.allCommands && s.allKeys && s.allChannels {
		return nil
	}
	d := u.check(c)
	if d.reason == allowed {
		return nil
	}
	a.record(c, d.reason, d.object(c), u.name)
	switch {
	case c.InScript:
		return engine.Error("ERR The user executing the script can't " + deniedInScript[d.reason])
	case c.Parent != nil:
		return engine.Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
			"This command is no longer allowed for the following reason: no permission to " + deniedInExec[d.reason])
	case d.reason == deniedCommand:
		return engine.Errorf("NOPERM this user has no permissions to run the '%s' command", c.Command.Name)
	}
	return engine.Error("NOPERM this user has no permissions to " + deniedDirectly[d.reason])
}
