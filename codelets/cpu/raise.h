/* Interpolation to the next finer level by the polynomials of tiles. */
#ifndef KLMG_RAISE_H
#define KLMG_RAISE_H

#include "mesh/tiles.h"

/* A tile's nodes on the finer level, rounded up to whole vectors. */
enum { MOST_RAISED_NODES = 168, MOST_RAISING_TERMS = 2400 };

/* The same for every tile of a degree. The finer level's nodes that are the coarser's come first.
 */
typedef struct {
    int dim, degree, coarse_count, fine_count;
    int offset[6][3][MOST_RAISED_NODES]; /* by kind of cell and axis, in the first tile of a kind */
    short end[MOST_RAISED_NODES];        /* of each new node's terms */
    unsigned char from[MOST_RAISING_TERMS];
    double weight[MOST_RAISING_TERMS];
} raising_rule;

void raising_rule_build(int dim, int degree, raising_rule *rule);

/* out = base + scale * the interpolant of (minuend - coarse). The minuend is a fine vector, read at
 * the coarse nodes. It and the base may be NULL for zero, but neither may be `out`. */
typedef struct {
    const raising_rule *rule;
    int n; /* of the finer lattice */
    double scale;
    const double *coarse, *minuend, *base;
    double *out;
} raising;

typedef void raising_kernel(const raising *work);

#endif
