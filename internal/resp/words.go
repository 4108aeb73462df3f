package resp

import (
	"bytes"
	"encoding/hex"
	"strings"
)

// SplitWords splits a line as an inline request is split: at blanks, with
// "double quotes" that know backslash escapes and 'single quotes' that do not.
// It reports false for a quote that is not closed or not followed by a blank.
func SplitWords(line []byte) (words [][]byte, ok bool) {
	text, ends, ok := splitWords([]byte{}, nil, line)
	from := 0
	for _, to := range ends {
		words, from = append(words, text[from:to:to]), to
	}
	return words, ok
}

func isBlank(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

// splitWords appends the words to text, and where each ends to ends.
func splitWords(text []byte, ends []int, line []byte) ([]byte, []int, bool) {
	line, _, _ = bytes.Cut(line, []byte{0})
	for {
		for len(line) > 0 && isBlank(line[0]) {
			line = line[1:]
		}
		if len(line) == 0 {
			return text, ends, true
		}
		bare := bytes.IndexAny(line, " \t\r\n\"'")
		if bare < 0 {
			bare = len(line)
		}
		text, line = append(text, line[:bare]...), line[bare:]
		if len(line) > 0 && !isBlank(line[0]) {
			var closed bool
			text, line, closed = unquote(text, line[1:], line[0])
			if !closed || len(line) > 0 && !isBlank(line[0]) {
				return nil, nil, false
			}
		}
		ends = append(ends, len(text))
	}
}

func unquote(text, line []byte, quote byte) (_, rest []byte, closed bool) {
	for len(line) > 0 {
		c, size := line[0], 1
		switch escaped := c == '\\' && len(line) > 1; {
		case c == quote:
			return text, line[1:], true
		case escaped && quote == '"':
			c, size = unescape(line)
		case escaped && line[1] == quote:
			c, size = quote, 2
		}
		text, line = append(text, c), line[size:]
	}
	return text, nil, false
}

func unescape(escape []byte) (c byte, size int) {
	if len(escape) >= 4 && escape[1] == 'x' {
		var decoded [1]byte
		if _, err := hex.Decode(decoded[:], escape[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := strings.IndexByte("nrtba", escape[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return escape[1], 2
}

// AppendQuoted appends any bytes as one word of printable text, which
// SplitWords reads back.
func AppendQuoted(dst, word []byte) []byte {
	dst = append(dst, '"')
	for i, c := range word {
		switch escape := strings.IndexByte("\n\r\t\b\a\"\\", c); {
		case escape >= 0:
			dst = append(dst, '\\', "nrtba\"\\"[escape])
		case c < ' ' || c > '~':
			dst = hex.AppendEncode(append(dst, `\x`...), word[i:i+1])
		default:
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}
