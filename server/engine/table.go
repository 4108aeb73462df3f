package engine

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"redrock/evict"
)

// Command is everything the server knows of one command.
type Command struct {
	// Name is in lower case. A subcommand is named "config|get"; its container
	// and the container's HELP need not be registered.
	Name string
	// Arity counts the name too. A negative one is a minimum.
	Arity int
	Flags Flags
	// ACL has the categories beyond those that the flags and the group imply.
	ACL Categories
	// Keys says which arguments are keys. FindKeys, if set, overrides it for
	// commands whose keys no spec can describe.
	Keys     KeySpecs
	FindKeys func(dst []KeyRef, args [][]byte) []KeyRef
	// Needs names what must be in memory before the command runs. It is nil
	// for a command that needs only what an entry always holds.
	Needs func(*Plan)
	Run   func(*Call) error
	// BlobArg, unless 0, is the index of an argument that is received into a file
	// if it is long. The handler must ask Call.Blob before it reads that argument.
	BlobArg int
	// Decode, if set, is asked for the slow part of a call that has a Blob, so that
	// it can be done ahead. It may return nil. The handler calls Call.Decoded.
	Decode func(*Call) Decoding
	// FlagsFor, if set, gives the flags of one call, for a command that runs
	// others.
	FlagsFor func(*Call) Flags
	// Syntax is a subcommand's arguments for HELP, as in "key [FULL]". Summary is one sentence.
	Syntax, Summary string

	// The rest is set by Register.

	ID          int // counts from 0
	Group       Group
	Parent      *Command
	Subcommands []*Command
	Stats       CommandStats
	word        string // what a client sends
}

// CommandStats are a command's figures since the last reset.
type CommandStats struct {
	Calls, Rejected, Failed int64
	Time                    time.Duration
	Latency                 *evict.Histogram // nil until tracked
}

// Table is the commands of a server.
type Table struct {
	// All has every command and subcommand, by ID.
	All     []*Command
	byWord  map[string]*Command
	renamed []*Command
	// recent spares most requests the map. It is indexed by a few bits of the word.
	recent [128]*Command
}

// Register adds commands of one group.
func (e *Engine) Register(group Group, commands []Command) {
	for i := range commands {
		e.Commands.add(group, &commands[i])
	}
}

func (t *Table) add(group Group, cmd *Command) {
	if t.byWord == nil {
		t.byWord = map[string]*Command{}
	}
	if t.Named(cmd.Name) != nil {
		panic("command " + cmd.Name + " is registered twice")
	}
	container, word, isSub := strings.Cut(cmd.Name, "|")
	if isSub && t.byWord[container] == nil {
		t.add(group, &Command{Name: container, Arity: -2, Summary: "Holds the " + strings.ToUpper(container) + " subcommands."})
	}
	// A generic command that names the types it works on is not about the keyspace.
	if cmd.Run != nil && (group != GroupGeneric || cmd.ACL&(InSet|InSortedSet|InList) == 0) {
		cmd.ACL |= group.category()
	}
	if cmd.Keys.movable() || cmd.FindKeys != nil && len(cmd.Keys) > 1 {
		cmd.Flags |= MovableKeys
	}
	cmd.ID, cmd.Group, cmd.ACL = len(t.All), group, cmd.ACL.impliedBy(cmd.Flags)
	t.All = append(t.All, cmd)
	if !isSub {
		cmd.word, t.byWord[cmd.Name] = cmd.Name, cmd
		return
	}
	cmd.word, cmd.Parent = word, t.byWord[container]
	cmd.Parent.Subcommands = append(cmd.Parent.Subcommands, cmd)
	if len(cmd.Parent.Subcommands) == 1 {
		t.add(group, &Command{
			Name: container + "|help", Arity: 2, Flags: Loading | Stale, ACL: cmd.Parent.ACL, Run: help, Summary: "Prints this help.",
		})
	}
}

// Rename changes the word that clients send for a command. An empty word
// removes the command.
func (t *Table) Rename(from, to string) error {
	from, to = strings.ToLower(from), strings.ToLower(to)
	cmd := t.byWord[from]
	switch {
	case cmd == nil:
		return fmt.Errorf("there is no command %q", from)
	case t.byWord[to] != nil:
		return fmt.Errorf("the name %q is taken", to)
	}
	delete(t.byWord, from)
	t.renamed = append(t.renamed, cmd)
	if cmd.word = to; to != "" {
		t.byWord[to] = cmd
	}
	return nil
}

// Word is what a client sends for the command: empty if it has been removed.
func (cmd *Command) Word() string { return cmd.word }

// Named finds a command by the word for it, or a subcommand as "config|get",
// in any case.
func (t *Table) Named(name string) *Command {
	container, word, isSub := strings.Cut(strings.ToLower(name), "|")
	cmd := t.byWord[container]
	if cmd != nil && isSub {
		return cmd.subcommand([]byte(word))
	}
	return cmd
}

func (t *Table) top(word []byte) *Command {
	if len(word) == 0 {
		return nil
	}
	recent := &t.recent[(int(word[0]|' ')*5+int(word[len(word)/2]|' ')*17+len(word))%len(t.recent)]
	if cmd := *recent; cmd != nil && Is(word, cmd.word) {
		return cmd
	}
	var room [32]byte
	lower := room[:0]
	for _, c := range word[:min(len(word), 1<<10)] {
		lower = append(lower, toLower(c))
	}
	*recent = t.byWord[string(lower)]
	return *recent
}

func (cmd *Command) subcommand(word []byte) *Command {
	for _, sub := range cmd.Subcommands {
		if Is(word, sub.word) {
			return sub
		}
	}
	return nil
}

// Find returns the command that a request names, or nil.
func (t *Table) Find(args [][]byte) *Command {
	cmd := t.top(args[0])
	if cmd != nil && cmd.Subcommands != nil && len(args) > 1 {
		return cmd.subcommand(args[1])
	}
	return cmd
}

// FindLogged is Find for a command of a log, which has its own name there
// whatever rename-command says.
func (t *Table) FindLogged(args [][]byte) *Command {
	for _, cmd := range t.renamed {
		if !Is(args[0], cmd.Name) {
			continue
		}
		if cmd.Subcommands != nil && len(args) > 1 {
			return cmd.subcommand(args[1])
		}
		return cmd
	}
	return t.Find(args)
}

// Accepts reports whether the command can take that many arguments.
func (cmd *Command) Accepts(args int) bool {
	return args == cmd.Arity || cmd.Arity < 0 && args >= -cmd.Arity
}

// Quotable cuts an argument down to what an error shows of it.
func Quotable(arg []byte, limit int) string {
	arg = arg[:min(len(arg), limit)]
	if end := slices.Index(arg, 0); end >= 0 {
		arg = arg[:end]
	}
	return string(arg)
}

const quoteLimit = 128

func (t *Table) unknown(args [][]byte) error {
	if t.top(args[0]) != nil {
		return Errorf("ERR unknown subcommand '%s'. Try %s HELP.", Quotable(args[1], quoteLimit), strings.ToUpper(string(args[0])))
	}
	var shown strings.Builder
	for _, arg := range args[1:] {
		if shown.Len() >= quoteLimit {
			break
		}
		shown.WriteString("'" + Quotable(arg, quoteLimit-shown.Len()) + "' ")
	}
	return Errorf("ERR unknown command '%s', with args beginning with: %s", Quotable(args[0], quoteLimit), shown.String())
}

func help(c *Call) error {
	var lines []string
	subs := slices.SortedFunc(slices.Values(c.Command.Parent.Subcommands), func(a, b *Command) int {
		return strings.Compare(a.word, b.word)
	})
	for _, sub := range subs {
		lines = append(lines, strings.TrimSpace(strings.ToUpper(sub.word)+" "+sub.Syntax), "    "+sub.Summary)
	}
	c.replyHelp(c.Command.Parent.Name, lines)
	return nil
}

func (c *Call) replyHelp(container string, lines []string) {
	c.Reply.Array(1 + len(lines))
	c.Reply.Status(strings.ToUpper(container) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
	for _, line := range lines {
		c.Reply.Status(line)
	}
}
