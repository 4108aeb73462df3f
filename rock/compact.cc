#include <rocksdb/compaction_filter.h>

#include <atomic>

#include "native.h"

namespace {

struct Census {
  uint64_t first, count;
  const uint64_t *live;
};

class DeadFilter : public rocksdb::CompactionFilter {
 public:
  explicit DeadFilter(const Census &census) : census_(census) {}
  const char *Name() const override { return "redrock.DeadFilter"; }

  bool Filter(int, const rocksdb::Slice &key, const rocksdb::Slice &, std::string *, bool *) const override {
    uint64_t id = 0;
    for (size_t i = 0; i < key.size(); i++) id = id << 8 | static_cast<uint8_t>(key[i]);
    uint64_t bit = id - census_.first;
    return bit < census_.count && (census_.live[bit / 64] >> bit % 64 & 1) == 0;
  }

 private:
  Census census_;
};

// DeadFilters filters only manual compactions: those end before rock_compact
// returns, and with it the loan of the bitmap.
struct DeadFilters : rocksdb::CompactionFilterFactory {
  const char *Name() const override { return "redrock.DeadFilters"; }

  std::unique_ptr<rocksdb::CompactionFilter> CreateCompactionFilter(const rocksdb::CompactionFilter::Context &context) override {
    const Census *current = context.is_manual_compaction ? census.load() : nullptr;
    return current ? std::make_unique<DeadFilter>(*current) : nullptr;
  }

  std::atomic<const Census *> census{nullptr};
};

}  // namespace

void rock_enable_filter(void *options) { rock::AsOptions(options)->compaction_filter_factory = std::make_shared<DeadFilters>(); }

char *rock_compact(void *handle, uint64_t low, uint64_t high, uint64_t first, uint64_t count, const uint64_t *live) {
  rocksdb::DB *db = rock::AsDB(handle);
  rocksdb::CompactRangeOptions options;
  options.exclusive_manual_compaction = false;
  options.allow_write_stall = true;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  rock::Key from(low), to(high);
  rocksdb::Slice begin = from.slice(), end = to.slice();

  auto filters = std::static_pointer_cast<DeadFilters>(db->GetOptions().compaction_filter_factory);
  Census census{first, count, live};
  filters->census = &census;
  rocksdb::Status status = db->CompactRange(options, &begin, &end);
  filters->census = nullptr;
  return rock::Message(status);
}
