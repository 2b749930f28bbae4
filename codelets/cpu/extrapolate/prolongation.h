/* Interpolation to the next finer level by the polynomials of tiles. */
#ifndef KLMG_PROLONGATION_H
#define KLMG_PROLONGATION_H

#include "mesh/element/tiles.h"

/* A tile's nodes on the finer level, rounded up to whole vectors. */
enum { MOST_FINE_NODES = 168, MOST_PROLONGATION_TERMS = 2400 };

/* The same for every tile of a degree. The finer level's nodes that are the coarser's come first.
 */
typedef struct {
    int dim, degree, coarse_count, fine_count;
    int offset[6][3][MOST_FINE_NODES]; /* by kind of cell and axis, in the first tile of a kind */
    short end[MOST_FINE_NODES];        /* of each new node's terms */
    unsigned char from[MOST_PROLONGATION_TERMS];
    double weight[MOST_PROLONGATION_TERMS];
} prolongation_rule;

void prolongation_rule_build(int dim, int degree, prolongation_rule *rule);

/* out = base + scale * the interpolant of (minuend - coarse). The minuend is a fine vector, read at
 * the coarse nodes. It and the base may be NULL for zero, but neither may be `out`. */
typedef struct {
    const prolongation_rule *rule;
    int n; /* of the finer lattice */
    double scale;
    const double *coarse, *minuend, *base;
    double *out;
} tile_prolongation;

typedef void tile_prolongation_kernel(const tile_prolongation *work);

#endif
