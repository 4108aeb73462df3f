package replication

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	goredis "github.com/redis/go-redis/v9"

	"redrock/tests/harness"
)

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func startSentinel(t *testing.T, master *node) *node {
	t.Helper()
	s := harness.New(t, redis)
	file := filepath.Join(s.Dir, "sentinel.conf")
	writeFile(t, file, fmt.Sprintf("port %d\nbind 127.0.0.1\ndir %q\nsentinel monitor main 127.0.0.1 %d 2\n"+
		"sentinel down-after-milliseconds main 60000\nsentinel failover-timeout main 2000\n", s.Port, s.Dir, master.Port))
	s.Args, s.Bare = []string{file, "--sentinel"}, true
	s.Start()
	n := &node{s, s.Client(), t}
	n.c.Expect("SENTINEL DEBUG info-period 200 ping-period 100 ask-period 100 publish-period 200 tilt-trigger 60000", "OK")
	return n
}

func TestSentinelFailsOver(t *testing.T) {
	t.Parallel()
	for _, kinds := range [][2]harness.Kind{{redis, redrock}, {redrock, redis}} {
		t.Run(fmt.Sprint(kinds[0], " to ", kinds[1]), func(t *testing.T) {
			t.Parallel()
			checkSentinels(t, kinds[0], kinds[1])
		})
	}
}

func checkSentinels(t *testing.T, oldKind, newKind harness.Kind) {
	t.Helper()
	old, promoted := pair(t, oldKind, newKind)
	bystander := start(t, redrock, "--replica-priority", "0")
	bystander.follow(old)
	var sentinels []*node
	options := &goredis.FailoverOptions{MasterName: "main", PoolSize: 1}
	for range 3 {
		s := startSentinel(t, old)
		sentinels, options.SentinelAddrs = append(sentinels, s), append(options.SentinelAddrs, s.Addr())
	}
	for _, s := range sentinels {
		s.c.Await("SENTINEL MASTER main", `[..."num-slaves", "2", "num-other-sentinels", "2"...]`)
		harness.Eventually(t, "Sentinel to have asked both replicas", func() bool {
			return strings.Count(s.c.Run("SENTINEL REPLICAS main").String(), `"master-link-status", "ok"`) == 2
		})
	}

	ctx, client := t.Context(), goredis.NewFailoverClient(options)
	defer client.Close()
	const confirmed = 50
	for i := range confirmed {
		if err := client.RPush(ctx, "log", i).Err(); err != nil {
			t.Fatal(err)
		}
		if copies, err := client.Wait(ctx, 2, harness.Patience).Result(); copies != 2 {
			t.Fatalf("WAIT: %d, %v", copies, err)
		}
	}
	old.Kill()
	for _, s := range sentinels {
		s.c.Must("SENTINEL", "SET", "main", "down-after-milliseconds", "1000")
	}
	for _, s := range sentinels {
		s.c.Await("SENTINEL GET-MASTER-ADDR-BY-NAME main", `["127.0.0.1", "`+promoted.PortText()+`"]`)
		s.c.Must("SENTINEL", "SET", "main", "down-after-milliseconds", "60000") // a busy machine must cause no second failover
	}
	harness.Eventually(t, "the client to follow", func() bool { return client.Set(ctx, "after", "1", 0).Err() == nil })

	// Sentinel closes the connections of each server that it reconfigures.
	old.Start()
	for _, n := range []*node{old, bystander} {
		harness.Eventually(t, "a server to follow the new master", n.follows(promoted))
		n.c = n.Client()
	}
	promoted.c = promoted.Client()
	promoted.c.Expect("LLEN log", "(integer) "+strconv.Itoa(confirmed))
	promoted.c.Expect("GET after", `"1"`)
	promoted.expectCopies(old, bystander)
}

func (n *node) follows(master *node) func() bool {
	return func() bool {
		conn, err := harness.Dial("tcp", n.Addr())
		if err != nil {
			return false
		}
		defer conn.Close()
		role, _ := conn.Do("ROLE")
		return strings.Contains(role.String(), master.PortText()+`, "connected"`)
	}
}
