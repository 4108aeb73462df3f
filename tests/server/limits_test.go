package server_test

import (
	"io"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestMaxclients(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		c := s.Client()
		c.AwaitInfo("connected_clients", "1")
		c.Must("CONFIG", "SET", "maxclients", "2")
		second := s.Client()
		second.Expect("PING", "PONG")
		expectText(t, s.Client().ReadToEnd(), "-ERR max number of clients reached\r\n")
		c.AwaitInfo("rejected_connections", "1")

		second.Close()
		c.AwaitInfo("connected_clients", "1")
		s.Client().Expect("PING", "PONG")
		c.Must("CONFIG", "SET", "maxclients", "100")
	})
}

func TestTimeoutClosesIdleClients(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind)
		busy, idle := s.Client(), s.Client()
		idle.Must("CONFIG", "SET", "timeout", "2")
		busy.AwaitInfo("connected_clients", "1")
		expectText(t, idle.ReadToEnd(), "")
	})
}

func TestQueryBufferLimit(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		s := harness.Start(t, kind, "--client-query-buffer-limit", "1mb")
		c := s.Client()
		c.Must("SET", "fits", strings.Repeat("v", 900<<10))
		// The server may hang up in mid-write.
		_ = c.Conn.Send("SET", "too-big", strings.Repeat("v", 3<<20))
		expectText(t, c.ReadToEnd(), "")
		s.Client().Expect("KEYS *", `["fits"]`)
	})
}

func TestOutputBufferLimits(t *testing.T) {
	for name, limit := range map[string]string{"hard": "normal 4mb 0 0", "soft": "normal 0 4mb 1"} {
		t.Run(name, func(t *testing.T) {
			harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
				s := harness.Start(t, kind)
				c, slow := s.Client(), s.Client()
				c.Must("CONFIG", "SET", "client-output-buffer-limit", limit)
				c.Must("SET", "key", strings.Repeat("v", 1<<20))
				slow.Must("GET", "key")

				const count = 40
				slow.SendRaw(strings.Repeat("GET key\r\n", count))
				c.AwaitInfo("connected_clients", "1")
				if n, _ := io.Copy(io.Discard, slow.Conn); n >= count<<20 {
					t.Errorf("the client got all %d bytes", n)
				}
				c.Expect("STRLEN key", "(integer) 1048576")
			})
		})
	}
}

func TestMaxclientsCannotPassTheLimitOnOpenFiles(t *testing.T) {
	t.Parallel()
	c := harness.RedRock(t, "--maxclients", "100").Client()
	c.Expect("CONFIG SET maxclients 4000000000", "(error) ERR CONFIG SET failed ...not able to handle the specified number of clients, try with ...")
	c.Expect("CONFIG GET maxclients", `["maxclients", "100"]`)
}
