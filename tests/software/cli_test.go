package software_test

import (
	"bufio"
	"strings"
	"testing"
)

func TestRedisCLIInspectsColdKeys(t *testing.T) {
	s := coldServer(t, "--maxmemory-policy", "allkeys-lfu", "--lfu-log-factor", "0")
	c := s.Client()
	for _, line := range []string{
		"SETRANGE text 4999 x", "RPUSH list a b c", "HSET hash f v g w", "SADD set a b c d", "ZADD zset 1 a", "XADD stream * f v",
	} {
		c.Run(line)
	}
	for range 50 {
		c.Must("HGET", "hash", "f")
	}
	cli := func(args ...string) string {
		return run(t, s, "redis-cli", append([]string{"-p", s.PortText()}, args...)...)
	}
	c.Must("CONFIG", "RESETSTAT")
	expectIn(t, cli("--bigkeys"), `'"text"' has 5000 bytes`, `'"list"' has 3 items`, `'"hash"' has 2 fields`,
		`'"set"' has 4 members`, `'"zset"' has 1 members`, `'"stream"' has 1 entries`)
	if reads := c.InfoInt("rock_cold_reads"); reads != 0 {
		t.Errorf("--bigkeys read %d records from disk", reads)
	}
	expectIn(t, cli("--memkeys"), "Sampled 6 keys", `Biggest string found '"text"'`)
	if _, summary, _ := strings.Cut(cli("--hotkeys"), "hot key found"); !strings.HasSuffix(strings.SplitN(summary, "\n", 2)[0], `"hash"`) {
		t.Errorf("the hottest key is not the hash:%s", summary)
	}
	expectIn(t, cli("--eval", "join.lua", "list", ",", "-"), "a-b-c")
}

func TestRedisCLIMonitors(t *testing.T) {
	s := coldServer(t)
	monitor := command(t, s, "redis-cli", "-p", s.PortText(), "monitor")
	out, err := monitor.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := monitor.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = monitor.Process.Kill()
		_ = monitor.Wait() // it was killed
	}()
	lines := bufio.NewScanner(out)
	lines.Scan()
	s.Client().Must("EVAL", "return redis.call('SET', 'k', 'v')", "0")
	for _, want := range []string{`] "EVAL" `, `[0 lua] "SET" "k" "v"`} {
		lines.Scan()
		expectIn(t, lines.Text(), want)
	}
}
