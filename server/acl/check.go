package acl

import (
	"slices"

	"redrock/internal/glob"
	"redrock/server/engine"
)

// A denial says why a command may not run. Later reasons are the more specific.
type denial struct {
	reason reason
	arg    int
}

type reason uint8

const (
	allowed reason = iota
	deniedCommand
	deniedKey
	deniedAuth
	deniedChannel
)

func (r reason) String() string { return [...]string{"", "command", "key", "auth", "channel"}[r] }

// object names what was denied.
func (d denial) object(c *engine.Call) string {
	if d.reason == deniedCommand {
		return c.Command.Name
	}
	return string(c.Args[d.arg])
}

// check reports the denial of the selector that came closest.
func (u *user) check(c *engine.Call) (closest denial) {
	for _, s := range u.selectors {
		d := s.check(c)
		if d.reason == allowed {
			return d
		}
		if d.reason > closest.reason || d.reason == closest.reason && d.arg > closest.arg {
			closest = d
		}
	}
	return closest
}

func (s *selector) allowsCommand(c *engine.Call) bool {
	if s.allCommands || c.Command.Flags&engine.NoAuth != 0 || s.has(c.Command) {
		return true
	}
	return slices.ContainsFunc(s.firstArgs[c.Command.ID], func(arg string) bool { return c.Is(1, arg) })
}

func (s *selector) check(c *engine.Call) denial {
	if !s.allowsCommand(c) {
		return denial{reason: deniedCommand}
	}
	if !s.allKeys {
		for _, key := range c.Keys() {
			if key.Flags&engine.NotKey == 0 && !s.allowsKey(c.Args[key.Index], accessFor(key.Flags)) {
				return denial{deniedKey, key.Index}
			}
		}
	}
	if !s.allChannels && c.Command.Group == engine.GroupPubSub {
		for i := range channelsOf(c) {
			if !s.allowsChannel(c.Args[1+i], c.Command.Name == "psubscribe") {
				return denial{deniedChannel, 1 + i}
			}
		}
	}
	return denial{}
}

func accessFor(flags engine.KeyFlags) (needed access) {
	if flags&engine.Access != 0 {
		needed |= read
	}
	if flags&(engine.Update|engine.Insert|engine.Delete) != 0 {
		needed |= write
	}
	return needed
}

// channelsOf counts the arguments, from the first, that are channels to publish
// or subscribe to.
func channelsOf(c *engine.Call) int {
	switch c.Command.Name {
	case "publish", "spublish":
		return 1
	case "subscribe", "psubscribe", "ssubscribe":
		return len(c.Args) - 1
	}
	return 0
}

func (s *selector) allowsKey(key []byte, needed access) bool {
	return slices.ContainsFunc(s.keys, func(k keyPattern) bool {
		return k.access&needed == needed && glob.Match([]byte(k.pattern), key, false)
	})
}

// allowsChannel lets a client subscribe to a pattern only if it has that very one.
func (s *selector) allowsChannel(name []byte, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(pattern string) bool {
		return isPattern && pattern == string(name) || !isPattern && glob.Match([]byte(pattern), name, false)
	})
}
