package rock

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
)

// The causes of failure that callers can tell apart with errors.Is.
var (
	ErrNotFound  = errors.New("record not found")
	ErrCorrupt   = errors.New("record is corrupt")
	ErrIO        = errors.New("I/O error")
	ErrDiskFull  = errors.New("disk is full") // or a quota is used up
	ErrClosed    = errors.New("store is closed")
	ErrNotCached = errors.New("record is not in memory")
)

// classify turns RocksDB's status text into an error with one of our causes.
func classify(text string) error {
	cause := ErrIO
	switch {
	case strings.Contains(text, "No space left on device") || strings.Contains(strings.ToLower(text), "quota exceeded"):
		cause = ErrDiskFull
	case strings.HasPrefix(text, "Corruption"):
		cause = ErrCorrupt
	}
	return fmt.Errorf("%w (RocksDB: %s)", cause, strings.TrimSpace(text))
}

// rocksError gives an error from grocksdb, if there is one, its cause.
func rocksError(err error) error {
	if err == nil {
		return nil
	}
	return classify(err.Error())
}

// ioError gives an error from the system, if there is one, its cause.
func ioError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT):
		return fmt.Errorf("%w (%w)", ErrDiskFull, err)
	default:
		return fmt.Errorf("%w (%w)", ErrIO, err)
	}
}

// Damaged says what to do about a durable store in which err shows damage.
func Damaged(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the store is damaged or unreadable, and is left as it is: restore a backup, or run "+
		"\"redrock check-nds\" on the folder to see what is lost and to salvage the rest (%w)", err)
}
