package conf

import "io/fs"

// Settings holds the current value of each setting that has an effect. Read
// the fields freely, but change them through Config, which validates and tells
// the subscribers. A slice is replaced whole and never edited, so a copy of
// Settings stays valid after the lock is released.
type Settings struct {
	// Network.
	Port                    int
	Bind                    []string // a leading '-' marks an address that may be missing
	BindSourceAddr          string
	ProtectedMode           bool
	UnixSocket              string
	UnixSocketPerm          fs.FileMode
	TCPBacklog              int
	TCPKeepAlive            int // seconds
	Timeout                 int // seconds
	IOThreads               int
	MaxClients              int
	ProtoMaxBulkLen         int64
	ClientQueryBufferLimit  int64
	ClientOutputBufferLimit BufferLimits
	MaxMemoryClients        int64 // bytes, or if negative a percentage: see ClientMemoryLimit

	// TLS.
	TLSPort              int
	TLSCertFile          string
	TLSKeyFile           string
	TLSKeyFilePass       string
	TLSClientCertFile    string
	TLSClientKeyFile     string
	TLSClientKeyFilePass string
	TLSCACertFile        string
	TLSCACertDir         string
	TLSAuthClients       ClientAuth
	TLSProtocols         string
	TLSCiphers           string
	TLSReplication       bool
	TLSCluster           bool
	TLSSessionCaching    bool

	// Process.
	Dir               string // absolute
	Databases         int
	Hz                int
	Daemonize         bool
	Supervised        Supervisor
	PidFile           string
	LogFile           string
	LogLevel          LogLevel
	LogFormat         LogFormat
	SyslogEnabled     bool
	SyslogIdent       string
	SyslogFacility    string
	CrashLogEnabled   bool
	DisableTHP        bool
	OOMScoreAdj       OOMScoreMode
	OOMScoreAdjValues [3]int // master, replica, background child
	ShutdownTimeout   int    // seconds
	ShutdownOnSigint  ShutdownFlags
	ShutdownOnSigterm ShutdownFlags

	// Access control.
	RequirePass            string
	ACLFile                string
	ACLLogMaxLen           int
	ACLPubSubDefault       ChannelDefault
	EnableProtectedConfigs Access
	EnableDebugCommand     Access

	// Memory and tiering.
	MaxMemory          int64
	MaxMemoryPolicy    Policy
	MaxMemorySamples   int
	LFULogFactor       int
	LFUDecayTime       int // minutes
	ActiveExpireEffort int
	MaxRockMem         int64
	MaxRockPsMem       int64 // negative: off
	MaxRockDisk        int64
	RocksDBFolder      string // empty: Dir
	RockMemory         int64
	RockPageSize       int
	RockDirectReads    bool
	RockEvictAlways    bool
	HashMaxRockEntries int

	LazyfreeLazyEviction  bool
	LazyfreeLazyExpire    bool
	LazyfreeLazyServerDel bool
	LazyfreeLazyUserFlush bool

	// Encodings.
	HashMaxListpackEntries int
	HashMaxListpackValue   int64
	SetMaxIntsetEntries    int
	ZSetMaxListpackEntries int
	ZSetMaxListpackValue   int64
	ListMaxListpackSize    int
	StreamNodeMaxBytes     int64
	StreamNodeMaxEntries   int
	HLLSparseMaxBytes      int64

	// RDB files.
	Save                              []SaveRule
	DBFilename                        string
	StopWritesOnBgsaveError           bool
	RDBCompression                    bool
	RDBChecksum                       bool
	RDBDelSyncFiles                   bool
	RDBSaveIncrementalFsync           bool
	RDBKeySaveDelay                   int // microseconds; -N: one for every N keys
	KeyLoadDelay                      int // the same
	LoadingProcessEventsIntervalBytes int

	// The append-only file.
	AppendOnly                 bool
	AppendFilename             string
	AppendDirname              string
	AppendFsync                Fsync
	NoAppendFsyncOnRewrite     bool
	AutoAOFRewritePercentage   int
	AutoAOFRewriteMinSize      int64
	AutoAOFRotateMaxSize       int64
	AutoAOFRotateMaxTotal      int
	AOFLoadTruncated           bool
	AOFUseRDBPreamble          bool
	AOFTimestampEnabled        bool
	AOFRewriteIncrementalFsync bool
	AOFDisableAutoGC           bool
	Offline                    bool

	// The disk store as the database.
	NDS          bool
	NDSSync      bool
	NDSPreload   bool
	NDSWatermark int64

	// Replication.
	ReplicaOf                    Master
	MasterUser                   string
	MasterAuth                   string
	ReplicaServeStaleData        bool
	ReplicaReadOnly              bool
	ReplicaIgnoreMaxMemory       bool
	ReplicaIgnoreDiskWriteErrors bool
	ReplicaPriority              int
	ReplicaAnnounced             bool
	ReplicaAnnounceIP            string
	ReplicaAnnouncePort          int
	ReplDisklessSync             bool
	ReplDisklessSyncDelay        int // seconds
	ReplDisklessSyncMaxReplicas  int
	ReplDisklessLoad             DisklessLoad
	ReplPingReplicaPeriod        int // seconds
	ReplTimeout                  int // seconds
	ReplDisableTCPNoDelay        bool
	ReplBacklogSize              int64
	ReplSpillLimit               int64
	ReplBacklogTTL               int // seconds
	MinReplicasToWrite           int
	MinReplicasMaxLag            int // seconds
	PropagationErrorBehavior     ErrorBehavior

	// Cluster.
	ClusterEnabled                  bool
	ClusterConfigFile               string
	ClusterPort                     int
	ClusterNodeTimeout              int // milliseconds
	ClusterReplicaValidityFactor    int
	ClusterMigrationBarrier         int
	ClusterAllowReplicaMigration    bool
	ClusterRequireFullCoverage      bool
	ClusterReplicaNoFailover        bool
	ClusterAllowReadsWhenDown       bool
	ClusterAllowPubSubShardWhenDown bool
	ClusterLinkSendbufLimit         int64
	ClusterAnnounceIP               string
	ClusterAnnounceHostname         string
	ClusterAnnouncePort             int
	ClusterAnnounceTLSPort          int
	ClusterAnnounceBusPort          int
	ClusterPreferredEndpointType    EndpointType

	// Scripts, events and monitoring.
	BusyReplyThreshold             int // milliseconds
	NotifyKeyspaceEvents           Events
	TrackingTableMaxKeys           int
	SlowlogLogSlowerThan           int // microseconds; negative: off
	SlowlogMaxLen                  int
	LatencyMonitorThreshold        int // milliseconds
	LatencyTracking                bool
	LatencyTrackingInfoPercentiles []float64
	StatsD                         StatsD
	MetricsPort                    int
}

// ClientMemoryLimit returns maxmemory-clients in bytes, or 0 for no limit.
func (s *Settings) ClientMemoryLimit() int64 {
	if s.MaxMemoryClients < 0 {
		return int64(float64(s.MaxMemory) * float64(-s.MaxMemoryClients) / 100)
	}
	return s.MaxMemoryClients
}
