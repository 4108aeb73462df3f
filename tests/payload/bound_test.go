package payload_test

import (
	"testing"

	"redrock/tests/harness"
)

// The value goes from Redis through two of our servers and back to Redis.
func TestEveryTypeMovesWithinTheBound(t *testing.T) {
	for kind := range additions {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			redis := harness.Redis(t, "--rdbcompression", "no")
			first, second := bounded(t), bounded(t, "--rdbcompression", "no")
			c := redis.Client()
			fill(c, kind, huge)
			want := fingerprint(c)
			c.Expect(migrateTo(first, "KEYS k"), "OK")
			first.Client().Expect(migrateTo(second, "KEYS k"), "OK")
			first.Client().Expect("EXISTS k", "(integer) 0")
			c.Must("RESTORE", "k", "0", second.Client().Must("DUMP", "k").Text)
			expectValue(t, c, want)
			expectWithinBound(t, "first server", first)
			expectWithinBound(t, "second server", second)
			second.AwaitNoSpillFiles()
		})
	}
}

func TestTheLogAndReplicasGetAHugeRestoreWithinTheBound(t *testing.T) {
	t.Parallel()
	payload, want := payloadOf(t, "list", huge)
	logged := []string{"--appendonly", "yes", "--auto-aof-rewrite-percentage", "0", "--repl-diskless-sync-delay", "0"}
	master := bounded(t, logged...)
	replica := bounded(t, append(logged, "--replicaof", "127.0.0.1", master.PortText())...)
	replica.Client().AwaitInfo("master_link_status", "up")
	replica.Client().Await("INFO persistence", "...aof_rewrite_in_progress:0...aof_rewrite_scheduled:0...")
	last := harness.Redis(t, "--replicaof", "127.0.0.1", replica.PortText()).Client()
	last.AwaitInfo("master_link_status", "up")
	c, monitor := master.Client(), master.Client()
	c.Expect("SET k old", "OK")
	last.Await("GET k", `"old"`)
	c.Expect("CONFIG SET slowlog-log-slower-than 0", "OK")
	monitor.Expect("MONITOR", "OK")

	c.Must("RESTORE", "k", "0", payload, "REPLACE")
	monitor.ExpectNext(`..."RESTORE" "k" "0" "... more bytes)" "REPLACE"`)
	c.Expect("SLOWLOG GET 100", `..."RESTORE", "k", "0", "... more bytes)", "REPLACE"]...`)
	last.Await("TYPE k", "list")
	expectValue(t, last, want)
	for role, s := range map[string]*harness.Server{"master": master, "replica": replica} {
		s.Client().AwaitInfo("sync_full", "1")
		s.AwaitNoSpillFiles()
		expectWithinBound(t, role, s)
	}
	replica.Stop()
	master.Restart()
	expectWithinBound(t, "restarted master", master)
	expectValue(t, master.Client(), want)
}

func TestTransactionsAndScriptsMoveAHugeValueWithinTheBound(t *testing.T) {
	t.Parallel()
	payload, want := payloadOf(t, "hash", huge)
	s, redis := bounded(t, "--rdbcompression", "no"), harness.Redis(t)
	c := s.Client()
	c.Must("MULTI")
	c.Must("RESTORE", "k", "0", payload)
	c.Must("DUMP", "k")
	if replies := c.Must("EXEC").Elems; len(replies[1].Text) != len(payload) {
		t.Errorf("EXEC gave %.100v and %d bytes, want %d", replies[0], len(replies[1].Text), len(payload))
	}
	c.Must("EVAL", "return redis.call('MIGRATE', '127.0.0.1', ARGV[1], KEYS[1], 0, 60000)", "1", "k", redis.PortText())
	c.Expect("EXISTS k", "(integer) 0")
	expectValue(t, redis.Client(), want)
	expectWithinBound(t, "server", s)
	s.AwaitNoSpillFiles()
}

func TestATransactionOfLongRestoresReachesLogsAndReplicas(t *testing.T) {
	t.Parallel()
	payload, want := payloadOf(t, "zset", long)
	master := bounded(t, "--appendonly", "yes", "--repl-diskless-sync-delay", "0")
	replica := bounded(t, "--repl-diskless-sync-delay", "0", "--replicaof", "127.0.0.1", master.PortText())
	last := harness.Redis(t, "--replicaof", "127.0.0.1", replica.PortText()).Client()
	c := master.Client()
	c.Must("SET", "n", "1")
	last.Await("GET n", `"1"`)
	c.Pipeline([][]string{
		{"MULTI"}, {"RESTORE", "k", "0", payload}, {"INCR", "n"}, {"RESTORE", "b", "1000000", payload}, {"EXEC"}, {"INCR", "n"},
		{"MULTI"}, {"RESTORE", "c", "0", payload}, {"DISCARD"},
	})
	expectBoth := func(c *harness.Client) {
		expectValue(t, c, want)
		c.Expect("EXISTS b c", "(integer) 1")
		if ttl := c.Must("TTL", "b").Int(); ttl <= 0 || ttl > 1000 {
			t.Errorf("the TTL is %d", ttl)
		}
	}
	last.Await("GET n", `"3"`)
	expectBoth(last)
	c.AwaitInfo("sync_full", "1")
	master.AwaitNoSpillFiles()
	replica.AwaitNoSpillFiles()
	replica.Stop()
	master.Restart()
	expectBoth(master.Client())
}
