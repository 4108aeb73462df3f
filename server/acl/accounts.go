// Package acl decides who may log in and what they may do.
//
// Callers hold the engine lock.
package acl

import (
	"cmp"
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
		a.initial.require(e.Config.RequirePass)
		return nil
	}, "requirepass")
	if e.Config.ACLFile == "" {
		e.Config.UsersFrom(a.configLines)
	}
	return a
}

// newDefaultUser has every right, and the password of requirepass.
func (a *Accounts) newDefaultUser() *user {
	s := &selector{allKeys: true, allChannels: true}
	s.setAll(&a.engine.Commands, true)
	u := &user{name: defaultName, enabled: true, selectors: []*selector{s}}
	u.require(a.engine.Config.RequirePass)
	return u
}

// Load makes the users of the config file, or of aclfile.
func (a *Accounts) Load() error {
	config := a.engine.Config
	if config.ACLFile != "" {
		return a.loadFile()
	}
	return a.define(config.Users)
}

// define replaces all users, or none. There is always a default user.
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
	*a.initial = *cmp.Or(users[defaultName], a.newDefaultUser())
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
