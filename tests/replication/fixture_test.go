// Package replication tests RedRock as a master and as a replica, beside real
// Redis, Sentinel and twemproxy.
package replication

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"redrock/tests/harness"
)

// node is a server with a connection to it.
type node struct {
	*harness.Server
	c *harness.Client
	t *testing.T
}

const (
	redrock = harness.KindRedRock
	redis   = harness.KindRedis
)

func start(t *testing.T, kind harness.Kind, flags ...string) *node {
	t.Helper()
	s := harness.Start(t, kind, slices.Concat([]string{"--repl-diskless-sync-delay", "0", "--hz", "100"}, flags)...)
	return &node{s, s.Client(), t}
}

// pair starts a master and a replica that is in step with it.
func pair(t *testing.T, masterKind, replicaKind harness.Kind) (master, replica *node) {
	t.Helper()
	master, replica = start(t, masterKind), start(t, replicaKind)
	replica.follow(master)
	return master, replica
}

// eachPair runs a test with RedRock on either side of real Redis, and on both.
func eachPair(t *testing.T, test func(t *testing.T, masterKind, replicaKind harness.Kind)) {
	t.Helper()
	for _, kinds := range [][2]harness.Kind{{redis, redrock}, {redrock, redis}, {redrock, redrock}} {
		t.Run(fmt.Sprint(kinds[0], " to ", kinds[1]), func(t *testing.T) {
			t.Parallel()
			test(t, kinds[0], kinds[1])
		})
	}
}

func (n *node) restart(flags ...string) {
	n.t.Helper()
	n.Restart(flags...)
	n.c = n.Client()
}

func (n *node) pointAt(port int) {
	n.t.Helper()
	n.c.Must("REPLICAOF", "127.0.0.1", strconv.Itoa(port))
}

func (n *node) follow(master *node) {
	n.t.Helper()
	n.pointAt(master.Port)
	n.awaitLink("up")
}

func (n *node) awaitLink(status string) {
	n.t.Helper()
	n.c.AwaitInfo("master_link_status", status)
}

func (n *node) info(name string) string { return n.c.Info("everything")[name] }

func (n *node) expectInfo(name, want string) {
	n.t.Helper()
	if got := n.info(name); !harness.Matches(got, want) {
		n.t.Fatalf("%v on port %d: INFO %s is %q, want %q", n.Kind, n.Port, name, got, want)
	}
}

func (n *node) expectSyncs(full, partial int) {
	n.t.Helper()
	n.expectInfo("sync_full", strconv.Itoa(full))
	n.expectInfo("sync_partial_ok", strconv.Itoa(partial))
}

// expectCopies waits until the replicas have all of the stream, and compares their data.
func (n *node) expectCopies(replicas ...*node) {
	n.t.Helper()
	for _, r := range replicas {
		harness.Eventually(n.t, "the replica to catch up", func() bool {
			ours, theirs := n.c.Info("replication"), r.c.Info("replication")
			return theirs["master_link_status"] == "up" &&
				ours["master_replid"] == theirs["master_replid"] && ours["master_repl_offset"] == theirs["master_repl_offset"]
		})
		if want, got := n.c.Digest(), r.c.Digest(); got != want {
			n.t.Fatalf("the digest of %v on port %d is %s, and its master's %s; they differ in %s", r.Kind, r.Port, got, want, n.difference(r))
		}
	}
}

// difference describes the first key that another node has otherwise.
func (n *node) difference(other *node) string {
	for db := range 16 {
		list := [][]string{{"SELECT", strconv.Itoa(db)}, {"KEYS", "*"}}
		for _, key := range append(n.c.Pipeline(list)[1].Strings(), other.c.Pipeline(list)[1].Strings()...) {
			look := [][]string{{"DEBUG", "DIGEST-VALUE", key}, {"TYPE", key}, {"PEXPIRETIME", key}, {"DUMP", key}}
			if ours, theirs := n.c.Pipeline(look), other.c.Pipeline(look); !ours[0].Equal(theirs[0]) {
				return fmt.Sprintf("%q of database %d:\n%.2000v\n%.2000v", key, db, theirs, ours)
			}
		}
	}
	return "no key"
}

func noise(size int) string {
	text := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(size), byte(rand.Int())}).Read(text)
	return string(text)
}

// fill writes keys with values that do not compress.
func (n *node) fill(prefix string, keys, size int) {
	n.t.Helper()
	commands := make([][]string, keys)
	for i := range commands {
		commands[i] = []string{"SET", prefix + strconv.Itoa(i), noise(size)}
	}
	n.c.Pipeline(commands)
}
