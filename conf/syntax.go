package conf

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// maxFileSize stops a data file or a device that was named by mistake.
const maxFileSize = 16 * mb

const (
	spaces        = " \t\r\n\v\f"
	byteOrderMark = "\ufeff"
)

// readLines returns the lines of a config file as UTF-8, and its line ending.
func readLines(r io.Reader) (lines []string, ending string, err error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if err != nil {
		return nil, "", systemCause(err)
	}
	if len(data) > maxFileSize {
		return nil, "", fmt.Errorf("larger than %s, so not a config file", sizeWithUnit(maxFileSize))
	}
	if wide := wideEncoding(data); wide != nil {
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, "", err
		}
	}
	// DOS tools end a file with Ctrl-Z.
	content := strings.TrimSuffix(string(data), "\x1a")
	ending = "\n"
	if strings.Contains(content, "\r\n") {
		ending = "\r\n"
	}
	content = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(content)
	for line := range strings.Lines(content) {
		// Files that were joined with cat have marks in the middle.
		lines = append(lines, strings.TrimLeft(strings.TrimSuffix(line, "\n"), byteOrderMark))
	}
	return lines, ending, nil
}

// wideEncoding recognises UTF-16 and UTF-32, by the byte-order mark or else by
// the zero half of the first character, which is ASCII in any config file.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case len(data) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), data[0] != 0 && data[1] == 0:
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xfe\xff"), data[0] == 0 && data[1] != 0:
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// splitLine returns the words of a line of a file; none for a comment.
func splitLine(line string) ([]string, error) {
	line = strings.TrimLeftFunc(line, unicode.IsSpace)
	if strings.HasPrefix(line, "#") {
		return nil, nil
	}
	if !utf8.ValidString(line) {
		return nil, errors.New(`the line is not UTF-8: save the file as UTF-8, or write the bytes as "\xe9" in double quotes`)
	}
	return splitWords(line, true)
}

// SplitWords splits text into words as in a config file. Double quotes take
// the escapes \n, \r, \t, \b, \a and \xHH; single quotes only \'.
func SplitWords(text string) ([]string, error) { return splitWords(text, false) }

// splitWords with typed set also refuses what a person is unlikely to have meant.
func splitWords(text string, typed bool) (list []string, err error) {
	for {
		if text = strings.TrimLeft(text, spaces); text == "" {
			return list, nil
		}
		end := strings.IndexAny(text, spaces+`"'`)
		if end < 0 {
			end = len(text)
		}
		bare, quoted := text[:end], ""
		if typed {
			if err := checkBare(bare, list); err != nil {
				return nil, err
			}
		}
		if text = text[end:]; text != "" && (text[0] == '"' || text[0] == '\'') {
			if quoted, text, err = unquote(text); err != nil {
				return nil, err
			}
		}
		list = append(list, bare+quoted)
	}
}

// checkBare refuses unquoted text that would silently become part of a value:
// a comment, or what a word processor makes of spaces and quotes.
func checkBare(bare string, before []string) error {
	// A # may start a password, a command's new name, or a hash in a user line.
	if strings.HasPrefix(bare, "#") && len(before) >= 2 {
		name := strings.ToLower(before[0])
		if bare == "#" || name != "user" && name != "rename-command" {
			return errors.New("a comment must be on a line of its own")
		}
	}
	for i, r := range bare {
		if i == 0 && strings.ContainsRune("“”„‘’«", r) {
			return fmt.Errorf(`typographic quote %c: use " or '`, r)
		}
		if !unicode.IsPrint(r) {
			return fmt.Errorf("invisible character %U: remove it, or put the value in quotes if it is meant", r)
		}
	}
	return nil
}

const (
	escapeLetters = "nrtba"
	escapedBytes  = "\n\r\t\b\a"
)

// unquote reads the quoted word that text starts with.
func unquote(text string) (value, rest string, err error) {
	quote := text[0]
	var b []byte
	for i := 1; i < len(text); i++ {
		switch c := text[i]; {
		case c == quote:
			if rest = text[i+1:]; rest != "" && !strings.Contains(spaces, rest[:1]) {
				return "", "", errors.New("a closing quote must be followed by a space")
			}
			return string(b), rest, nil
		case c == '\\' && i+1 < len(text) && (quote == '"' || text[i+1] == '\''):
			c, width := unescape(text[i+1:])
			b, i = append(b, c), i+width
		default:
			b = append(b, c)
		}
	}
	return "", "", errors.New("unbalanced quotes")
}

// unescape reads what follows a backslash.
func unescape(text string) (c byte, width int) {
	if text[0] == 'x' && len(text) >= 3 {
		if n, err := strconv.ParseUint(text[1:3], 16, 8); err == nil {
			return byte(n), 3
		}
	}
	if i := strings.IndexByte(escapeLetters, text[0]); i >= 0 {
		return escapedBytes[i], 1
	}
	return text[0], 1
}

// quoteWord spells any bytes so that splitLine reads them back as one word.
func quoteWord(value string) string {
	plain := func(r rune) bool { return r > ' ' && r <= '~' && !strings.ContainsRune(`"'\`, r) }
	if value != "" && value[0] != '#' && !strings.ContainsFunc(value, func(r rune) bool { return !plain(r) }) {
		return value
	}
	b := []byte{'"'}
	for len(value) > 0 {
		r, width := utf8.DecodeRuneInString(value)
		switch escape := strings.IndexRune(escapedBytes, r); {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case escape >= 0:
			b = append(b, '\\', escapeLetters[escape])
		case r == utf8.RuneError || !unicode.IsPrint(r):
			b, width = fmt.Appendf(b, `\x%02x`, value[0]), 1
		default:
			b = append(b, value[:width]...)
		}
		value = value[width:]
	}
	return string(append(b, '"'))
}

// spellLine is the inverse of splitLine.
func spellLine(name string, args []string) string {
	for _, arg := range args {
		name += " " + quoteWord(arg)
	}
	return name
}

// ReadLines reads a text file in any of the forms that a config file may take.
func ReadLines(r io.Reader) ([]string, error) {
	lines, _, err := readLines(r)
	return lines, err
}
