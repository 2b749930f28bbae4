/* Memory that is freed in one go. */
#ifndef KLMG_POOL_H
#define KLMG_POOL_H

#include "base/status.h"

#include <stddef.h>
#include <stdint.h>

/* Owns allocations. All zero is an empty pool. */
typedef struct {
    struct pool_block *last;
} pool;

/* Zeroed memory, or NULL. */
void *pool_take(pool *owner, int64_t count, size_t size);
/* Resizes memory from pool_take (or NULL). The new part is undefined; on failure the old stays. */
void *pool_resize(pool *owner, void *old, int64_t count, size_t size);
void pool_release(pool *owner);
/* Formats a string into the pool. The arguments may include the old *text. */
status pool_print(pool *owner, char **text, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Before a variable: `release` gets its address when its scope ends. */
#define SCOPED(release) __attribute__((cleanup(release)))
#define SCOPED_POOL(name) SCOPED(pool_release) pool name = {0}

#define OUT_OF_MEMORY FAIL(FAILED, "out of memory")

/* Points `pointer` at `count` zeroed items, or returns from the caller with a failure. */
#define NEW(owner, pointer, count)                                                                 \
    do {                                                                                           \
        (pointer) = pool_take(owner, (int64_t)(count), sizeof(__typeof__(*(pointer))));            \
        if (!(pointer))                                                                            \
            return OUT_OF_MEMORY;                                                                  \
    } while (0)

/* Makes room for the item with index `count` in an array that only ever grows through this. */
#define GROW(owner, array, count)                                                                  \
    do {                                                                                           \
        if (((count) & ((count)-1)) == 0) {                                                        \
            void *grown = pool_resize(owner, array, 2 * (int64_t)(count) + 1, sizeof *(array));    \
            if (!grown)                                                                            \
                return OUT_OF_MEMORY;                                                              \
            (array) = grown;                                                                       \
        }                                                                                          \
    } while (0)

#endif
