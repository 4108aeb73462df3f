package admin_test

import (
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// ownCommands are the commands that Redis lacks.
var ownCommands = []string{"rockstat", "rockmem", "rockall", "rockevict", "rockevicthash", "purgerocksdb", "mergeaof", "nds"}

// sharedCommands lists those of our commands and subcommands that Redis should have.
func (p pair) sharedCommands() []string {
	return slices.DeleteFunc(p.ours.Must("COMMAND", "LIST").Strings(), func(name string) bool {
		container, _, _ := strings.Cut(name, "|")
		return slices.Contains(ownCommands, container)
	})
}

// without removes entries, by name, from every map inside a RESP3 reply.
func without(r harness.Reply, names ...string) harness.Reply {
	var kept []harness.Reply
	for i := 0; i < len(r.Elems); i++ {
		if r.Type == harness.Map && i%2 == 0 && slices.Contains(names, r.Elems[i].Text) {
			i++
			continue
		}
		kept = append(kept, without(r.Elems[i], names...))
	}
	r.Elems = kept
	return r
}

func TestCommandTableMatchesRedis(t *testing.T) {
	p := startPair(t)
	p.hello("3")
	parts := []string{"name", "arity", "flags", "first key", "last key", "key step", "ACL categories", "tips", "key specifications"}
	for _, name := range p.sharedCommands() {
		got, want := p.ours.Must("COMMAND", "INFO", name).Elems[0], p.oracle.Must("COMMAND", "INFO", name).Elems[0]
		if want.Nil {
			t.Errorf("%s: Redis has no such command", name)
			continue
		}
		for i, part := range parts {
			if want := without(want.Elems[i], "notes"); got.Elems[i].String() != want.String() {
				t.Errorf("%s: %s:\n got %v\nwant %v", name, part, got.Elems[i], want)
			}
		}
	}
}

func TestCommandDocsMatchRedis(t *testing.T) {
	p := startPair(t)
	p.hello("3")
	facts := func(c *harness.Client, name string) string {
		return without(c.Must("COMMAND", "DOCS", name), "summary", "complexity", "history", "replaced_by",
			"subcommands", "name", "since", "deprecated_since").String()
	}
	for _, name := range p.sharedCommands() {
		// Redis's empty keyword for MIGRATE is spelt as it is typed.
		if got, want := facts(p.ours, name), facts(p.oracle, name); strings.ReplaceAll(got, `\"\"`, "") != want {
			t.Errorf("%s:\n got %v\nwant %v", name, got, want)
		}
	}
	for _, name := range p.ours.Must("COMMAND", "LIST").Strings() {
		if p.ours.Must("COMMAND", "DOCS", name).Field(name).Field("summary").Text == "" {
			t.Errorf("%s has no summary", name)
		}
	}
}

func TestGetKeysMatchesRedis(t *testing.T) {
	p := startPair(t)
	tails := []string{
		"a", "a b", "a b c", "a b c d e", "1 a", "2 a b c", "a 1 b", "a 2 b c d", "a 0", "a 9 b", "a -1 b", "0 2 a b LEFT",
		"a b GET", "a GET u8 0", "a SET u8 0 1", "a BY b STORE c STORE d", "a 1 1 1 km STOREDIST c", "a m 1 km STORE b",
		"STREAMS a b 0 0", "GROUP g c STREAMS a 0", "h 1 a 0 0", "h 1 '' 0 0 AUTH KEYS KEYS a b",
	}
	for _, name := range p.sharedCommands() {
		for _, tail := range tails {
			// Redis finds no key in a PFMERGE without sources, though it runs it.
			if line := strings.ReplaceAll(name, "|", " ") + " " + tail; line != "pfmerge a" {
				p.agreeOn("COMMAND GETKEYSANDFLAGS " + line)
			}
		}
	}
}

func TestCommandAnswersAsRedisDoes(t *testing.T) {
	p := startPair(t)
	p.agreeOn(`
		COMMAND NOPE
		COMMAND COUNT 1
		COMMAND INFO GET nope config|GET config|nope get|key config|get|key
		COMMAND DOCS nope
		COMMAND GETKEYS get
		COMMAND GETKEYS nope a
		COMMAND GETKEYS mset a 1 b 2
		COMMAND GETKEYS memory usage a
		COMMAND LIST x
		COMMAND LIST FILTERBY
		COMMAND LIST FILTERBY colour red
		COMMAND LIST FILTERBY MODULE any
		COMMAND LIST FILTERBY ACLCAT nope
		COMMAND LIST FILTERBY PATTERN CONFIG|G*
		COMMAND LIST FILTERBY PATTERN a FILTERBY PATTERN b`)
	if got := p.ours.Must("COMMAND", "LIST", "FILTERBY", "ACLCAT", "String").Strings(); !slices.Contains(got, "get") || slices.Contains(got, "del") {
		t.Errorf("string commands: %v", got)
	}
	if count, all := p.ours.Must("COMMAND", "COUNT").Int(), p.ours.Must("COMMAND").Elems; int(count) != len(all) {
		t.Errorf("COMMAND COUNT is %d, and COMMAND has %d", count, len(all))
	}
}
