package command

import (
	"fmt"
	"strconv"
	"strings"

	"redrock/evict"
	"redrock/internal/part"
	"redrock/server/engine"
)

// A rockFigure is a number that both ROCKSTAT and INFO rock show.
type rockFigure struct {
	stat, info string // its name in each
	value      int64
	spell      func(int64) string
}

func plain(n int64) string   { return strconv.FormatInt(n, 10) }
func percent(n int64) string { return plain(n) + "(%)" }

func share(part, whole int64) int64 { return part * 100 / max(whole, 1) }

// rockFigures returns the lines of ROCKSTAT.
func rockFigures(e *engine.Engine) [5][]rockFigure {
	tier, ks, human := e.Tier, e.Keyspace, engine.HumanBytes
	system, err := evict.ReadSystemMemory()
	if err != nil {
		system = e.SystemMemory()
	}
	var filled, keys int64
	for _, db := range ks.DBs() {
		filled += int64(min(db.Len(), 1))
		keys += int64(db.Len())
	}
	hotFields, coldFields := ks.Parts.Counts(part.Field)
	counts, stats, store := ks.Counts(), &tier.Stats, tier.Store().Stats()
	hotTables, coldTables := ks.Tables()
	used, rss := tier.Used(), evict.ProcessMemory()
	return [5][]rockFigure{{
		{"used_human", "rock_used_memory", used, human},
		{"used_peak_human", "rock_used_memory_peak", tier.Peak(), human},
		{"sys_human", "rock_system_memory", system.Total, human},
		{"free_hmem", "rock_free_memory", system.Available, human},
		{"max_ps_hmem", "rock_maxrockpsmem", max(e.ProcessLimit(), 0), human},
		{"max_rock_human", "rock_maxrockmem", tier.Settings().Limit, human},
		{"rss_hmem", "rock_rss", rss, human},
		{"rocksdb(and other)", "rock_rocksdb_and_other_memory", max(rss-used, 0), human},
	}, {
		{"no_zero_dbnum", "no_zero_dbnum", filled, plain},
		{"key_num", "key_num", keys, plain},
		{"evict_key_num", "evict_key_num", int64(counts.Movable + hotTables), plain},
		{"key_in_disk_num", "key_in_disk_num", int64(counts.Cold + coldTables), plain},
		{"evict_hash_num", "evict_hash_num", int64(counts.PartedHashes), plain},
		{"evict_field_num", "evict_field_num", int64(hotFields), plain},
		{"field_in_disk_num", "field_in_disk_num", int64(coldFields), plain},
	}, {
		{"hash-max-ziplist-entries", "hash_max_ziplist_entries", int64(e.Config.HashMaxListpackEntries), plain},
		{"hash-max-rock-entries", "hash_max_rock_entries", int64(e.Config.HashMaxRockEntries), plain},
	}, {
		{"stat_key_total", "stat_key_total", stats.KeyVisits, plain},
		{"stat_key_rock", "stat_key_rock", stats.KeyDiskVisits, plain},
		{"key_percent", "key_percent", share(stats.KeyDiskVisits, stats.KeyVisits), percent},
		{"stat_field_total", "stat_field_total", stats.FieldVisits, plain},
		{"stat_field_rock", "stat_field_rock", stats.FieldDisk, plain},
		{"field_percent", "field_percent", share(stats.FieldDisk, stats.FieldVisits), percent},
	}, {
		{"estimate rocksdb disk size", "estimate_rocksdb_disk_size", store.DiskBytes, human},
		{"estimate rocksdb key num", "estimate_rocksdb_key_num", store.Keys, plain},
	}}
}

func rockstat(c *Call) error {
	lines := rockFigures(c.Engine)
	c.Reply.Array(len(lines))
	for _, figures := range lines {
		pairs := make([]string, len(figures))
		for i, f := range figures {
			pairs[i] = f.stat + " = " + f.spell(f.value)
		}
		c.Reply.BulkString(strings.Join(pairs, ", "))
	}
	return nil
}

func rockInfo(e *engine.Engine, info *engine.Info) {
	for _, figures := range rockFigures(e) {
		for _, f := range figures {
			info.Int(f.info, f.value)
		}
	}
	tier, stats := e.Tier, &e.Tier.Stats
	hotNodes, coldNodes := e.Keyspace.Parts.Counts(part.Node)
	hotPages, coldPages := e.Keyspace.Parts.Counts(part.Page)
	live, dead := tier.DiskUse()
	info.Count("evict_node_num", hotNodes)
	info.Count("node_in_disk_num", coldNodes)
	info.Count("evict_page_num", hotPages)
	info.Count("page_in_disk_num", coldPages)
	info.Int("rock_key_memory", e.Keyspace.FixedBytes())
	info.Int("rock_value_memory", e.Keyspace.MovableBytes())
	info.Flag("rock_keys_over_limit", tier.KeysOverLimit())
	info.Int("rock_evicted", stats.Evicted)
	info.Int("rock_written_bytes", stats.WrittenBytes)
	info.Int("rock_cold_reads", stats.ReadLatency.Count)
	info.Int("rock_part_reads", stats.PartReads)
	info.Int("rock_in_place_reads", stats.InPlaceReads)
	info.Int("rock_spilled_reply_bytes", e.Stats.SpilledBytes)
	for _, p := range [...]float64{50, 99, 99.9} {
		name := "rock_cold_read_p" + strings.ReplaceAll(fmt.Sprint(p), ".", "") + "_usec"
		info.Int(name, stats.ReadLatency.Percentile(p).Microseconds())
	}
	info.Count("rock_writers_held", tier.HeldWriters())
	info.Int("rock_writers_held_usec", stats.HeldBack.Microseconds())
	info.Int("rock_disk_live_bytes", live)
	info.Int("rock_disk_dead_bytes", dead)
	info.Int("rock_disk_read_errors", stats.ReadErrors)
	info.Int("rock_disk_write_errors", stats.WriteErrors)
	info.Flag("rock_disk_write_failing", tier.WriteError() != nil)
}
