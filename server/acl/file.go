package acl

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"redrock/conf"
	"redrock/internal/atomicfile"
	"redrock/internal/quote"
)

// loadFile replaces the users by those of aclfile, or changes nothing.
func (a *Accounts) loadFile() error {
	path := a.engine.Config.ACLFile
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("Error loading ACLs: %w", err)
	}
	defer file.Close()
	users, err := parseFile(path, file)
	if err != nil {
		return err
	}
	return a.define(users)
}

func parseFile(path string, in io.Reader) (users []conf.User, err error) {
	lines, err := conf.ReadLines(in)
	if err != nil {
		return nil, fmt.Errorf("Error loading ACLs: %s: %w", path, err)
	}
	for i, line := range lines {
		where := fmt.Sprintf("%s:%d", path, i+1)
		switch words := strings.FieldsFunc(line, func(c rune) bool { return c == ' ' || c == '\t' }); {
		case len(words) == 0 || words[0][0] == '#':
		case len(words) < 2 || words[0] != "user":
			return nil, errors.New(where + " should start with user keyword followed by the username")
		default:
			users = append(users, conf.User{Name: words[1], Rules: unquoteSelectors(words[2:]), Where: where})
		}
	}
	return users, nil
}

// quoteSelector spells a rule for the file. A selector ends at the first word that
// ends with a parenthesis, so one that has such a pattern inside is made one word.
func quoteSelector(rule string) string {
	if !strings.Contains(rule, ") ") {
		return rule
	}
	return strings.ReplaceAll(string(quote.Append(nil, []byte(rule))), " ", `\x20`)
}

// unquoteSelectors undoes quoteSelector. No rule begins with a quote.
func unquoteSelectors(words []string) []string {
	for i, word := range words {
		if strings.HasPrefix(word, `"(`) {
			if plain, ok := quote.Split([]byte(word)); ok {
				words[i] = string(plain[0])
			}
		}
	}
	return words
}

// saveFile leaves the old file if the next start could not read the new one.
func (a *Accounts) saveFile() error {
	path, text := a.engine.Config.ACLFile, strings.Join(a.lines(quoteSelector), "\n")+"\n"
	_, err := parseFile(path, strings.NewReader(text))
	if a.users[""] != nil {
		err = errors.New(`the file cannot hold a user with an empty name: run ACL DELUSER ""`)
	}
	if err == nil {
		err = atomicfile.Replace(path, []byte(text))
	}
	if err != nil {
		return fmt.Errorf("There was an error trying to save the ACLs: %w", err)
	}
	return nil
}
