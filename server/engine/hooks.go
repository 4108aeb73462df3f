package engine

import (
	"time"

	"redrock/conf"
)

// A Gate may refuse a command before it runs or is queued. It may also return
// ErrPostpone. Gates are asked again whenever a client has had to wait.
type Gate func(*Call) error

// Hooks are where features join the engine. They are appended to at start-up,
// and called under the engine lock. Several run for every command, and must
// cost next to nothing when their feature is not in use.
type Hooks struct {
	// Authorize checks permissions: before a command is run or queued, and
	// again for each command of a transaction or script.
	Authorize []Gate
	// Route runs next, and sends commands to other nodes.
	Route []Gate
	// Admit runs after the memory limits, and refuses what the server's state
	// does not allow.
	Admit []Gate

	// Before and After surround every command that runs, nested ones too.
	Before []func(*Call)
	After  []func(*Call)
	// Served follows the run that answers a command that had blocked on keys.
	// After saw only its first run.
	Served []func(*Call)
	// UnitDone follows a command, transaction or script once its reply is whole,
	// and any other change made under Engine.Do.
	UnitDone []func()

	// Modified reports a key whose value has changed for its readers. The
	// client is nil for expiry and eviction.
	Modified []func(by *Client, db int, key []byte)
	// Event reports a keyspace event of a class that notify-keyspace-events has on.
	Event []func(db int, key []byte, class conf.Events, event string)
	// Flushed reports an emptied database, or AllDatabases.
	Flushed []func(db int)
	// Latency reports how long a piece of internal work held the lock.
	Latency []func(event string, took time.Duration)

	// Connected follows the arrival of a client that is not refused.
	Connected []func()
	// Reset puts a client back to its state on connecting, for RESET and
	// before Disconnected.
	Reset        []func(*Client)
	Disconnected []func(*Client)

	// AfterUnlock alone runs without the lock, in the goroutine that has released
	// it, and so before that sends any reply.
	AfterUnlock []func()

	Tick           []func()
	BeforeUnlock   []func()
	ResetStats     []func()
	BeforeShutdown []func(conf.ShutdownFlags) error
	// Unsettled reports whether a shutdown should wait, as for a replica that lags.
	Unsettled []func() bool
	// Crashed runs before a crash ends the process, with or without the lock.
	Crashed []func(cause string)
}

// AllDatabases stands for every database where one number is expected.
const AllDatabases = -1

// User is who a client is logged in as.
type User interface{ Name() string }

// Accounts decides who may log in.
type Accounts interface {
	// Default returns the user that clients start as, and whether that takes
	// no password.
	Default() (user User, open bool)
	// Exists reports whether there is such a user.
	Exists(name string) bool
	// Permits is the ACL's Authorize hook as a question, which logs nothing.
	Permits(c *Call) bool
	// ReadsAnyKey reports whether the command may read keys that it does not name.
	ReadsAnyKey(c *Call) bool
	// Login checks a password. A nil name is the default user's.
	Login(c *Call, name, password []byte) (User, error)
}

// NoteLatency reports internal work to the Latency hooks.
func (e *Engine) NoteLatency(event string, took time.Duration) {
	for _, hook := range e.Hooks.Latency {
		hook(event, took)
	}
}
