package conf

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Pair is a name and a value, as CONFIG SET takes them.
type Pair struct {
	Name, Value string
}

// Caller is what Set must know of the client and the server.
type Caller struct {
	Local   bool // on the loopback interface or the unix socket
	Loading bool // the server is loading its data
}

// ErrLoading refuses a setting that cannot change while data is loading.
var ErrLoading = errors.New("the setting cannot change while the dataset is loading")

func setFailed(name string, cause error) error {
	return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", name, cause)
}

// A change is one pair of a Set.
type change struct {
	*entry
	asked   string // the name or the alias, in lower case
	value   string
	altered bool
}

// Set changes all the settings or none. Its errors, but for ErrLoading, are
// worded as CONFIG SET's replies after "ERR ".
func (c *Config) Set(by Caller, pairs ...Pair) error {
	changes, err := c.permit(by, pairs)
	if err != nil {
		return err
	}
	restores := make([]func(), len(changes))
	for i, ch := range changes {
		restores[i] = ch.keep()
	}
	rollBack := func() {
		for _, restore := range restores {
			restore()
		}
	}
	if err := c.store(changes); err != nil {
		rollBack()
		return err
	}
	called, err := c.notify(changes)
	if err != nil {
		rollBack()
		for _, apply := range called {
			// The old values worked a moment ago, and the first failure is
			// the one that the client must hear of.
			_ = apply()
		}
	}
	return err
}

func (c *Config) permit(by Caller, pairs []Pair) ([]change, error) {
	var changes []change
	for _, pair := range pairs {
		asked := strings.ToLower(pair.Name)
		switch e := c.byName[asked]; {
		case e == nil:
			return nil, refusal("Unknown option or number of arguments for CONFIG SET - '" + pair.Name + "'")
		case e.is(startOnly) && e.is(ours) && e.get() == pair.Value:
			// A tool that writes back all of CONFIG GET knows which of Redis's
			// settings to leave out, but not which of these.
		case e.is(startOnly):
			return nil, setFailed(pair.Name, refusal("can't set immutable config"))
		case e.is(protected) && !c.EnableProtectedConfigs.Allows(by.Local):
			return nil, setFailed(pair.Name, refusal("can't set protected config"))
		case e.is(notLoading) && by.Loading:
			return nil, ErrLoading
		case slices.ContainsFunc(changes, func(ch change) bool { return ch.asked == asked }):
			return nil, setFailed(pair.Name, refusal("duplicate parameter"))
		default:
			changes = append(changes, change{entry: e, asked: asked, value: pair.Value})
		}
	}
	return changes, nil
}

func (c *Config) store(changes []change) error {
	for i := range changes {
		ch := &changes[i]
		before := ch.get()
		if err := ch.setText(ch.value); err != nil {
			return setFailed(ch.asked, err)
		}
		ch.altered = ch.get() != before || ch.is(reapplied)
	}
	if err := c.checkHashLimits(); err != nil {
		culprit := slices.IndexFunc(changes, func(ch change) bool { return strings.HasPrefix(ch.name, "hash-max-") })
		return setFailed(changes[max(culprit, 0)].asked, err)
	}
	return nil
}

// checkHashLimits is the one rule that ties two settings: a hash that is still
// a listpack has no separate fields to move.
func (c *Config) checkHashLimits() error {
	if c.HashMaxRockEntries != 0 && c.HashMaxRockEntries <= c.HashMaxListpackEntries {
		return fmt.Errorf("hash-max-rock-entries (%d) must be 0 or greater than hash-max-listpack-entries (%d)",
			c.HashMaxRockEntries, c.HashMaxListpackEntries)
	}
	return nil
}

// notify calls the subscribers concerned until one fails, and returns those it called.
func (c *Config) notify(changes []change) (called []func() error, err error) {
	for _, s := range c.subscribers {
		i := slices.IndexFunc(changes, func(ch change) bool { return ch.altered && slices.Contains(s.entries, ch.entry) })
		if i < 0 {
			continue
		}
		called = append(called, s.apply)
		if err := s.apply(); err != nil {
			return called, setFailed(changes[i].asked, err)
		}
	}
	return called, nil
}
