package rdb

import (
	"errors"
	"fmt"
)

// Causes that an Error may wrap.
var (
	ErrTruncated      = errors.New("unexpected end of data")
	ErrModuleData     = errors.New("module data is not supported")
	ErrExpiringFields = errors.New("hash fields with an expiry are not supported")
)

// Error says where input stopped making sense, and why.
type Error struct {
	Offset int64
	Cause  error
}

func (e *Error) Error() string { return fmt.Sprintf("offset %d: %v", e.Offset, e.Cause) }

func (e *Error) Unwrap() error { return e.Cause }
