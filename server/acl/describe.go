package acl

import (
	"slices"
	"strings"

	"redrock/server/engine"
)

// flags lists the user's state as rules.
func (u *user) flags() []string {
	flags := []string{"off"}
	if u.enabled {
		flags[0] = "on"
	}
	if u.noPassword {
		flags = append(flags, "nopass")
	}
	if u.sanitize != "" {
		flags = append(flags, u.sanitize)
	}
	return flags
}

// rules returns rules that make a new user the same as this one.
func (u *user) rules(table *engine.Table) []string {
	rules := u.flags()
	for _, hash := range u.passwords {
		rules = append(rules, "#"+hash)
	}
	rules = append(rules, u.selectors[0].rules(table)...)
	for _, s := range u.selectors[1:] {
		rules = append(rules, "("+strings.Join(s.rules(table), " ")+")")
	}
	return rules
}

func (s *selector) rules(table *engine.Table) []string {
	rules := s.keyRules()
	if !s.allChannels {
		rules = append(rules, "resetchannels")
	}
	return slices.Concat(rules, s.channelRules(), s.commandRules(table))
}

func (s *selector) keyRules() (rules []string) {
	if s.allKeys {
		return []string{"~*"}
	}
	for _, k := range s.keys {
		rule := [...]string{read: "%R~", write: "%W~", readWrite: "~"}[k.access] + k.pattern
		if rule == "~*" && len(s.keys) > 1 {
			rule = "%RW~*" // no pattern may follow ~*
		}
		rules = append(rules, rule)
	}
	return rules
}

func (s *selector) channelRules() (rules []string) {
	if s.allChannels {
		return []string{"&*"}
	}
	for _, pattern := range s.channels {
		rules = append(rules, "&"+pattern)
	}
	return rules
}

func sign(allow bool) string {
	if allow {
		return "+"
	}
	return "-"
}

// commandRules spells the set of commands briefly: all or none, then the
// categories that bring it nearest, then the commands that still differ.
func (s *selector) commandRules(table *engine.Table) []string {
	var spelt selector
	spelt.setAll(table, s.fromAll)
	rules, unexplained := []string{sign(s.fromAll) + "@all"}, s.clone()
	for name := unexplained.bestCategory(table); name != ""; name = unexplained.bestCategory(table) {
		category, _ := categoryNamed(name)
		spelt.setCategory(table, category, !s.fromAll)
		unexplained.setCategory(table, category, s.fromAll)
		rules = append(rules, sign(!s.fromAll)+"@"+name)
	}
	// A container comes before its subcommands in the table.
	for _, cmd := range table.All {
		if spelt.has(cmd) != s.has(cmd) {
			spelt.set(cmd, s.has(cmd))
			rules = append(rules, sign(s.has(cmd))+cmd.Name)
		}
		for _, arg := range s.firstArgs[cmd.ID] {
			rules = append(rules, "+"+cmd.Name+"|"+arg)
		}
	}
	return rules
}

// bestCategory returns the category, most of whose commands differ from the
// starting point, with the fewest that do not.
func (s *selector) bestCategory(table *engine.Table) (best string) {
	var bestHits, bestMisses int
	for bit, name := range engine.CategoryNames {
		hits, misses := 0, 0
		for _, cmd := range table.All {
			switch {
			case cmd.ACL&(1<<bit) == 0:
			case s.has(cmd) != s.fromAll:
				hits++
			default:
				misses++
			}
		}
		if hits > misses && (best == "" || misses < bestMisses || misses == bestMisses && hits > bestHits) {
			best, bestHits, bestMisses = name, hits, misses
		}
	}
	return best
}
