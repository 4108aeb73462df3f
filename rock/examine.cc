#include <rocksdb/sst_file_reader.h>
#include <rocksdb/table.h>

#include "native.h"

namespace {

rock_bytes Copy(const rocksdb::Slice &bytes) {
  void *data = malloc(bytes.size() + 1);
  return {static_cast<char *>(memcpy(data, bytes.data(), bytes.size())), bytes.size()};
}

}  // namespace

char *rock_examine_table(const char *path, const char *const *keys, rock_bytes *values, size_t count) {
  rocksdb::BlockBasedTableOptions table;
  table.no_block_cache = true;
  rocksdb::Options options;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));
  rocksdb::SstFileReader reader(options);
  rocksdb::Status status = reader.Open(path);
  if (!status.ok()) return rock::Message(status);
  std::unique_ptr<rocksdb::Iterator> entries(reader.NewIterator(rocksdb::ReadOptions()));
  for (size_t i = 0; i < count; i++) {
    entries->Seek(keys[i]);
    if (entries->Valid() && entries->key() == keys[i]) values[i] = Copy(entries->value());
  }
  return rock::Message(reader.VerifyChecksum());
}
