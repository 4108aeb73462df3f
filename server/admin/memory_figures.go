package admin

import (
	"fmt"
	"math"
	"runtime/metrics"

	"redrock/evict"
	"redrock/server/engine"
)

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
	info.Int("mem_total_replication_buffers", f.replication)
	info.Int("mem_clients_slaves", f.replicas)
	info.Int("mem_clients_normal", f.clients)
	info.Int("mem_aof_buffer", f.log)
	info.Text("mem_allocator", "arena")
	info.Count("lazyfree_pending_objects", m.e.Keyspace.RetiredKeys())
	info.Int("lazyfreed_objects", m.e.Stats.LazyFreed)
}
