// The calls that grocksdb lacks, or that would cost one cgo call for each
// record through it. Pointers named db and options are the handles of
// RocksDB's C API. A returned string is an error message that the caller
// frees; NULL is success.
#ifndef REDROCK_ROCK_NATIVE_H
#define REDROCK_ROCK_NATIVE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { ROCK_OK, ROCK_NOT_FOUND, ROCK_WRONG_LENGTH, ROCK_FAILED } rock_status;

typedef struct {
  uint64_t id;
  uintptr_t into;
  uint32_t length;
  rock_status status;
} rock_request;

// rock_read fills in every request and returns the first failure's message.
char *rock_read(void *db, rock_request *requests, size_t count);

// rock_write stores data[ends[i-1]:ends[i]] under id first+i, all or nothing.
char *rock_write(void *db, uint64_t first, const char *data, const ptrdiff_t *ends, size_t count);

// rock_reclaim removes each id first+i whose bit i is clear. Calls on one db
// must not overlap.
char *rock_reclaim(void *db, uint64_t first, uint64_t count, const uint64_t *live);

// rock_enable_reclaim installs the compaction filter that rock_reclaim needs.
void rock_enable_reclaim(void *options);

// rock_skip_syncs makes a database write its files without ever syncing them.
void rock_skip_syncs(void *options);

void rock_limit_malloc(void);
void rock_trim_malloc(void);

#ifdef __cplusplus
}

#include <rocksdb/db.h>

#include <cstring>

namespace rock {

// A handle of the C API is a struct whose first member is the C++ object.
inline rocksdb::DB *AsDB(void *db) { return *static_cast<rocksdb::DB **>(db); }
inline rocksdb::Options *AsOptions(void *options) { return static_cast<rocksdb::Options *>(options); }

inline char *Message(const rocksdb::Status &status) {
  return status.ok() ? nullptr : strdup(status.ToString().c_str());
}

// Key is an id in big-endian order, so that keys sort as ids do.
class Key {
 public:
  explicit Key(uint64_t id) {
    for (int i = 0; i < 8; i++) bytes_[i] = static_cast<char>(id >> (56 - 8 * i));
  }
  rocksdb::Slice slice() const { return {bytes_, sizeof bytes_}; }

 private:
  char bytes_[8];
};

inline uint64_t IdOf(const rocksdb::Slice &key) {
  uint64_t id = 0;
  for (size_t i = 0; i < key.size(); i++) id = id << 8 | static_cast<uint8_t>(key[i]);
  return id;
}

}  // namespace rock
#endif

#endif
