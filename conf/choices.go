package conf

// Policy is the value of maxmemory-policy.
type Policy string

// The eviction policies.
const (
	VolatileLRU    Policy = "volatile-lru"
	VolatileLFU    Policy = "volatile-lfu"
	VolatileRandom Policy = "volatile-random"
	VolatileTTL    Policy = "volatile-ttl"
	AllKeysLRU     Policy = "allkeys-lru"
	AllKeysLFU     Policy = "allkeys-lfu"
	AllKeysRandom  Policy = "allkeys-random"
	NoEviction     Policy = "noeviction"
)

// LFU reports whether keys are ranked by how often, not how lately, they were used.
func (p Policy) LFU() bool { return p == VolatileLFU || p == AllKeysLFU }

// LRU reports whether keys are deleted by how lately they were used.
func (p Policy) LRU() bool { return p == VolatileLRU || p == AllKeysLRU }

// AllKeys reports whether keys without an expiry may be deleted.
func (p Policy) AllKeys() bool { return p == AllKeysLRU || p == AllKeysLFU || p == AllKeysRandom }

// Access says which clients may use a dangerous feature.
type Access string

// The values of the enable-* settings.
const (
	AccessNo    Access = "no"
	AccessYes   Access = "yes"
	AccessLocal Access = "local"
)

// Allows reports whether a client may go ahead. A local client is one on the
// loopback interface or the unix socket.
func (a Access) Allows(local bool) bool { return a == AccessYes || a == AccessLocal && local }

// LogLevel is the value of loglevel.
type LogLevel string

// The log levels, from the most talkative.
const (
	LogDebug   LogLevel = "debug"
	LogVerbose LogLevel = "verbose"
	LogNotice  LogLevel = "notice"
	LogWarning LogLevel = "warning"
)

// LogFormat is the value of log-format.
type LogFormat string

// The log formats.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// Supervisor is the value of supervised.
type Supervisor string

// The init systems that can be told when the server is ready.
const (
	SupervisedUpstart Supervisor = "upstart"
	SupervisedSystemd Supervisor = "systemd"
	SupervisedAuto    Supervisor = "auto"
	SupervisedNo      Supervisor = "no"
)

// Fsync is the value of appendfsync.
type Fsync string

// When the append-only file is synced.
const (
	FsyncEverySec Fsync = "everysec"
	FsyncAlways   Fsync = "always"
	FsyncNo       Fsync = "no"
)

// DisklessLoad is the value of repl-diskless-load.
type DisklessLoad string

// When a replica loads straight from the socket.
const (
	DisklessDisabled  DisklessLoad = "disabled"
	DisklessOnEmptyDB DisklessLoad = "on-empty-db"
	DisklessSwapDB    DisklessLoad = "swapdb"
)

// ErrorBehavior is the value of propagation-error-behavior.
type ErrorBehavior string

// What happens when a command from the master or the append-only file fails.
const (
	ErrorsIgnore          ErrorBehavior = "ignore"
	ErrorsPanic           ErrorBehavior = "panic"
	ErrorsPanicOnReplicas ErrorBehavior = "panic-on-replicas"
)

// ClientAuth is the value of tls-auth-clients.
type ClientAuth string

// Whether a TLS client must show a certificate.
const (
	ClientAuthNo       ClientAuth = "no"
	ClientAuthYes      ClientAuth = "yes"
	ClientAuthOptional ClientAuth = "optional"
)

// ChannelDefault is the value of acl-pubsub-default.
type ChannelDefault string

// The channels that a new user starts with.
const (
	AllChannels   ChannelDefault = "allchannels"
	ResetChannels ChannelDefault = "resetchannels"
)

// EndpointType is the value of cluster-preferred-endpoint-type.
type EndpointType string

// How a redirection names a node.
const (
	EndpointIP       EndpointType = "ip"
	EndpointHostname EndpointType = "hostname"
	EndpointUnknown  EndpointType = "unknown-endpoint"
)

// OOMScoreMode is the value of oom-score-adj.
type OOMScoreMode string

// How oom-score-adj-values are applied. "relative" is read as OOMScoreRelative.
const (
	OOMScoreOff      OOMScoreMode = "no"
	OOMScoreRelative OOMScoreMode = "yes"
	OOMScoreAbsolute OOMScoreMode = "absolute"
)
