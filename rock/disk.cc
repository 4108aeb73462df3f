// What a database is given in place of RocksDB's own file system, log and
// handling of errors.
#include <rocksdb/file_system.h>
#include <rocksdb/listener.h>

#include <atomic>
#include <map>
#include <mutex>
#include <optional>

#include "native.h"

namespace {

using rocksdb::FileOptions;
using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;

// LogFailure is the first failure of a database's write-ahead log.
//
// RocksDB is never told of it: a thread that was waiting to sync the same file
// would trip an assertion. Instead no file of the database takes another byte,
// so the folder stays as a crash would have left it, and whoever has written
// asks rock_log_failure.
class LogFailure {
 public:
  IOStatus Get() const { return failed_ ? status_ : IOStatus::OK(); }

  void Set(const IOStatus &status) {
    if (status.ok()) return;
    std::call_once(once_, [&] {
      status_ = status;
      failed_ = true;
    });
  }

 private:
  std::once_flag once_;
  std::atomic<bool> failed_{false};
  IOStatus status_;
};

bool IsLog(const std::string &path) { return Slice(path).ends_with(".log"); }

// Cuts are the sizes at which some files seem to end, by name.
class Cuts {
 public:
  void Set(const std::string &path, std::optional<uint64_t> size) {
    std::lock_guard<std::mutex> alone(mutex_);
    if (size) {
      sizes_[Name(path)] = *size;
    } else {
      sizes_.erase(Name(path));
    }
  }

  std::optional<uint64_t> Get(const std::string &path) {
    std::lock_guard<std::mutex> alone(mutex_);
    auto found = sizes_.find(Name(path));
    return found == sizes_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  static std::string Name(const std::string &path) { return path.substr(path.rfind('/') + 1); }

  std::mutex mutex_;
  std::map<std::string, uint64_t> sizes_;
};

class File : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  File(std::unique_ptr<rocksdb::FSWritableFile> file, LogFailure *failure, bool is_log, bool syncs)
      : FSWritableFileOwnerWrapper(std::move(file)), failure_(failure), is_log_(is_log), syncs_(syncs) {}

  // Unsynced reports whether anything was written since the last sync.
  bool Unsynced() const { return unsynced_; }

  IOStatus Append(const Slice &data, const IOOptions &options, IODebugContext *debug) override {
    unsynced_ = true;
    return Guard([&] { return target()->Append(data, options, debug); });
  }
  IOStatus Append(const Slice &data, const IOOptions &options, const rocksdb::DataVerificationInfo &, IODebugContext *debug) override {
    return Append(data, options, debug);
  }
  IOStatus Sync(const IOOptions &options, IODebugContext *debug) override {
    return Guard([&] {
      IOStatus status = syncs_ ? target()->Sync(options, debug) : IOStatus::OK();
      unsynced_ = false;
      return status;
    });
  }
  IOStatus Fsync(const IOOptions &options, IODebugContext *debug) override {
    return Guard([&] { return syncs_ ? target()->Fsync(options, debug) : IOStatus::OK(); });
  }

 private:
  template <typename Call>
  IOStatus Guard(Call call) {
    // Of two syncs of one file at the same time, only one would hear of an error.
    std::lock_guard<std::mutex> alone(calling_);
    IOStatus status = failure_->Get();
    if (status.ok()) status = call();
    if (!is_log_) return status;
    failure_->Set(status);
    return IOStatus::OK();
  }

  LogFailure *failure_;
  const bool is_log_, syncs_;
  std::mutex calling_;
  std::atomic<bool> unsynced_{false};
};

// SharedFile lets the file system keep a hold on a file that RocksDB owns.
class SharedFile : public rocksdb::FSWritableFileWrapper {
 public:
  explicit SharedFile(std::shared_ptr<File> file) : FSWritableFileWrapper(file.get()), file_(std::move(file)) {}

 private:
  std::shared_ptr<File> file_;
};

class UnsyncedDirectory : public rocksdb::FSDirectory {
 public:
  IOStatus Fsync(const IOOptions &, IODebugContext *) override { return IOStatus::OK(); }
  IOStatus Close(const IOOptions &, IODebugContext *) override { return IOStatus::OK(); }
};

// FileStart reads the first bytes of a file, as if it ended there.
class FileStart : public rocksdb::FSSequentialFileOwnerWrapper {
 public:
  FileStart(std::unique_ptr<rocksdb::FSSequentialFile> file, uint64_t size) : FSSequentialFileOwnerWrapper(std::move(file)), left_(size) {}

  IOStatus Read(size_t size, const IOOptions &options, Slice *result, char *scratch, IODebugContext *debug) override {
    IOStatus status = target()->Read(std::min<uint64_t>(size, left_), options, result, scratch, debug);
    left_ -= result->size();
    return status;
  }

 private:
  uint64_t left_;
};

class FileSystem : public rocksdb::FileSystemWrapper {
 public:
  explicit FileSystem(bool syncs) : FileSystemWrapper(rocksdb::FileSystem::Default()), syncs_(syncs) {}
  const char *Name() const override { return "redrock.FileSystem"; }

  IOStatus NewWritableFile(const std::string &name, const FileOptions &options, std::unique_ptr<rocksdb::FSWritableFile> *file,
                           IODebugContext *debug) override {
    bool is_log = IsLog(name);
    if (is_log) SettleLog(name.substr(0, name.rfind('/')), debug);
    IOStatus status = target()->NewWritableFile(name, options, file, debug);
    if (!status.ok()) return status;
    cuts.Set(name, std::nullopt);  // RocksDB may use the name of a torn file again
    auto guarded = std::make_shared<File>(std::move(*file), &log_failure, is_log, syncs_);
    if (is_log) log_ = guarded;
    *file = std::make_unique<SharedFile>(guarded);
    return status;
  }

  IOStatus NewSequentialFile(const std::string &name, const FileOptions &options, std::unique_ptr<rocksdb::FSSequentialFile> *file,
                             IODebugContext *debug) override {
    IOStatus status = target()->NewSequentialFile(name, options, file, debug);
    std::optional<uint64_t> cut = cuts.Get(name);
    if (status.ok() && cut) *file = std::make_unique<FileStart>(std::move(*file), *cut);
    return status;
  }

  IOStatus NewDirectory(const std::string &name, const IOOptions &options, std::unique_ptr<rocksdb::FSDirectory> *directory,
                        IODebugContext *debug) override {
    if (syncs_) return target()->NewDirectory(name, options, directory, debug);
    *directory = std::make_unique<UnsyncedDirectory>();
    return IOStatus::OK();
  }

  LogFailure log_failure;
  Cuts cuts;

 private:
  // SettleLog puts the present log on disk before the next is begun. Otherwise a
  // power cut could keep a commit in that one, and lose its records in this one.
  // RocksDB holds all writers back meanwhile.
  void SettleLog(const std::string &folder, IODebugContext *debug) {
    std::shared_ptr<File> log = log_.lock();
    if (!syncs_ || log == nullptr || !log->Unsynced()) return;
    log_failure.Set(log->Sync(IOOptions(), debug));
    std::unique_ptr<rocksdb::FSDirectory> directory;
    IOStatus status = target()->NewDirectory(folder, IOOptions(), &directory, debug);
    log_failure.Set(status.ok() ? directory->Fsync(IOOptions(), debug) : status);
  }

  const bool syncs_;
  std::weak_ptr<File> log_;
};

// RocksDB's own LOG file aborts the process on a full disk. Errors reach the
// server's log through the calls that they fail.
struct NoLog : rocksdb::Logger {
  NoLog() : Logger(rocksdb::InfoLogLevel::HEADER_LEVEL) {}
  void Logv(const char *, va_list) override {}
  void Logv(const rocksdb::InfoLogLevel, const char *, va_list) override {}
};

struct ErrorPolicy : rocksdb::EventListener {
  // A compaction that fails, as at a damaged block, changes nothing. Left to
  // itself, RocksDB would then refuse every write.
  void OnBackgroundError(rocksdb::BackgroundErrorReason reason, rocksdb::Status *error) override {
    if (reason == rocksdb::BackgroundErrorReason::kCompaction) *error = rocksdb::Status::OK();
  }

  // A database that has failed is replaced: see mend.go.
  void OnErrorRecoveryBegin(rocksdb::BackgroundErrorReason, rocksdb::Status, bool *auto_recovery) override { *auto_recovery = false; }
};

}  // namespace

struct rock_disk {
  std::shared_ptr<FileSystem> files;
  std::unique_ptr<rocksdb::Env> env;
};

rock_disk *rock_new_disk(void *handle, bool syncs) {
  auto files = std::make_shared<FileSystem>(syncs);
  auto disk = new rock_disk{files, rocksdb::NewCompositeEnv(files)};
  rocksdb::Options *options = rock::AsOptions(handle);
  options->env = disk->env.get();
  options->info_log = std::make_shared<NoLog>();
  options->listeners.push_back(std::make_shared<ErrorPolicy>());
  return disk;
}

void rock_cut_file(rock_disk *disk, const char *name, uint64_t size) { disk->files->cuts.Set(name, size); }

char *rock_log_failure(rock_disk *disk) { return rock::Message(disk->files->log_failure.Get()); }

void rock_free_disk(rock_disk *disk) { delete disk; }
