// Package differential generates seeded random command sequences, sends them
// to RedRock and to Redis, and compares every reply. Each family of commands
// registers its cases in a family_*.go file; docs/testing.md gives the syntax.
//
// The registry is complete once the package is initialised, and any goroutine
// may then read it. A Generator belongs to one goroutine.
package differential

import (
	"maps"
	"slices"
	"strings"

	"redrock/tests/harness"
)

// Family is a group of commands that work on the same keys.
type Family struct {
	Name string
	// Create is a template that leaves a value of the family's type at {key}.
	// The other families' runs use it to meet keys of the wrong type.
	Create string
	// Cases are templates. One that starts with "5x " is drawn five times as often.
	Cases []string
	// Pools adds to, or hides, the common pools.
	Pools map[string]Pool
	// Rules are by command, in upper case: "SPOP", "XINFO STREAM". A rule holds
	// in every family's cases.
	Rules map[string]Rule
	// Tiny holds flags that shrink thresholds and part sizes, and TinyOwn those
	// of them that Redis does not know.
	Tiny, TinyOwn []string
	// Evictions are templates for the evicting connection, besides ROCKEVICT,
	// ROCKMEM and ROCKALL.
	Evictions []string
	// Guests is the percentage of steps that run another family's Create; 3 if unset.
	Guests int
}

// Rule says how to treat a command on which two right servers may disagree.
type Rule struct {
	// Compare judges the replies, unless one is an error. Nil demands equal bytes.
	Compare Comparer
	// Before and After are commands, separated by ";", to run around it. In
	// them $1 is its first argument, $2 its second.
	Before, After string
	// Avoid rejects arguments that would block, exhaust Redis or race the clock.
	Avoid func(args []string) bool
}

var (
	families = map[string]*Family{}
	rules    = map[string]Rule{}
)

func register(family *Family) {
	families[family.Name] = family
	for name, rule := range family.Rules {
		if _, taken := rules[name]; taken {
			panic("two families have a rule for " + name)
		}
		rules[name] = rule
	}
}

// Families returns the names of all families, sorted.
func Families() []string { return slices.Sorted(maps.Keys(families)) }

func ruleFor(args []string) Rule {
	if len(args) > 1 {
		if rule, ok := rules[strings.ToUpper(args[0]+" "+args[1])]; ok {
			return rule
		}
	}
	return rules[strings.ToUpper(args[0])]
}

// TinyFlags returns every family's tiny settings for a server of this kind.
// Where families disagree, the named ones win.
func TinyFlags(kind harness.Kind, names ...string) []string {
	var flags []string
	for _, name := range append(Families(), names...) {
		flags = append(flags, families[name].Tiny...)
		if kind != harness.KindRedis {
			flags = append(flags, families[name].TinyOwn...)
		}
	}
	return flags
}
