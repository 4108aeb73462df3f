// Package reference holds what COMMAND DOCS and COMMAND INFO tell client
// libraries beyond the command table: releases, routing tips and typed arguments.
// Dispatch does not depend on it. It is read-only, so any goroutine may call it.
//
// Each file in groups holds one group. A command is a line with its name,
// followed by indented lines:
//
//	since 1.0.0         the Redis release that brought it
//	deprecated 6.2.0    the release that offered something better
//	internal            it is meant for servers, not for applications
//	tips a b            hints for cluster clients
//	args ...            its arguments, as Argument describes
package reference

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"
	"sync"
)

//go:embed groups
var groups embed.FS

// A Command is the description of a command or a subcommand.
type Command struct {
	Since, Deprecated string
	Internal          bool
	Tips              []string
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
		return parseGroup(name, string(text), all)
	})
	if err != nil {
		panic("reference: " + err.Error())
	}
	return all
})

func parseGroup(file, text string, all map[string]*Command) error {
	var c *Command
	for line := range strings.Lines(text) {
		line = strings.TrimSuffix(line, "\n")
		if detail, indented := strings.CutPrefix(line, "\t"); indented {
			if err := c.parseDetail(detail); err != nil {
				return fmt.Errorf("%s: %q: %w", file, detail, err)
			}
			continue
		}
		c = new(Command)
		all[line] = c
	}
	return nil
}

func (c *Command) parseDetail(line string) error {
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
	default:
		return fmt.Errorf("unknown label %s", label)
	}
	return nil
}
