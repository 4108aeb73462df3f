package conf

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"redrock/internal/quote"
)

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

// splitWords with typed set also refuses what a person is unlikely to have meant.
func splitWords(text string, typed bool) (list []string, err error) {
	for rest := []byte(strings.Trim(text, quote.Blanks)); len(rest) > 0; {
		if typed {
			if err := checkBare(string(quote.Bare(rest)), list); err != nil {
				return nil, err
			}
		}
		var word []byte
		if word, rest, err = quote.Next(nil, rest); err != nil {
			return nil, err
		}
		list = append(list, string(word))
	}
	return list, nil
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

// quoteWord spells any bytes so that splitLine reads them back as one word.
func quoteWord(value string) string {
	plain := func(r rune) bool { return r > ' ' && r <= '~' && !strings.ContainsRune(`"'\`, r) }
	if value != "" && value[0] != '#' && !strings.ContainsFunc(value, func(r rune) bool { return !plain(r) }) {
		return value
	}
	b := []byte{'"'}
	for len(value) > 0 {
		r, width := utf8.DecodeRuneInString(value)
		if width > 1 && r != utf8.RuneError && unicode.IsPrint(r) {
			b = append(b, value[:width]...)
		} else {
			b, width = quote.AppendByte(b, value[0]), 1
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
