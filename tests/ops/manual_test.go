package ops_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func manualPages() []string { return must(filepath.Glob(fromRoot("docs/*.md"))) }

func anchors(page string) (list []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(contents(page), -1) {
		list = append(list, strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
	}
	return list
}

func TestManualHasNoBrokenLink(t *testing.T) {
	t.Parallel()
	readme, link := fromRoot("README.md"), regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	for _, page := range append(manualPages(), readme) {
		for _, match := range link.FindAllStringSubmatch(contents(page), -1) {
			target := page
			if match[1] != "" {
				target = filepath.Join(filepath.Dir(page), match[1])
			}
			if _, err := os.Stat(target); err != nil || match[2] != "" && !slices.Contains(anchors(target), match[2]) {
				t.Errorf("%s: %s leads nowhere", page, match[0][1:])
			}
		}
		if page != readme && !strings.Contains(contents(readme), "(docs/"+filepath.Base(page)+")") {
			t.Errorf("the README does not list %s", page)
		}
	}
}

func TestManualNamesEveryCommandThatOnlyOneServerHas(t *testing.T) {
	t.Parallel()
	var manual strings.Builder
	for _, page := range manualPages() {
		manual.WriteString(contents(page))
	}
	theirs := harness.Redis(t).Client().Must("COMMAND", "LIST").Strings()
	ours := harness.RedRock(t).Client().Must("COMMAND", "LIST").Strings()
	for _, name := range slices.Concat(ours, theirs) {
		if slices.Contains(ours, name) && slices.Contains(theirs, name) || strings.HasSuffix(name, "|help") {
			continue
		}
		if !strings.Contains(manual.String(), "`"+strings.ToUpper(strings.ReplaceAll(name, "|", " "))) {
			t.Errorf("the manual lacks %s", name)
		}
	}
	if !slices.Contains(ours, "rockstat") || !slices.Contains(theirs, "config|get") {
		t.Errorf("the lists are incomplete: %v and %v", ours, theirs)
	}
}
