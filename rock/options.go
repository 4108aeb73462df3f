package rock

import (
	"fmt"
	"slices"
	"strings"
)

// Limits of Options.Budget.
const (
	DefaultBudget = 32 << 20
	MinBudget     = 4 << 20
)

// Options configure a Store.
type Options struct {
	Dir string // created if missing
	// Budget is the store's memory in bytes; 0 means DefaultBudget. Half of it
	// is for two memtables, and the rest for the indexes of table files, about
	// 1.3 MB for each GB on disk. Indexes that do not fit are read on demand,
	// unless there is a loan: see Lend.
	Budget      int64
	DirectReads bool // bypass the page cache
}

// settle fills in the default budget and checks it.
func (o *Options) settle() error {
	if o.Budget == 0 {
		o.Budget = DefaultBudget
	}
	if o.Budget < MinBudget {
		return fmt.Errorf("RocksDB memory budget of %d bytes: give it at least %d", o.Budget, MinBudget)
	}
	return nil
}

// fileSize is the size of a memtable, and so of a table file.
func (o Options) fileSize() int64 { return min(o.Budget/4, 64<<20) }

// indexBudget leaves a little for the files that RocksDB itself holds open.
func (o Options) indexBudget() int64 { return o.Budget - 2*o.fileSize() - o.Budget/32 }

// reserve is the free space that writes leave alone: room to flush both
// memtables, and for a reclaim to write a file before it deletes any.
func (o Options) reserve() int64 { return 4 * o.fileSize() }

// levelSettings make RocksDB write each record once. Ids only increase, so a
// flushed file overlaps no other and moves to the last level without a copy.
var levelSettings = []string{
	"num_levels=2",
	"level0_file_num_compaction_trigger=1",
	// Files waiting for that move cost nothing, so they are no reason to stall.
	"level0_slowdown_writes_trigger=10000",
	"level0_stop_writes_trigger=10000",
	"soft_pending_compaction_bytes_limit=0",
	"hard_pending_compaction_bytes_limit=0",
	// One thread for the moves, while another rewrites files for Reclaim.
	"max_background_compactions=2",
	"max_background_flushes=1",
	// A compaction filter would otherwise have every file rewritten monthly.
	"periodic_compaction_seconds=0",
	"ttl=0",
	"compaction_readahead_size=262144",
}

// pinnedFormat is for every column family. Left to itself, a newer RocksDB writes
// table files that an older one cannot open.
const pinnedFormat = "format_version=5;checksum=kxxHash64"

// tableSettings fix the file format that table.go and block.go read.
var tableSettings = []string{
	"compression=kLZ4Compression", // see compression.go
	"block_based_table_factory={" + strings.Join([]string{
		pinnedFormat,
		// A read fetches and checksums a whole block. Smaller ones save little
		// of that, and the index grows in proportion.
		fmt.Sprint("block_size=", blockSize),
		"index_type=kBinarySearch",
		"index_shortening=kNoShortening",
		"index_block_restart_interval=16",
		"enable_index_compression=false",
		// The caller caches what is popular, and the system the rest.
		"no_block_cache=true",
	}, ";") + "}",
	// Nearly all reads bypass RocksDB's open files, each of which holds an index.
	"max_open_files=26",
	"table_cache_numshardbits=0",
}

var processSettings = []string{
	"create_missing_column_families=true",
	"max_write_buffer_number=2",
	"allow_concurrent_memtable_write=false",
	"avoid_flush_during_shutdown=true",
	// Nothing but table files should take up space.
	"allow_fallocate=false",
	"max_manifest_file_size=16777216",
	"stats_dump_period_sec=0",
	"stats_persist_period_sec=0",
}

func (o Options) settings() string {
	settings := []string{
		fmt.Sprint("write_buffer_size=", o.fileSize()),
		// Twice the size that Reclaim aims for, so that it leaves no stubs.
		fmt.Sprint("target_file_size_base=", 2*o.fileSize()),
		fmt.Sprint("use_direct_reads=", o.DirectReads),
	}
	if o.DirectReads {
		// A direct read first waits for its pages to be written back.
		settings = append(settings, "bytes_per_sync=1048576")
	}
	return strings.Join(slices.Concat(settings, levelSettings, tableSettings, processSettings), ";")
}
