// Package clients_test checks what passes between connections: pub/sub, keyspace
// events, tracking, MONITOR and the CLIENT commands. Most tests run on Redis
// too, which keeps their expectations honest.
package clients_test

import (
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func onBoth(t *testing.T, test func(*testing.T, *harness.Server)) {
	t.Helper()
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) { test(t, harness.Start(t, kind)) })
}

func TestSubscriptions(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		sub, pub := s.Client(), s.Client()
		sub.Expect("UNSUBSCRIBE", `["unsubscribe", (nil), (integer) 0]`)
		sub.Expect("SUBSCRIBE news", `["subscribe", "news", (integer) 1]`)
		sub.Expect("PSUBSCRIBE n*", `["psubscribe", "n*", (integer) 2]`)
		sub.Expect("SSUBSCRIBE news", `["ssubscribe", "news", (integer) 1]`)
		sub.Expect("PING", `["pong", ""]`)
		sub.Expect("GET k", "(error) ERR Can't execute 'get': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context")
		pub.Expect("PUBLISH news a", "(integer) 2")
		pub.Expect("SPUBLISH news b", "(integer) 1")
		sub.ExpectNext(`["message", "news", "a"]`)
		sub.ExpectNext(`["pmessage", "n*", "news", "a"]`)
		sub.ExpectNext(`["smessage", "news", "b"]`)
		pub.Expect("PUBSUB CHANNELS n*", `["news"]`)
		pub.Expect("PUBSUB SHARDNUMSUB news other", `["news", (integer) 1, "other", (integer) 0]`)
		sub.Expect("PUNSUBSCRIBE", `["punsubscribe", "n*", (integer) 1]`)
		sub.Expect("RESET", "RESET")
		pub.Expect("PUBSUB NUMSUB news", `["news", (integer) 0]`)
	})
}

func TestKeyspaceEventsComeInRedisOrder(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		sub, c := s.Client(), s.Client()
		c.Must("CONFIG", "SET", "notify-keyspace-events", "EAnm")
		sub.Must("PSUBSCRIBE", "*")
		for _, step := range [][]string{
			{"SET a 1 EX 100", "0 new a", "0 set a", "0 expire a"},
			{"RENAME a b", "0 new b", "0 rename_from a", "0 rename_to b"},
			{"COPY b c DB 1", "1 new c", "1 copy_to c"},
			{"GETEX b PERSIST", "0 persist b"},
			{"INCR b", "0 incrby b"},
			{"MOVE b 2", "2 new b", "0 move_from b", "2 move_to b"},
			{"GET b", "0 keymiss b"},
			{"RPUSH l x", "0 new l", "0 rpush l"},
			{"LMOVE l m LEFT LEFT", "0 new m", "0 lpush m", "0 lpop l", "0 del l"},
			{"PEXPIRE m 1", "0 expire m", "0 expired m"},
		} {
			c.Run(step[0])
			for _, event := range step[1:] {
				part := strings.Fields(event)
				sub.ExpectNext(`["pmessage", "*", "__keyevent@` + part[0] + `__:` + part[1] + `", "` + part[2] + `"]`)
			}
		}
	})
}

func TestTracking(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		c, writer := s.Client(), s.Client()
		c.Must("HELLO", "3")
		c.Expect("CLIENT TRACKING ON OPTIN", "OK")
		c.Expect("GET ignored", "(nil)")
		c.Expect("CLIENT CACHING YES", "OK")
		c.Expect("GET cached", "(nil)")
		writer.Must("MSET", "ignored", "1", "cached", "1")
		c.ExpectNext(`>["invalidate", ["cached"]]`)
		writer.Must("FLUSHALL")
		c.ExpectNext(`>["invalidate", (nil)]`)

		c.Expect("CLIENT TRACKING OFF", "OK")
		c.Expect("CLIENT TRACKING ON BCAST PREFIX a: NOLOOP", "OK")
		c.Expect("CLIENT TRACKING ON BCAST PREFIX a", "(error) ERR Prefix 'a' overlaps with an existing prefix 'a:'. Prefixes for a single client must not overlap.")
		c.Expect("CLIENT TRACKINGINFO", `{"flags": ~["on", "bcast", "noloop"], "redirect": (integer) 0, "prefixes": ["a:"]}`)
		c.Expect("SET a:own 1", "OK")
		writer.Must("MSET", "a:2", "1", "b:1", "1", "a:1", "1")
		c.ExpectNext(`>["invalidate", ["a:1", "a:2"]]`)

		listener := s.Client()
		writer.Must("CLIENT", "TRACKING", "ON", "REDIRECT", listener.Must("CLIENT", "ID").Text)
		listener.Must("SUBSCRIBE", "__redis__:invalidate")
		writer.Must("GET", "b:1")
		writer.Must("DEL", "b:1")
		listener.ExpectNext(`["message", "__redis__:invalidate", ["b:1"]]`)
	})
}

func TestMonitorQuotesArgumentsAndHidesPasswords(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		monitor, c := s.Client(), s.Client()
		monitor.Expect("MONITOR", "OK")
		c.Do("SET", "k", "a\"\r\n\xff")
		c.Do("CONFIG", "GET", "port")
		c.Do("AUTH", "user", "secret")
		for _, want := range []string{`] "SET" "k" "a\"\r\n\xff"`, `] "AUTH" "(redacted)" "(redacted)"`} {
			if got := monitor.Receive().Text; !strings.HasSuffix(got, want) {
				t.Errorf("got %s, want it to end in %s", got, want)
			}
		}
	})
}

func TestPauseHoldsWritesAndExpiry(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		admin, writer := s.Client(), s.Client()
		admin.Pipeline([][]string{{"MULTI"}, {"SET", "brief", "1", "PX", "1"}, {"CLIENT", "PAUSE", "600000", "WRITE"}, {"EXEC"}})
		writer.Send("SET", "k", "v")
		admin.AwaitInfo("blocked_clients", "1")
		admin.Await("GET brief", "(nil)")
		admin.Expect("DBSIZE", "(integer) 1")
		admin.Expect("CLIENT UNPAUSE", "OK")
		writer.ExpectNext("OK")
		admin.Expect("CLIENT PAUSE 20", "OK")
		writer.Expect("GET k", `"v"`)
	})
}

func TestKillUnblockAndReply(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		admin, c := s.Client(), s.Client()
		id := c.Must("CLIENT", "ID").Text
		c.Expect("CLIENT SETNAME worker", "OK")
		c.SendRaw("CLIENT REPLY SKIP\r\nECHO a\r\nECHO b\r\nCLIENT REPLY OFF\r\nECHO c\r\nCLIENT REPLY ON\r\nBLPOP jobs 0\r\n")
		c.ExpectNext(`"b"`)
		c.ExpectNext("OK")
		admin.AwaitInfo("blocked_clients", "1")
		line := admin.Must("CLIENT", "LIST", "ID", id).Text
		for _, field := range []string{" name=worker ", " flags=b db=0 sub=0 psub=0 ssub=0 multi=-1 ", " cmd=blpop user=default redir=-1 resp=2\n"} {
			if !strings.Contains(line, field) {
				t.Errorf("%q lacks %q", line, field)
			}
		}
		admin.Expect("CLIENT UNBLOCK "+id+" ERROR", "(integer) 1")
		c.ExpectNext("(error) UNBLOCKED client unblocked via CLIENT UNBLOCK")
		admin.Expect("CLIENT KILL USER nobody", "(error) ERR No such user 'nobody'")
		admin.Expect("CLIENT KILL TYPE normal ID "+id, "(integer) 1")
		if rest := c.ReadToEnd(); rest != "" {
			t.Errorf("a killed client got %q", rest)
		}
	})
}

func TestTheLargestClientIsEvicted(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		admin, hoarder := s.Client(), s.Client()
		admin.Must("CONFIG", "SET", "maxmemory-clients", "1mb")
		hoarder.Must("SUBSCRIBE", "flood")
		message := strings.Repeat("x", 100_000)
		for admin.Must("PUBLISH", "flood", message).Int() == 1 {
		}
		admin.AwaitInfo("evicted_clients", "1")
	})
}

func TestWhatIsKeptForAClientCountsAsItsMemory(t *testing.T) {
	onBoth(t, func(t *testing.T, s *harness.Server) {
		admin := s.Client()
		admin.Must("CONFIG", "SET", "maxmemory-clients", "200kb")
		for i, command := range []string{"WATCH", "SUBSCRIBE", "PSUBSCRIBE", "SSUBSCRIBE"} {
			hoarder, kept := s.Client(), 0
			for ; kept < 50_000; kept++ {
				if _, err := hoarder.Conn.Do(command, strconv.Itoa(kept)); err != nil {
					break
				}
			}
			if evicted := admin.InfoInt("evicted_clients"); evicted != int64(i+1) {
				t.Fatalf("evicted_clients is %d after %d times %s", evicted, kept, command)
			}
		}
	})
}

func TestTrackingPrefixesCountAsClientMemory(t *testing.T) {
	c := harness.RedRock(t).Client()
	const size = 1 << 20
	before := c.InfoInt("mem_clients_normal")
	c.Must("CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", strings.Repeat("p", size))
	during := c.InfoInt("mem_clients_normal")
	c.Must("CLIENT", "TRACKING", "OFF")
	if after := c.InfoInt("mem_clients_normal"); during-before < size || after-before > size/2 {
		t.Errorf("mem_clients_normal went from %d to %d and back to %d", before, during, after)
	}
}

func TestAnEvictedKeyIsInvalidatedBeforeTheReply(t *testing.T) {
	onBoth(t, func(_ *testing.T, s *harness.Server) {
		c := s.Client()
		c.Must("HELLO", "3")
		c.Must("SET", "cached", "1", "EX", "1000")
		c.Must("CLIENT", "TRACKING", "ON")
		c.Must("GET", "cached")
		c.Must("DEBUG", "PAUSE-CRON", "1")
		c.Must("CONFIG", "SET", "maxmemory-policy", "volatile-random")
		c.SendRaw("CONFIG SET maxmemory 1\r\nPING\r\n")
		c.ExpectNext("OK")
		c.ExpectNext(`>["invalidate", ["cached"]]`)
		c.ExpectNext("PONG")
	})
}
