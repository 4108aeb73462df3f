package cluster

import (
	"strconv"
	"testing"

	"github.com/redis/go-redis/v9"

	"redrock/tests/harness"
)

func clusterClient(t *testing.T, nodes []*node) *redis.ClusterClient {
	t.Helper()
	options := &redis.ClusterOptions{MaxRedirects: 50, DialTimeout: harness.Patience, ReadTimeout: harness.Patience}
	for _, n := range nodes {
		options.Addrs = append(options.Addrs, n.server.Addr())
	}
	client := redis.NewClusterClient(options)
	t.Cleanup(func() { _ = client.Close() })
	return client
}

func countKeys(masters ...*node) (keys int) {
	for _, n := range masters {
		keys += int(n.Must("DBSIZE").Int())
	}
	return keys
}

// TestRecipe follows docs/cluster.md.
func TestRecipe(t *testing.T) {
	t.Parallel()
	for name, kinds := range map[string][]harness.Kind{
		"alone": {ours, ours, ours, ours, ours},
		"mixed": {theirs, ours, theirs, ours, ours},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			followRecipe(t, startNodes(t, kinds...))
		})
	}
}

func followRecipe(t *testing.T, nodes []*node) {
	const keys = 3000
	first, added, replica := nodes[0], nodes[3], nodes[4]
	seed := first.server.Addr()
	tool(t, "create", seed, nodes[1].server.Addr(), nodes[2].server.Addr())
	awaitUp(nodes[:3])
	client := clusterClient(t, nodes[:3])
	for i := range keys {
		if err := client.Set(t.Context(), "key"+strconv.Itoa(i), i, 0).Err(); err != nil {
			t.Fatal(err)
		}
	}

	tool(t, "add-node", added.server.Addr(), seed)
	awaitRole(t, nodes[:4], added, nil)
	awaitUp(nodes[:4])
	tool(t, "add-node", replica.server.Addr(), seed, "--cluster-slave", "--cluster-master-id", first.id)
	awaitRole(t, nodes, replica, first)
	awaitCheck(t, first)

	tool(t, "reshard", seed, "--cluster-from", "all", "--cluster-to", added.id, "--cluster-slots", "60")
	awaitCheck(t, first)
	if countKeys(added) == 0 {
		t.Error("no key has moved")
	}
	tool(t, "rebalance", seed, "--cluster-weight", added.id+"=0")
	awaitCheck(t, first)
	tool(t, "del-node", seed, added.id)
	added.Await("CLUSTER INFO", "...cluster_known_nodes:1\\r...")
	nodes[1].Await("CLUSTER INFO", "...cluster_known_nodes:4\\r...")

	if found := countKeys(nodes[:3]...); found != keys {
		t.Errorf("there are %d keys, not %d", found, keys)
	}
	client = clusterClient(t, nodes[:3])
	for i := range keys {
		if got, err := client.Get(t.Context(), "key"+strconv.Itoa(i)).Int(); got != i || err != nil {
			t.Fatalf("key%d is %d: %v", i, got, err)
		}
	}
}
