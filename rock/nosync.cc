// A scratch store is emptied at every start, so syncing it buys nothing, and
// each flush would make the writer wait for three syncs: the table, its folder
// and the manifest. RocksDB has no option for that, hence this file system.
#include <rocksdb/file_system.h>

#include "native.h"

namespace {

using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;

class UnsyncedFile : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  using FSWritableFileOwnerWrapper::FSWritableFileOwnerWrapper;
  IOStatus Sync(const IOOptions &, IODebugContext *) override { return IOStatus::OK(); }
  IOStatus Fsync(const IOOptions &, IODebugContext *) override { return IOStatus::OK(); }
};

class UnsyncedDirectory : public rocksdb::FSDirectory {
 public:
  IOStatus Fsync(const IOOptions &, IODebugContext *) override { return IOStatus::OK(); }
  IOStatus Close(const IOOptions &, IODebugContext *) override { return IOStatus::OK(); }
};

class UnsyncedFileSystem : public rocksdb::FileSystemWrapper {
 public:
  UnsyncedFileSystem() : FileSystemWrapper(rocksdb::FileSystem::Default()) {}
  const char *Name() const override { return "redrock.UnsyncedFileSystem"; }

  IOStatus NewWritableFile(const std::string &name, const rocksdb::FileOptions &options,
                           std::unique_ptr<rocksdb::FSWritableFile> *file, IODebugContext *debug) override {
    IOStatus status = target()->NewWritableFile(name, options, file, debug);
    if (status.ok()) *file = std::make_unique<UnsyncedFile>(std::move(*file));
    return status;
  }

  IOStatus NewDirectory(const std::string &, const IOOptions &, std::unique_ptr<rocksdb::FSDirectory> *directory,
                        IODebugContext *) override {
    *directory = std::make_unique<UnsyncedDirectory>();
    return IOStatus::OK();
  }
};

}  // namespace

void rock_skip_syncs(void *options) {
  static rocksdb::Env *env = rocksdb::NewCompositeEnv(std::make_shared<UnsyncedFileSystem>()).release();
  rock::AsOptions(options)->env = env;
}
