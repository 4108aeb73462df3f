// Package acl decides who may log in and what they may do.
//
// Callers hold the engine lock.
package acl

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"redrock/conf"
	"redrock/server/engine"
	"redrock/server/pubsub"
)

const defaultName = "default"

// Accounts is the users of a server.
type Accounts struct {
	engine   *engine.Engine
	hub      *pubsub.Hub
	describe func(*engine.Call) string
	users    map[string]*user
	initial  *user // the default user, who is never deleted
	log      []*logEntry
}

// Install adds the ACL commands and checks. Describe gives the line of CLIENT
// INFO for the log. Load must follow once every command is registered.
func Install(e *engine.Engine, hub *pubsub.Hub, describe func(*engine.Call) string) *Accounts {
	a := &Accounts{engine: e, hub: hub, describe: describe}
	a.initial = a.newDefaultUser()
	a.users = map[string]*user{defaultName: a.initial}
	e.Accounts = a
	e.Register(engine.GroupServer, a.commands())
	e.Hooks.Authorize = append(e.Hooks.Authorize, a.authorize)
	e.Config.OnChange(func() error {
		a.applyRequirePass()
		return nil
	}, "requirepass")
	if e.Config.ACLFile == "" {
		e.Config.UsersFrom(a.configLines)
	}
	return a
}

func (a *Accounts) newDefaultUser() *user {
	s := &selector{allKeys: true, allChannels: true}
	s.setAll(&a.engine.Commands, true)
	return &user{name: defaultName, enabled: true, noPassword: true, selectors: []*selector{s}}
}

func (a *Accounts) applyRequirePass() {
	password := a.engine.Config.RequirePass
	if a.initial.noPassword, a.initial.passwords = password == "", nil; password != "" {
		a.initial.passwords = []string{hashOf(password)}
	}
}

// Load makes the users of the config file, or of aclfile.
func (a *Accounts) Load() error {
	config := a.engine.Config
	*a.initial = *a.newDefaultUser()
	a.applyRequirePass()
	switch {
	case config.ACLFile != "" && len(config.Users) > 0:
		return errors.New("users are defined both in the config file and by aclfile: keep one of the two")
	case config.ACLFile != "":
		return a.loadFile()
	}
	return a.define(config.Users)
}

// define replaces all users, or none. Unless it is among them, the default user
// has every right, and the password of requirepass.
func (a *Accounts) define(lines []conf.User) error {
	users := map[string]*user{}
	var problems []error
	for _, line := range lines {
		u := a.newUser(line.Name)
		err := a.applyAll(u, line.Rules)
		if users[line.Name] != nil {
			err = fmt.Errorf("Duplicate user '%s' found", line.Name)
		} else if hasBlanks(line.Name) {
			err = errors.New("the user's name contains spaces or null characters")
		}
		if users[line.Name] = u; err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", line.Where, withoutSecrets(err)))
		}
	}
	if problems != nil {
		return errors.Join(problems...)
	}
	if u := users[defaultName]; u != nil {
		*a.initial = *u
	} else {
		*a.initial = *a.newDefaultUser()
		a.applyRequirePass()
	}
	a.users, users[defaultName] = users, a.initial
	a.dropStaleClients()
	return nil
}

// dropStaleClients closes the connections of users that are gone, and those
// that listen to a channel which their user may no longer use.
func (a *Accounts) dropStaleClients() {
	for _, cl := range a.engine.Clients() {
		u := userOf(cl)
		if cl.Trusted || a.users[u.name] == u && a.mayKeepListening(cl, u) {
			continue
		}
		cl.User, cl.Authenticated = a.initial, false
		if cl == a.engine.Current() {
			cl.CloseAfterReply()
		} else {
			cl.Kill()
		}
	}
}

func (a *Accounts) mayKeepListening(cl *engine.Client, u *user) bool {
	for _, kind := range [...]pubsub.Kind{pubsub.Channel, pubsub.Pattern, pubsub.Shard} {
		for _, name := range a.hub.Subscriptions(cl, kind) {
			if !slices.ContainsFunc(u.selectors, func(s *selector) bool { return s.allowsChannel([]byte(name), kind == pubsub.Pattern) }) {
				return false
			}
		}
	}
	return true
}

func (a *Accounts) names() []string { return slices.Sorted(maps.Keys(a.users)) }

// configLines leaves out a default user that requirepass describes, so that a
// later change of that line in the file still counts.
func (a *Accounts) configLines() (lines []conf.User) {
	table, plain := &a.engine.Commands, a.newDefaultUser()
	if password := a.engine.Config.RequirePass; password != "" {
		plain.noPassword, plain.passwords = false, []string{hashOf(password)}
	}
	for _, name := range a.names() {
		if rules := a.users[name].rules(table); name != defaultName || !slices.Equal(rules, plain.rules(table)) {
			lines = append(lines, conf.User{Name: name, Rules: rules})
		}
	}
	return lines
}

func userOf(cl *engine.Client) *user {
	u, _ := cl.User.(*user)
	return u
}

// Default implements engine.Accounts.
func (a *Accounts) Default() (engine.User, bool) {
	return a.initial, a.initial.enabled && a.initial.noPassword
}

// Exists implements engine.Accounts.
func (a *Accounts) Exists(name string) bool { return a.users[name] != nil }

// Login implements engine.Accounts.
func (a *Accounts) Login(c *engine.Call, name, password []byte) (engine.User, error) {
	if name == nil {
		if a.initial.noPassword {
			return nil, engine.Error("ERR AUTH <password> called without any password configured for the default user. " +
				"Are you sure your configuration is correct?")
		}
		name = []byte(defaultName)
	}
	if u := a.users[string(name)]; u != nil && u.accepts(password) {
		return u, nil
	}
	a.record(c, deniedAuth, string(c.Args[0]), string(name))
	return nil, engine.Error("WRONGPASS invalid username-password pair or user is disabled.")
}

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

// object names what was denied.
func (d denial) object(c *engine.Call) string {
	if d.reason == deniedCommand {
		return c.Command.Name
	}
	return string(c.Args[d.arg])
}

func (r reason) String() string { return [...]string{"", "command", "key", "auth", "channel"}[r] }
