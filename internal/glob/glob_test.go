package glob

import (
	"strings"
	"testing"
)

func TestMatch(t *testing.T) {
	long := strings.Repeat("a", 50_000)
	tests := []struct {
		pattern, text string
		fold, want    bool
	}{
		{"", "", false, true},
		{"*", "", false, false},
		{"", "a", false, false},
		{"a**", "a", false, true},
		{"h?llo", "hello", false, true},
		{"h?llo", "hllo", false, false},
		{"*a*b", "xaxbxb", false, true},
		{"*a*b", "xaxbx", false, false},
		{"h[ae]llo", "hallo", false, true},
		{"h[^e]llo", "hello", false, false},
		{"[z-a]", "m", false, true},
		{"[a-]", "^", false, true},
		{"[]", "]", false, false},
		{"[^]", "x", false, true},
		{"[ab", "b", false, true},
		{"[", "[", false, false},
		{`[\]]`, "]", false, true},
		{`\*`, "*", false, true},
		{`\*`, "a", false, false},
		{`a\`, `a\`, false, true},
		{"[a-\xff]", "0", false, true},
		{"MAX*", "maxmemory", false, false},
		{"MAX*", "maxmemory", true, true},
		{"[A-C]", "b", true, true},
		{`[\A]`, "a", true, false},
		{strings.Repeat("a*", 40) + "b", long, false, false},
		{strings.Repeat("*?", 1000), long, false, true},
		{strings.Repeat("*?", 1001), long, false, false},
	}
	for _, tt := range tests {
		if got := Match([]byte(tt.pattern), []byte(tt.text), tt.fold); got != tt.want {
			t.Errorf("Match(%.40q, %.40q, %v) = %v", tt.pattern, tt.text, tt.fold, got)
		}
	}
}
