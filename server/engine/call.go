package engine

import (
	"math"
	"strings"
	"time"

	"redrock/internal/keyspace"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/internal/value"
)

// Call is one run of one command. It, its arguments and everything that it
// lends are valid only until the handler returns.
//
// A handler checks everything that can fail, then changes values, reports each
// change through Changed, and writes one reply. If it returns an error, that
// replaces whatever it has written.
type Call struct {
	Engine  *Engine
	Client  *Client
	Command *Command
	Args    [][]byte
	Reply   *resp.Writer
	// Parent is the EXEC or script that runs this command, or nil.
	Parent *Call
	// InScript is set for a command that a script runs.
	InScript bool
	// Withhold names the feeds that do not get this command's effects.
	Withhold Audience
	// Flags are the command's, or for EXEC and scripts those of what they will run.
	Flags Flags
	// ReadyKey is set when a blocked command runs again: it is the key that
	// the command must serve.
	ReadyKey []byte
	// Took and Err are set for the After hooks.
	Took time.Duration
	Err  error

	keys      []KeyRef
	keysKnown bool
	firstSlot int
	changed   bool // so it propagates
	rewritten bool // but not as it was sent
	quiet     bool // lookups do not count as uses
}

// DB is the client's database.
func (c *Call) DB() *keyspace.DB { return c.Engine.Keyspace.DB(c.Client.DB) }

// Env is what the data types need.
func (c *Call) Env() *value.Env { return &c.Engine.Env }

// Now is the Unix time in milliseconds, which stands still during a command.
func (c *Call) Now() int64 { return c.Engine.now }

// Keys returns the arguments that are keys.
func (c *Call) Keys() []KeyRef {
	if !c.keysKnown {
		c.keys, c.keysKnown = c.Command.KeysOf(c.keys[:0], c.Args), true
	}
	return c.keys
}

// Is reports whether an argument is a word, in any case.
func Is(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, c := range arg {
		if c != word[i] && toLower(c) != toLower(word[i]) {
			return false
		}
	}
	return true
}

func toLower(c byte) byte {
	if c-'A' <= 'Z'-'A' {
		return c + 'a' - 'A'
	}
	return c
}

func upper(word []byte) string { return strings.ToUpper(string(word)) }

// Is reports whether there is an argument i, and it is a word in any case.
func (c *Call) Is(i int, word string) bool { return i < len(c.Args) && Is(c.Args[i], word) }

// Size is the bytes of all the arguments.
func (c *Call) Size() (size int64) {
	for _, arg := range c.Args {
		size += int64(len(arg))
	}
	return size
}

// Int reads argument i as an integer.
func (c *Call) Int(i int) (int64, error) {
	if n, ok := number.ParseInt(c.Args[i]); ok {
		return n, nil
	}
	return 0, ErrNotInteger
}

// IntIn reads an integer from low to high. Any failure is reported as bad, or
// if that is nil in the usual words.
func (c *Call) IntIn(i int, low, high int64, bad error) (int64, error) {
	n, err := c.Int(i)
	switch {
	case err == nil && n >= low && n <= high:
		return n, nil
	case bad != nil:
		return 0, bad
	case err != nil:
		return 0, err
	}
	return 0, Errorf("ERR value is out of range, value must between %d and %d", low, high)
}

// Count reads an integer that is not negative.
func (c *Call) Count(i int) (int, error) {
	n, err := c.IntIn(i, 0, math.MaxInt64, ErrNotPositive)
	return int(n), err
}

// Float reads argument i as a double.
func (c *Call) Float(i int) (float64, error) {
	if f, ok := number.ParseFloat(c.Args[i]); ok {
		return f, nil
	}
	return 0, ErrNotFloat
}

// DBNumber reads argument i as the number of a database.
func (c *Call) DBNumber(i int) (int, error) {
	n, err := c.IntIn(i, math.MinInt32, math.MaxInt32, nil)
	if err == nil && (n < 0 || n >= int64(len(c.Engine.Keyspace.DBs()))) {
		err = ErrNoSuchDB
	}
	return int(n), err
}

// CheckLength refuses to grow a string by extra bytes at an offset beyond
// proto-max-bulk-len.
func (c *Call) CheckLength(offset, extra int64) error {
	if total, ok := number.Add(offset, extra); !ok || total > c.Engine.Config.ProtoMaxBulkLen && !c.Client.Trusted {
		return ErrTooLong
	}
	return nil
}

// Redact hides argument i, a password, from MONITOR and SLOWLOG.
func (c *Call) Redact(i int) { c.Args[i] = []byte("(redacted)") }
