package quote

import (
	"bytes"
	"fmt"
	"testing"
)

func TestQuotedWordsReadBack(t *testing.T) {
	var all []byte
	for c := range 256 {
		all = append(all, byte(c))
	}
	if words, ok := Split(Append(nil, all)); !ok || len(words) != 1 || !bytes.Equal(words[0], all) {
		t.Errorf("got %q", words)
	}
}

func TestSplit(t *testing.T) {
	for line, want := range map[string]string{
		" \t\v":                 `[] true`,
		" a  b\tc\r\n":          `["a" "b" "c"] true`,
		`a"b c" '' "\x41\q\x4"`: `["ab c" "" "Aqx4"] true`,
		`'it\'s \n'`:            `["it's \\n"] true`,
		"a\vb c\x00d e":         `["a\vb" "c"] true`,
		`"open`:                 `[] false`,
		`"a"b`:                  `[] false`,
	} {
		words, ok := Split([]byte(line))
		if got := fmt.Sprintf("%q %v", words, ok); got != want {
			t.Errorf("%q: got %s, want %s", line, got, want)
		}
	}
}
