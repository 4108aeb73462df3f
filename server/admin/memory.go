package admin

import (
	"fmt"
	"runtime/debug"
	"strings"

	"redrock/evict"
	"redrock/internal/keyspace"
	"redrock/internal/number"
	"redrock/internal/resp"
	"redrock/internal/value"
	"redrock/server/engine"
)

// memoryReport serves MEMORY and INFO memory.
type memoryReport struct {
	e       *engine.Engine
	startup int64 // used memory before there was any data or client
}

func (m memoryReport) commands() []engine.Command {
	return []engine.Command{
		{
			Name: "memory|usage", Arity: -3, Flags: engine.ReadOnly, Keys: engine.Key(2, engine.RO), Run: memoryUsage,
			Syntax: "key [SAMPLES count]", Summary: "Returns the bytes that a key takes when its value is in memory.",
		},
		{Name: "memory|stats", Arity: 2, Run: m.stats, Summary: "Breaks down the memory in use."},
		{Name: "memory|doctor", Arity: 2, Run: memoryDoctor, Summary: "Says what is wrong with memory or tiering, and what to change."},
		{Name: "memory|malloc-stats", Arity: 2, Run: mallocStats, Summary: "Shows the figures of the arena, the Go heap and RocksDB."},
		{Name: "memory|purge", Arity: 2, Run: memoryPurge, Summary: "Gives unused memory back to the system."},
	}
}

func memoryUsage(c *Call) error {
	for i := 3; i < len(c.Args); i += 2 {
		if !c.Is(i, "samples") || i+1 == len(c.Args) {
			return engine.ErrSyntax
		}
		// Sizes are known without sampling, so the count is only checked.
		if samples, err := c.Int(i + 1); err != nil {
			return err
		} else if samples < 0 {
			return engine.ErrSyntax
		}
	}
	ks := c.Engine.Keyspace
	if entry := c.DB().Find(ks.Key(c.Args[2])); entry.Exists() && c.Visible(entry) {
		c.Reply.Int(hotSize(ks, entry))
	} else {
		c.Reply.Null()
	}
	return nil
}

// hotSize is the memory of an entry, with what is on disk counted at its size
// there: a search for big keys must find the cold ones too. It reads no disk.
func hotSize(ks *keyspace.Keyspace, entry keyspace.Entry) int64 {
	size := ks.Footprint(entry)
	if entry.Cold() {
		return size + int64(entry.Stored().Size)
	}
	if parted, ok := ks.Value(entry).Object.(value.Parted); ok {
		for part := range parted.EachPart {
			size += int64(ks.Parts.Len(part))
		}
	}
	return size
}

func (m memoryReport) stats(c *Call) error {
	f, reply := m.read(), startMap(c.Reply)
	reported := func(name string) int64 { return reportedInt(m.e, "memory", name) }
	functions := reported("used_memory_functions")
	reply.key("peak.allocated").Int(f.peak)
	reply.key("total.allocated").Int(f.used)
	reply.key("startup.allocated").Int(f.startup)
	reply.key("replication.backlog").Int(f.replication)
	reply.key("clients.slaves").Int(f.replicas)
	reply.key("clients.normal").Int(f.clients)
	reply.key("cluster.links").Int(reported("mem_cluster_links"))
	reply.key("aof.buffer").Int(f.log)
	reply.key("lua.caches").Int(max(f.scripts-functions, 0))
	reply.key("functions.caches").Int(functions)
	m.indexStats(reply, f.index)
	reply.key("overhead.total").Int(f.used - f.dataset)
	reply.key("keys.count").Int(f.keys)
	reply.key("keys.bytes-per-key").Int(min(f.keys, 1) * max(f.used-f.startup, 0) / max(f.keys, 1))
	reply.key("dataset.bytes").Int(f.dataset)
	reply.key("dataset.percentage").Double(f.datasetPercent())
	reply.key("peak.percentage").Double(100 * ratio(f.used, f.peak))
	reply.key("allocator.allocated").Int(f.allocated)
	reply.key("allocator.active").Int(f.active)
	reply.key("allocator.resident").Int(f.resident)
	for _, g := range f.gaps() {
		reply.key(g.stats).Double(ratio(g.outer, g.inner))
		reply.key(strings.TrimSuffix(g.stats, ".ratio") + ".bytes").Int(g.outer - g.inner)
	}
	reply.end()
	return nil
}

// indexStats shares the memory of the index among the databases, by their
// numbers of keys and of expiry times.
func (m memoryReport) indexStats(reply *mapReply, index int64) {
	var indexed int64
	for _, db := range m.e.Keyspace.DBs() {
		indexed += int64(db.Len() + db.Expiring())
	}
	for id, db := range m.e.Keyspace.DBs() {
		if db.Len() > 0 {
			tables := startMap(reply.key(fmt.Sprintf("db.%d", id)))
			tables.key("overhead.hashtable.main").Int(int64(ratio(index, indexed) * float64(db.Len())))
			tables.key("overhead.hashtable.expires").Int(int64(ratio(index, indexed) * float64(db.Expiring())))
			tables.end()
		}
	}
}

// reportedInt is a number that another feature shows in INFO, or 0.
func reportedInt(e *engine.Engine, section, name string) (n int64) {
	for _, field := range e.Info(section) {
		if field.Name == name {
			n, _ = number.ParseInt([]byte(field.Value))
		}
	}
	return n
}

func mallocStats(c *Call) error {
	e := c.Engine
	usage, heap := e.Keyspace.Usage(), readHeap()
	var text strings.Builder
	for _, line := range []struct {
		label string
		bytes int64
	}{
		{"index", usage.Index},
		{"keys and skeletons", usage.Fixed},
		{"values in memory", e.Keyspace.MovableBytes()},
		{"request and reply buffers", resp.BufferBytes()},
		{"records in transit", e.Tier.Charged(evict.ForTransit)},
		{"arena: resident", usage.Arena},
		{"arena: holes in slabs", usage.Holes},
		{"Go heap: resident", heap.resident},
		{"Go heap: objects", heap.objects},
		{"RocksDB: memtables and indexes", e.Tier.Store().Stats().MemoryBytes},
		{"process: resident", evict.ProcessMemory()},
	} {
		fmt.Fprintf(&text, "%-32s %14d\n", line.label, line.bytes)
	}
	return replyText(c, text.String())
}

func memoryPurge(c *Call) error {
	c.Engine.Keyspace.Trim()
	resp.TrimBuffers()
	if !c.CanWait() {
		debug.FreeOSMemory()
		return replyOK(c)
	}
	e, wait := c.Engine, c.SuspendForWork()
	go func() {
		debug.FreeOSMemory()
		e.Do(func() {
			wait.Finish(func(w *resp.Writer) error {
				w.OK()
				return nil
			})
		})
	}()
	return nil
}
