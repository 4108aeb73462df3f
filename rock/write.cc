#include <rocksdb/write_batch.h>

#include "native.h"

char *rock_write(void *db, bool logged, uint64_t first, const char *data, const ptrdiff_t *ends, size_t count) {
  constexpr size_t kBatchHeader = 12, kRecordHeader = 16;
  rocksdb::WriteBatch batch(kBatchHeader + count * kRecordHeader + ends[count - 1]);
  ptrdiff_t start = 0;
  for (size_t i = 0; i < count; start = ends[i++]) {
    rocksdb::Status status = batch.Put(rock::Key(first + i).slice(), rocksdb::Slice(data + start, ends[i] - start));
    if (!status.ok()) return rock::Message(status);
  }

  rocksdb::WriteOptions options;
  options.disableWAL = !logged;
  return rock::Message(rock::AsDB(db)->Write(options, &batch));
}
