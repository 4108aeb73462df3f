package conf

import "math"

// trait is a property of a setting.
type trait uint8

const (
	startOnly  trait = 1 << iota // refused by CONFIG SET
	protected                    // CONFIG SET needs enable-protected-configs
	sensitive                    // never shown in logs, errors or crash reports
	hidden                       // CONFIG GET shows it only when asked by its exact name
	notLoading                   // refused by CONFIG SET while data is loading
	reapplied                    // subscribers are told even if the value is the same
	noEffect                     // accepted so that Redis's files and tools work, and unused
	ours                         // unknown to Redis
)

// A setting is one row of the table.
type setting struct {
	names    string // the name, then any alias after a space
	fallback string // the default, as CONFIG SET would take it
	traits   trait
	kind     kind
}

const (
	maxInt  = math.MaxInt32
	maxLong = math.MaxInt64
	maxPort = math.MaxUint16
	kb      = 1 << 10
	mb      = 1 << 20
	gb      = 1 << 30
)

// table lists every setting, bound to its field in s. A setting without effect
// has no field, so that nothing can come to depend on it unnoticed.
func (s *Settings) table() []setting {
	return []setting{
		// Network.
		{"port", "6379", 0, integer(&s.Port, 0, maxPort)},
		{"bind", "* -::*", 0, addresses(&s.Bind)},
		{"bind-source-addr", "", 0, text(&s.BindSourceAddr)},
		{"protected-mode", "yes", 0, yesNo(&s.ProtectedMode)},
		{"unixsocket", "", startOnly, text(&s.UnixSocket)},
		{"unixsocketperm", "0", startOnly, permissions(&s.UnixSocketPerm)},
		{"tcp-backlog", "511", startOnly, integer(&s.TCPBacklog, 0, maxInt)},
		{"tcp-keepalive", "300", 0, integer(&s.TCPKeepAlive, 0, maxInt)},
		{"timeout", "0", 0, integer(&s.Timeout, 0, maxInt)},
		{"io-threads", "1", startOnly, integer(&s.IOThreads, 1, 128)},
		{"io-threads-do-reads", "no", startOnly | noEffect, yesNo(new(bool))},
		{"socket-mark-id", "0", startOnly | noEffect, integer(new(int), 0, math.MaxUint32)},
		{"maxclients", "10000", 0, integer(&s.MaxClients, 1, math.MaxUint32)},
		{"proto-max-bulk-len", "512mb", 0, size(&s.ProtoMaxBulkLen, mb)},
		{"client-query-buffer-limit", "1gb", 0, size(&s.ClientQueryBufferLimit, mb)},
		{"client-output-buffer-limit", "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60", 0, bufferLimits(&s.ClientOutputBufferLimit)},
		{"maxmemory-clients", "0", 0, sizeOrPercent(&s.MaxMemoryClients)},

		// TLS.
		{"tls-port", "0", 0, integer(&s.TLSPort, 0, maxPort)},
		{"tls-cert-file", "", reapplied, text(&s.TLSCertFile)},
		{"tls-key-file", "", reapplied, text(&s.TLSKeyFile)},
		{"tls-key-file-pass", "", sensitive, text(&s.TLSKeyFilePass)},
		{"tls-client-cert-file", "", reapplied, text(&s.TLSClientCertFile)},
		{"tls-client-key-file", "", reapplied, text(&s.TLSClientKeyFile)},
		{"tls-client-key-file-pass", "", sensitive, text(&s.TLSClientKeyFilePass)},
		{"tls-ca-cert-file", "", reapplied, text(&s.TLSCACertFile)},
		{"tls-ca-cert-dir", "", reapplied, text(&s.TLSCACertDir)},
		{"tls-auth-clients", "yes", 0, oneOf(&s.TLSAuthClients, ClientAuthNo, ClientAuthYes, ClientAuthOptional)},
		{"tls-protocols", "", 0, text(&s.TLSProtocols)},
		{"tls-ciphers", "", 0, text(&s.TLSCiphers)},
		{"tls-replication", "no", 0, yesNo(&s.TLSReplication)},
		{"tls-cluster", "no", 0, yesNo(&s.TLSCluster)},
		{"tls-session-caching", "yes", 0, yesNo(&s.TLSSessionCaching)},
		{"tls-session-cache-size", "20480", noEffect, integer(new(int), 0, maxInt)},
		{"tls-session-cache-timeout", "300", noEffect, integer(new(int), 0, maxInt)},
		{"tls-ciphersuites", "", noEffect, text(new(string))},
		{"tls-prefer-server-ciphers", "no", noEffect, yesNo(new(bool))},
		{"tls-dh-params-file", "", noEffect, text(new(string))},

		// Process.
		{"dir", ".", protected | notLoading, folder(&s.Dir)},
		{"databases", "16", startOnly, integer(&s.Databases, 1, maxInt)},
		{"hz", "10", 0, clamped(&s.Hz, integer(&s.Hz, 0, maxInt), 1, 500)},
		{"dynamic-hz", "yes", noEffect, yesNo(new(bool))},
		{"daemonize", "no", startOnly, yesNo(&s.Daemonize)},
		{"supervised", "no", startOnly, oneOf(&s.Supervised, SupervisedUpstart, SupervisedSystemd, SupervisedAuto, SupervisedNo)},
		{"pidfile", "", startOnly, text(&s.PidFile)},
		{"logfile", "", startOnly, text(&s.LogFile)},
		{"loglevel", "notice", 0, oneOf(&s.LogLevel, LogDebug, LogVerbose, LogNotice, LogWarning)},
		{"log-format", "text", ours | startOnly, oneOf(&s.LogFormat, LogText, LogJSON)},
		{"syslog-enabled", "no", startOnly, yesNo(&s.SyslogEnabled)},
		{"syslog-ident", "redis", startOnly, text(&s.SyslogIdent)},
		{"syslog-facility", "local0", startOnly, oneOf(&s.SyslogFacility, "user", "local0", "local1", "local2", "local3", "local4", "local5", "local6", "local7")},
		{"crash-log-enabled", "yes", 0, yesNo(&s.CrashLogEnabled)},
		{"crash-memcheck-enabled", "yes", noEffect, yesNo(new(bool))},
		{"use-exit-on-panic", "no", hidden | noEffect, yesNo(new(bool))},
		{"watchdog-period", "0", hidden | noEffect, integer(new(int), 0, maxInt)},
		{"oom-score-adj", "no", 0, oomScoreMode(&s.OOMScoreAdj)},
		{"oom-score-adj-values", "0 200 800", 0, oomScores(&s.OOMScoreAdjValues)},
		{"shutdown-timeout", "10", 0, integer(&s.ShutdownTimeout, 0, maxInt)},
		{"shutdown-on-sigint", "default", 0, shutdownFlags(&s.ShutdownOnSigint)},
		{"shutdown-on-sigterm", "default", 0, shutdownFlags(&s.ShutdownOnSigterm)},
		{"always-show-logo", "no", startOnly | noEffect, yesNo(new(bool))},
		{"set-proc-title", "yes", startOnly | noEffect, yesNo(new(bool))},
		{"proc-title-template", "{title} {listen-addr} {server-mode}", noEffect, checkedText(new(string), checkTitleTemplate)},
		{"ignore-warnings", "", noEffect, text(new(string))},
		{"disable-thp", "yes", startOnly, yesNo(&s.DisableTHP)},
		{"server_cpulist", "", startOnly | noEffect, text(new(string))},
		{"bio_cpulist", "", startOnly | noEffect, text(new(string))},
		{"aof_rewrite_cpulist", "", startOnly | noEffect, text(new(string))},
		{"bgsave_cpulist", "", startOnly | noEffect, text(new(string))},

		// Access control.
		{"requirepass", "", sensitive, text(&s.RequirePass)},
		{"aclfile", "", startOnly, text(&s.ACLFile)},
		{"acllog-max-len", "128", 0, integer(&s.ACLLogMaxLen, 0, maxLong)},
		{"acl-pubsub-default", "resetchannels", 0, oneOf(&s.ACLPubSubDefault, AllChannels, ResetChannels)},
		{"enable-protected-configs", "no", startOnly, access(&s.EnableProtectedConfigs)},
		{"enable-debug-command", "no", startOnly, access(&s.EnableDebugCommand)},
		{"enable-module-command", "no", startOnly | noEffect, access(new(Access))},

		// Memory and tiering.
		{"maxrockmem", "0", ours, size(&s.MaxRockMem, 0)},
		{"maxrockpsmem maxpsmem", "-1", ours, sizeOrOff(&s.MaxRockPsMem)},
		{"maxrockdisk", "0", ours, size(&s.MaxRockDisk, 0)},
		{"hash-max-rock-entries", "0", ours, integer(&s.HashMaxRockEntries, 0, maxLong)},
		{"rocksdb_folder", "", ours | startOnly, text(&s.RocksDBFolder)},
		{"rock-page-size", "4096", ours, integer(&s.RockPageSize, 32, 16384)},
		{"rock-memory", "32mb", ours | startOnly, size(&s.RockMemory, 4*mb)},
		{"rock-direct-reads", "no", ours | startOnly, yesNo(&s.RockDirectReads)},
		{"rock-evict-always", "no", ours, yesNo(&s.RockEvictAlways)},
		{"maxmemory", "0", 0, unsignedSize(&s.MaxMemory)},
		{"maxmemory-policy", "noeviction", 0, oneOf(&s.MaxMemoryPolicy, VolatileLRU, VolatileLFU, VolatileRandom, VolatileTTL, AllKeysLRU, AllKeysLFU, AllKeysRandom, NoEviction)},
		{"maxmemory-samples", "5", 0, integer(&s.MaxMemorySamples, 1, maxInt)},
		{"maxmemory-eviction-tenacity", "10", noEffect, integer(new(int), 0, 100)},
		{"lfu-log-factor", "10", 0, integer(&s.LFULogFactor, 0, maxInt)},
		{"lfu-decay-time", "1", 0, integer(&s.LFUDecayTime, 0, maxInt)},
		{"active-expire-effort", "1", 0, integer(&s.ActiveExpireEffort, 1, 10)},
		{"lazyfree-lazy-eviction", "no", 0, yesNo(&s.LazyfreeLazyEviction)},
		{"lazyfree-lazy-expire", "no", 0, yesNo(&s.LazyfreeLazyExpire)},
		{"lazyfree-lazy-server-del", "no", 0, yesNo(&s.LazyfreeLazyServerDel)},
		{"lazyfree-lazy-user-del", "no", noEffect, yesNo(new(bool))},
		{"lazyfree-lazy-user-flush", "no", 0, yesNo(&s.LazyfreeLazyUserFlush)},
		{"activerehashing", "yes", noEffect, yesNo(new(bool))},
		{"jemalloc-bg-thread", "yes", noEffect, yesNo(new(bool))},
		{"activedefrag", "no", noEffect, yesNo(new(bool))},
		{"active-defrag-ignore-bytes", "100mb", noEffect, size(new(int64), 1)},
		{"active-defrag-threshold-lower", "10", noEffect, integer(new(int), 0, 1000)},
		{"active-defrag-threshold-upper", "100", noEffect, integer(new(int), 0, 1000)},
		{"active-defrag-cycle-min", "1", noEffect, integer(new(int), 1, 99)},
		{"active-defrag-cycle-max", "25", noEffect, integer(new(int), 1, 99)},
		{"active-defrag-max-scan-fields", "1000", noEffect, integer(new(int), 1, maxLong)},

		// Encodings.
		{"hash-max-listpack-entries hash-max-ziplist-entries", "512", 0, integer(&s.HashMaxListpackEntries, 0, maxLong)},
		{"hash-max-listpack-value hash-max-ziplist-value", "64", 0, size(&s.HashMaxListpackValue, 0)},
		{"set-max-intset-entries", "512", 0, integer(&s.SetMaxIntsetEntries, 0, maxLong)},
		{"zset-max-listpack-entries zset-max-ziplist-entries", "128", 0, integer(&s.ZSetMaxListpackEntries, 0, maxLong)},
		{"zset-max-listpack-value zset-max-ziplist-value", "64", 0, size(&s.ZSetMaxListpackValue, 0)},
		{"list-max-listpack-size list-max-ziplist-size", "-2", 0, integer(&s.ListMaxListpackSize, math.MinInt32, maxInt)},
		{"list-compress-depth", "0", noEffect, integer(new(int), 0, maxInt)},
		{"stream-node-max-bytes", "4096", 0, size(&s.StreamNodeMaxBytes, 0)},
		{"stream-node-max-entries", "100", 0, integer(&s.StreamNodeMaxEntries, 0, maxLong)},
		{"hll-sparse-max-bytes", "3000", 0, size(&s.HLLSparseMaxBytes, 0)},

		// RDB files.
		{"save", "3600 1 300 100 60 10000", 0, saveRules(&s.Save)},
		{"dbfilename", "dump.rdb", protected, checkedText(&s.DBFilename, checkDBFilename)},
		{"stop-writes-on-bgsave-error", "yes", 0, yesNo(&s.StopWritesOnBgsaveError)},
		{"rdbcompression", "yes", 0, yesNo(&s.RDBCompression)},
		{"rdbchecksum", "yes", startOnly, yesNo(&s.RDBChecksum)},
		{"rdb-del-sync-files", "no", 0, yesNo(&s.RDBDelSyncFiles)},
		{"rdb-save-incremental-fsync", "yes", 0, yesNo(&s.RDBSaveIncrementalFsync)},
		{"rdb-key-save-delay", "0", hidden, integer(&s.RDBKeySaveDelay, math.MinInt32, maxInt)},
		{"key-load-delay", "0", hidden, integer(&s.KeyLoadDelay, math.MinInt32, maxInt)},
		{"loading-process-events-interval-bytes", "2097152", hidden, integer(&s.LoadingProcessEventsIntervalBytes, 1024, maxInt)},
		{"sanitize-dump-payload", "no", noEffect, oneOf(new(string), "no", "yes", "clients")},

		// The append-only file.
		{"appendonly", "no", notLoading, yesNo(&s.AppendOnly)},
		{"appendfilename", "appendonly.aof", startOnly, checkedText(&s.AppendFilename, baseName("appendfilename", "filename"))},
		{"appenddirname", "appendonlydir", startOnly, checkedText(&s.AppendDirname, baseName("appenddirname", "dirname"))},
		{"appendfsync", "everysec", 0, oneOf(&s.AppendFsync, FsyncEverySec, FsyncAlways, FsyncNo)},
		{"no-appendfsync-on-rewrite", "no", 0, yesNo(&s.NoAppendFsyncOnRewrite)},
		{"auto-aof-rewrite-percentage", "100", 0, integer(&s.AutoAOFRewritePercentage, 0, maxInt)},
		{"auto-aof-rewrite-min-size", "64mb", 0, size(&s.AutoAOFRewriteMinSize, 0)},
		{"auto-aof-rotate-max-size", "0", ours, size(&s.AutoAOFRotateMaxSize, 0)},
		{"auto-aof-rotate-max-total", "0", ours, integer(&s.AutoAOFRotateMaxTotal, 0, maxInt)},
		{"aof-load-truncated", "yes", 0, yesNo(&s.AOFLoadTruncated)},
		{"aof-use-rdb-preamble", "yes", 0, yesNo(&s.AOFUseRDBPreamble)},
		{"aof-timestamp-enabled", "no", 0, yesNo(&s.AOFTimestampEnabled)},
		{"aof-rewrite-incremental-fsync", "yes", 0, yesNo(&s.AOFRewriteIncrementalFsync)},
		{"aof-disable-auto-gc", "no", 0, yesNo(&s.AOFDisableAutoGC)},

		// The disk store as the database.
		{"nds", "no", ours | startOnly, yesNo(&s.NDS)},
		{"nds-sync", "no", ours, yesNo(&s.NDSSync)},
		{"nds-preload", "no", ours, yesNo(&s.NDSPreload)},
		{"nds-watermark", "0", ours, size(&s.NDSWatermark, 0)},
		{"nds-keycache", "no", ours | noEffect, yesNo(new(bool))},

		// Replication.
		{"replicaof slaveof", "", startOnly, master(&s.ReplicaOf)},
		{"masteruser", "", sensitive, text(&s.MasterUser)},
		{"masterauth", "", sensitive, text(&s.MasterAuth)},
		{"replica-serve-stale-data slave-serve-stale-data", "yes", 0, yesNo(&s.ReplicaServeStaleData)},
		{"replica-read-only slave-read-only", "yes", 0, yesNo(&s.ReplicaReadOnly)},
		{"replica-ignore-maxmemory slave-ignore-maxmemory", "yes", 0, yesNo(&s.ReplicaIgnoreMaxMemory)},
		{"replica-ignore-disk-write-errors", "no", 0, yesNo(&s.ReplicaIgnoreDiskWriteErrors)},
		{"replica-lazy-flush slave-lazy-flush", "no", noEffect, yesNo(new(bool))},
		{"replica-priority slave-priority", "100", 0, integer(&s.ReplicaPriority, 0, maxInt)},
		{"replica-announced", "yes", 0, yesNo(&s.ReplicaAnnounced)},
		{"replica-announce-ip slave-announce-ip", "", 0, text(&s.ReplicaAnnounceIP)},
		{"replica-announce-port slave-announce-port", "0", 0, integer(&s.ReplicaAnnouncePort, 0, maxPort)},
		{"repl-diskless-sync", "yes", 0, yesNo(&s.ReplDisklessSync)},
		{"repl-diskless-sync-delay", "5", 0, integer(&s.ReplDisklessSyncDelay, 0, maxInt)},
		{"repl-diskless-sync-max-replicas", "0", 0, integer(&s.ReplDisklessSyncMaxReplicas, 0, maxInt)},
		{"repl-diskless-load", "disabled", notLoading, oneOf(&s.ReplDisklessLoad, DisklessDisabled, DisklessOnEmptyDB, DisklessSwapDB)},
		{"repl-ping-replica-period repl-ping-slave-period", "10", 0, integer(&s.ReplPingReplicaPeriod, 1, maxInt)},
		{"repl-timeout", "60", 0, integer(&s.ReplTimeout, 1, maxInt)},
		{"repl-disable-tcp-nodelay", "no", 0, yesNo(&s.ReplDisableTCPNoDelay)},
		{"repl-backlog-size", "1mb", 0, clamped(&s.ReplBacklogSize, size(&s.ReplBacklogSize, 1), 16*kb, maxLong)},
		{"repl-spill-limit", "16gb", ours, size(&s.ReplSpillLimit, 0)},
		{"repl-backlog-ttl", "3600", 0, integer(&s.ReplBacklogTTL, 0, maxLong)},
		{"min-replicas-to-write min-slaves-to-write", "0", 0, integer(&s.MinReplicasToWrite, 0, maxInt)},
		{"min-replicas-max-lag min-slaves-max-lag", "10", 0, integer(&s.MinReplicasMaxLag, 0, maxInt)},
		{"propagation-error-behavior", "ignore", 0, oneOf(&s.PropagationErrorBehavior, ErrorsIgnore, ErrorsPanic, ErrorsPanicOnReplicas)},

		// Cluster.
		{"cluster-enabled", "no", startOnly, yesNo(&s.ClusterEnabled)},
		{"cluster-config-file", "nodes.conf", startOnly, text(&s.ClusterConfigFile)},
		{"cluster-port", "0", startOnly, integer(&s.ClusterPort, 0, maxPort)},
		{"cluster-node-timeout", "15000", 0, integer(&s.ClusterNodeTimeout, 0, maxLong)},
		{"cluster-replica-validity-factor cluster-slave-validity-factor", "10", 0, integer(&s.ClusterReplicaValidityFactor, 0, maxInt)},
		{"cluster-migration-barrier", "1", 0, integer(&s.ClusterMigrationBarrier, 0, maxInt)},
		{"cluster-allow-replica-migration", "yes", 0, yesNo(&s.ClusterAllowReplicaMigration)},
		{"cluster-require-full-coverage", "yes", 0, yesNo(&s.ClusterRequireFullCoverage)},
		{"cluster-replica-no-failover cluster-slave-no-failover", "no", 0, yesNo(&s.ClusterReplicaNoFailover)},
		{"cluster-allow-reads-when-down", "no", 0, yesNo(&s.ClusterAllowReadsWhenDown)},
		{"cluster-allow-pubsubshard-when-down", "yes", 0, yesNo(&s.ClusterAllowPubSubShardWhenDown)},
		{"cluster-link-sendbuf-limit", "0", 0, unsignedSize(&s.ClusterLinkSendbufLimit)},
		{"cluster-announce-ip", "", 0, text(&s.ClusterAnnounceIP)},
		{"cluster-announce-hostname", "", 0, checkedText(&s.ClusterAnnounceHostname, checkHostname)},
		{"cluster-announce-port", "0", 0, integer(&s.ClusterAnnouncePort, 0, maxPort)},
		{"cluster-announce-tls-port", "0", 0, integer(&s.ClusterAnnounceTLSPort, 0, maxPort)},
		{"cluster-announce-bus-port", "0", 0, integer(&s.ClusterAnnounceBusPort, 0, maxPort)},
		{"cluster-preferred-endpoint-type", "ip", 0, oneOf(&s.ClusterPreferredEndpointType, EndpointIP, EndpointHostname, EndpointUnknown)},

		// Scripts, events and monitoring.
		{"busy-reply-threshold lua-time-limit", "5000", 0, integer(&s.BusyReplyThreshold, 0, maxLong)},
		{"notify-keyspace-events", "", 0, events(&s.NotifyKeyspaceEvents)},
		{"tracking-table-max-keys", "1000000", 0, integer(&s.TrackingTableMaxKeys, 0, maxLong)},
		{"slowlog-log-slower-than", "10000", 0, integer(&s.SlowlogLogSlowerThan, -1, maxLong)},
		{"slowlog-max-len", "128", 0, integer(&s.SlowlogMaxLen, 0, maxLong)},
		{"latency-monitor-threshold", "0", 0, integer(&s.LatencyMonitorThreshold, 0, maxLong)},
		{"latency-tracking", "yes", 0, yesNo(&s.LatencyTracking)},
		{"latency-tracking-info-percentiles", "50 99 99.9", 0, percentiles(&s.LatencyTrackingInfoPercentiles)},
		{"statsd", "", ours, statsdTarget(&s.StatsD)},
		{"metrics-port", "0", ours, integer(&s.MetricsPort, 0, maxPort)},
	}
}

// foreignDirectives are found in the files of Redis releases before and after
// 7.0. A file may hold them; they are skipped, and CONFIG does not know them.
var foreignDirectives = []string{
	"gopher-enabled", "list-max-ziplist-entries", "list-max-ziplist-value", "lua-replicate-commands",
	"aof-rewrite-cpulist", "bgsave-cpulist", "bio-cpulist", "server-cpulist",
	"cluster-announce-human-nodename", "hide-user-data-from-log", "locale-collate",
	"max-new-connections-per-cycle", "max-new-tls-connections-per-cycle",
	"set-max-listpack-entries", "set-max-listpack-value",
}
