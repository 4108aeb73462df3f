package cluster

import (
	"slices"
	"strconv"
	"testing"

	"redrock/tests/harness"
)

func TestCommandListHasAllOfRedis(t *testing.T) {
	t.Parallel()
	listed := harness.RedRock(t).Client().Must("COMMAND", "LIST").Strings()
	wanted := harness.Redis(t).Client().Must("COMMAND", "LIST").Strings()
	if len(wanted) < 300 {
		t.Fatalf("Redis lists only %d commands", len(wanted))
	}
	for _, name := range wanted {
		if !slices.Contains(listed, name) {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestDisabled(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		c := harness.Start(t, kind).Client()
		for _, line := range []string{"CLUSTER INFO", "CLUSTER HELP", "CLUSTER KEYSLOT a", "ASKING", "READONLY", "READWRITE"} {
			c.Expect(line, "(error) ERR This instance has cluster support disabled")
		}
	})
}

const loneNodeScript = `
GET a => (error) CLUSTERDOWN Hash slot not served
CLUSTER NODES => "$id :$port@$bus myself,master - 0 0 0 connected\n"
CLUSTER KEYSLOT {user}x => (integer) 5474
CLUSTER ADDSLOTS 1 16384 => (error) ERR Invalid or out of range slot
CLUSTER ADDSLOTS 1 1 => (error) ERR Slot 1 specified multiple times
CLUSTER DELSLOTS 1 => (error) ERR Slot 1 is already unassigned
CLUSTER ADDSLOTSRANGE 1 2 3 => (error) ERR wrong number of arguments for 'cluster|addslotsrange' command
CLUSTER ADDSLOTSRANGE 5 2 => (error) ERR start slot number 5 is greater than end slot number 2
CLUSTER ADDSLOTSRANGE 0 5 63 64 7 7 15495 16383 => OK
CLUSTER ADDSLOTS 6 7 => (error) ERR Slot 7 is already busy
CLUSTER DELSLOTSRANGE 2 3 => OK
GET a => (error) CLUSTERDOWN The cluster is down
CONFIG SET cluster-allow-reads-when-down yes => OK
GET a => (nil)
SET a 1 => (error) CLUSTERDOWN The cluster is down and only accepts read commands
CLUSTER SET-CONFIG-EPOCH -1 => (error) ERR Invalid config epoch specified: -1
CLUSTER SET-CONFIG-EPOCH 4 => OK
CLUSTER SET-CONFIG-EPOCH 5 => (error) ERR Node config epoch is already non-zero
CLUSTER BUMPEPOCH => STILL 4
CLUSTER INFO => "cluster_state:fail\r\ncluster_slots_assigned:896\r\ncluster_slots_ok:896\r\ncluster_slots_pfail:0\r\ncluster_slots_fail:0\r\ncluster_known_nodes:1\r\ncluster_size:1\r\ncluster_current_epoch:4\r\ncluster_my_epoch:4\r\ncluster_stats_messages_sent:0\r\ncluster_stats_messages_received:0\r\ntotal_cluster_links_buffer_limit_exceeded:0\r\n"
CLUSTER NODES => "$id :$port@$bus myself,master - 0 0 4 connected 0-1 4-5 7 63-64 15495-16383\n"
CLUSTER FLUSHSLOTS => OK
CLUSTER ADDSLOTS 9 => OK
CLUSTER SLOTS => [[(integer) 9, (integer) 9, ["", (integer) $port, "$id", []]]]
CLUSTER SHARDS => [["slots", [(integer) 9, (integer) 9], "nodes", [["id", "$id", "port", (integer) $port, "ip", "", "endpoint", "", "role", "master", "replication-offset", (integer) 0, "health", "online"]]]]
CONFIG SET cluster-announce-ip 127.0.0.1 cluster-announce-hostname h.example cluster-preferred-endpoint-type hostname => OK
CLUSTER SLOTS => [[(integer) 9, (integer) 9, ["h.example", (integer) $port, "$id", ["ip", "127.0.0.1"]]]]
CONFIG SET cluster-preferred-endpoint-type unknown-endpoint => OK
CLUSTER SLOTS => [[(integer) 9, (integer) 9, [(nil), (integer) $port, "$id", ["ip", "127.0.0.1", "hostname", "h.example"]]]]
CLUSTER NODES => "$id 127.0.0.1:$port@$bus,h.example myself,master - 0 0 4 connected 9\n"
CLUSTER MEET nowhere 1 => (error) ERR Invalid node address specified: nowhere:1
CLUSTER MEET 127.0.0.1 x => (error) ERR Invalid TCP base port specified: x
CLUSTER MEET 127.0.0.1 1 x => (error) ERR Invalid TCP bus port specified: x
CLUSTER MEET 127.0.0.1 60000 => (error) ERR Invalid node address specified: 127.0.0.1:60000
CLUSTER MEET 127.0.0.1 1 2 3 => (error) ERR unknown subcommand or wrong number of arguments for 'MEET'. Try CLUSTER HELP.
CLUSTER FORGET x => (error) ERR Unknown node x
CLUSTER FORGET $id => (error) ERR I tried hard but I can't forget myself...
CLUSTER REPLICATE $id => (error) ERR Can't replicate myself
CLUSTER REPLICAS $id => []
CLUSTER COUNT-FAILURE-REPORTS $id => (integer) 0
CLUSTER LINKS => []
CLUSTER FAILOVER => (error) ERR You should send CLUSTER FAILOVER to a replica
CLUSTER FAILOVER now => (error) ERR syntax error
CLUSTER SETSLOT 8 MIGRATING $id => (error) ERR I'm not the owner of hash slot 8
CLUSTER SETSLOT 9 IMPORTING $id => (error) ERR I'm already the owner of hash slot 9
CLUSTER SETSLOT 9 MIGRATING x => (error) ERR I don't know about node x
CLUSTER SETSLOT 9 NODE x => (error) ERR Unknown node x
CLUSTER SETSLOT 9 STABLE x => (error) ERR Invalid CLUSTER SETSLOT action or number of arguments. Try CLUSTER HELP
CLUSTER COUNTKEYSINSLOT 16384 => (error) ERR Invalid slot
CLUSTER GETKEYSINSLOT 1 -1 => (error) ERR Invalid slot or number of keys
CLUSTER GETKEYSINSLOT 1 9223372036854775807 => []
CLUSTER SAVECONFIG => OK
CLUSTER RESET => OK
CLUSTER NODES => "$id ... 4 connected\n"
CLUSTER RESET HARD => OK
CLUSTER BUMPEPOCH => BUMPED 1
`

func TestLoneNode(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		n := startNode(t, kind)
		expectAll(n.Client, loneNodeScript, "$id", n.id, "$port", n.server.PortText(), "$bus", strconv.Itoa(n.server.Port+10000))
	})
}

// The key b is in slot 3300, of the first master, and a in slot 15495, of the second.
const (
	steadyScript = `
GET a => (error) MOVED 15495 $peer
MGET a b => (error) CROSSSLOT Keys in request don't hash to the same slot
MSET b 1 {b}2 2 => OK
MULTI => OK
GET a => (error) MOVED 15495 $peer
EXEC => (error) EXECABORT Transaction discarded because of previous errors.
MULTI => OK
GET b => QUEUED
GET c => QUEUED
EXEC => (error) CROSSSLOT Keys in request don't hash to the same slot
EXEC => (error) ERR EXEC without MULTI
EVAL "return redis.call('GET', 'a')" 0 => (error) ERR Script attempted to access a non local key in a cluster node...
SPUBLISH a x => (error) MOVED 15495 $peer
CLUSTER COUNTKEYSINSLOT 3300 => (integer) 2
CLUSTER GETKEYSINSLOT 3300 1 => ["...b..."]
CLUSTER RESET => (error) ERR CLUSTER RESET can't be called with master nodes containing keys
CLUSTER FLUSHSLOTS => (error) ERR DB must be empty to perform CLUSTER FLUSHSLOTS.
CLUSTER REPLICATE $id => (error) ERR To set a master the node must be empty and without assigned slots.
CLUSTER SETSLOT 3300 MIGRATING $id => OK
CLUSTER NODES => "...[3300->-$id]..."
GET b => "1"
GET {b}3 => (error) ASK 3300 $peer
MGET b {b}3 => (error) TRYAGAIN Multiple keys request during rehashing of slot
CLUSTER SETSLOT 3300 NODE $id => (error) ERR Can't assign hashslot 3300 to a different node while I still hold keys for this hash slot.
CLUSTER SETSLOT 15495 IMPORTING $id => OK
SET a 1 => (error) MOVED 15495 $peer
ASKING => OK
SET a 1 => OK
GET a => (error) MOVED 15495 $peer
ASKING => OK
MGET a {a}2 => (error) TRYAGAIN Multiple keys request during rehashing of slot
ASKING => OK
MULTI => OK
GET a => QUEUED
DEL a => QUEUED
EXEC => ["1", (integer) 1]
GET a => (error) MOVED 15495 $peer
CLUSTER SETSLOT 15495 STABLE => OK
CLUSTER SETSLOT 3300 STABLE => OK
`
	replicaScript = `
GET b => (error) MOVED 3300 $peer
READONLY => OK
GET b => "1"
SET b 2 => (error) MOVED 3300 $peer
READWRITE => OK
GET b => (error) MOVED 3300 $peer
CLUSTER FORGET $id => (error) ERR Can't forget my master!
CLUSTER SETSLOT 1 STABLE => (error) ERR Please use SETSLOT only with masters.
CLUSTER REPLICAS $id => ["... myself,slave,nofailover $id ..."]
CLUSTER LINKS => [["direction", "to", "node", "...", "create-time", (integer) ..., "events", "r...", "send-buffer-allocated", ...]]
`
)

func TestRouting(t *testing.T) {
	harness.OnBoth(t, func(t *testing.T, kind harness.Kind) {
		nodes := startNodes(t, kind, theirs, kind)
		form(t, nodes, 2)
		first, second, replica := nodes[0], nodes[1], nodes[2]
		expectAll(first.Client, steadyScript, "$peer", second.server.Addr(), "$id", second.id)
		replica.Await("DBSIZE", "(integer) 2")
		expectAll(replica.Client, replicaScript, "$peer", first.server.Addr(), "$id", first.id)

		listeners := []*harness.Client{replica.server.Client(), second.server.Client()}
		for _, l := range listeners {
			l.Expect("SUBSCRIBE news", `["subscribe", "news", (integer) 1]`)
		}
		first.Expect("PUBLISH news out", "(integer) 0")
		listeners[0].ExpectNext(`["message", "news", "out"]`)
		listeners[1].ExpectNext(`["message", "news", "out"]`)
		second.Expect("PUBLISH news in", "(integer) 1")
		listeners[0].ExpectNext(`["message", "news", "in"]`)
		listeners[0].Expect("SSUBSCRIBE b", `["ssubscribe", "b", (integer) 1]`)
		first.Expect("SPUBLISH b shard", "(integer) 0")
		listeners[0].ExpectNext(`["smessage", "b", "shard"]`)

		first.Must("CONFIG", "SET", "cluster-announce-hostname", "first.example")
		second.Must("CONFIG", "SET", "cluster-announce-hostname", "8letters")
		second.Await("CLUSTER NODES", "...,first.example master...")
		first.Await("CLUSTER NODES", "...,8letters master...")

		// A slot that is taken away loses its keys, its waiters and its listeners.
		blocked := first.server.Client()
		blocked.Send("BLPOP", "{b}list", "0")
		first.AwaitInfo("blocked_clients", "1")
		second.Must("CLUSTER", "SETSLOT", "3300", "IMPORTING", first.id)
		second.Must("CLUSTER", "SETSLOT", "3300", "NODE", second.id)
		blocked.ExpectNext("(error) MOVED 3300 " + second.server.Addr())
		listeners[0].ExpectNext(`["sunsubscribe", "b", (integer) 0]`)
		first.Await("DBSIZE", "(integer) 0")
		if kind == ours { // Redis leaves the keys on its replicas
			replica.Await("DBSIZE", "(integer) 0")
		}
	})
}
