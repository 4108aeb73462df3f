package reference

import (
	"errors"
	"strings"
)

// A KeySpec tells a client library how to find a run of keys in a command line.
// It is written as its flags, then each rule's type followed by its values:
//
//	RW,access,delete keyword KEYS -2 range -1 1 0
type KeySpec struct {
	Flags       []string
	Begin, Find Rule
}

// A Rule is one step of the search for keys.
type Rule struct {
	Type   string
	Names  []string
	Values []string // numbers, but for the one named "keyword"
}

var ruleNames = map[string][]string{
	"index":   {"index"},
	"keyword": {"keyword", "startfrom"},
	"range":   {"lastkey", "keystep", "limit"},
	"keynum":  {"keynumidx", "firstkey", "keystep"},
	"unknown": {},
}

func parseKeySpec(text string) (KeySpec, error) {
	flags, rest, _ := strings.Cut(text, " ")
	spec := KeySpec{Flags: strings.Split(flags, ",")}
	words := strings.Fields(rest)
	for _, rule := range []*Rule{&spec.Begin, &spec.Find} {
		if len(words) == 0 {
			return spec, errors.New("a rule is missing")
		}
		names, known := ruleNames[words[0]]
		if !known || len(words) <= len(names) {
			return spec, errors.New("a rule is unknown or incomplete")
		}
		*rule = Rule{Type: words[0], Names: names, Values: words[1 : 1+len(names)]}
		words = words[1+len(names):]
	}
	return spec, nil
}
