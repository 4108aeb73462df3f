package acl

import (
	"errors"
	"maps"
	"math/big"
	"slices"
	"strings"

	"redrock/server/engine"
)

// access is what may be done with a key.
type access uint8

const (
	read access = 1 << iota
	write
	readWrite = read | write
)

type keyPattern struct {
	pattern string
	access  access
}

// A selector is one set of permissions. A command may run if any one of a
// user's selectors allows it with all of its keys and channels.
type selector struct {
	commands    big.Int          // by command ID
	firstArgs   map[int][]string // for a command that is allowed only with one of these
	fromAll     bool             // the rules began with +@all
	allCommands bool             // and nothing has been taken away since
	allKeys     bool
	allChannels bool
	keys        []keyPattern
	channels    []string
}

// The reasons why a rule is refused.
var (
	errSyntax        = errors.New("Syntax error")
	errUnknown       = errors.New("Unknown command or category name in ACL")
	errSubcommandArg = errors.New("Allowing first-arg of a subcommand is not supported")
)

func errAfterAll(what, items string) error {
	return errors.New("Adding a pattern after the * pattern (or the 'all" + what + "' flag) is not valid and does not " +
		"have any effect. Try 'reset" + what + "' to start with an empty list of " + items)
}

func (s *selector) clone() *selector {
	c := *s
	c.commands = *new(big.Int).Set(&s.commands)
	c.firstArgs, c.keys, c.channels = maps.Clone(s.firstArgs), slices.Clone(s.keys), slices.Clone(s.channels)
	return &c
}

func (s *selector) apply(table *engine.Table, rule string) error {
	switch lower := strings.ToLower(rule); {
	case lower == "allkeys" || rule == "~*" || lower == "resetkeys":
		s.allKeys, s.keys = lower != "resetkeys", nil
	case lower == "allchannels" || rule == "&*" || lower == "resetchannels":
		s.allChannels, s.channels = lower != "resetchannels", nil
	case lower == "allcommands" || lower == "+@all":
		s.setAll(table, true)
	case lower == "nocommands" || lower == "-@all":
		s.setAll(table, false)
	case rule[0] == '~' || rule[0] == '%':
		return s.addKeys(rule)
	case rule[0] == '&':
		return s.addChannels(rule[1:])
	case strings.HasPrefix(rule, "+@") || strings.HasPrefix(rule, "-@"):
		category, ok := categoryNamed(rule[2:])
		if !ok {
			return errUnknown
		}
		s.setCategory(table, category, rule[0] == '+')
	case rule[0] == '+' || rule[0] == '-':
		return s.setNamed(table, rule[1:], rule[0] == '+')
	default:
		return errSyntax
	}
	return nil
}

func hasBlanks(text string) bool { return strings.ContainsAny(text, " \t\n\v\f\r\x00") }

func (s *selector) addKeys(rule string) error {
	if s.allKeys {
		return errAfterAll("keys", "patterns")
	}
	letters, pattern, _ := strings.Cut(rule, "~")
	granted := readWrite
	if letters != "" {
		granted = 0
		for _, letter := range strings.ToUpper(letters[1:]) {
			if letter != 'R' && letter != 'W' {
				return errSyntax
			}
			granted |= map[rune]access{'R': read, 'W': write}[letter]
		}
	}
	if granted == 0 || hasBlanks(pattern) {
		return errSyntax
	}
	if i := slices.IndexFunc(s.keys, func(k keyPattern) bool { return k.pattern == pattern }); i >= 0 {
		s.keys[i].access |= granted
	} else {
		s.keys = append(s.keys, keyPattern{pattern, granted})
	}
	return nil
}

func (s *selector) addChannels(pattern string) error {
	switch {
	case s.allChannels:
		return errAfterAll("channels", "channels")
	case hasBlanks(pattern):
		return errSyntax
	case !slices.Contains(s.channels, pattern):
		s.channels = append(s.channels, pattern)
	}
	return nil
}

func categoryNamed(name string) (engine.Categories, bool) {
	i := slices.Index(engine.CategoryNames, strings.ToLower(name))
	return 1 << max(i, 0), i >= 0
}

// commandNamed goes by a command's own name, whatever it has been renamed to.
func commandNamed(table *engine.Table, name string) *engine.Command {
	for _, cmd := range table.All {
		if strings.EqualFold(cmd.Name, name) {
			return cmd
		}
	}
	return nil
}

func (s *selector) has(cmd *engine.Command) bool { return s.commands.Bit(cmd.ID) == 1 }

// set allows or forbids a command with its subcommands.
func (s *selector) set(cmd *engine.Command, allow bool) {
	var bit uint
	if s.allCommands = s.allCommands && allow; allow {
		bit = 1
	}
	s.commands.SetBit(&s.commands, cmd.ID, bit)
	delete(s.firstArgs, cmd.ID)
	for _, sub := range cmd.Subcommands {
		s.set(sub, allow)
	}
}

func (s *selector) setAll(table *engine.Table, allow bool) {
	for _, cmd := range table.All {
		s.set(cmd, allow)
	}
	s.fromAll, s.allCommands = allow, allow
}

func (s *selector) setCategory(table *engine.Table, category engine.Categories, allow bool) {
	for _, cmd := range table.All {
		if cmd.ACL&category != 0 {
			s.set(cmd, allow)
		}
	}
}

func (s *selector) setNamed(table *engine.Table, name string, allow bool) error {
	if cmd := commandNamed(table, name); cmd != nil {
		s.set(cmd, allow)
		return nil
	}
	bar := strings.LastIndexByte(name, '|')
	if bar < 0 || !allow {
		return errUnknown
	}
	switch cmd, arg := commandNamed(table, name[:bar]), strings.ToLower(name[bar+1:]); {
	case cmd == nil:
		return errUnknown
	case cmd.Parent != nil:
		return errSubcommandArg
	case arg == "" || hasBlanks(arg):
		return errSyntax
	case cmd.Subcommands != nil:
		return errUnknown
	case !s.has(cmd) && !slices.Contains(s.firstArgs[cmd.ID], arg):
		if s.firstArgs == nil {
			s.firstArgs = map[int][]string{}
		}
		s.firstArgs[cmd.ID] = append(slices.Clip(s.firstArgs[cmd.ID]), arg)
	}
	return nil
}
