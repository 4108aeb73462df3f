package admin

import (
	"slices"
	"strings"

	"redrock/internal/glob"
	"redrock/internal/resp"
	"redrock/server/engine"
	"redrock/server/reference"
)

func commandCommands() []engine.Command {
	const names, line = "[name [name ...]]", "command [arg [arg ...]]"
	commands := []engine.Command{
		{Name: "command", Arity: -1, Run: commandInfo, Summary: "Describes every command."},
		{Name: "command|count", Arity: 2, Run: commandCount, Summary: "Counts the commands."},
		{Name: "command|info", Arity: -2, Run: commandInfo, Syntax: names, Summary: "Returns the arity, flags and key positions of commands."},
		{Name: "command|docs", Arity: -2, Run: commandDocs, Syntax: names, Summary: "Returns the summary and the arguments of commands."},
		{
			Name: "command|list", Arity: -2, Run: commandList,
			Syntax: "[FILTERBY MODULE name | ACLCAT category | PATTERN pattern]", Summary: "Lists the names of commands.",
		},
		{Name: "command|getkeys", Arity: -4, Run: commandGetKeys, Syntax: line, Summary: "Picks out the keys of a command line."},
		{
			Name: "command|getkeysandflags", Arity: -4, Run: commandGetKeysAndFlags,
			Syntax: line, Summary: "Picks out the keys of a command line, and says how each is used.",
		},
	}
	for i := range commands {
		commands[i].Flags, commands[i].ACL = anytime, engine.InConnection
	}
	return commands
}

// topCommands returns what clients can call, without subcommands.
func topCommands(e *engine.Engine) []*engine.Command {
	return slices.DeleteFunc(slices.Clone(e.Commands.All), func(cmd *engine.Command) bool {
		return cmd.Parent != nil || cmd.Word() == ""
	})
}

// askedCommands returns the commands named after the subcommand, with nil for
// an unknown name, or all of them if none is named.
func askedCommands(c *Call) (commands []*engine.Command) {
	if len(c.Args) <= 2 {
		return topCommands(c.Engine)
	}
	for _, name := range c.Args[2:] {
		commands = append(commands, c.Engine.Commands.Named(string(name)))
	}
	return commands
}

func commandCount(c *Call) error {
	c.Reply.Count(len(topCommands(c.Engine)))
	return nil
}

func commandInfo(c *Call) error {
	writeInfos(c.Reply, askedCommands(c))
	return nil
}

func writeInfos(w *resp.Writer, commands []*engine.Command) {
	w.Array(len(commands))
	for _, cmd := range commands {
		if cmd == nil {
			w.Null()
		} else {
			writeInfo(w, cmd)
		}
	}
}

func writeInfo(w *resp.Writer, cmd *engine.Command) {
	w.Array(10)
	w.BulkString(cmd.Name)
	w.Count(cmd.Arity)
	writeFlags(w, "", cmd.Flags.Names())
	first, last, step := keyPositions(cmd.Keys)
	w.Count(first)
	w.Count(last)
	w.Count(step)
	writeFlags(w, "@", cmd.ACL.Names())
	tips := reference.Lookup(cmd.Name).Tips
	w.Set(len(tips))
	for _, tip := range tips {
		w.BulkString(tip)
	}
	w.Set(len(cmd.Keys))
	for _, spec := range cmd.Keys {
		writeKeySpec(w, spec)
	}
	if len(cmd.Subcommands) == 0 {
		w.Set(0)
	} else {
		writeInfos(w, cmd.Subcommands)
	}
}

func writeFlags(w *resp.Writer, prefix string, names []string) {
	w.Set(len(names))
	for _, name := range names {
		w.Status(prefix + name)
	}
}

// keyPositions gives the one range of keys that clients from before key
// specifications understand: the leading specs that are fixed and adjoin.
func keyPositions(specs engine.KeySpecs) (first, last, step int) {
	for _, spec := range specs {
		if spec.Index <= 0 || spec.Keyword != "" || spec.Counted || first > 0 && spec.Index != last+1 {
			continue
		}
		if first == 0 {
			first, step = spec.Index, spec.Step
		}
		if last = spec.Last; last >= 0 {
			last += spec.Index
		}
	}
	return first, last, step
}

func writeKeySpec(w *resp.Writer, spec engine.KeySpec) {
	reply := startMap(w)
	writeFlags(reply.key("flags"), "", spec.Flags.Names())
	rule := func(name, kind string) *mapReply {
		reply.key(name).Map(2)
		w.BulkString("type")
		w.BulkString(kind)
		w.BulkString("spec")
		return startMap(w)
	}
	var begin, find *mapReply
	switch {
	case spec.Index == 0:
		begin = rule("begin_search", "unknown")
	case spec.Keyword != "":
		begin = rule("begin_search", "keyword")
		begin.key("keyword").BulkString(strings.ToUpper(spec.Keyword))
		begin.key("startfrom").Count(spec.Index)
	default:
		begin = rule("begin_search", "index")
		begin.key("index").Count(spec.Index)
	}
	begin.end()
	switch {
	case spec.Index == 0:
		find = rule("find_keys", "unknown")
	case spec.Counted:
		find = rule("find_keys", "keynum")
		find.key("keynumidx").Count(0)
		find.key("firstkey").Count(1)
		find.key("keystep").Count(spec.Step)
	default:
		find = rule("find_keys", "range")
		find.key("lastkey").Count(spec.Last)
		find.key("keystep").Count(spec.Step)
		find.key("limit").Count(spec.Limit)
	}
	find.end()
	reply.end()
}

func commandList(c *Call) error {
	keep, err := listFilter(c)
	if err != nil {
		return err
	}
	mark, count := c.Reply.Mark(), 0
	for _, top := range topCommands(c.Engine) {
		for _, cmd := range append([]*engine.Command{top}, top.Subcommands...) {
			if keep(cmd) {
				c.Reply.BulkString(cmd.Name)
				count++
			}
		}
	}
	c.Reply.ArrayAt(mark, count)
	return nil
}

func listFilter(c *Call) (func(*engine.Command) bool, error) {
	switch {
	case len(c.Args) == 2:
		return func(*engine.Command) bool { return true }, nil
	case len(c.Args) != 5 || !c.Is(2, "filterby"):
		return nil, engine.ErrSyntax
	case c.Is(3, "module"):
		return func(*engine.Command) bool { return false }, nil
	case c.Is(3, "aclcat"):
		category := strings.ToLower(string(c.Args[4]))
		return func(cmd *engine.Command) bool { return slices.Contains(cmd.ACL.Names(), category) }, nil
	case c.Is(3, "pattern"):
		return func(cmd *engine.Command) bool { return glob.Match(c.Args[4], []byte(cmd.Name), true) }, nil
	}
	return nil, engine.ErrSyntax
}

func commandGetKeys(c *Call) error {
	return replyKeys(c, func(name []byte, _ engine.KeyFlags) { c.Reply.Bulk(name) })
}

func commandGetKeysAndFlags(c *Call) error {
	return replyKeys(c, func(name []byte, flags engine.KeyFlags) {
		c.Reply.Array(2)
		c.Reply.Bulk(name)
		writeFlags(c.Reply, "", (flags &^ (engine.Incomplete | engine.VariableFlags)).Names())
	})
}

func replyKeys(c *Call, write func(name []byte, flags engine.KeyFlags)) error {
	args := c.Args[2:]
	cmd := c.Engine.Commands.Find(args)
	switch {
	case cmd == nil:
		return engine.Error("ERR Invalid command specified")
	case !slices.ContainsFunc(cmd.Keys, func(spec engine.KeySpec) bool { return spec.Flags&engine.NotKey == 0 }):
		return engine.Error("ERR The command has no key arguments")
	case !cmd.Accepts(len(args)):
		return engine.Error("ERR Invalid number of arguments specified for command")
	}
	keys := cmd.KeysOf(nil, args)
	if len(keys) == 0 && cmd.Flags&engine.NoMandatoryKeys == 0 {
		return engine.Error("ERR Invalid arguments specified for command")
	}
	c.Reply.Array(len(keys))
	for _, key := range keys {
		write(args[key.Index], key.Flags)
	}
	return nil
}
