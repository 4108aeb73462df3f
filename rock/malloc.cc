#include "native.h"

#ifdef __GLIBC__
#include <malloc.h>

// This runs before the Go runtime starts threads, which would claim arenas.
__attribute__((constructor)) static void LimitMalloc() {
  // glibc gives each thread an arena, and each arena keeps its own peak.
  mallopt(M_ARENA_MAX, 1);
  // Memtable blocks and write batches come and go by the megabyte. Recycling
  // them in the heap saves a page fault for every 4 KB written.
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
}

void rock_trim_malloc(void) { malloc_trim(0); }

#else

// Other C libraries return freed memory without being asked.
void rock_trim_malloc(void) {}

#endif
