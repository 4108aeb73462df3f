package conf

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func namesWhere(keep func(*entry) bool) (names []string) {
	for _, e := range Default().entries {
		if keep(e) {
			names = append(names, e.name)
		}
	}
	return names
}

// expectNames compares the first group of each match of pattern with want, as sets.
func expectNames(t *testing.T, text, pattern string, want []string) {
	t.Helper()
	var got []string
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		if got = append(got, match[1]); !slices.Contains(want, match[1]) {
			t.Errorf("%s does not belong here", match[1])
		}
	}
	for _, name := range want {
		if !slices.Contains(got, name) {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestSampleFileShowsEveryDefault(t *testing.T) {
	sample := readText(t, "redrock.conf")
	expectNames(t, sample, `(?m)^#?([a-z]\S*)`, namesWhere(func(e *entry) bool { return !e.is(hidden | noEffect) }))
	expectValue(t, mustLoad(t, "redrock.conf"), "bind", "127.0.0.1 -::1")

	uncommented := regexp.MustCompile(`(?m)^#([a-z])`).ReplaceAllString(sample, "$1")
	c := mustLoad(t, tempConf(t, uncommented), "--bind", "* -::*")
	for name, value := range Default().All() {
		expectValue(t, c, name, value)
	}
}

func TestManualMatchesTheTable(t *testing.T) {
	page := readText(t, "../docs/settings.md")
	section := func(title string) string {
		_, text, _ := strings.Cut(page, "\n## "+title+"\n")
		text, _, _ = strings.Cut(text, "\n## ")
		return text
	}
	const code = "`([^`]+)`"
	expectNames(t, section("Accepted without effect"), code, namesWhere(func(e *entry) bool { return e.is(noEffect) }))
	expectNames(t, section("Settings of other Redis releases"), code, foreignDirectives)

	var rows []string
	for _, e := range Default().entries {
		if e.is(ours) && !e.is(noEffect) {
			settable := map[bool]string{false: "yes", true: "no"}[e.is(startOnly)]
			rows = append(rows, "`"+e.name+"` | `"+quoteWord(e.lines()[0][0])+"` | "+settable)
		}
	}
	expectNames(t, section("RedRock's settings"), "(?m)^\\| (`.*?` \\| .*? \\| \\w+)", rows)
}
