#include "tasks/runtime/arena.h"

#include "tasks/runtime/memory_limit.h"

#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, CHUNK_BYTES = 64 << 20, CACHE_LINE = 64 };

struct arena_chunk {
    char *mapping;
    size_t size, used, offered;
};

static size_t first_usable(const struct arena_chunk *chunk)
{
    return chunk->size < CHUNK_BYTES + HUGE_PAGE ? 0 : -(uintptr_t)chunk->mapping % HUGE_PAGE;
}

/* Several pieces to a chunk keep the waste at its end small. It is never resident, but it counts
 * where address space is limited. */
static size_t chunk_size(size_t bytes)
{
    if (!address_space_is_limited())
        return GREATER((size_t)CHUNK_BYTES, bytes * (bytes < CHUNK_BYTES ? 8 : 1)) + HUGE_PAGE;
    return bytes < HUGE_PAGE / 16 ? HUGE_PAGE : bytes < CHUNK_BYTES ? bytes : bytes + HUGE_PAGE;
}

static status add_chunk(arena *space, size_t bytes)
{
    const size_t size = chunk_size(bytes);
    GROW(&space->memory, space->chunk, space->chunk_count);
    char *mapping = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return FAIL(FAILED, "out of memory: the system refused %zu MiB more", size >> 20);
    madvise(mapping, size, MADV_HUGEPAGE);
    struct arena_chunk *chunk = &space->chunk[space->chunk_count++];
    *chunk = (struct arena_chunk){.mapping = mapping, .size = size};
    chunk->used = chunk->offered = first_usable(chunk);
    return OK;
}

status arena_take(arena *space, int64_t doubles, double **taken)
{
    const size_t bytes = ((size_t)doubles * sizeof(double) + CACHE_LINE) / CACHE_LINE * CACHE_LINE;
    for (;; space->current++) {
        if (space->current == space->chunk_count)
            TRY(add_chunk(space, bytes));
        struct arena_chunk *chunk = &space->chunk[space->current];
        if (chunk->used + bytes <= chunk->size) {
            *taken = (double *)(chunk->mapping + chunk->used);
            chunk->used += bytes;
            return OK;
        }
        /* What this mesh cannot use of a chunk must not stay resident. */
        const size_t kept = (chunk->used + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
        if (kept < chunk->size)
            madvise(chunk->mapping + kept, chunk->size - kept, MADV_DONTNEED);
    }
}

void *arena_fresh_page(arena *space, bool only_full)
{
    for (struct arena_chunk *chunk = space->chunk; chunk < space->chunk + space->chunk_count;
         chunk++) {
        if (chunk->offered + (only_full ? HUGE_PAGE : 1) > chunk->used ||
            chunk->offered + HUGE_PAGE > chunk->size ||
            (uintptr_t)(chunk->mapping + chunk->offered) % HUGE_PAGE)
            continue;
        chunk->offered += HUGE_PAGE;
        return chunk->mapping + chunk->offered - HUGE_PAGE;
    }
    return NULL;
}

void arena_populate(void *page)
{
#ifdef MADV_POPULATE_WRITE
    madvise(page, HUGE_PAGE, MADV_POPULATE_WRITE);
#endif
}

void arena_rewind(arena *space)
{
    if (address_space_is_limited())
        arena_release(space);
    for (int c = 0; c < space->chunk_count; c++)
        space->chunk[c].used = first_usable(&space->chunk[c]);
    space->current = 0;
}

void arena_release(arena *space)
{
    for (int c = 0; c < space->chunk_count; c++)
        munmap(space->chunk[c].mapping, space->chunk[c].size);
    pool_release(&space->memory);
    *space = (arena){0};
}
