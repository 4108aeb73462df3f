package admin

import (
	"fmt"
	"math"
	"runtime/debug"
	"runtime/metrics"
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

// memoryFigures is the memory at one moment, in bytes, in Redis's terms.
type memoryFigures struct {
	used, peak, rss, startup    int64
	dataset, index              int64
	clients, replicas           int64
	replication, log, scripts   int64
	allocated, active, resident int64 // by the arena and the Go heap together
	keys                        int64
}

func (m memoryReport) read() memoryFigures {
	tier, ks := m.e.Tier, m.e.Keyspace
	usage, heap := ks.Usage(), readHeap()
	f := memoryFigures{
		used: tier.Used(), peak: tier.Peak(), rss: evict.ProcessMemory(), startup: m.startup, index: usage.Index,
		replication: tier.Charged(evict.ForReplication), log: tier.Charged(evict.ForLog), scripts: tier.Charged(evict.ForScripts),
	}
	f.dataset = max(ks.FixedBytes()+ks.MovableBytes()-usage.Index, 0)
	inArena := usage.Index + usage.Fixed + usage.Movable - usage.Heap
	f.allocated = inArena + heap.objects
	f.active = f.allocated + usage.Holes + heap.unused
	f.resident = max(usage.Arena+heap.resident, f.active)
	for _, cl := range m.e.Clients() {
		if cl.IsReplica {
			f.replicas += int64(cl.Memory())
		} else {
			f.clients += int64(cl.Memory())
		}
	}
	for _, db := range ks.DBs() {
		f.keys += int64(db.Len())
	}
	return f
}

type heapFigures struct{ objects, unused, resident int64 }

// readHeap stops no goroutine, as runtime.ReadMemStats would.
func readHeap() heapFigures {
	samples := []metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/memory/classes/heap/unused:bytes"},
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples)
	at := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return heapFigures{objects: at(0), unused: at(1), resident: at(2) - at(3)}
}

func ratio(a, b int64) float64 { return float64(a) / math.Max(float64(b), 1) }

func (f memoryFigures) datasetPercent() float64 {
	return min(100*ratio(f.dataset, f.used-f.startup), 100)
}

// A gap is the difference between two measures of memory.
type gap struct {
	info, stats  string // the stem of its names in INFO, and the name of its ratio in MEMORY STATS
	outer, inner int64
}

func (f memoryFigures) gaps() []gap {
	return []gap{
		{"allocator_frag", "allocator-fragmentation.ratio", f.active, f.allocated},
		{"allocator_rss", "allocator-rss.ratio", f.resident, f.active},
		{"rss_overhead", "rss-overhead.ratio", f.rss, f.resident},
		{"mem_fragmentation", "fragmentation", f.rss, f.used},
	}
}

func (m memoryReport) info(info *engine.Info) {
	f, config := m.read(), m.e.Config
	size := func(name string, bytes int64) {
		info.Int(name, bytes)
		info.Text(name+"_human", engine.HumanBytes(bytes))
	}
	size("used_memory", f.used)
	size("used_memory_rss", f.rss)
	size("used_memory_peak", f.peak)
	info.Text("used_memory_peak_perc", fmt.Sprintf("%.2f%%", 100*ratio(f.used, f.peak)))
	info.Int("used_memory_overhead", f.used-f.dataset)
	info.Int("used_memory_startup", f.startup)
	info.Int("used_memory_dataset", f.dataset)
	info.Text("used_memory_dataset_perc", fmt.Sprintf("%.2f%%", f.datasetPercent()))
	info.Int("allocator_allocated", f.allocated)
	info.Int("allocator_active", f.active)
	info.Int("allocator_resident", f.resident)
	size("total_system_memory", m.e.SystemMemory().Total)
	size("used_memory_scripts", f.scripts)
	size("maxmemory", config.MaxMemory)
	info.Text("maxmemory_policy", string(config.MaxMemoryPolicy))
	for _, g := range f.gaps() {
		info.Float(g.info+"_ratio", ratio(g.outer, g.inner))
		info.Int(g.info+"_bytes", g.outer-g.inner)
	}
	info.Int("mem_not_counted_for_evict", f.replication+f.log)
	info.Int("mem_replication_backlog", f.replication)
	info.Int("mem_total_replication_buffers", f.replication)
	info.Int("mem_clients_slaves", f.replicas)
	info.Int("mem_clients_normal", f.clients)
	info.Int("mem_aof_buffer", f.log)
	info.Text("mem_allocator", "arena")
	info.Count("lazyfree_pending_objects", m.e.Keyspace.RetiredKeys())
	info.Int("lazyfreed_objects", m.e.Stats.LazyFreed)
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
