package conf

import (
	"maps"
	"slices"
	"strings"
	"testing"
)

// FuzzFile checks that any text survives as a value, and that any file which
// loads has the same meaning after a rewrite.
func FuzzFile(f *testing.F) {
	for _, seed := range []string{
		"", "#", "port 1\r\nsave 1 2\nsave ''", `requirepass "a\x00\"\\"`, "\xff\xfeh\x00z\x00 \x002\x00", "bind a '' \"b c\"",
		"user a on\nrename-command a b", "logfile é\u00a0“\ufffd\xe9", "client-output-buffer-limit 'pubsub 1k 2mb 3'", "replicaof '#' 0",
		"#\x00\x00\x00", `bind '"a\'b"'`,
	} {
		f.Add(seed)
	}
	for name, value := range Default().All() {
		f.Add(spellLine(name, strings.Split(value, " ")))
	}
	f.Fuzz(func(t *testing.T, content string) {
		if got, err := splitLine("name a " + quoteWord(content)); err != nil || !slices.Equal(got, []string{"name", "a", content}) {
			t.Fatalf("%q came back as %q, %v", content, got, err)
		}
		if lines, _, err := readLines(strings.NewReader(content)); err != nil || slices.ContainsFunc(lines, isInclude) {
			return
		}
		if c, err := Load([]string{"-"}, strings.NewReader(content)); err == nil {
			checkRevision(t, c, content)
		}
	})
}

// checkRevision is a rewrite without the disk, whose syncs would starve the fuzzer.
func checkRevision(t *testing.T, c *Config, content string) {
	before := maps.Collect(c.All())
	text, err := c.revise([]byte(content), false)
	if err != nil {
		t.Fatal(err)
	}
	if again, err := c.revise([]byte(text), false); err != nil || again != text {
		t.Errorf("a second rewrite changed %q into %q, %v", text, again, err)
	}
	reloaded, err := Load([]string{"-"}, strings.NewReader(text))
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	for name, value := range before {
		expectValue(t, c, name, value)
		expectValue(t, reloaded, name, value)
	}
}

// isInclude keeps the fuzzer from opening files that it did not write.
func isInclude(line string) bool {
	list, _ := splitLine(line)
	return len(list) > 0 && strings.ToLower(list[0]) == "include"
}
