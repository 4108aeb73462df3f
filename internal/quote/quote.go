// Package quote reads and writes lines of words in Redis's syntax, which inline
// requests, config files, manifests and shebangs share. Words end at blanks.
// "Double quotes" take the escapes \n, \r, \t, \b, \a and \xHH, and 'single
// quotes' only \'.
//
// Any goroutine may call it.
package quote

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
)

// Blanks are the bytes that may come before a word, and after a closing quote.
const Blanks = " \t\n\v\f\r"

const (
	escapeLetters = "nrtba\"\\"
	escapedBytes  = "\n\r\t\b\a\"\\"
)

var (
	errUnclosed   = errors.New("unbalanced quotes")
	errAfterQuote = errors.New("a closing quote must be followed by a space")
)

// Split returns the words of a line, which ends at any NUL. It reports false
// for a quote that is not closed or not followed by a blank.
func Split(line []byte) (words [][]byte, ok bool) {
	text, ends, ok := SplitInto([]byte{}, nil, line)
	from := 0
	for _, to := range ends {
		words, from = append(words, text[from:to:to]), to
	}
	return words, ok
}

// SplitInto is Split that appends the words to text, and where each ends to ends.
func SplitInto(text []byte, ends []int, line []byte) (_ []byte, _ []int, ok bool) {
	line, _, _ = bytes.Cut(line, []byte{0})
	for line = skipBlanks(line); len(line) > 0; ends = append(ends, len(text)) {
		var err error
		if text, line, err = Next(text, line); err != nil {
			return nil, nil, false
		}
	}
	return text, ends, true
}

func isBlank(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

func skipBlanks(line []byte) []byte {
	for len(line) > 0 && isBlank(line[0]) {
		line = line[1:]
	}
	return line
}

// Bare returns the part of a line's first word that comes before any quote.
func Bare(line []byte) []byte {
	if end := bytes.IndexAny(line, " \t\r\n\"'"); end >= 0 {
		return line[:end]
	}
	return line
}

// Next appends the word that a line starts with to text. The rest starts with
// the following word, or is empty.
func Next(text, line []byte) (_, rest []byte, err error) {
	bare := Bare(line)
	text, rest = append(text, bare...), line[len(bare):]
	if len(rest) > 0 && !isBlank(rest[0]) {
		text, rest, err = unquote(text, rest[1:], rest[0])
	}
	return text, skipBlanks(rest), err
}

func unquote(text, line []byte, quote byte) (_, rest []byte, err error) {
	for len(line) > 0 {
		c, size := line[0], 1
		switch escaped := c == '\\' && len(line) > 1; {
		case c == quote && len(line) > 1 && !isBlank(line[1]):
			return nil, nil, errAfterQuote
		case c == quote:
			return text, line[1:], nil
		case escaped && quote == '"':
			c, size = unescape(line)
		case escaped && line[1] == quote:
			c, size = quote, 2
		}
		text, line = append(text, c), line[size:]
	}
	return nil, nil, errUnclosed
}

func unescape(escape []byte) (c byte, size int) {
	if len(escape) >= 4 && escape[1] == 'x' {
		var decoded [1]byte
		if _, err := hex.Decode(decoded[:], escape[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := strings.IndexByte(escapeLetters, escape[1]); i >= 0 {
		return escapedBytes[i], 2
	}
	return escape[1], 2
}

// Append appends any bytes as one word of printable ASCII, in double quotes.
func Append(dst, word []byte) []byte {
	dst = append(dst, '"')
	for _, c := range word {
		dst = AppendByte(dst, c)
	}
	return append(dst, '"')
}

// AppendByte appends a byte as it is spelt between double quotes.
func AppendByte(dst []byte, c byte) []byte {
	switch escape := strings.IndexByte(escapedBytes, c); {
	case escape >= 0:
		return append(dst, '\\', escapeLetters[escape])
	case c < ' ' || c > '~':
		return hex.AppendEncode(append(dst, `\x`...), []byte{c})
	}
	return append(dst, c)
}
