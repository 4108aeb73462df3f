package clients_test

import (
	"strings"
	"testing"

	"redrock/tests/harness"
)

// expectStream compares what has been propagated, in any case.
func expectStream(t *testing.T, replica *harness.Client, commands ...string) {
	t.Helper()
	for _, want := range commands {
		if got := strings.ToLower(strings.Join(replica.Receive().Strings(), " ")); !harness.Matches(got, want) {
			t.Fatalf("propagated %q, want %q", got, want)
		}
	}
}

func startMaster(t *testing.T, kind harness.Kind) (*harness.Server, *harness.Client) {
	t.Helper()
	s := harness.Start(t, kind, "--repl-ping-replica-period", "3600")
	c := s.Client()
	c.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
	return s, c
}

func TestKeysThatAWalkExpiresAreNoTransaction(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s, c := startMaster(t, kind)
		replica := s.ReplicationStream()
		c.Expect("SET start 1", "OK")
		c.Expect("DEL start", "(integer) 1")
		expectStream(t, replica, "select 0", "set start 1", "del start")
		for _, walk := range []string{"SCAN 0", "RANDOMKEY"} {
			c.Expect("SET a 1 PX 1", "OK")
			c.Expect("SET b 1 PX 1", "OK")
			c.Await("KEYS *", "[]")
			c.Run(walk)
			expectStream(t, replica, "set a ...", "set b ...", "del ...", "del ...")
		}
	})
}

func TestAKeyThatWakesAClientTooLateIsExpired(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s, c := startMaster(t, kind)
		waiter, replica := s.Client(), s.ReplicationStream()
		waiter.Must("SELECT", "1")
		waiter.Send("BRPOP", "k", "0")
		c.AwaitInfo("blocked_clients", "1")
		c.Expect("RPUSH k a", "(integer) 1")
		c.Expect("PEXPIRE k 100 NX", "(integer) 1")
		c.Await("KEYS *", "[]")
		c.Expect("SWAPDB 0 1", "OK")
		expectStream(t, replica, "select 0", "rpush k a", "pexpireat k ... nx", "swapdb 0 1", "select 1", "del k")
		c.AwaitInfo("blocked_clients", "1")
	})
}

func TestABlockedCommandIsLoggedWhenItIsServed(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		c, waiter := s.Client(), s.Client()
		c.Expect("CONFIG SET slowlog-log-slower-than 0 slowlog-max-len 100000", "OK")
		waiter.Send("BLPOP", "q", "0")
		c.AwaitInfo("blocked_clients", "1")
		c.Expect("LPUSH q a", "(integer) 1")
		c.Expect("SLOWLOG GET 1", `[[..., ["BLPOP", "q", "0"], ...]]`)
	})
}

func TestAScriptThatReadsTracksItsDeclaredKeys(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		c, writer := s.Client(), s.Client()
		c.Must("HELLO", "3")
		c.Expect("CLIENT TRACKING ON OPTIN OPTOUT", "(error) ERR You can't specify both OPTIN mode and OPTOUT mode")
		c.Expect("CLIENT TRACKING ON", "OK")
		c.Must("EVAL", "redis.call('set', KEYS[1], 1)", "1", "written")
		c.Must("EVAL", "redis.call('get', 'other')", "1", "declared")
		writer.Must("MSET", "written", "2", "other", "2", "declared", "2")
		c.ExpectNext(`>["invalidate", ["declared"]]`)
	})
}

func TestFlushAllUnderSaveRulesEndsABackgroundSave(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		c := s.Client()
		c.Must("CONFIG", "SET", "save", "3600 1", "rdb-key-save-delay", "600000000")
		c.Expect("MSET a 1 b 2", "OK")
		c.Expect("BGSAVE", "Background saving started")
		c.Expect("FLUSHALL", "OK")
		c.AwaitInfo("rdb_bgsave_in_progress", "0")
	})
}
