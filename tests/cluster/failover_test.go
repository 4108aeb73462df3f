package cluster

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/redis/go-redis/v9"

	"redrock/tests/harness"
)

const loadKeys, loadWorkers = 1200, 4

var padding = strings.Repeat("-", 300)

// ledger appends to keys, and knows how long each must be.
type ledger struct {
	client  *redis.ClusterClient
	appends [loadKeys]int
}

// keyOf crowds the keys into 200 slots, so that a slot takes several rounds to move.
func keyOf(i int) string { return fmt.Sprintf("{%d}%d", i%200, i) }

func (l *ledger) append(ctx context.Context, i int) error {
	length, err := l.client.Append(ctx, keyOf(i), padding).Result()
	if l.appends[i]++; err == nil && int(length) != l.appends[i]*len(padding) {
		err = fmt.Errorf("%s has %d bytes after %d appends", keyOf(i), length, l.appends[i])
	}
	return err
}

// appendToAll also checks that no earlier append was lost or doubled.
func (l *ledger) appendToAll(t *testing.T) {
	t.Helper()
	for i := range loadKeys {
		if err := l.append(t.Context(), i); err != nil {
			t.Fatal(err)
		}
	}
}

// during keeps appending while work runs.
func (l *ledger) during(t *testing.T, work func()) {
	t.Helper()
	running, stop := context.WithCancel(t.Context())
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	for first := range loadWorkers {
		workers.Go(func() {
			for i := first; running.Err() == nil; i = (i + loadWorkers) % loadKeys {
				if err := l.append(t.Context(), i); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	work()
}

func awaitEqual(t *testing.T, master, replica *node) {
	t.Helper()
	replica.AwaitInfo("master_link_status", "up")
	harness.Eventually(t, "a replica to equal its master", func() bool { return master.Digest() == replica.Digest() })
}

// replace kills a master, waits for its replica to take over, and brings it back.
func replace(t *testing.T, nodes []*node, master, replica *node) {
	t.Helper()
	awaitEqual(t, master, replica)
	master.server.Kill()
	rest := slices.DeleteFunc(slices.Clone(nodes), func(n *node) bool { return n == master })
	replica.Must("CONFIG", "SET", "cluster-replica-no-failover", "no", "cluster-replica-validity-factor", "0")
	configure(rest, "cluster-node-timeout", "1000")
	awaitRole(t, rest, replica, nil)
	master.restart()
	master.Must("CONFIG", "SET", "cluster-node-timeout", "1000", "cluster-replica-no-failover", "yes")
	awaitRole(t, nodes, master, replica)
	awaitUp(nodes)
	configure(nodes, "cluster-node-timeout", usualTimeout)
	awaitEqual(t, replica, master)
	awaitUp(nodes)
}

func TestFailoverAndReshardingWithRedis(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, theirs, theirs, theirs, ours, ours, ours)
	form(t, nodes, 3)
	l := &ledger{client: clusterClient(t, nodes)}
	l.appendToAll(t)

	replace(t, nodes, nodes[0], nodes[3])
	l.client = clusterClient(t, nodes)
	l.appendToAll(t)
	replace(t, nodes, nodes[3], nodes[0])
	l.client = clusterClient(t, nodes)
	l.appendToAll(t)

	rock, other := nodes[4], nodes[2]
	awaitEqual(t, nodes[1], rock)
	l.during(t, func() { handOver(t, nodes, nodes[1], rock) })
	rock.Must("CONFIG", "SET", "rock-evict-always", "yes")
	rock.Must("ROCKALL")
	coldReads := rock.InfoInt("stat_key_rock")
	l.during(t, func() {
		for i := range 24 {
			slot := other.Must("CLUSTER", "KEYSLOT", keyOf(i)).Int()
			switch slot * 3 / slotCount {
			case 1:
				moveSlot(rock, other, slot)
			case 2:
				moveSlot(other, rock, slot)
				moveSlot(rock, other, slot)
			}
		}
		awaitCheck(t, rock)
		tool(t, "reshard", rock.server.Addr(), "--cluster-from", rock.id, "--cluster-to", other.id, "--cluster-slots", "100")
		awaitCheck(t, rock)
	})
	l.appendToAll(t)
	if rock.InfoInt("stat_key_rock") == coldReads {
		t.Error("no value was cold")
	}
	if found := countKeys(nodes[0], rock, other); found != loadKeys {
		t.Errorf("there are %d keys, not %d", found, loadKeys)
	}
	awaitEqual(t, rock, nodes[1])
	awaitEqual(t, other, nodes[5])
}

// handOver is a manual failover. It is asked for again if a loaded machine makes it time out.
func handOver(t *testing.T, nodes []*node, master, replica *node, mode ...string) {
	t.Helper()
	configure(nodes, "cluster-node-timeout", "5000") // twice this must pass between two votes for one shard
	attempts := 0
	harness.Eventually(t, "a manual failover", func() bool {
		if strings.Count(replica.server.Log(), "Manual failover timed out") >= attempts {
			attempts++
			replica.Do(append([]string{"CLUSTER", "FAILOVER"}, mode...)...)
		}
		return replica.Info("replication")["role"] == "master"
	})
	awaitRole(t, nodes, master, replica)
	configure(nodes, "cluster-node-timeout", usualTimeout)
}

// moveSlot moves two keys at a time.
func moveSlot(from, to *node, number int64) {
	slot := strconv.FormatInt(number, 10)
	to.Must("CLUSTER", "SETSLOT", slot, "IMPORTING", from.id)
	from.Must("CLUSTER", "SETSLOT", slot, "MIGRATING", to.id)
	for from.Must("CLUSTER", "COUNTKEYSINSLOT", slot).Int() > 0 {
		keys := from.Must("CLUSTER", "GETKEYSINSLOT", slot, "2").Strings()
		from.Must(append([]string{"MIGRATE", "127.0.0.1", to.server.PortText(), "", "0", "60000", "KEYS"}, keys...)...)
	}
	to.Must("CLUSTER", "SETSLOT", slot, "NODE", to.id)
	from.Must("CLUSTER", "SETSLOT", slot, "NODE", to.id)
	from.Await("CLUSTER INFO", "...cluster_current_epoch:"+harness.ParseInfo(to.Must("CLUSTER", "INFO").Text)["cluster_current_epoch"]+`\r...`)
}

func TestManualFailoversWithRedis(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, ours, ours, theirs, theirs, ours, ours)
	form(t, nodes, 3)
	l := &ledger{client: clusterClient(t, nodes)}
	l.during(t, func() { handOver(t, nodes, nodes[0], nodes[3]) })
	l.appendToAll(t)
	for i, mode := range map[int]string{1: "FORCE", 2: "TAKEOVER"} {
		awaitEqual(t, nodes[i], nodes[i+3])
		handOver(t, nodes, nodes[i], nodes[i+3], mode)
	}
	l.appendToAll(t)
}
