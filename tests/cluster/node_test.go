package cluster

import (
	"encoding/binary"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"redrock/tests/harness"
)

func TestParkedReadIsRoutedAgain(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, ours, theirs)
	form(t, nodes, 2)
	n, reader := nodes[0], nodes[0].server.Client()
	n.Must("SET", "b", padding)
	n.Must("ROCKALL")
	n.Must("DEBUG", "ROCK-IO", "READ", "HOLD")
	n.Expect("CLUSTER COUNTKEYSINSLOT 3300", "(integer) 1")
	n.Expect("CLUSTER GETKEYSINSLOT 3300 5", `["b"]`)
	reader.Send("GET", "b")
	n.Await("DEBUG ROCK-IO HELD", "[(integer) 1, ...]")
	nodes[1].Must("CLUSTER", "SETSLOT", "3300", "IMPORTING", n.id)
	nodes[1].Must("CLUSTER", "SETSLOT", "3300", "NODE", nodes[1].id)
	n.Await("DBSIZE", "(integer) 0")
	n.Must("DEBUG", "ROCK-IO", "READ", "OK")
	reader.ExpectNext("(error) MOVED 3300 " + nodes[1].server.Addr())
}

func TestConfigFile(t *testing.T) {
	t.Parallel()
	nodes := startNodes(t, theirs, ours)
	form(t, nodes, 2)
	nodes[0].Must("CLUSTER", "SETSLOT", "1", "MIGRATING", nodes[1].id)
	nodes[1].Must("CLUSTER", "SETSLOT", "1", "IMPORTING", nodes[0].id)
	path := func(s *harness.Server) string { return filepath.Join(s.Dir, "nodes.conf") }
	if out := harness.New(t, ours, "--cluster-enabled", "yes", "--cluster-config-file", path(nodes[1].server)).StartFails(); !strings.Contains(out, "already used by another node") {
		t.Errorf("a second user of the file printed %s", out)
	}
	var want []string
	for _, n := range nodes {
		want = append(want, strings.Join(n.lineOf(n)[6:], " "))
	}
	for _, n := range nodes {
		n.server.Stop()
	}
	for i, kind := range []harness.Kind{ours, theirs} { // each takes up the other's file
		n := nodes[i]
		n.Client = harness.Start(t, kind, "--cluster-enabled", "yes", "--cluster-config-file", path(n.server)).Client()
		if line := n.lineOf(n); line == nil || strings.Join(line[6:], " ") != want[i] {
			t.Errorf("%v has loaded %q, not %q", kind, line, want[i])
		}
	}

	damaged := harness.New(t, ours, "--cluster-enabled", "yes")
	text := nodes[0].id + " :1@2 myself,master - 0 0 0 connected\n" + nodes[1].id + " :3@4 master - 0 0 0 connected 16384\n"
	if err := os.WriteFile(path(damaged), []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if out := damaged.StartFails(); !strings.Contains(out, "nodes.conf:2") || !strings.Contains(out, "16384") {
		t.Errorf("a damaged file gave %s", out)
	}
	if after, err := os.ReadFile(path(damaged)); err != nil || string(after) != text {
		t.Errorf("the damaged file is now %q: %v", after, err)
	}
}

func TestUnwritableConfigFile(t *testing.T) {
	t.Parallel()
	n := startNode(t, ours)
	obstacle := filepath.Join(n.server.Dir, "nodes.conf.tmp")
	if err := os.MkdirAll(filepath.Join(obstacle, "full"), 0o700); err != nil {
		t.Fatal(err)
	}
	n.Expect("CLUSTER ADDSLOTS 7", "(error) ERR error saving the cluster node config: ...")
	if err := os.RemoveAll(obstacle); err != nil {
		t.Fatal(err)
	}
	harness.Eventually(t, "the next try", func() bool {
		text, _ := os.ReadFile(filepath.Join(n.server.Dir, "nodes.conf"))
		return strings.Contains(string(text), "connected 7\n")
	})
}

const headerSize = 2256

// frame is a message with no body, from a stranger.
func frame(length uint32, kind, gossipCount uint16) []byte {
	data := make([]byte, headerSize)
	copy(data, "RCmb")
	binary.BigEndian.PutUint32(data[4:], length)
	binary.BigEndian.PutUint16(data[8:], 1)
	binary.BigEndian.PutUint16(data[12:], kind)
	binary.BigEndian.PutUint16(data[14:], gossipCount)
	copy(data[40:], strings.Repeat("a", 40))
	return data
}

func TestBadBusMessages(t *testing.T) {
	t.Parallel()
	n := startNode(t, ours)
	const ping, update = 0, 7
	for name, c := range map[string]struct {
		data  []byte
		drops bool
	}{
		"not the bus":    {[]byte("GET / HTTP/1.1\r\n\r\n"), true},
		"too short":      {frame(100, ping, 0), true},
		"too long":       {frame(1<<31, ping, 0), true},
		"unknown type":   {frame(headerSize, 999, 0), false},
		"missing gossip": {frame(headerSize, ping, 60000), false},
		"missing body":   {frame(headerSize, update, 0), false},
	} {
		conn, err := net.Dial("tcp", "127.0.0.1:"+strconv.Itoa(n.server.Port+10000))
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(harness.Patience))
		_, _ = conn.Write(append(c.data, frame(headerSize, ping, 0)...)) // a dropped link shows in the read
		if _, err = io.ReadFull(conn, make([]byte, headerSize)); (err != nil) != c.drops || os.IsTimeout(err) {
			t.Errorf("%s: reading the pong gave %v", name, err)
		}
		_ = conn.Close()
	}
	n.Expect("CLUSTER INFO", `...cluster_known_nodes:1\r...cluster_stats_messages_ping_received:3\r...`)
}

func TestTLSBus(t *testing.T) {
	t.Parallel()
	cert := harness.NewCertificate(t)
	var nodes []*node
	var ports []string
	for _, kind := range []harness.Kind{ours, theirs} {
		port := strconv.Itoa(harness.FreePort(t))
		nodes, ports = append(nodes, startNode(t, kind, append(cert.Flags(), "--tls-port", port, "--tls-cluster", "yes")...)), append(ports, port)
	}
	first, second := nodes[0], nodes[1]
	first.Must("CLUSTER", "ADDSLOTSRANGE", "0", "9999")
	second.Must("CLUSTER", "ADDSLOTSRANGE", "10000", "16383")
	first.Must("CLUSTER", "MEET", "127.0.0.1", ports[1])
	awaitUp(nodes)
	first.Expect("GET a", "(error) MOVED 15495 "+second.server.Addr())
	second.Expect("GET b", "(error) MOVED 3300 "+first.server.Addr())
	first.Must("SET", "b", "1")
	second.Must("CLUSTER", "SETSLOT", "3300", "IMPORTING", first.id)
	first.Expect("MIGRATE 127.0.0.1 "+ports[1]+" b 0 60000", "OK")
	second.Expect("DBSIZE", "(integer) 1")
}
