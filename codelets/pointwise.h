/* The formulas at one node, for CPU and device alike. The includer defines `lanes`, a double or a
 * vector of them. `around` holds a value per direction; across a wall it repeats the node's own. */
#ifndef KLMG_POINTWISE_H
#define KLMG_POINTWISE_H

#include "codelets/operator.h"

/* Where each lane has an element of its own, the includer names a type with vectors for a stencil's
 * `star` and `star_mass`. */
#ifndef STAR_WEIGHTS
#define STAR_WEIGHTS stencil
#endif

INLINE lanes star_cell_sum(int dim, int cell, const lanes *around)
{
    const lanes sum = around[0] + around[star_step(dim, cell, 0)] + around[star_step(dim, cell, 1)];
    return dim == 2 ? sum : sum + around[star_step(dim, cell, 2)];
}

/* Each cell takes the mean of its corners' coefficients, so the matrix stays positive definite
 * however rough they are. */
INLINE void add_varying_kappa(int dim, int walls, GLOBAL const STAR_WEIGHTS *form,
                              const lanes *kappa, lanes *weight)
{
    UNROLLED
    for (int cell = 0; cell < star_size(dim); cell++) {
        if (!star_cell_is_inside(dim, cell, walls))
            continue;
        const lanes sum = star_cell_sum(dim, cell, kappa);
        UNROLLED
        for (int c = 0; c < dim; c++)
            weight[star_step(dim, cell, c)] += form->star[cell][c] * sum;
    }
}

INLINE void add_varying_reaction(int dim, int walls, GLOBAL const STAR_WEIGHTS *form,
                                 const lanes *reaction, lanes *weight)
{
    UNROLLED
    for (int cell = 0; cell < star_size(dim); cell++) {
        if (!star_cell_is_inside(dim, cell, walls))
            continue;
        const lanes mass = form->star_mass * star_cell_sum(dim, cell, reaction);
        weight[ROW_SUM] += (double)(dim + 2) * mass;
        UNROLLED
        for (int c = 0; c < dim; c++)
            weight[star_step(dim, cell, c)] += mass;
    }
}

INLINE lanes diagonal_of(int dim, const lanes *weight)
{
    lanes diagonal = weight[ROW_SUM];
    UNROLLED
    for (int d = 1; d < direction_count(dim); d += 2)
        diagonal -= weight[d] + weight[d + 1];
    return diagonal;
}

/* A row of the matrix times u. */
INLINE lanes apply_weights(int dim, int walls, const lanes *weight, const lanes *around)
{
    lanes sum[2] = {weight[ROW_SUM] * around[0], (lanes){0}};
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        if (!(CROSSES[d] & walls))
            sum[d % 2] -= weight[d] * (around[0] - around[d]);
    return sum[0] + sum[1];
}

/* The same where opposite weights are equal, as inside an element with constant coefficients. Both
 * subtract the neighbours, which can then stay in memory. */
INLINE lanes apply_symmetric_weights(int dim, const lanes *weight, const lanes *around)
{
    const lanes twice = around[0] + around[0];
    lanes sum[2] = {weight[ROW_SUM] * around[0], -weight[1] * (twice - around[1] - around[2])};
    UNROLLED
    for (int d = 3; d < direction_count(dim); d += 2)
        sum[d % 4 == 1] -= weight[d] * (twice - around[d] - around[d + 1]);
    return sum[0] + sum[1];
}

/* What a coarse node receives from the fine nodes around it. */
INLINE lanes restricted_value(int dim, int walls, const lanes *around)
{
    lanes sum[2] = {(lanes){0}, (lanes){0}};
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        if (!(CROSSES[d] & walls))
            sum[d % 2] += around[d];
    return around[0] + 0.5 * (sum[0] + sum[1]);
}

/* The second difference at one end of an edge, along it. */
INLINE lanes bend_at(lanes end, lanes other_end, lanes beyond)
{
    return (beyond + other_end) - (end + end);
}

/* The cubic's value in the middle of an edge. Its products are exact and its sums commute, so all
 * elements around the edge get the same bits. */
INLINE lanes cubic_middle(lanes a, lanes b, lanes bend_at_a, lanes bend_at_b)
{
    return 0.5 * (a + b) - 0.0625 * (bend_at_a + bend_at_b);
}

#endif
