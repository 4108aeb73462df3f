package engine

import (
	"errors"
	"fmt"
	"strings"
)

// Error is an error reply, beginning with its code. Any other error that a
// command returns is sent with the code ERR.
type Error string

func (e Error) Error() string { return string(e) }

// Errorf formats an Error. As in Redis, line ends at its end are dropped.
func Errorf[T string | int | int64](format string, args ...T) error {
	boxed := make([]any, len(args))
	for i, arg := range args {
		boxed[i] = arg
	}
	return Error(strings.TrimRight(fmt.Sprintf(format, boxed...), "\r\n"))
}

// Errors that many commands share.
const (
	ErrSyntax      Error = "ERR syntax error"
	ErrWrongType   Error = "WRONGTYPE Operation against a key holding the wrong kind of value"
	ErrNotInteger  Error = "ERR value is not an integer or out of range"
	ErrNotFloat    Error = "ERR value is not a valid float"
	ErrNotPositive Error = "ERR value is out of range, must be positive"
	ErrOverflow    Error = "ERR increment or decrement would overflow"
	ErrNoSuchKey   Error = "ERR no such key"
	ErrOutOfRange  Error = "ERR index out of range"
	ErrNoSuchDB    Error = "ERR DB index is out of range"
	ErrSameObject  Error = "ERR source and destination objects are the same"
	ErrTooLong     Error = "ERR string exceeds maximum allowed size (proto-max-bulk-len)"
	ErrNoAuth      Error = "NOAUTH Authentication required."
	ErrLoading     Error = "LOADING Redis is loading the dataset in memory"
	ErrOOM         Error = "OOM command not allowed when used memory > 'maxmemory'."
)

// ErrPostpone, from a Gate, makes the client wait until RetryPostponed.
var ErrPostpone = errors.New("postponed")

// ErrorText is an error as a client receives it.
func ErrorText(err error) string {
	if coded, ok := errors.AsType[Error](err); ok {
		return string(coded)
	}
	return "ERR " + err.Error()
}

// WrongArity is the error for a wrong number of arguments.
func (c *Call) WrongArity() error {
	return Errorf("ERR wrong number of arguments for '%s' command", c.Command.Name)
}

// BadSubcommand is the error for a subcommand whose arguments make no sense.
func (c *Call) BadSubcommand() error {
	return Errorf("ERR unknown subcommand or wrong number of arguments for '%s'. Try %s HELP.",
		Quotable(c.Args[1], quoteLimit), upper(c.Args[0]))
}
