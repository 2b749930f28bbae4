#include "base/pool.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

struct pool_block {
    struct pool_block *previous, *next;
    max_align_t data[];
};

static bool block_size(int64_t count, size_t size, size_t *bytes)
{
    return count >= 0 && !__builtin_mul_overflow((size_t)count, size, bytes) &&
           !__builtin_add_overflow(*bytes, sizeof(struct pool_block), bytes);
}

static void *link_block(pool *owner, struct pool_block *block)
{
    if (block->previous)
        block->previous->next = block;
    if (block->next)
        block->next->previous = block;
    else
        owner->last = block;
    return block->data;
}

/* A large mesh's tables are read out of order, and small pages cost a fault and a miss each. */
static void prefer_huge_pages(char *start, size_t bytes)
{
    const size_t huge = 2 << 20, skipped = -(uintptr_t)start % huge;
    if (bytes >= 2 * huge)
        madvise(start + skipped, (bytes - skipped) / huge * huge, MADV_HUGEPAGE);
}

void *pool_take(pool *owner, int64_t count, size_t size)
{
    size_t bytes;
    struct pool_block *block = block_size(count, size, &bytes) ? calloc(1, bytes) : NULL;
    if (!block)
        return NULL;
    prefer_huge_pages((char *)block, bytes);
    block->previous = owner->last;
    return link_block(owner, block);
}

void *pool_resize(pool *owner, void *old, int64_t count, size_t size)
{
    if (!old)
        return pool_take(owner, count, size);
    size_t bytes;
    if (!block_size(count, size, &bytes))
        return NULL;
    struct pool_block *block = realloc((char *)old - offsetof(struct pool_block, data), bytes);
    return block ? link_block(owner, block) : NULL;
}

void pool_release(pool *owner)
{
    /* The pool itself may live in one of its blocks. */
    struct pool_block *block = owner->last;
    owner->last = NULL;
    while (block) {
        struct pool_block *previous = block->previous;
        free(block);
        block = previous;
    }
}

status pool_print(pool *owner, char **text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int size = vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *printed;
    NEW(owner, printed, size + 1);
    va_start(arguments, format);
    vsnprintf(printed, (size_t)size, format, arguments);
    va_end(arguments);
    *text = printed;
    return OK;
}
