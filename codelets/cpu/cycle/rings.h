/* The weights of interior nodes under a varying kappa. They are add_varying_kappa's, summed by the
 * ring of nodes around each edge: opposite edges, and nodes that mirror each other in an edge's
 * middle, have the same factor, which saves most of the loads. */
#ifndef KLMG_RINGS_H
#define KLMG_RINGS_H

#include "codelets/cpu/lanes.h"
#include "codelets/pointwise.h"

enum { EDGE_PAIRS = DIRECTIONS / 2 };

/* The mirrored nodes around the edges in directions 1, 3, 5, ... */
static const int EDGE_RING[EDGE_PAIRS][3][2] = {{{3, 6}, {7, 10}, {12, 13}},
                                                {{1, 5}, {7, 12}},
                                                {{2, 3}, {9, 12}, {7, 14}},
                                                {{1, 9}, {3, 11}, {5, 13}},
                                                {{2, 7}, {5, 11}},
                                                {{4, 7}, {6, 9}, {2, 13}},
                                                {{1, 11}, {6, 7}}};

typedef struct {
    struct {
        lanes constant, ends, ring[3];
        lanes diagonal; /* of the far end */
    } edge[EDGE_PAIRS];
    lanes row_sum, constant_diagonal, own_diagonal;
} ring_factors;

INLINE int ring_pairs(int dim, int edge)
{
    return dim == 2 ? 1 : EDGE_RING[edge][2][0] ? 3 : 2;
}

INLINE int opposite_step(int d)
{
    return d % 2 ? d + 1 : d - 1;
}

static inline void make_ring_factors(int dim, const stencil *form, ring_factors *rings)
{
    /* What kappa in one direction adds to the weight in another, and to the diagonal. */
    double to_weight[DIRECTIONS][DIRECTIONS] = {{0}}, to_diagonal[DIRECTIONS] = {0};
    for (int cell = 0; cell < star_size(dim); cell++) {
        for (int c = 0; c < dim; c++) {
            to_diagonal[0] -= form->star[cell][c];
            for (int other = 0; other < dim; other++) {
                const int from = star_step(dim, cell, other);
                to_weight[from][star_step(dim, cell, c)] += form->star[cell][c];
                to_diagonal[from] -= form->star[cell][c];
            }
        }
    }
    rings->row_sum = splat(form->weight[0][ROW_SUM]);
    rings->constant_diagonal = splat(form->weight[0][DIAGONAL]);
    rings->own_diagonal = splat(to_diagonal[0]);
    for (int d = 1, e = 0; d < direction_count(dim); d += 2, e++) {
        rings->edge[e].constant = splat(form->weight[0][d]);
        rings->edge[e].ends = splat(to_weight[d][d]);
        rings->edge[e].diagonal = splat(to_diagonal[d]);
        for (int p = 0; p < ring_pairs(dim, e); p++)
            rings->edge[e].ring[p] = splat(to_weight[EDGE_RING[e][p][0]][d]);
    }
}

INLINE lanes ring_weight(int dim, const ring_factors *rings, const lanes *kappa, int d)
{
    const int e = (d - 1) / 2;
    lanes weight = rings->edge[e].constant + rings->edge[e].ends * (kappa[0] + kappa[d]);
    UNROLLED
    for (int p = 0; p < ring_pairs(dim, e); p++) {
        const int a = EDGE_RING[e][p][0], b = EDGE_RING[e][p][1];
        weight += rings->edge[e].ring[p] *
                  (d % 2 ? kappa[a] + kappa[b] : kappa[opposite_step(a)] + kappa[opposite_step(b)]);
    }
    return weight;
}

/* Does not wait for the weights, so that a division by it can start early. */
INLINE lanes ring_diagonal(int dim, const ring_factors *rings, const lanes *kappa)
{
    lanes diagonal = rings->constant_diagonal + rings->own_diagonal * kappa[0];
    UNROLLED
    for (int d = 1; d < direction_count(dim); d += 2)
        diagonal += rings->edge[d / 2].diagonal * (kappa[d] + kappa[d + 1]);
    return diagonal;
}

/* A row of the matrix times u. Each weight is used as soon as it is known, to spare registers. */
INLINE lanes apply_rings(int dim, const ring_factors *rings, const lanes *kappa, const lanes *u)
{
    lanes sum = rings->row_sum * u[0];
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        sum -= ring_weight(dim, rings, kappa, d) * (u[0] - u[d]);
    return sum;
}

#endif
