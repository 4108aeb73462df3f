package rock

// #include "native.h"
import "C"

import (
	"fmt"

	"github.com/linxGnu/grocksdb"
)

// Limits of Options.Budget.
const (
	DefaultBudget = 32 << 20
	MinBudget     = 4 << 20
)

// Options configure a Store.
type Options struct {
	Dir         string // created if missing
	Budget      int64  // bytes of memory for RocksDB; 0 means DefaultBudget
	DirectReads bool   // bypass the page cache
}

func (o Options) fileSize() int64 { return min(o.Budget/4, 64<<20) }

// reserve is the free space that writes leave alone: room to flush both
// memtables, and for a reclaim to write a file before it deletes any.
func (o Options) reserve() int64 { return 4 * o.fileSize() }

func openDB(o Options, path string) (*grocksdb.DB, error) {
	base := grocksdb.NewDefaultOptions()
	defer base.Destroy()
	options, err := grocksdb.GetOptionsFromString(base, fmt.Sprintf(`create_if_missing=true;num_levels=2;level0_file_num_compaction_trigger=1;
level0_slowdown_writes_trigger=1000;level0_stop_writes_trigger=1000;soft_pending_compaction_bytes_limit=0;hard_pending_compaction_bytes_limit=0;
write_buffer_size=%d;target_file_size_base=%[1]d;max_write_buffer_number=2;compression=kLZ4Compression;periodic_compaction_seconds=0;ttl=0;
max_open_files=1000;use_direct_reads=%t;avoid_flush_during_shutdown=true;stats_dump_period_sec=0;stats_persist_period_sec=0;info_log_level=ERROR_LEVEL;
allow_concurrent_memtable_write=false;max_background_compactions=2;max_background_flushes=1;
block_based_table_factory={no_block_cache=true;checksum=kXXH3;index_block_restart_interval=16};`, o.fileSize(), o.DirectReads))
	if err != nil {
		return nil, err
	}
	defer options.Destroy()
	C.rock_enable_reclaim(nativeHandle(options))
	C.rock_skip_syncs(nativeHandle(options))
	return grocksdb.OpenDb(options, path)
}
