package conf

import (
	"fmt"
	"strings"

	"redrock/internal/quote"
)

const commandLine = "command line"

func (l *loader) loadFlags(args []string) error {
	for len(args) > 0 {
		d, rest, err := nextFlag(args)
		if err == nil {
			err = l.applyFlag(d)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", commandLine, err)
		}
		args = rest
	}
	return nil
}

// nextFlag takes one flag and its values. The first value may itself start
// with "--", unless the flag can stand alone.
func nextFlag(args []string) (d directive, rest []string, err error) {
	flag, ok := strings.CutPrefix(args[0], "--")
	list, err := splitWords(flag, false)
	if !ok || err != nil || len(list) == 0 {
		return d, nil, fmt.Errorf("%q: write the config file first, then settings as --name value", args[0])
	}
	if name, value, found := strings.Cut(flag, "="); found && !strings.ContainsAny(name, quote.Blanks) {
		list = []string{name, value}
	}
	d = directive{strings.ToLower(list[0]), list[1:], commandLine, commandLine}
	needsValue := len(d.args) == 0 && d.name != "save" && d.name != "offline"
	for rest = args[1:]; len(rest) > 0 && (needsValue || !strings.HasPrefix(rest[0], "--")); rest = rest[1:] {
		d.args, needsValue = append(d.args, rest[0]), false
	}
	return d, rest, nil
}

// applyFlag handles --offline, which is a way to run and not a setting: in a
// file it would turn the next ordinary start into one that loads nothing.
func (l *loader) applyFlag(d directive) error {
	switch {
	case d.name == "offline" && len(d.args) == 0:
		l.Offline = true
		return nil
	case d.name == "offline":
		return d.setWith(&entry{kind: yesNo(&l.Offline)})
	case d.name == "save" && len(d.args) == 0:
		d.args = []string{""}
	}
	return l.apply(d)
}
