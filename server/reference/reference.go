// Package reference describes commands to people and to client libraries:
// what COMMAND DOCS shows, and the tips and key specifications of COMMAND INFO.
// Dispatch does not depend on it. It is read-only, so any goroutine may call it.
//
// Each file in groups holds one group. A command is a line "name: summary",
// followed by indented lines:
//
//	since 1.0.0         the Redis release that brought it
//	deprecated 6.2.0    the release that offered something better
//	internal            it is meant for servers, not for applications
//	tips a b            hints for cluster clients
//	keys flags begin find    one key specification, as KeySpec describes
//	args ...            its arguments, as Argument describes
package reference

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"sync"
)

//go:embed groups
var groups embed.FS

// A Command is the description of a command or a subcommand.
type Command struct {
	Summary, Group    string
	Since, Deprecated string
	Internal          bool
	Tips              []string
	KeySpecs          []KeySpec
	Arguments         []Argument
}

// Lookup returns the description of "get" or "config|set". It is empty for a
// command that has none.
func Lookup(name string) Command {
	if c := commands()[name]; c != nil {
		return *c
	}
	return Command{}
}

// The files are parsed on first use, because most servers are never asked.
var commands = sync.OnceValue(func() map[string]*Command {
	all := map[string]*Command{}
	err := fs.WalkDir(groups, "groups", func(name string, file fs.DirEntry, err error) error {
		if err != nil || file.IsDir() {
			return err
		}
		text, err := groups.ReadFile(name)
		if err != nil {
			return err
		}
		return parseGroup(strings.TrimSuffix(path.Base(name), ".txt"), string(text), all)
	})
	if err != nil {
		panic("reference: " + err.Error())
	}
	return all
})

func parseGroup(group, text string, all map[string]*Command) error {
	var c *Command
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(line, "\n")
		if detail, indented := strings.CutPrefix(line, "\t"); indented {
			if err := c.parseDetail(detail); err != nil {
				return fmt.Errorf("%s: %q: %w", group, detail, err)
			}
			continue
		}
		name, summary, _ := strings.Cut(line, ": ")
		c = &Command{Summary: summary, Group: group}
		all[name] = c
	}
	return nil
}

func (c *Command) parseDetail(line string) (err error) {
	switch label, rest, _ := strings.Cut(line, " "); label {
	case "since":
		c.Since = rest
	case "deprecated":
		c.Deprecated = rest
	case "internal":
		c.Internal = true
	case "tips":
		c.Tips = strings.Fields(rest)
	case "args":
		c.Arguments = parseArguments(rest)
	case "keys":
		var spec KeySpec
		spec, err = parseKeySpec(rest)
		c.KeySpecs = append(c.KeySpecs, spec)
	default:
		err = fmt.Errorf("unknown label %s", label)
	}
	return err
}
