/* The vector type of one path. The build compiles the files that include this once per path, with
 * LANES doubles to a vector and PATH as the ending of their exported names. */
#ifndef KLMG_LANES_H
#define KLMG_LANES_H

#include "mesh/element/lattice_index.h"

#include <stdint.h>

#define JOINED(name, path) name##_##path
#define JOIN(name, path) JOINED(name, path)
#define ON_PATH(name) JOIN(name, PATH)

typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t lane_mask __attribute__((vector_size(8 * LANES)));
typedef double loose_lanes __attribute__((vector_size(8 * LANES), aligned(8)));

#if LANES == 8
#define EACH_LANE(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#elif LANES == 4
#define EACH_LANE(f) f(0), f(1), f(2), f(3)
#else
#define EACH_LANE(f) f(0), f(1)
#endif

/* Lane l of the result is lane source(l) of a followed by b. */
#ifdef __clang__
#define SHUFFLE(a, b, source) __builtin_shufflevector(a, b, EACH_LANE(source))
#else
#define SHUFFLE(a, b, source) __builtin_shuffle(a, b, (lane_mask){EACH_LANE(source)})
#endif

INLINE lanes load(const double *from)
{
    return *(const loose_lanes *)from;
}

INLINE void store(double *to, lanes value)
{
    *(loose_lanes *)to = value;
}

INLINE lanes splat(double value)
{
    return value - (lanes){0};
}

INLINE lanes choose(lane_mask mask, lanes yes, lanes no)
{
    return (lanes)((mask & (lane_mask)yes) | (~mask & (lane_mask)no));
}

/* The first `count` lanes; 0 <= count <= LANES. */
INLINE lane_mask first_lanes(int count)
{
    static const int64_t ramp[16] = {-1, -1, -1, -1, -1, -1, -1, -1};
    lane_mask mask;
    __builtin_memcpy(&mask, ramp + 8 - count, sizeof mask);
    return mask;
}

/* Stores the first `count` lanes, or all if there are no more. */
INLINE void store_first(int count, double *to, lanes value)
{
    store(to, count >= LANES ? value : choose(first_lanes(count), value, load(to)));
}

INLINE lanes keep_first(int count, lanes value)
{
    return (lanes)(first_lanes(count) & (lane_mask)value);
}

INLINE lanes lane_numbers(void)
{
    static const double numbers[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return load(numbers);
}

INLINE double lane_sum(lanes value)
{
    double sum = 0;
    for (int lane = 0; lane < LANES; lane++)
        sum += value[lane];
    return sum;
}

#endif
