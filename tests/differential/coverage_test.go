package differential

import (
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// The positions in a reply to COMMAND INFO.
const (
	infoName        = 0
	infoKeySpecs    = 8
	infoSubcommands = 9
)

// commandTable returns COMMAND's entries by name, subcommands included.
func commandTable(server *harness.Server) map[string]harness.Reply {
	table := map[string]harness.Reply{}
	for _, command := range server.Client().Must("COMMAND").Elems {
		for _, entry := range append(command.Elems[infoSubcommands].Elems, command) {
			table[entry.Elems[infoName].Text] = entry
		}
	}
	return table
}

func hasKeys(entry harness.Reply) bool {
	return slices.ContainsFunc(entry.Elems[infoKeySpecs].Elems, func(spec harness.Reply) bool {
		return !slices.Contains(spec.Field("flags").Strings(), "not_key")
	})
}

func TestEveryDataCommandHasACase(t *testing.T) {
	// MIGRATE needs a third server, so it has tests of its own.
	generated := map[string]bool{"migrate": true}
	for _, name := range Families() {
		for _, args := range NewGenerator(1, name).Commands(10000) {
			generated[strings.ToLower(args[0])] = true
			generated[strings.ToLower(strings.Join(args[:min(2, len(args))], "|"))] = true
		}
	}
	theirs := commandTable(harness.Redis(t))
	for name := range commandTable(harness.RedRock(t)) {
		if entry, known := theirs[name]; known && hasKeys(entry) && !generated[name] {
			t.Errorf("no family has a case for %s", name)
		}
	}
}
