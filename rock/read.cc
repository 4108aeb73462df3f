#include "native.h"

namespace {

rock_status Deliver(const rocksdb::Status &status, const rocksdb::Slice &record, const rock_request &request) {
  if (status.IsNotFound()) return ROCK_NOT_FOUND;
  if (!status.ok()) return ROCK_FAILED;
  if (record.size() != request.length) return ROCK_WRONG_LENGTH;
  if (request.length > 0) memcpy(reinterpret_cast<void *>(request.into), record.data(), request.length);
  return ROCK_OK;
}

}  // namespace

char *rock_read(void *handle, rock_request *requests, size_t count) {
  rocksdb::DB *db = rock::AsDB(handle);
  rocksdb::ColumnFamilyHandle *family = db->DefaultColumnFamily();
  rocksdb::ReadOptions options;
  options.fill_cache = false;
  options.ignore_range_deletions = true;
  rocksdb::PinnableSlice record;
  char *message = nullptr;
  for (rock_request *request = requests; request < requests + count; request++) {
    rocksdb::Status status = db->Get(options, family, rock::Key(request->id).slice(), &record);
    request->status = Deliver(status, record, *request);
    if (message == nullptr && !status.IsNotFound()) message = rock::Message(status);
    record.Reset();
  }
  return message;
}
