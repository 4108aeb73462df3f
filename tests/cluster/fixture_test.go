package cluster

import (
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"redrock/tests/harness"
)

const (
	ours, theirs = harness.KindRedRock, harness.KindRedis
	slotCount    = 16384
)

// usualTimeout is a node timeout that a loaded machine does not reach by chance.
const usualTimeout = "15000"

var usualFlags = []string{"--cluster-enabled", "yes", "--cluster-node-timeout", usualTimeout, "--repl-diskless-sync-delay", "0"}

type node struct {
	*harness.Client
	server *harness.Server
	id     string
}

func startNode(t *testing.T, kind harness.Kind, flags ...string) *node {
	t.Helper()
	n := &node{server: harness.Start(t, kind, slices.Concat(usualFlags, flags)...)}
	n.Client = n.server.Client()
	n.id = n.Must("CLUSTER", "MYID").Text
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%v %s at %s:\n%s", kind, n.id, n.server.Addr(), n.server.Log())
		}
	})
	return n
}

func startNodes(t *testing.T, kinds ...harness.Kind) (nodes []*node) {
	t.Helper()
	for _, kind := range kinds {
		nodes = append(nodes, startNode(t, kind))
	}
	return nodes
}

func (n *node) restart() {
	n.server.Restart()
	n.Client = n.server.Client()
}

// lineOf returns the fields that CLUSTER NODES has for a node, or none.
func (n *node) lineOf(other *node) []string {
	var reply harness.Reply
	harness.Poll(func() bool { // a new replica refuses while it loads its full sync
		reply = n.Do("CLUSTER", "NODES")
		return !strings.HasPrefix(reply.Text, "LOADING")
	})
	if reply.IsError() {
		reply = n.Must("CLUSTER", "NODES")
	}
	for line := range strings.Lines(reply.Text) {
		if strings.HasPrefix(line, other.id) {
			return strings.Fields(line)
		}
	}
	return nil
}

// awaitRole waits until all see a node as a working replica of a master, or with nil as a master.
func awaitRole(t *testing.T, all []*node, n, master *node) {
	t.Helper()
	want := "master -"
	if master != nil {
		want = "slave " + master.id
	}
	for _, observer := range all {
		harness.Eventually(t, observer.id+" to see "+n.id+" as "+want, func() bool {
			line := observer.lineOf(n)
			return line != nil && strings.ReplaceAll(strings.TrimPrefix(line[2], "myself,"), ",nofailover", "")+" "+line[3] == want
		})
	}
}

func awaitUp(nodes []*node) {
	for _, n := range nodes {
		n.Await("CLUSTER INFO", "...cluster_state:ok...cluster_slots_ok:16384...")
	}
}

func configure(nodes []*node, name, value string) {
	for _, n := range nodes {
		n.Must("CONFIG", "SET", name, value)
	}
}

// form shares the slots evenly among the first so many nodes, and makes the rest
// their replicas in the same order.
func form(t *testing.T, nodes []*node, masters int) {
	t.Helper()
	for i, n := range nodes {
		n.Must("CLUSTER", "SET-CONFIG-EPOCH", strconv.Itoa(i+1))
		if i < masters {
			n.Must("CLUSTER", "ADDSLOTSRANGE", strconv.Itoa(i*slotCount/masters), strconv.Itoa((i+1)*slotCount/masters-1))
		}
	}
	configure(nodes, "cluster-node-timeout", "2000") // gossip is paced by it, and there is no replica yet to take over
	for _, n := range nodes[1:] {
		n.Must("CLUSTER", "MEET", "127.0.0.1", nodes[0].server.PortText())
	}
	for _, n := range nodes {
		awaitRole(t, nodes, n, nil)
	}
	awaitUp(nodes)
	configure(nodes, "cluster-replica-no-failover", "yes")
	for i, n := range nodes[masters:] {
		n.Must("CLUSTER", "REPLICATE", nodes[i%masters].id)
	}
	for i, n := range nodes[masters:] {
		awaitRole(t, nodes, n, nodes[i%masters])
		n.AwaitInfo("master_link_status", "up")
	}
	configure(nodes, "cluster-node-timeout", usualTimeout)
	awaitUp(nodes)
}

func runTool(t *testing.T, args ...string) (string, error) {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), harness.Tool(t, "redis-cli"), append([]string{"--cluster-yes", "--cluster"}, args...)...).CombinedOutput()
	return string(out), err
}

// tool runs redis-cli --cluster, which has to succeed.
func tool(t *testing.T, args ...string) string {
	t.Helper()
	out, err := runTool(t, args...)
	if err != nil || strings.Contains(out, "[ERR]") {
		t.Fatalf("redis-cli --cluster %v: %v\n%s", args, err, out)
	}
	return out
}

// awaitCheck waits until redis-cli finds nothing wrong.
func awaitCheck(t *testing.T, n *node) {
	t.Helper()
	var out string
	if !harness.Poll(func() bool {
		var err error
		out, err = runTool(t, "check", n.server.Addr())
		return err == nil && strings.Contains(out, "All 16384 slots covered")
	}) {
		t.Fatalf("redis-cli --cluster check:\n%s", out)
	}
}

func expectAll(c *harness.Client, script string, replacements ...string) {
	for line := range strings.Lines(strings.NewReplacer(replacements...).Replace(script)) {
		if command, want, ok := strings.Cut(strings.TrimSpace(line), " => "); ok {
			c.Expect(command, want)
		}
	}
}
