/* Transposes a square of as many vectors as lanes. */
#ifndef KLMG_TRANSPOSE_H
#define KLMG_TRANSPOSE_H

#include "codelets/cpu/lanes.h"

#define KEEP_LOW(size, l) ((l) & (size) ? LANES + (l) - (size) : (l))
#define KEEP_HIGH(size, l) ((l) & (size) ? LANES + (l) : (l) + (size))
#define LOW_1(l) KEEP_LOW(1, l)
#define HIGH_1(l) KEEP_HIGH(1, l)
#define LOW_2(l) KEEP_LOW(2, l)
#define HIGH_2(l) KEEP_HIGH(2, l)
#define LOW_4(l) KEEP_LOW(4, l)
#define HIGH_4(l) KEEP_HIGH(4, l)
#define SWAP_BLOCKS(size)                                                                          \
    UNROLLED                                                                                       \
    for (int v = 0; v < LANES; v += (v + 1) & (size) ? (size) + 1 : 1) {                           \
        const lanes low = SHUFFLE(row[v], row[v + (size)], LOW_##size);                            \
        row[v + (size)] = SHUFFLE(row[v], row[v + (size)], HIGH_##size);                           \
        row[v] = low;                                                                              \
    }

INLINE void transpose(lanes row[LANES])
{
    SWAP_BLOCKS(1)
#if LANES >= 4
    SWAP_BLOCKS(2)
#endif
#if LANES == 8
    SWAP_BLOCKS(4)
#endif
}

/* Lane l of row[n] becomes from[l][first + n]. */
INLINE void load_transposed(const double *const from[LANES], int first, lanes row[LANES])
{
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        row[lane] = load(from[lane] + first);
    transpose(row);
}

#endif
