package rdb

// Version is the RDB version that is written.
const Version = 10

const (
	newestVersion   = 12
	checksumVersion = 5 // the first that ends with a checksum
	checksumSize    = 8

	magic      = "REDIS"
	headerSize = len(magic) + 4
	// valkeyHeader starts a file that is version 11 plus expiring hash fields.
	valkeyHeader  = "VALKEY080"
	valkeyVersion = 11
)

// After its header a file is a run of items. Each starts with the Kind of a
// key's value, or with one of these.
const (
	opSlotInfo      = 0xf4
	opFunction      = 0xf5
	opEarlyFunction = 0xf6 // from the release candidates of Redis 7.0
	opModuleAux     = 0xf7
	opIdle          = 0xf8
	opFrequency     = 0xf9
	opAux           = 0xfa
	opResize        = 0xfb
	opExpireMillis  = 0xfc
	opExpireSeconds = 0xfd
	opSelect        = 0xfe
	opEnd           = 0xff
)

// Absent stands for a figure of a Key that the file does not give.
const Absent = -1

// Key is what a file says about a key, besides its value.
type Key struct {
	DB        int
	Name      []byte
	ExpireAt  int64 // Unix milliseconds
	Idle      int64 // seconds since the last use
	Frequency int   // the LFU counter
}

// NewKey returns a Key with every figure Absent.
func NewKey(db int, name []byte) Key {
	return Key{DB: db, Name: name, ExpireAt: Absent, Idle: Absent, Frequency: Absent}
}
