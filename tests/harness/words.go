package harness

import (
	"fmt"
	"strconv"
	"strings"
)

// Quote writes text in double quotes, with redis-cli's escapes.
func Quote(text string) string {
	out := []byte{'"'}
	for _, b := range []byte(text) {
		switch i := strings.IndexByte("\\\"\n\r\t\a\b", b); {
		case i >= 0:
			out = append(out, '\\', `\"nrtab`[i])
		case b < ' ' || b > '~':
			out = fmt.Appendf(out, `\x%02x`, b)
		default:
			out = append(out, b)
		}
	}
	return string(append(out, '"'))
}

// JoinWords writes a command as a line that SplitWords and redis-cli read back.
func JoinWords(args []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = Quote(arg)
		if arg != "" && len(words[i]) == len(arg)+2 && !strings.ContainsAny(arg, " '") {
			words[i] = arg
		}
	}
	return strings.Join(words, " ")
}

// SplitWords splits a line at white space. A word in double quotes may hold
// escapes such as \n and \xff; one in single quotes is taken as it stands.
func SplitWords(line string) ([]string, error) {
	var words []string
	for rest := strings.TrimSpace(line); rest != ""; rest = strings.TrimSpace(rest) {
		word, after, ok := cutWord(rest)
		if !ok {
			return nil, fmt.Errorf("bad quoting in: %s", line)
		}
		words, rest = append(words, word), after
	}
	return words, nil
}

func cutWord(text string) (word, rest string, ok bool) {
	switch text[0] {
	case '\'':
		return strings.Cut(text[1:], "'")
	case '"':
		quoted, err := strconv.QuotedPrefix(text)
		if err != nil {
			return "", "", false
		}
		word, err = strconv.Unquote(quoted)
		return word, text[len(quoted):], err == nil
	}
	if end := strings.IndexAny(text, " \t\r\n"); end >= 0 {
		return text[:end], text[end:], true
	}
	return text, "", true
}
