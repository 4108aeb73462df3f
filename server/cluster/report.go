package cluster

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"redrock/conf"
	"redrock/internal/keyspace"
	"redrock/internal/resp"
	"redrock/server/cluster/bus"
	"redrock/server/cluster/member"
	"redrock/server/engine"
)

func (k *Cluster) myID(c *engine.Call) error {
	c.Reply.BulkString(k.member.Self.ID)
	return nil
}

func keySlot(c *engine.Call) error {
	c.Reply.Count(keyspace.Slot(c.Args[2]))
	return nil
}

func (k *Cluster) countKeys(c *engine.Call) error {
	slot, err := c.Int(2)
	if err != nil {
		return err
	}
	if slot < 0 || slot >= keyspace.Slots {
		return errors.New("Invalid slot")
	}
	c.Reply.Count(k.db().SlotLen(int(slot)))
	return nil
}

func (k *Cluster) getKeys(c *engine.Call) error {
	slot, err := c.Int(2)
	if err != nil {
		return err
	}
	limit, err := c.Int(3)
	if err != nil {
		return err
	}
	if slot < 0 || slot >= keyspace.Slots || limit < 0 {
		return errors.New("Invalid slot or number of keys")
	}
	names := k.keysInSlot(int(slot), int(limit))
	c.Reply.Array(len(names))
	for _, name := range names {
		c.Reply.Bulk(name)
	}
	return nil
}

func (k *Cluster) failureReports(c *engine.Call) error {
	n, err := k.nodeAt(c, 2)
	if err == nil {
		c.Reply.Count(k.member.FailureReports(n))
	}
	return err
}

func (k *Cluster) info(c *engine.Call) error {
	m := k.member
	var assigned, suspected, failed int
	for _, n := range m.Nodes {
		assigned += n.SlotCount
		if n.Flags.Any(bus.Failed) {
			failed += n.SlotCount
		} else if n.Flags.Any(bus.Suspected) {
			suspected += n.SlotCount
		}
	}
	var text strings.Builder
	fmt.Fprintf(&text, "cluster_state:%s\r\ncluster_slots_assigned:%d\r\ncluster_slots_ok:%d\r\ncluster_slots_pfail:%d\r\ncluster_slots_fail:%d\r\n",
		m.State(), assigned, assigned-suspected-failed, suspected, failed)
	fmt.Fprintf(&text, "cluster_known_nodes:%d\r\ncluster_size:%d\r\ncluster_current_epoch:%d\r\ncluster_my_epoch:%d\r\n",
		len(m.Nodes), m.Size(), m.CurrentEpoch, m.Self.Shard().Epoch)
	writeCounts(&text, "sent", m.Sent[:])
	writeCounts(&text, "received", m.Received[:])
	fmt.Fprintf(&text, "total_cluster_links_buffer_limit_exceeded:%d\r\n", k.overflows)
	c.Reply.Verbatim("txt", text.String())
	return nil
}

func writeCounts(text *strings.Builder, direction string, byType []int64) {
	var total int64
	for t, count := range byType {
		if total += count; count > 0 {
			fmt.Fprintf(text, "cluster_stats_messages_%s_%s:%d\r\n", bus.Type(t), direction, count)
		}
	}
	fmt.Fprintf(text, "cluster_stats_messages_%s:%d\r\n", direction, total)
}

func (k *Cluster) nodes(c *engine.Call) error {
	var text []byte
	for _, n := range k.member.Nodes {
		text = append(k.member.Describe(text, n, k.portFor(c.Client, n)), '\n')
	}
	c.Reply.Verbatim("txt", string(text))
	return nil
}

func (k *Cluster) replicas(c *engine.Call) error {
	master, err := k.nodeAt(c, 2)
	if err != nil {
		return err
	}
	if master.Flags.Any(bus.Replica) {
		return errors.New("The specified node is not a master")
	}
	c.Reply.Array(len(master.Replicas))
	for _, n := range master.Replicas {
		c.Reply.Bulk(k.member.Describe(nil, n, k.portFor(c.Client, n)))
	}
	return nil
}

// fields writes a map whose size is known only at its end.
type fields struct {
	out   *resp.Writer
	start resp.Mark
	count int
}

func beginFields(out *resp.Writer) *fields { return &fields{out: out, start: out.Mark()} }

// key adds a name, and returns where its value must be written.
func (f *fields) key(name string) *resp.Writer {
	f.count++
	f.out.BulkString(name)
	return f.out
}

func (f *fields) end() { f.out.MapAt(f.start, f.count) }

// health is a node's as CLUSTER SHARDS gives it.
type health string

const online, loading, failed health = "online", "loading", "fail"

func (k *Cluster) healthOf(n *member.Node) health {
	switch {
	case n.Flags.Any(bus.Failed):
		return failed
	case n.Flags.Any(bus.Replica) && k.member.Offset(n) == 0:
		return loading
	}
	return online
}

func (k *Cluster) slots(c *engine.Call) error {
	m, out := k.member, c.Reply
	start, count := out.Mark(), 0
	for first, end := 0, 0; first < keyspace.Slots; first = end {
		owner := m.Owner(first)
		for end < keyspace.Slots && m.Owner(end) == owner {
			end++
		}
		if owner == nil {
			continue
		}
		replicas := slices.DeleteFunc(slices.Clone(owner.Replicas), func(n *member.Node) bool { return k.healthOf(n) != online })
		out.Array(3 + len(replicas))
		out.Count(first)
		out.Count(end - 1)
		for _, n := range slices.Insert(replicas, 0, owner) {
			k.writeSlotNode(c, n)
		}
		count++
	}
	out.ArrayAt(start, count)
	return nil
}

func (k *Cluster) writeSlotNode(c *engine.Call, n *member.Node) {
	out, preferred := c.Reply, k.e.Config.ClusterPreferredEndpointType
	out.Array(4)
	if preferred == conf.EndpointUnknown {
		out.Null()
	} else {
		out.BulkString(k.endpoint(n))
	}
	out.Count(k.portFor(c.Client, n))
	out.BulkString(n.ID)
	others := beginFields(out)
	if preferred != conf.EndpointIP {
		others.key("ip").BulkString(n.IP)
	}
	if preferred != conf.EndpointHostname && n.Hostname != "" {
		others.key("hostname").BulkString(n.Hostname)
	}
	others.end()
}

func (k *Cluster) shards(c *engine.Call) error {
	out := c.Reply
	masters := slices.DeleteFunc(slices.Clone(k.member.Nodes), func(n *member.Node) bool { return !n.IsMaster() })
	out.Array(len(masters))
	for _, master := range masters {
		out.Map(2)
		out.BulkString("slots")
		start, count := out.Mark(), 0
		for first, last := range master.Slots.Ranges {
			out.Count(first)
			out.Count(last)
			count += 2
		}
		out.ArrayAt(start, count)
		out.BulkString("nodes")
		out.Array(1 + len(master.Replicas))
		for _, n := range append([]*member.Node{master}, master.Replicas...) {
			k.writeShardNode(out, n)
		}
	}
	return nil
}

func (k *Cluster) writeShardNode(out *resp.Writer, n *member.Node) {
	plain, secure, role := n.Port, 0, "master"
	if k.e.Config.TLSCluster {
		plain, secure = n.PlainPort, n.Port
	}
	if !n.IsMaster() {
		role = "replica"
	}
	f := beginFields(out)
	f.key("id").BulkString(n.ID)
	if plain != 0 {
		f.key("port").Count(plain)
	}
	if secure != 0 {
		f.key("tls-port").Count(secure)
	}
	f.key("ip").BulkString(n.IP)
	f.key("endpoint").BulkString(k.endpoint(n))
	if n.Hostname != "" {
		f.key("hostname").BulkString(n.Hostname)
	}
	f.key("role").BulkString(role)
	f.key("replication-offset").Int(k.member.Offset(n))
	f.key("health").BulkString(string(k.healthOf(n)))
	f.end()
}

func (k *Cluster) links(c *engine.Call) error {
	start, count := c.Reply.Mark(), 0
	for _, n := range k.member.Nodes {
		count += writeLink(c.Reply, "to", n, n.Out) + writeLink(c.Reply, "from", n, n.In)
	}
	c.Reply.ArrayAt(start, count)
	return nil
}

// writeLink returns how many links it has written: none for nil.
func writeLink(out *resp.Writer, direction string, n *member.Node, l *member.Link) int {
	if l == nil {
		return 0
	}
	c, _ := l.Conn.(*conn)
	events := "r"
	if c.queued > 0 {
		events = "rw"
	}
	f := beginFields(out)
	f.key("direction").BulkString(direction)
	f.key("node").BulkString(n.ID)
	f.key("create-time").Int(l.Created)
	f.key("events").BulkString(events)
	f.key("send-buffer-allocated").Int(c.queued)
	f.key("send-buffer-used").Int(c.queued)
	f.end()
	return 1
}
