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
/* A piece of what has been taken that this has not returned before, or NULL. Any thread may ask the
 * system for its pages, which leaves their contents as they are. */
void *arena_fresh_piece(arena *space);
void arena_populate(void *piece);
void arena_release(arena *space);

#endif
