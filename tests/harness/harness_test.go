package harness_test

import (
	"slices"
	"testing"

	"redrock/tests/harness"
)

func TestRepliesKeepTheirWireType(t *testing.T) {
	c := harness.Redis(t).Client()
	c.Expect(`SET k "a\x00\n"`, "OK")
	c.Expect("MGET k missing", `["a\x00\n", (nil)]`)
	c.Expect("LPOP missing 1", "(nil array)")
	c.Expect("INCR k", "(error) ERR value is not ...")
	c.Must("HELLO", "3")
	c.Expect("DEBUG PROTOCOL double", "(double) 3.141...")
	c.Expect("DEBUG PROTOCOL set", "~[(integer) 0, (integer) 1, (integer) 2]")
	c.Expect("DEBUG PROTOCOL map", "{(integer) 0: (false), (integer) 1: (true), (integer) 2: (false)}")
	if keys := c.Info("keyspace")["db0"]; !harness.Matches(keys, "keys=1,...") {
		t.Errorf("db0 is %q", keys)
	}
}

func TestRestartKeepsPortAndFolder(t *testing.T) {
	s := harness.Redis(t, "--requirepass", "secret")
	s.Client().Pipeline([][]string{{"SET", "saved", "1"}, {"SAVE"}, {"SET", "lost", "1"}})
	if s.PeakRSS() < 1<<20 {
		t.Errorf("peak RSS is %d bytes", s.PeakRSS())
	}
	s.Kill()
	s.Restart()
	s.Client().Expect("KEYS *", `["saved"]`)
}

func TestWordsRoundTrip(t *testing.T) {
	args := []string{"plain", "", "two words", "it's", `"\`, "\x00\xff\r\n", "é"}
	got, err := harness.SplitWords(harness.JoinWords(args))
	if err != nil || !slices.Equal(got, args) {
		t.Errorf("got %q, %v; want %q", got, err, args)
	}
}

func TestMatches(t *testing.T) {
	for want, matches := range map[string]bool{"abc": true, "ab": false, "a...": true, "...c": true, "a...b": false, "...b...": true, "": false} {
		if harness.Matches("abc", want) != matches {
			t.Errorf("Matches(abc, %q) is not %v", want, matches)
		}
	}
}
