package lists_test

import (
	"slices"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestAClientThatLeavesTakesNoElement(t *testing.T) {
	server := harness.RedRock(t)
	c, leaver, stayer := server.Client(), server.Client(), server.Client()
	leaver.Send("BLPOP", "q", "0")
	c.AwaitInfo("blocked_clients", "1")
	stayer.Send("BLPOP", "q", "0")
	c.AwaitInfo("blocked_clients", "2")
	leaver.Close()
	c.AwaitInfo("blocked_clients", "1")
	c.Must("RPUSH", "q", "a", "b")
	stayer.ExpectNext(`["q", "a"]`)
	c.Expect("LRANGE q 0 -1", `["b"]`)
}

// effectsOf runs lines and returns, for each, how many changes it counted and
// the events that it sent.
func effectsOf(server *harness.Server, lines []string) (effects []string) {
	c, listener := server.Client(), server.Client()
	c.Must("CONFIG", "SET", "notify-keyspace-events", "KA")
	listener.Must("PSUBSCRIBE", "*")
	for _, line := range lines {
		c.Run(line)
		effect := []string{line, "=>", c.Info("persistence")["rdb_changes_since_last_save"]}
		c.Must("PUBLISH", "end", "")
		for message := listener.Receive().Strings(); message[2] != "end"; message = listener.Receive().Strings() {
			effect = append(effect, message[2:]...)
		}
		effects = append(effects, strings.Join(effect, " "))
	}
	return effects
}

func TestEventsAndChangeCountsAreThoseOfRedis(t *testing.T) {
	lines := strings.Split("RPUSH l 1 2 3 4 5 6 7 8 9 9 9,LPUSHX l 0,LPUSHX none 0,LSET l 0 1,LINSERT l AFTER 2 2,"+
		"LINSERT l AFTER x 2,LREM l 0 9,LREM l 0 x,LTRIM l 0 -1,LTRIM l 1 -2,LPOP l 0,LPOP l 2,SORT l STORE s,"+
		"SORT none STORE s,LMOVE l m LEFT RIGHT,RPOPLPUSH m m,BLMOVE m l LEFT LEFT 0,BRPOP l 0,LMPOP 1 l LEFT COUNT 2,"+
		"LTRIM l 1 0,SETBIT b 0 0,SETBIT b 0 0,SETBIT b 0 1,BITFIELD b SET u4 0 8,BITFIELD b SET u4 0 1 INCRBY u4 4 1,"+
		"BITFIELD b SET u8 8 0,BITOP NOT c b,BITOP OR c none,PFADD h,PFADD h a b,PFADD h a,PFCOUNT h,PFCOUNT h,"+
		"PFMERGE u h,PFDEBUG TODENSE u", ",")
	ours, theirs := effectsOf(harness.RedRock(t), lines), effectsOf(harness.Redis(t), lines)
	if !slices.Equal(ours, theirs) {
		t.Errorf("ours:\n%s\nRedis's:\n%s", strings.Join(ours, "\n"), strings.Join(theirs, "\n"))
	}
}

func TestBlockingCommandsPropagateAsPlainOnes(t *testing.T) {
	for _, kind := range []harness.Kind{harness.KindRedRock, harness.KindRedis} {
		server := harness.Start(t, kind, "--repl-ping-replica-period", "3600")
		c, waiter, replica := server.Client(), server.Client(), server.ReplicationStream()
		c.Must("SET", "start", "1")
		replica.ExpectNext(`["SELECT", "0"]`)
		replica.ExpectNext(`["SET", "start", "1"]`)
		for line, want := range map[string]string{
			"BLPOP none q 0":            `["LPOP", "q"]`,
			"BRPOP q 0":                 `["RPOP", "q"]`,
			"BLMPOP 0 1 q LEFT COUNT 9": `["LPOP", "q", "1"]`,
			"BLMOVE q to LEFT Right 0":  `["LMOVE", "q", "to", "left", "right"]`,
			"BRPOPLPUSH q to 0":         `["RPOPLPUSH", "q", "to"]`,
		} {
			waiter.Send(strings.Fields(line)...)
			c.AwaitInfo("blocked_clients", "1")
			c.Must("RPUSH", "q", "a")
			waiter.Receive()
			replica.ExpectNext(`["RPUSH", "q", "a"]`)
			replica.ExpectNext(want)
		}
	}
}
