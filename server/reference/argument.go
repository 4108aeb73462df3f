package reference

import (
	"strconv"
	"strings"
)

// An Argument is one node of a command's syntax. It is written as:
//
//	NX                  a keyword on its own
//	value               a string
//	count:integer       a value of another type
//	source:key0         a key (or a pattern), found by the command's first key specification
//	name(a b)           a block of arguments
//	name(a | b)         a choice
//	COUNT/x             any of the above, after a keyword
//	x ...               x repeated; with ",..." its keyword is repeated too
//	[x]                 optional
type Argument struct {
	Name, Type, Token string
	NamesKeys         bool
	KeySpec           int // the key specification that finds them
	Optional          bool
	Multiple          bool
	MultipleToken     bool
	Arguments         []Argument // for the types "block" and "oneof"
}

// A syntax is the words of an args line that have yet to be read.
type syntax []string

func parseArguments(text string) []Argument {
	s := syntax(strings.Fields(strings.NewReplacer("[", " [ ", "]", " ] ", "(", " ( ", ")", " ) ").Replace(text)))
	list, _ := s.list()
	return list
}

func (s *syntax) take(word string) bool {
	if len(*s) == 0 || (*s)[0] != word {
		return false
	}
	*s = (*s)[1:]
	return true
}

// list reads arguments up to a closing bracket or the end.
func (s *syntax) list() (list []Argument, choice bool) {
	for len(*s) > 0 && !s.take(")") {
		list = append(list, s.argument())
		choice = s.take("|") || choice
	}
	return list, choice
}

func (s *syntax) argument() Argument {
	optional := s.take("[")
	a := parseWord((*s)[0])
	*s = (*s)[1:]
	if s.take("(") {
		var choice bool
		a.Type = "block"
		if a.Arguments, choice = s.list(); choice {
			a.Type = "oneof"
		}
	}
	a.MultipleToken = s.take(",...")
	a.Multiple = a.MultipleToken || s.take("...")
	a.Optional = optional && s.take("]")
	return a
}

func parseWord(word string) Argument {
	a := Argument{Type: "string"}
	if word == strings.ToUpper(word) {
		return Argument{Name: strings.ToLower(word), Type: "pure-token", Token: word}
	}
	if token, rest, found := strings.Cut(word, "/"); found {
		a.Token, word = token, rest
	}
	name, kind, typed := strings.Cut(word, ":")
	if a.Name = name; typed {
		a.Type = kind
	}
	stem := strings.TrimRight(kind, "0123456789")
	if index, err := strconv.Atoi(kind[len(stem):]); err == nil {
		a.Type, a.KeySpec, a.NamesKeys = stem, index, true
	}
	return a
}
