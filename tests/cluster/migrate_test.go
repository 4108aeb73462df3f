// Package cluster tests cluster mode and MIGRATE on real RedRock and Redis processes.
package cluster

import (
	"net"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

func TestMigrateOptions(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		target := harness.Redis(t, "--requirepass", "secret")
		from, to := harness.Start(t, kind).Client(), target.Client()
		migrate := "MIGRATE 127.0.0.1 " + target.PortText()
		from.Expect("MSET a 1 b 2 c 3 d 4", "OK")
		from.Expect("EXPIRE a 1000", "(integer) 1")
		for _, step := range [][2]string{
			{migrate + " none 0 60000", "NOKEY"},
			{migrate + " a 0 60000 KEYS b", "(error) ERR When using MIGRATE KEYS option, the key argument must be set to the empty string"},
			{migrate + " a 0 60000 AUTH", "(error) ERR syntax error"},
			{migrate + " a x 60000", "(error) ERR value is not an integer or out of range"},
			{migrate + " a 0 60000 AUTH wrong", "(error) ERR Target instance replied with error: WRONGPASS ..."},
			{migrate + " a 0 60000 COPY AUTH secret", "OK"},
			{migrate + ` "" 0 60000 KEYS a b none`, "(error) ERR Target instance replied with error: BUSYKEY ..."},
			{"MGET a b", `["1", (nil)]`},
			{migrate + " a 0 60000 REPLACE AUTH2 default secret", "OK"},
			{"MULTI", "OK"}, {migrate + " c 3 60000", "QUEUED"}, {"EXISTS c", "QUEUED"}, {"EXEC", "[OK, (integer) 0]"},
			{`COMMAND GETKEYS MIGRATE h 1 "" 0 1 AUTH keys KEYS x y`, `["x", "y"]`},
			{"KEYS *", `["d"]`},
		} {
			from.Expect(step[0], step[1])
		}
		from.AwaitInfo("migrate_cached_sockets", "1")
		to.Expect("MGET a b c", `["1", "2", (nil)]`)
		if ttl := to.Do("TTL", "a").Int(); ttl < 800 || ttl > 1000 {
			t.Errorf("the TTL arrived as %d", ttl)
		}
		to.Expect("CLIENT KILL TYPE normal", "(integer) 1")
		from.Expect(migrate+" d 0 60000 AUTH secret", "OK")
		target.Stop()
		from.Expect("SET e 5", "OK")
		from.Expect(migrate+" e 0 60000", "(error) IOERR ...")
		from.Expect("GET e", `"5"`)
	})
}

func TestColdValuesMigrateAndStayCold(t *testing.T) {
	t.Parallel()
	target := harness.Redis(t)
	from := harness.RedRock(t, "--hash-max-rock-entries", "600").Client()
	keys := []string{"list", "hash", "zset", "stream", "long"}
	fill := [][]string{{"SET", "long", strings.Repeat("long", 500_000)}}
	for i := range 1200 {
		n := strconv.Itoa(i)
		text := strings.Repeat(n, 50)
		keys = append(keys, n)
		fill = append(fill, []string{"SET", n, text}, []string{"RPUSH", "list", text}, []string{"HSET", "hash", n, text},
			[]string{"ZADD", "zset", n, text}, []string{"XADD", "stream", "*", "f", text})
	}
	from.Pipeline(fill)
	from.Must("ROCKALL")
	cold := from.InfoInt("key_in_disk_num")
	from.Must(append([]string{"MIGRATE", "127.0.0.1", target.PortText(), "", "0", "60000", "COPY", "KEYS"}, keys...)...)
	if now := from.InfoInt("key_in_disk_num"); now != cold || cold < 1200 {
		t.Errorf("%d keys were cold, and %d are", cold, now)
	}
	if source, copied := from.Digest(), target.Client().Digest(); source != copied {
		t.Errorf("the digests differ: %s and %s", source, copied)
	}
}

func TestSlowTargetHoldsOnlyWritersOfItsKeys(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	s := harness.RedRock(t)
	mover, writer, other := s.Client(), s.Client(), s.Client()
	other.Expect("SET k old", "OK")
	mover.Send("MIGRATE", "127.0.0.1", port, "k", "0", "60000")
	socket, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	target := harness.NewClient(t, harness.NewConn(socket))
	target.ExpectNext(`["SELECT", "0"]`)
	target.SendRaw("+OK\r\n")
	target.ExpectNext(`["RESTORE", "k", "0", "...old..."]`)

	writer.Send("APPEND", "k", "!")
	other.AwaitInfo("blocked_clients", "2")
	other.Expect("SET unrelated 1", "OK")
	other.Expect("GET k", `"old"`)
	// A script that does not declare the key cannot be held, so its change is sent after.
	other.Expect(`EVAL "return redis.call('SET', 'k', 'new')" 0`, "OK")
	target.SendRaw("+OK\r\n")
	target.ExpectNext(`["RESTORE", "k", "0", "...new...", "REPLACE"]`)
	target.SendRaw("+OK\r\n")
	mover.ExpectNext("OK")
	writer.ExpectNext("(integer) 1")

	mover.Expect("MIGRATE 127.0.0.1 "+port+" k 0 50", "(error) IOERR error or timeout reading to target instance")
	other.Expect("GET k", `"!"`)
}
