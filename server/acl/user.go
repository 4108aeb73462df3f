package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"redrock/conf"
	"redrock/internal/quote"
)

type user struct {
	name       string
	enabled    bool
	noPassword bool
	// sanitize is only remembered: every payload is validated, whoever sends it.
	sanitize  string
	passwords []string    // SHA-256, in hex
	selectors []*selector // the first holds the rules outside parentheses
}

// Name implements engine.User.
func (u *user) Name() string { return u.name }

var (
	errNoSuchPassword = errors.New("The password you are trying to remove from the user does not exist")
	errBadHash        = errors.New("The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters")
)

func (a *Accounts) newSelector() *selector {
	return &selector{allChannels: a.engine.Config.ACLPubSubDefault == conf.AllChannels}
}

func (a *Accounts) newUser(name string) *user {
	return &user{name: name, selectors: []*selector{a.newSelector()}}
}

func (u *user) clone() *user {
	c := *u
	c.passwords, c.selectors = slices.Clone(u.passwords), slices.Clone(u.selectors)
	c.selectors[0] = u.selectors[0].clone() // the others never change
	return &c
}

func hashOf(password string) string {
	sum := sha256.Sum256([]byte(password))
	return hex.EncodeToString(sum[:])
}

// require makes a password the only one. An empty one lets anybody in.
func (u *user) require(password string) {
	if u.noPassword, u.passwords = password == "", nil; password != "" {
		u.passwords = []string{hashOf(password)}
	}
}

func (u *user) accepts(password []byte) bool {
	given := []byte(hashOf(string(password)))
	return u.enabled && (u.noPassword || slices.ContainsFunc(u.passwords, func(hash string) bool {
		return subtle.ConstantTimeCompare([]byte(hash), given) == 1
	}))
}

func aboutPassword(rule string) bool { return strings.ContainsAny(rule[:1], "<>#!") }

// A ruleError is a rule that was refused.
type ruleError struct {
	rule  string
	cause error
}

func (e ruleError) Error() string {
	return fmt.Sprintf("Error in ACL SETUSER modifier '%s': %v", e.rule, e.cause)
}

// withoutSecrets words a failure of applyAll for a log, or for a client that
// did not write the rule.
func withoutSecrets(err error) error {
	bad, ok := errors.AsType[ruleError](err)
	if !ok {
		return err
	}
	if aboutPassword(bad.rule) {
		bad.rule = bad.rule[:1] + "..."
	}
	return fmt.Errorf("Error in applying operation '%s': %w", bad.rule, bad.cause)
}

// applyAll applies rules, of which a selector may be spread over several. After
// a failure the user is partly changed.
func (a *Accounts) applyAll(u *user, words []string) error {
	for i := 0; i < len(words); i++ {
		rule := words[i]
		for first := rule; strings.HasPrefix(rule, "(") && !strings.HasSuffix(rule, ")"); rule += " " + words[i] {
			if i++; i == len(words) {
				return fmt.Errorf("Unmatched parenthesis in acl selector starting at '%s'.", first)
			}
		}
		if err := a.apply(u, rule); err != nil {
			return ruleError{rule, err}
		}
	}
	return nil
}

func (a *Accounts) apply(u *user, rule string) error {
	switch lower := strings.ToLower(rule); {
	case rule == "":
	case lower == "on" || lower == "off":
		u.enabled = lower == "on"
	case lower == "sanitize-payload" || lower == "skip-sanitize-payload":
		u.sanitize = lower
	case lower == "nopass" || lower == "resetpass":
		u.noPassword, u.passwords = lower == "nopass", nil
	case lower == "clearselectors":
		u.selectors = u.selectors[:1]
	case lower == "reset":
		*u = *a.newUser(u.name)
		u.sanitize = "sanitize-payload"
	case aboutPassword(rule):
		return u.changePassword(rule[0], rule[1:])
	case rule[0] == '(' && strings.HasSuffix(rule, ")"):
		s := a.newSelector()
		for inner := range strings.FieldsFuncSeq(rule[1:len(rule)-1], func(c rune) bool { return strings.ContainsRune(quote.Blanks, c) }) {
			if err := s.apply(&a.engine.Commands, inner); err != nil {
				return err
			}
		}
		u.selectors = append(u.selectors, s)
	default:
		return u.selectors[0].apply(&a.engine.Commands, rule)
	}
	return nil
}

func (u *user) changePassword(op byte, hash string) error {
	if op == '>' || op == '<' {
		hash = hashOf(hash)
	} else if len(hash) != 2*sha256.Size || strings.Trim(hash, "0123456789abcdef") != "" {
		return errBadHash
	}
	switch at := slices.Index(u.passwords, hash); {
	case op == '>' || op == '#':
		if u.noPassword = false; at < 0 {
			u.passwords = append(u.passwords, hash)
		}
	case at < 0:
		return errNoSuchPassword
	default:
		u.passwords = slices.Delete(u.passwords, at, at+1)
	}
	return nil
}
