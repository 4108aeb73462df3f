// The calls that grocksdb lacks, or that would cost one cgo call for each
// record through it. Pointers named db and options are the handles of
// RocksDB's C API. A returned string is an error message that the caller
// frees; NULL is success.
#ifndef REDROCK_ROCK_NATIVE_H
#define REDROCK_ROCK_NATIVE_H

#include <stdbool.h>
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
char *rock_write(void *db, bool logged, uint64_t first, const char *data, const ptrdiff_t *ends, size_t count);

// rock_compact rewrites the files that hold ids low to high, leaving out each
// id first+i, for i below count, whose bit i is clear. Calls on one db must not
// overlap, and its options must have been through rock_enable_filter.
char *rock_compact(void *db, uint64_t low, uint64_t high, uint64_t first, uint64_t count, const uint64_t *live);
void rock_enable_filter(void *options);

// A rock_disk is the file system of one database, and must outlive it.
typedef struct rock_disk rock_disk;

// rock_new_disk makes one and puts it into the options. Without syncs, no file
// or folder is ever synced.
rock_disk *rock_new_disk(void *options, bool syncs);
void rock_free_disk(rock_disk *disk);

// rock_cut_file makes a log or a manifest seem to end early. It precedes the opening.
void rock_cut_file(rock_disk *disk, const char *name, uint64_t size);

// rock_log_failure must be asked after each write, as the write itself reports
// no failure of the write-ahead log.
char *rock_log_failure(rock_disk *disk);

typedef struct {
  char *data;
  size_t size;
} rock_bytes;

// rock_examine_table verifies every block of a table file. For each of some keys
// that the file has, it fills in a value that the caller frees.
char *rock_examine_table(const char *path, const char *const *keys, rock_bytes *values, size_t count);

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

}  // namespace rock
#endif

#endif
