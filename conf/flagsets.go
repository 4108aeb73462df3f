package conf

import (
	"slices"
	"strings"
)

// Events is the value of notify-keyspace-events: a set of event classes, and
// of the channels that carry them.
type Events uint16

// The event classes, in the order of eventLetters.
const (
	EventGeneric Events = 1 << iota
	EventString
	EventList
	EventSet
	EventHash
	EventZSet
	EventExpired
	EventEvicted
	EventStream
	EventModule
	EventNew
	EventKeyspace
	EventKeyevent
	EventKeyMiss

	// EventAll is what the letter A stands for.
	EventAll = EventNew - 1
)

const eventLetters = "g$lshzxetdnKEm"

func events(p *Events) kind { return word(p, parseEvents, Events.String) }

func parseEvents(arg string) (set Events, err error) {
	for _, letter := range arg {
		switch bit := strings.IndexRune(eventLetters, letter); {
		case letter == 'A':
			set |= EventAll
		case bit >= 0:
			set |= 1 << bit
		default:
			return 0, refusal("Invalid event class character. Use 'Ag$lshzxeKEtmdn'.")
		}
	}
	return set, nil
}

// String spells the set. Redis 7.0 leaves out the n of "An", and so loses it
// in CONFIG REWRITE; later releases keep it, as this does.
func (e Events) String() string {
	var letters []byte
	if e&EventAll == EventAll {
		letters, e = append(letters, 'A'), e&^EventAll
	}
	for bit := range len(eventLetters) {
		if e&(1<<bit) != 0 {
			letters = append(letters, eventLetters[bit])
		}
	}
	return string(letters)
}

// ShutdownFlags is the value of shutdown-on-sigint and shutdown-on-sigterm.
type ShutdownFlags uint8

// The options of SHUTDOWN, in the order of shutdownWords.
const (
	ShutdownSave ShutdownFlags = 1 << iota
	ShutdownNoSave
	ShutdownNow
	ShutdownForce
)

var shutdownWords = []string{"save", "nosave", "now", "force"}

func shutdownFlags(p *ShutdownFlags) kind { return words(p, parseShutdownFlags, ShutdownFlags.String) }

func parseShutdownFlags(args []string) (flags ShutdownFlags, err error) {
	if len(args) == 0 {
		args = []string{""}
	}
	for _, arg := range args {
		name, err := choose(arg, append([]string{"default"}, shutdownWords...)...)
		if err != nil {
			return 0, err
		}
		if bit := slices.Index(shutdownWords, name); bit >= 0 {
			flags |= 1 << bit
		}
	}
	if flags&ShutdownSave != 0 && flags&ShutdownNoSave != 0 {
		return 0, refusal("shutdown options SAVE and NOSAVE can't be used simultaneously")
	}
	return flags, nil
}

func (f ShutdownFlags) String() string {
	var names []string
	for bit, name := range shutdownWords {
		if f&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	if names == nil {
		return "default"
	}
	return strings.Join(names, " ")
}
