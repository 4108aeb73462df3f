package differential

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

// witness sees what a server's commands do besides replying.
type witness struct {
	client, replica, subscriber *harness.Client
	changes                     int64
}

func newWitness(t *testing.T, kind harness.Kind) *witness {
	t.Helper()
	server := harness.Start(t, kind, "--repl-diskless-sync", "no", "--repl-ping-replica-period", "3600")
	w := &witness{client: server.Client(), replica: server.ReplicationStream(), subscriber: server.Client()}
	w.client.Must("CONFIG", "SET", "notify-keyspace-events", "EAn")
	w.subscriber.Must("PSUBSCRIBE", "*")
	return w
}

type effects struct {
	propagated, events string
	changes            int64
}

var (
	clockTime = regexp.MustCompile(`\b\d{13}\b`)
	minID     = regexp.MustCompile(`(?i)MINID = \S+`)
)

// run returns the effects of some commands, with times of day blanked.
func (w *witness) run(t *testing.T, commands [][]string) effects {
	t.Helper()
	const mark = "end-of-effects"
	replies, err := w.client.Conn.Pipeline(append(slices.Clone(commands), []string{"PUBLISH", mark, mark}, []string{"INFO", "persistence"}))
	if err != nil {
		t.Fatal(err)
	}
	upToMark := func(c *harness.Client) (lines []string) {
		for words := c.Receive().Strings(); !slices.Contains(words, mark); words = c.Receive().Strings() {
			words[0] = strings.ToUpper(words[0])
			lines = append(lines, clockTime.ReplaceAllString(shorten(words), "time"))
		}
		return lines
	}
	before := w.changes
	if w.changes, err = harness.ParseInfo(replies[len(replies)-1].Text).Int("rdb_changes_since_last_save"); err != nil {
		t.Fatal(err)
	}
	return effects{strings.Join(upToMark(w.replica), "; "), strings.Join(upToMark(w.subscriber), "; "), w.changes - before}
}

// butThreshold blanks the ID to which an approximate trim came. Redis may name a
// deleted entry there, and we name the first that is left.
func (e effects) butThreshold(commands [][]string) effects {
	if slices.Contains(slices.Concat(commands...), "~") {
		e.propagated = minID.ReplaceAllString(e.propagated, "MINID = id")
	}
	return e
}

// effectsMayDiffer spots random picks, and the differences that docs/compatibility.md lists.
func effectsMayDiffer(args []string) bool {
	line := strings.ToUpper(strings.Join(args, " ")) + " "
	return strings.Contains(line, "SPOP ") || strings.Contains(line, "FLUSH") ||
		strings.HasPrefix(line, "BITFIELD") && strings.Contains(line, " FAIL ") ||
		strings.HasPrefix(line, "GEOADD") && strings.Contains(line, " 180 ") // two spellings of one score
}

func TestEffectsAgreeWithRedis(t *testing.T) {
	t.Parallel()
	ours, theirs := newWitness(t, harness.KindRedRock), newWitness(t, harness.KindRedis)
	for _, seed := range seeds(t) {
		generator := NewGenerator(seed)
		for range 2 * commandsPerRun {
			commands := generator.Step()
			got, want := ours.run(t, commands), theirs.run(t, commands)
			if got.butThreshold(commands) != want.butThreshold(commands) && !slices.ContainsFunc(commands, effectsMayDiffer) {
				t.Fatalf("REDROCK_SEED=%d\n%s\n  ours  %+v\n  redis %+v", seed, listing(commands), got, want)
			}
		}
	}
}

func TestDeletionsArePropagatedAsLazilyAsInRedis(t *testing.T) {
	t.Parallel()
	ours, theirs := newWitness(t, harness.KindRedRock), newWitness(t, harness.KindRedis)
	for _, setting := range []string{"lazyfree-lazy-server-del", "lazyfree-lazy-expire"} {
		commands := [][]string{
			{"CONFIG", "SET", setting, "yes"}, {"MSET", "a", "1", "b", "2", "c", "3"}, {"SADD", "s", "1", "2"},
			{"GETDEL", "a"}, {"EXPIRE", "b", "0"}, {"GETEX", "c", "EXAT", "1"}, {"SPOP", "s", "2"}, {"CONFIG", "SET", setting, "no"},
		}
		if got, want := ours.run(t, commands), theirs.run(t, commands); got != want {
			t.Errorf("with %s\n  ours  %+v\n  redis %+v", setting, got, want)
		}
	}
}

func TestAnApproximateTrimPastDeletedEntriesLeavesAReplicaEqual(t *testing.T) {
	t.Parallel()
	ours, replica := newWitness(t, harness.KindRedRock), harness.Redis(t, "--stream-node-max-entries", "3").Client()
	commands := [][]string{{"CONFIG", "SET", "stream-node-max-entries", "3"}}
	for _, id := range strings.Fields("1 2 3 4 5 6 7") {
		commands = append(commands, []string{"XADD", "s", id, "f", "v"})
	}
	propagated := ours.run(t, append(commands, []string{"XDEL", "s", "4"}, []string{"XTRIM", "s", "MINID", "~", "6"})).propagated
	if !strings.HasSuffix(propagated, "XTRIM s MINID = 5-0") {
		t.Errorf("propagated %s", propagated)
	}
	for line := range strings.SplitSeq(propagated, "; ") {
		replica.Must(strings.Fields(line)...)
	}
	if got, want := replica.Must("XINFO", "STREAM", "s", "FULL"), ours.client.Must("XINFO", "STREAM", "s", "FULL"); !got.Equal(want) {
		t.Errorf("the replica has\n%v\nand the master\n%v", got, want)
	}
}
