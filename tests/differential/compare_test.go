package differential

import (
	"strings"
	"testing"

	"redrock/tests/harness"
)

func array(words string) harness.Reply {
	reply := harness.Reply{Type: harness.Array}
	for word := range strings.FieldsSeq(words) {
		reply.Elems = append(reply.Elems, harness.Reply{Type: harness.Bulk, Text: word})
	}
	return reply
}

// A comparer that let everything pass would hide every fault of its commands.
func TestComparersRejectWrongReplies(t *testing.T) {
	for _, tc := range []struct {
		compare            Comparer
		args, ours, theirs string
		want               bool
	}{
		{Unordered, "SMEMBERS k", "a b", "b a", true},
		{Unordered, "SMEMBERS k", "a a", "b a", false},
		{UnorderedPairs, "HGETALL k", "a 1 b 2", "b 2 a 1", true},
		{UnorderedPairs, "HGETALL k", "a 2 b 1", "b 2 a 1", false},
		{Drawn(2), "HRANDFIELD k 2", "b a", "a c", true},
		{Drawn(2), "HRANDFIELD k 2", "a", "a c", false},
		{Drawn(2), "HRANDFIELD k 2", "a a", "a c", false},
		{Drawn(2), "HRANDFIELD k -2", "a a", "a c", true},
		{Drawn(2), "HRANDFIELD k 1", "1", "a", false},
		{Drawn(2), "HRANDFIELD k 1 WITHVALUES", "b 2", "a 1", true},
		{Drawn(2), "HRANDFIELD k 1 WITHVALUES", "b 1", "a 1", false},
	} {
		x := Exchange{Args: strings.Fields(tc.args), Ours: array(tc.ours), Theirs: array(tc.theirs), Previous: array("a 1 b 2 c 3")}
		if tc.compare(x) != tc.want {
			t.Errorf("%s: [%s] beside [%s] is not judged %v", tc.args, tc.ours, tc.theirs, tc.want)
		}
	}
}

// TestRedisAgreesWithItself finds cases that need a Rule.
func TestRedisAgreesWithItself(t *testing.T) {
	for _, name := range Families() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			flags := TinyFlags(harness.KindRedis, name)
			checkProtocols(t, Run{Ours: harness.Redis(t, flags...), Theirs: harness.Redis(t, flags...), Families: []string{name}})
		})
	}
}
