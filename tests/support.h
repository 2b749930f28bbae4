/* What the unit tests share. */
#ifndef KLMG_TEST_SUPPORT_H
#define KLMG_TEST_SUPPORT_H

#include "mesh/mesh.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* cmocka leaves a failed test by a long jump, which analysers do not know. */
#define require(condition, ...)                                                                    \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg(__VA_ARGS__);                                                                 \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define assert_ok(call) require((int)(call) == OK, "%s", failure_message())
#define assert_near(a, b, tolerance)                                                               \
    require(fabs((a) - (b)) <= (tolerance), "%.17g is not %.17g", (double)(a), (double)(b))

/* In [0, 1). */
static inline double draw(uint64_t *seed)
{
    *seed = hash_word(*seed, 0x2545f491);
    return ldexp((double)(hash_word(*seed, 1) >> 11), -53);
}

static inline void *take(pool *memory, int64_t count, size_t size)
{
    void *taken = pool_take(memory, count, size);
    require(taken, "out of memory");
    return taken;
}

static inline double *random_values(pool *memory, int count, double least, uint64_t *seed)
{
    double *values = take(memory, count, sizeof *values);
    for (int i = 0; i < count; i++)
        values[i] = least + draw(seed);
    return values;
}

#endif
