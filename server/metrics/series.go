package metrics

import "github.com/prometheus/client_golang/prometheus"

// A series is a field of INFO as Prometheus sees it.
type series struct {
	desc  *prometheus.Desc
	kind  prometheus.ValueType
	field string
}

func describe(name, help string, labels ...string) *prometheus.Desc {
	return prometheus.NewDesc("redrock_"+name, help, labels, nil)
}

func gauge(name, field, help string) series {
	return series{describe(name, help), prometheus.GaugeValue, field}
}

func counter(name, field, help string) series {
	return series{describe(name+"_total", help), prometheus.CounterValue, field}
}

func plainSeries() []series {
	return []series{
		gauge("uptime_seconds", "uptime_in_seconds", "Time since the start."),
		gauge("loading", "loading", "1 while data is being loaded."),

		gauge("memory_used_bytes", "rock_used_memory", "used_memory, which maxrockmem limits."),
		gauge("memory_limit_bytes", "rock_maxrockmem", "The maxrockmem in force."),
		gauge("memory_rss_bytes", "rock_rss", "Resident size of the process."),
		gauge("memory_rss_limit_bytes", "rock_maxrockpsmem", "The maxrockpsmem in force, or 0."),
		gauge("memory_keys_bytes", "rock_key_memory", "Memory that cannot move to disk."),
		gauge("memory_values_bytes", "rock_value_memory", "Memory that can move to disk."),
		gauge("system_memory_available_bytes", "rock_free_memory", "Memory left in the machine or container."),

		gauge("values_in_memory", "evict_key_num", "Whole values in memory that could move."),
		gauge("values_on_disk", "key_in_disk_num", "Whole values on disk."),
		gauge("fields_in_memory", "evict_field_num", "Fields of big hashes in memory."),
		gauge("fields_on_disk", "field_in_disk_num", "Fields of big hashes on disk."),
		gauge("nodes_in_memory", "evict_node_num", "Nodes of lists and streams in memory."),
		gauge("nodes_on_disk", "node_in_disk_num", "Nodes of lists and streams on disk."),
		counter("key_visits", "stat_key_total", "Uses of keys by commands."),
		counter("key_disk_visits", "stat_key_rock", "Uses of keys that read the disk."),
		counter("field_visits", "stat_field_total", "Uses of fields of big hashes."),
		counter("field_disk_visits", "stat_field_rock", "Uses of fields that read the disk."),
		counter("in_place_reads", "rock_in_place_reads", "Disk reads that held up every client."),
		counter("spilled_reply_bytes", "rock_spilled_reply_bytes", "Replies that waited on disk for their clients."),
		counter("values_moved", "rock_evicted", "Values and parts that left memory for the disk."),
		gauge("writers_held", "rock_writers_held", "Clients that wait for room in memory."),
		counter("writers_held_seconds", "rock_writers_held_usec", "Time during which some client waited for room."),

		gauge("disk_size_bytes", "estimate_rocksdb_disk_size", "Size of the RocksDB folder."),
		gauge("disk_live_bytes", "rock_disk_live_bytes", "Records in use."),
		gauge("disk_dead_bytes", "rock_disk_dead_bytes", "Records not yet reclaimed."),
		counter("disk_written_bytes", "rock_written_bytes", "Records written."),
		counter("disk_read_errors", "rock_disk_read_errors", "Failed reads of records."),
		counter("disk_write_errors", "rock_disk_write_errors", "Failed writes of records."),
		gauge("disk_write_failing", "rock_disk_write_failing", "1 while values cannot go to disk."),

		gauge("connected_clients", "connected_clients", "Open connections, without replicas."),
		gauge("max_clients", "maxclients", "The maxclients in force."),
		gauge("blocked_clients", "blocked_clients", "Clients in a blocking command."),
		counter("connections", "total_connections_received", "Connections accepted."),
		counter("rejected_connections", "rejected_connections", "Connections refused at maxclients."),
		counter("network_received_bytes", "total_net_input_bytes", "Input from clients."),
		counter("network_sent_bytes", "total_net_output_bytes", "Output to clients."),
		counter("error_replies", "total_error_replies", "Errors sent to clients."),
		counter("keyspace_hits", "keyspace_hits", "Reads of keys that exist."),
		counter("keyspace_misses", "keyspace_misses", "Reads of keys that do not."),
		counter("expired_keys", "expired_keys", "Keys deleted at their expiry."),
		counter("evicted_keys", "evicted_keys", "Keys deleted by maxmemory-policy."),

		gauge("unsaved_changes", "rdb_changes_since_last_save", "Changes since the last RDB save."),
		gauge("rdb_last_save_timestamp_seconds", "rdb_last_save_time", "When the RDB file was last saved."),
		gauge("rdb_last_save_ok", "rdb_last_bgsave_status", "0 if the last RDB save failed."),
		gauge("aof_last_write_ok", "aof_last_write_status", "0 if the last write to the append-only log failed."),
		gauge("aof_last_rewrite_ok", "aof_last_bgrewrite_status", "0 if the last rewrite of that log failed."),
		counter("nds_flush_failures", "nds_flush_failure", "Failed flushes to the NDS store."),

		gauge("master", "role", "1 on a master, 0 on a replica."),
		gauge("connected_replicas", "connected_slaves", "Replicas of this server."),
		gauge("master_link_up", "master_link_status", "On a replica, 1 while it follows its master."),
		gauge("replica_diverged", "replica_diverged", "On a replica, 1 from a command that it could not apply until its next full sync."),
		gauge("master_sync_failures", "master_sync_failures", "On a replica, the full syncs that have failed since its link was last up."),
		gauge("replication_offset_bytes", "master_repl_offset", "Length of the replication stream."),
	}
}
