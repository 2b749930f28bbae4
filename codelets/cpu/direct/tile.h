/* The product that all dense work is made of. Its sums fill eight registers on every vector path.
 */
#ifndef KLMG_DENSE_TILE_H
#define KLMG_DENSE_TILE_H

#include "codelets/cpu/direct/panels.h"
#include "codelets/cpu/lanes.h"

enum { STRIP_VECTORS = STRIP / LANES };

/* A strip's rows in LANES columns. */
typedef union {
    lanes vector[LANES][STRIP_VECTORS];
    double entry[LANES][STRIP];
} dense_tile;

/* entry[c][r] = the sum over k of a[k * step + r] b[k * step + c]. */
INLINE void multiply_tile(int count, ptrdiff_t step, const double *a, const double *b,
                          dense_tile *tile)
{
    lanes sum[LANES][STRIP_VECTORS] = {{{0}}};
#pragma GCC unroll 4
    for (int k = 0; k < count; k++, a += step, b += step) {
        UNROLLED
        for (int c = 0; c < LANES; c++) {
            UNROLLED
            for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++)
                sum[c][v] += load(a + v * LANES) * b[c];
        }
    }
    UNROLLED
    for (int c = 0; c < LANES; c++) {
        UNROLLED
        for (int v = 0; v < STRIP_VECTORS; v++)
            tile->vector[c][v] = sum[c][v];
    }
}

#endif
