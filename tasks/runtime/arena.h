/* Memory for lattices, in huge pages. It outlives a mesh, because touching fresh pages costs more
 * than a V-cycle does. Workers touch it first, so it lies near them. */
#ifndef KLMG_ARENA_H
#define KLMG_ARENA_H

#include "base/base.h"

/* All zero is an empty arena. */
typedef struct {
    pool memory;
    int chunk_count, current;
    struct arena_chunk *chunk;
} arena;

/* Aligned to a cache line, with arbitrary contents. */
status arena_take(arena *space, int64_t doubles, double **taken);
/* Takes everything back and keeps the pages. */
void arena_rewind(arena *space);
/* A huge page in use that this has not returned before, or NULL. Any thread may have the system
 * provide it, which leaves its contents as they are. */
void *arena_fresh_page(arena *space, bool only_full);
void arena_populate(void *page);
void arena_release(arena *space);

#endif
