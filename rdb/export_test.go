package rdb

import (
	"bytes"
	"io"
	"slices"

	"redrock/internal/value"
)

// ParseValue reads the body of a payload as RESTORE does.
func ParseValue(body []byte, env *value.Env) (value.Value, error) {
	payload := slices.Concat(body, make([]byte, footerSize))
	return ReadPayload(io.NewSectionReader(bytes.NewReader(payload), 0, int64(len(payload))), false, env, nil)
}
