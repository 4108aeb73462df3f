// Package aof keeps an append-only log in the multi-part layout of Redis 7: a
// base file, numbered files of commands, and a manifest that lists them.
//
// A Log says which goroutine may call each of its methods. Every other type
// belongs to one goroutine.
package aof

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"redrock/internal/number"
	"redrock/internal/quote"
)

// maxManifestLine has room for the longest name of a file, with every byte escaped.
const maxManifestLine = 1100

// Role is what a file is to its log, as the manifest spells it.
type Role string

// The roles.
const (
	Base      Role = "b"
	Increment Role = "i"
	History   Role = "h" // replaced by a rewrite, and yet to be removed
)

// Part is one line of a manifest.
type Part struct {
	Name string
	Seq  int64
	Role Role
}

// Manifest lists the files of a log.
type Manifest []Part

// With returns the parts that have one of the roles, role by role.
func (m Manifest) With(roles ...Role) (parts Manifest) {
	for _, role := range roles {
		for _, part := range m {
			if part.Role == role {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

// Live returns the parts that hold the data, in the order of loading.
func (m Manifest) Live() Manifest { return m.With(Base, Increment) }

func (m Manifest) lists(name string) bool {
	return slices.ContainsFunc(m, func(part Part) bool { return part.Name == name })
}

// Bytes returns the manifest as a file holds it.
func (m Manifest) Bytes() (text []byte) {
	for _, part := range m.With(Base, History, Increment) {
		name := []byte(part.Name)
		if strings.ContainsFunc(part.Name, func(c rune) bool { return c <= ' ' || c > '~' || strings.ContainsRune(`"'\`, c) }) {
			name = quote.Append(nil, name)
		}
		text = fmt.Appendf(text, "file %s seq %d type %s\n", name, part.Seq, part.Role)
	}
	return text
}

// ParseManifest reads and validates a manifest.
func ParseManifest(in io.Reader) (Manifest, error) {
	p := manifestParser{live: map[string]bool{}}
	lines := bufio.NewReaderSize(in, maxManifestLine+1)
	for number, offset := 1, 0; ; number++ {
		line, err := lines.ReadSlice('\n')
		switch {
		case err == nil:
			err = p.line(line)
		case errors.Is(err, bufio.ErrBufferFull):
			err = errors.New("the AOF manifest file contains too long line")
		case errors.Is(err, io.EOF) && len(line) > 0:
			err = errors.New("invalid AOF manifest file format: the line has no end")
		case errors.Is(err, io.EOF) && len(p.parts) == 0:
			return nil, errors.New("found an empty AOF manifest")
		case errors.Is(err, io.EOF):
			return p.parts, nil
		}
		if err != nil {
			return nil, fmt.Errorf("line %d, offset %d: %w", number, offset, err)
		}
		offset += len(line)
	}
}

type manifestParser struct {
	parts   Manifest
	live    map[string]bool
	hasBase bool
	lastSeq int64
}

func (p *manifestParser) line(line []byte) error {
	if line[0] == '#' {
		return nil
	}
	part, err := parsePart(line)
	switch {
	case err != nil:
		return err
	case part.Role == Base && p.hasBase:
		return errors.New("found duplicate base file information")
	case part.Role == Increment && part.Seq <= p.lastSeq:
		return errors.New("found a non-monotonic sequence number")
	case part.Role != History && p.live[part.Name]:
		return fmt.Errorf("the file %q is listed twice", part.Name)
	case part.Role == Increment:
		p.lastSeq = part.Seq
	}
	p.hasBase = p.hasBase || part.Role == Base
	p.live[part.Name] = p.live[part.Name] || part.Role != History
	p.parts = append(p.parts, part)
	return nil
}

// parsePart passes over fields that it does not know, as later versions add some.
func parsePart(line []byte) (part Part, err error) {
	words, ok := quote.Split(line)
	for i := 0; i+1 < len(words); i += 2 {
		switch text := words[i+1]; string(bytes.ToLower(words[i])) {
		case "file":
			part.Name = string(text)
		case "seq":
			part.Seq, _ = number.ParseInt(text)
		case "type":
			part.Role = Role(text)
		}
	}
	switch {
	case !ok || len(words)%2 != 0 || part.Name == "" || part.Seq <= 0 || part.Seq > maxSeq || part.Role == "":
		return part, errors.New("invalid AOF manifest file format: a line is `file NAME seq NUMBER type b|i|h`")
	case strings.ContainsAny(part.Name, `/\`):
		return part, errors.New("file can't be a path, just a filename")
	case part.Role != Base && part.Role != Increment && part.Role != History:
		return part, errors.New("unknown AOF file type " + strconv.Quote(string(part.Role)))
	}
	return part, nil
}

// maxSeq leaves room to count on without overflow.
const maxSeq = 1 << 62
