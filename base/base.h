/* What every layer shares: a status with a message, and memory that is freed in one go. */
#ifndef KLMG_BASE_H
#define KLMG_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The values are the command's exit statuses. */
typedef enum { OK = 0, FAILED = 1, BAD_INPUT = 2, TOLERANCE_NOT_MET = 3, INTERRUPTED = 75 } status;

enum { MESSAGE_SIZE = 2048 };

/* Sets the calling thread's message. The arguments may point into the current one. */
void set_failure_message(const char *format, ...) __attribute__((format(printf, 1, 2)));
const char *failure_message(void);

#define FAIL(code, ...) (set_failure_message(__VA_ARGS__), (status)(code))

#define TRY(call)                                                                                  \
    do {                                                                                           \
        const status tried = (call);                                                               \
        if (tried != OK)                                                                           \
            return tried;                                                                          \
    } while (0)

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

/* A pool that is released when its scope ends. */
#define SCOPED_POOL(name) __attribute__((cleanup(pool_release))) pool name = {0}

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

#define COPY(to, from, count) memcpy(to, from, (size_t)(count) * sizeof *(to))
#define CLEAR(array, count) memset(array, 0, (size_t)(count) * sizeof *(array))
#define SORT(array, count, compare) qsort(array, (size_t)(count), sizeof *(array), compare)
#define LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))
#define LESSER(a, b) ((a) < (b) ? (a) : (b))
#define GREATER(a, b) ((a) > (b) ? (a) : (b))
#define CLAMP(value, least, most) LESSER(GREATER(value, least), most)

/* For sorting indices by a number: ascending, ties by index. */
typedef struct {
    double key;
    int index;
} ranked;

void sort_ranked(ranked *items, int count);

#define HASH_START UINT64_C(0xcbf29ce484222325)

/* Not cryptographic. Every bit of `word` reaches every bit of the result within two steps. */
static inline uint64_t hash_word(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ (hash >> 32);
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t size);

/* Seconds on a monotonic clock. */
double wall_time(void);

#endif
