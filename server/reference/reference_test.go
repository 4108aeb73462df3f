package reference

import "testing"

func TestUsage(t *testing.T) {
	for name, want := range map[string]string{
		"get":        "<key>",
		"mset":       "<key> <value> ...",
		"config|set": "<parameter> <value> ...",
		"xadd":       "<key> [NOMKSTREAM] [MAXLEN|MINID [=|~] <threshold> [LIMIT <count>]] *|<id> <field> <value> ...",
		"no-such":    "",
	} {
		if got := Lookup(name).Usage(); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestMalformedGroupsAreRefused(t *testing.T) {
	for _, detail := range []string{"colour red", "keys RO", "keys RO index", "keys RO index 1 guess"} {
		if err := parseGroup("g", "get: Read.\n\t"+detail, map[string]*Command{}); err == nil {
			t.Errorf("%q was accepted", detail)
		}
	}
}
