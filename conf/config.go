// Package conf holds the one table of settings, and drives the config file,
// the command line and CONFIG GET, SET and REWRITE from it.
//
// A Config has no lock of its own. Once the server runs, only the holder of
// the engine lock may use it.
package conf

import (
	"iter"
	"strings"
)

// Config is the settings of one server. It must not be copied; its Settings may be.
type Config struct {
	Settings

	// File is the absolute path of the config file, or empty if there is none.
	File string
	// Users holds the user lines, for the ACL to interpret.
	Users []User
	// Renames holds the rename-command lines, in order.
	Renames []Rename
	// Notes holds remarks on the file that belong in the log.
	Notes []string
	// Volume is set by ManageVolume.
	Volume bool

	fromStdin   bool
	entries     []*entry
	byName      map[string]*entry // aliases too
	subscribers []subscriber
	liveUsers   func() []User
	startChecks []func() error
	// Where the settings were first read from, for reading a rewritten file the same way.
	defaultsFile, startDir string
}

// A User is one user line.
type User struct {
	Name  string
	Rules []string
	Where string // file:line, for errors
}

// A Rename is one rename-command line. An empty To removes the command.
type Rename struct {
	From, To string
	Where    string // file:line, for errors
}

// An entry is a setting of one Config.
type entry struct {
	kind
	name, alias string
	traits      trait
	fallback    string // the default, as get spells it
	included    bool   // an included file, or the file of defaults, sets it
	given       bool   // a file or a flag sets it
}

type subscriber struct {
	apply   func() error
	entries []*entry
}

// Default returns the settings of a server that was given none.
func Default() *Config {
	c := &Config{byName: map[string]*entry{}}
	for _, s := range c.table() {
		e := &entry{kind: s.kind, traits: s.traits}
		e.name, e.alias, _ = strings.Cut(s.names, " ")
		// Only dir can fail, when the working directory is gone. It is then
		// left empty, and whatever first needs it reports the cause.
		_ = e.setText(s.fallback)
		e.fallback = e.get()
		c.entries = append(c.entries, e)
		for name := range strings.FieldsSeq(s.names) {
			c.byName[name] = e
		}
	}
	return c
}

func (e *entry) is(t trait) bool { return e.traits&t != 0 }

// setText takes a value as CONFIG SET gives it, with a list in one string.
func (e *entry) setText(value string) error {
	switch {
	case !e.list:
		return e.set([]string{value})
	case value == "":
		return e.set(nil)
	}
	return e.set(strings.Split(value, " "))
}

func (c *Config) lookup(name string) *entry { return c.byName[strings.ToLower(name)] }

// Get returns the value of a setting as CONFIG GET spells it. The name may be
// an alias, in any case.
func (c *Config) Get(name string) (value string, ok bool) {
	if e := c.lookup(name); e != nil {
		return e.get(), true
	}
	return "", false
}

// All yields the name and value of everything that CONFIG GET * shows:
// aliases and passwords, but no hidden setting.
func (c *Config) All() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, e := range c.entries {
			if e.is(hidden) {
				continue
			}
			if !yield(e.name, e.get()) || e.alias != "" && !yield(e.alias, e.get()) {
				return
			}
		}
	}
}

// Changed returns the settings that differ from their defaults, as lines of a
// file, with passwords hidden.
func (c *Config) Changed() (lines []string) {
	for _, e := range c.entries {
		switch {
		case e.get() == e.fallback:
		case e.is(sensitive):
			lines = append(lines, e.name+" (redacted)")
		default:
			for _, args := range e.lines() {
				lines = append(lines, spellLine(e.name, args))
			}
		}
	}
	return lines
}

// Sensitive reports whether the value of a setting must stay out of logs and reports.
func (c *Config) Sensitive(name string) bool {
	e := c.lookup(name)
	return e != nil && e.is(sensitive)
}

// OnChange has apply called after Set has changed any of the named settings:
// once, and with all the new values in place. If apply fails, the old values
// are put back and every subscriber concerned is called again. It is not
// called for the values that the server starts with.
func (c *Config) OnChange(apply func() error, names ...string) {
	s := subscriber{apply: apply}
	for _, name := range names {
		s.entries = append(s.entries, c.mustLookup(name))
	}
	c.subscribers = append(c.subscribers, s)
}

func (c *Config) mustLookup(name string) *entry {
	e := c.lookup(name)
	if e == nil {
		panic("conf: no setting is named " + name)
	}
	return e
}

// Update records a change that the server has made by itself, such as
// replicaof after REPLICAOF. Any setting may be named, and no subscriber is told.
func (c *Config) Update(name, value string) error {
	return c.mustLookup(name).setText(value)
}

// UsersFrom makes Rewrite replace the user lines with what list returns.
func (c *Config) UsersFrom(list func() []User) { c.liveUsers = list }

// BeforeRewrite adds a check for running settings that a start would refuse, or
// would lose data by. Rewrite changes nothing if it fails.
func (c *Config) BeforeRewrite(check func() error) { c.startChecks = append(c.startChecks, check) }
