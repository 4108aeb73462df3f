package acl

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"redrock/conf"
	"redrock/internal/atomicfile"
)

// loadFile replaces the users by those of aclfile, or changes nothing.
func (a *Accounts) loadFile() error {
	path := a.engine.Config.ACLFile
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("Error loading ACLs: %w", err)
	}
	defer file.Close()
	lines, err := conf.ReadLines(file)
	if err != nil {
		return fmt.Errorf("Error loading ACLs: %s: %w", path, err)
	}
	var users []conf.User
	for i, line := range lines {
		where := fmt.Sprintf("%s:%d", path, i+1)
		switch words := strings.FieldsFunc(line, func(c rune) bool { return c == ' ' || c == '\t' }); {
		case len(words) == 0 || words[0][0] == '#':
		case len(words) < 2 || words[0] != "user":
			return errors.New(where + " should start with user keyword followed by the username")
		default:
			users = append(users, conf.User{Name: words[1], Rules: words[2:], Where: where})
		}
	}
	return a.define(users)
}

func (a *Accounts) saveFile() error {
	text := strings.Join(a.lines(), "\n") + "\n"
	if err := atomicfile.Replace(a.engine.Config.ACLFile, []byte(text)); err != nil {
		return fmt.Errorf("There was an error trying to save the ACLs: %w", err)
	}
	return nil
}
