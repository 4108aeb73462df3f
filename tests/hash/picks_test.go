package hash_test

import (
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestHugeNegativeCountIsRefused(t *testing.T) {
	c := harness.RedRock(t).Client()
	c.Must("HSET", "h", "field", strings.Repeat("v", 1<<20))
	c.Must("SADD", "s", "member")
	for _, line := range []string{"SRANDMEMBER s -9223372036854775807", "HRANDFIELD h -999999999", "HRANDFIELD h -1000 WITHVALUES"} {
		c.Expect(line, "(error) ERR value is out of range, the reply to a negative count may not exceed 64 MB")
	}
}

func TestOutputLimitEndsAHugeReply(t *testing.T) {
	c := harness.RedRock(t, "--client-output-buffer-limit", "normal 1000000 0 0").Client()
	c.Must("HSET", "h", "a", "b")
	c.Send("HRANDFIELD", "h", "-999999999")
	if got := c.ReadToEnd(); len(got) > 1000000 {
		t.Errorf("got %d bytes", len(got))
	}
}

// Each count is within seven standard deviations of its mean.
func TestPicksAreFair(t *testing.T) {
	const members, rounds = 40, 2000
	c := harness.RedRock(t).Client()
	for i := range members {
		c.Must("SADD", "s", "m"+strconv.Itoa(i))
	}
	for _, count := range []string{"20", "-20"} {
		commands, picked := make([][]string, rounds), map[string]int{}
		for i := range commands {
			commands[i] = []string{"SRANDMEMBER", "s", count}
		}
		for _, reply := range c.Pipeline(commands) {
			for _, member := range reply.Strings() {
				picked[member]++
			}
		}
		for i := range members {
			if n := picked["m"+strconv.Itoa(i)]; n < 780 || n > 1220 {
				t.Errorf("with the count %s, member %d was picked %d times, want about 1000", count, i, n)
			}
		}
	}
}
