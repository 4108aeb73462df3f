#include <rocksdb/compaction_filter.h>
#include <rocksdb/convenience.h>

#include <algorithm>
#include <mutex>
#include <vector>

#include "native.h"

namespace {

// Census knows which ids of one range are dead. All others count as alive.
class Census {
 public:
  Census(uint64_t first, uint64_t count, const uint64_t *live)
      : first_(first), count_(count), live_(live, live + (count + 63) / 64) {}

  uint64_t last() const { return first_ + count_ - 1; }

  bool IsDead(uint64_t id) const {
    uint64_t bit = id - first_;
    return bit < count_ && (live_[bit / 64] >> bit % 64 & 1) == 0;
  }

  uint64_t DeadBetween(uint64_t low, uint64_t high) const {
    uint64_t dead = 0;
    for (uint64_t id = std::max(low, first_); id <= std::min(high, last()); id++) dead += IsDead(id);
    return dead;
  }

 private:
  uint64_t first_, count_;
  std::vector<uint64_t> live_;
};

class DeadFilter : public rocksdb::CompactionFilter {
 public:
  explicit DeadFilter(std::shared_ptr<const Census> census) : census_(std::move(census)) {}
  const char *Name() const override { return "redrock.DeadFilter"; }

  bool Filter(int, const rocksdb::Slice &key, const rocksdb::Slice &, std::string *, bool *) const override {
    return census_->IsDead(rock::IdOf(key));
  }

 private:
  std::shared_ptr<const Census> census_;
};

// DeadFilters hands the census of the reclaim in progress to its compactions.
class DeadFilters : public rocksdb::CompactionFilterFactory {
 public:
  const char *Name() const override { return "redrock.DeadFilters"; }

  void Use(std::shared_ptr<const Census> census) {
    std::lock_guard<std::mutex> lock(mutex_);
    census_ = std::move(census);
  }

  std::unique_ptr<rocksdb::CompactionFilter> CreateCompactionFilter(const rocksdb::CompactionFilter::Context &) override {
    std::lock_guard<std::mutex> lock(mutex_);
    return census_ ? std::make_unique<DeadFilter>(census_) : nullptr;
  }

 private:
  std::mutex mutex_;
  std::shared_ptr<const Census> census_;
};

struct File {
  uint64_t low, high;  // the first and last id in it
  uint64_t records, bytes;
};

// ListFiles returns the table files in id order. They never overlap.
std::vector<File> ListFiles(rocksdb::DB *db) {
  std::vector<rocksdb::LiveFileMetaData> tables;
  db->GetLiveFilesMetaData(&tables);
  std::vector<File> files;
  for (const auto &t : tables) {
    files.push_back({rock::IdOf(t.smallestkey), rock::IdOf(t.largestkey), t.num_entries, t.size});
  }
  std::sort(files.begin(), files.end(), [](const File &a, const File &b) { return a.low < b.low; });
  return files;
}

rocksdb::Status Drop(rocksdb::DB *db, const File &file) {
  rock::Key low(file.low), high(file.high);
  rocksdb::Slice begin = low.slice(), end = high.slice();
  return rocksdb::DeleteFilesInRange(db, db->DefaultColumnFamily(), &begin, &end);
}

// Rewrite passes the files from id low to id high through the filter.
rocksdb::Status Rewrite(rocksdb::DB *db, uint64_t low, uint64_t high) {
  rocksdb::CompactRangeOptions options;
  options.exclusive_manual_compaction = false;
  options.allow_write_stall = true;
  options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
  rock::Key from(low), to(high);
  rocksdb::Slice begin = from.slice(), end = to.slice();
  return db->CompactRange(options, &begin, &end);
}

// Rewrites merges neighbouring files into one compaction for as long as what
// survives of them fits in one file. That bounds the free space a reclaim
// needs, and keeps thinned-out files from piling up.
class Rewrites {
 public:
  Rewrites(rocksdb::DB *db, uint64_t file_size) : db_(db), file_size_(file_size) {}

  // Add takes the next file, of which about `surviving` bytes will be left. A
  // file that has nothing to free is rewritten only along with one that has.
  rocksdb::Status Add(const File &file, uint64_t surviving, bool has_dead) {
    rocksdb::Status status;
    if (bytes_ + surviving > file_size_) status = Finish();
    if (empty_) low_ = file.low;
    high_ = file.high;
    bytes_ += surviving;
    empty_ = false;
    needed_ |= has_dead;
    return status;
  }

  rocksdb::Status Finish() {
    bool needed = needed_;
    bytes_ = 0;
    empty_ = true;
    needed_ = false;
    return needed ? Rewrite(db_, low_, high_) : rocksdb::Status::OK();
  }

 private:
  rocksdb::DB *db_;
  uint64_t file_size_, low_ = 0, high_ = 0, bytes_ = 0;
  bool empty_ = true, needed_ = false;
};

// DropDeadFiles needs no free space, so it goes before anything that does.
rocksdb::Status DropDeadFiles(rocksdb::DB *db, const Census &census, std::vector<File> *files) {
  bool dropped = false;
  for (const File &file : *files) {
    if (census.DeadBetween(file.low, file.high) <= file.high - file.low) continue;
    rocksdb::Status status = Drop(db, file);
    if (!status.ok()) return status;
    dropped = true;
  }
  if (dropped) *files = ListFiles(db);
  return rocksdb::Status::OK();
}

rocksdb::Status FlushDeadRecords(rocksdb::DB *db, const Census &census, std::vector<File> *files) {
  uint64_t unflushed = files->empty() ? 0 : files->back().high + 1;
  if (census.DeadBetween(unflushed, census.last()) == 0) return rocksdb::Status::OK();
  rocksdb::FlushOptions options;
  options.allow_write_stall = true;
  rocksdb::Status status = db->Flush(options);
  *files = ListFiles(db);
  return status;
}

rocksdb::Status RewriteThinFiles(rocksdb::DB *db, const Census &census, const std::vector<File> &files, uint64_t file_size) {
  Rewrites rewrites(db, file_size);
  for (const File &file : files) {
    uint64_t dead = census.DeadBetween(file.low, file.high);
    uint64_t alive = file.high - file.low + 1 - dead;
    // The census also calls dead what an earlier reclaim removed.
    bool has_dead = dead > 0 && alive != file.records;
    bool is_small = file.bytes < file_size / 8;
    uint64_t surviving = alive < file.records ? file.bytes * alive / file.records : file.bytes;
    rocksdb::Status status = has_dead || is_small ? rewrites.Add(file, surviving, has_dead) : rewrites.Finish();
    if (!status.ok()) return status;
  }
  return rewrites.Finish();
}

}  // namespace

void rock_enable_reclaim(void *options) {
  rock::AsOptions(options)->compaction_filter_factory = std::make_shared<DeadFilters>();
}

char *rock_reclaim(void *handle, uint64_t first, uint64_t count, const uint64_t *live) {
  rocksdb::DB *db = rock::AsDB(handle);
  rocksdb::Options options = db->GetOptions();
  auto filters = std::static_pointer_cast<DeadFilters>(options.compaction_filter_factory);
  auto census = std::make_shared<const Census>(first, count, live);
  std::vector<File> files = ListFiles(db);

  filters->Use(census);
  rocksdb::Status status = DropDeadFiles(db, *census, &files);
  if (status.ok()) status = db->Resume();
  if (status.ok()) status = FlushDeadRecords(db, *census, &files);
  if (status.ok()) status = RewriteThinFiles(db, *census, files, options.target_file_size_base);
  filters->Use(nullptr);
  return rock::Message(status);
}
