package acl

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"redrock/internal/resp"
	"redrock/server/engine"
)

func (a *Accounts) commands() []engine.Command {
	const (
		anyone = engine.NoScript | engine.Loading | engine.Stale
		admin  = anyone | engine.Admin
	)
	return []engine.Command{
		{Name: "acl|setuser", Arity: -3, Flags: admin, Run: a.setUser, Syntax: "username [rule [rule ...]]", Summary: "Creates or changes a user."},
		{Name: "acl|getuser", Arity: 3, Flags: admin, Run: a.getUser, Syntax: "username", Summary: "Describes a user."},
		{Name: "acl|deluser", Arity: -3, Flags: admin, Run: a.delUser, Syntax: "username [username ...]", Summary: "Deletes users and closes their connections."},
		{Name: "acl|list", Arity: 2, Flags: admin, Run: a.list, Summary: "Lists the users with their rules."},
		{Name: "acl|users", Arity: 2, Flags: admin, Run: a.listNames, Summary: "Lists the users' names."},
		{Name: "acl|whoami", Arity: 2, Flags: anyone, Run: whoAmI, Summary: "Returns this connection's user."},
		{Name: "acl|cat", Arity: -2, Flags: anyone, Run: categories, Syntax: "[categoryname]", Summary: "Lists the categories, or the commands of one."},
		{Name: "acl|genpass", Arity: -2, Flags: anyone, Run: genPass, Syntax: "[bits]", Summary: "Makes a random password."},
		{Name: "acl|log", Arity: -2, Flags: admin, Run: a.showLog, Syntax: "[count | RESET]", Summary: "Lists or clears the latest denials."},
		{
			Name: "acl|dryrun", Arity: -4, Flags: admin, Run: a.dryRun,
			Syntax: "username command [arg [arg ...]]", Summary: "Says whether a user may run a command.",
		},
		{Name: "acl|load", Arity: 2, Flags: admin, Run: a.onFile(a.loadFile), Summary: "Replaces the users by those of aclfile."},
		{Name: "acl|save", Arity: 2, Flags: admin, Run: a.onFile(a.saveFile), Summary: "Writes the users to aclfile."},
	}
}

func writeStrings(w *resp.Writer, start func(int), texts []string) {
	start(len(texts))
	for _, text := range texts {
		w.BulkString(text)
	}
}

func (a *Accounts) setUser(c *engine.Call) error {
	var words []string
	for i := 2; i < len(c.Args); i++ {
		words = append(words, string(c.Args[i]))
		c.Redact(i)
	}
	name := words[0]
	if hasBlanks(name) {
		return engine.Error("ERR Usernames can't contain spaces or null characters")
	}
	u := a.users[name]
	if u == nil {
		u = a.newUser(name)
	}
	changed := u.clone()
	if err := a.applyAll(changed, words[1:]); err != nil {
		return err
	}
	*u, a.users[name] = *changed, u
	a.dropStaleClients()
	c.Reply.OK()
	return nil
}

func (a *Accounts) getUser(c *engine.Call) error {
	w, u := c.Reply, a.users[string(c.Args[2])]
	if u == nil {
		w.Null()
		return nil
	}
	writeSelector := func(s *selector) {
		for _, text := range []string{
			"commands", strings.Join(s.commandRules(&a.engine.Commands), " "),
			"keys", strings.Join(s.keyRules(), " "),
			"channels", strings.Join(s.channelRules(), " "),
		} {
			w.BulkString(text)
		}
	}
	w.Map(6)
	w.BulkString("flags")
	writeStrings(w, w.Set, u.flags())
	w.BulkString("passwords")
	writeStrings(w, w.Array, u.passwords)
	writeSelector(u.selectors[0])
	w.BulkString("selectors")
	w.Array(len(u.selectors) - 1)
	for _, s := range u.selectors[1:] {
		w.Map(3)
		writeSelector(s)
	}
	return nil
}

func (a *Accounts) delUser(c *engine.Call) error {
	for _, name := range c.Args[2:] {
		if string(name) == defaultName {
			return engine.Error("ERR The 'default' user cannot be removed")
		}
	}
	before := len(a.users)
	for _, name := range c.Args[2:] {
		delete(a.users, string(name))
	}
	a.dropStaleClients()
	c.Reply.Count(before - len(a.users))
	return nil
}

func (a *Accounts) lines(spell func(rule string) string) (lines []string) {
	for _, name := range a.names() {
		words := []string{"user", name}
		for _, rule := range a.users[name].rules(&a.engine.Commands) {
			words = append(words, spell(rule))
		}
		lines = append(lines, strings.Join(words, " "))
	}
	return lines
}

func (a *Accounts) list(c *engine.Call) error {
	writeStrings(c.Reply, c.Reply.Array, a.lines(func(rule string) string { return rule }))
	return nil
}

func (a *Accounts) listNames(c *engine.Call) error {
	writeStrings(c.Reply, c.Reply.Array, a.names())
	return nil
}

func whoAmI(c *engine.Call) error {
	c.Reply.BulkString(c.Client.User.Name())
	return nil
}

func categories(c *engine.Call) error {
	if len(c.Args) > 3 {
		return c.BadSubcommand()
	}
	names := engine.CategoryNames
	if len(c.Args) == 3 {
		category, ok := categoryNamed(string(c.Args[2]))
		if !ok {
			return engine.Errorf("ERR Unknown category '%s'", engine.Quotable(c.Args[2], 128))
		}
		names = nil
		for _, cmd := range c.Engine.Commands.All {
			if cmd.ACL&category != 0 {
				names = append(names, cmd.Name)
			}
		}
	}
	writeStrings(c.Reply, c.Reply.Array, names)
	return nil
}

func genPass(c *engine.Call) (err error) {
	const maxBits = 4096
	bits := int64(256)
	if len(c.Args) > 3 {
		return c.BadSubcommand()
	} else if len(c.Args) == 3 {
		if bits, err = c.Int(2); err != nil {
			return err
		}
	}
	if bits <= 0 || bits > maxBits {
		return engine.Errorf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits)
	}
	random := make([]byte, (bits+7)/8)
	_, _ = rand.Read(random) // it never fails
	c.Reply.BulkString(hex.EncodeToString(random)[:(bits+3)/4])
	return nil
}

func (a *Accounts) dryRun(c *engine.Call) error {
	u, args := a.users[string(c.Args[2])], c.Args[3:]
	trial := &engine.Call{Engine: c.Engine, Client: c.Client, Command: c.Engine.Commands.Find(args), Args: args}
	switch {
	case u == nil:
		return engine.Errorf("ERR User '%s' not found", string(c.Args[2]))
	case trial.Command == nil:
		return engine.Errorf("ERR Command '%s' not found", string(args[0]))
	case !trial.Command.Accepts(len(args)):
		return trial.WrongArity()
	}
	d := u.check(trial)
	if d.reason == allowed {
		c.Reply.OK()
		return nil
	}
	verb := "access"
	if d.reason == deniedCommand {
		verb = "run"
	}
	c.Reply.BulkString(fmt.Sprintf("This user has no permissions to %s the '%s' %s", verb, d.object(trial), d.reason))
	return nil
}

func (a *Accounts) onFile(do func() error) func(*engine.Call) error {
	return func(c *engine.Call) error {
		if a.engine.Config.ACLFile == "" {
			return errors.New("This Redis instance is not configured to use an ACL file. Set aclfile and restart, " +
				"or keep users in the config file with ACL SETUSER and CONFIG REWRITE.")
		}
		c.Reply.OK()
		return do()
	}
}
