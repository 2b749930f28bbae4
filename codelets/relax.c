/* Gauss-Seidel on one plane. Even rows go before odd ones and, within a row, even nodes before odd
 * ones; one vector holds both kinds, so a row is read and written once. */
#include "codelets/rows.h"

#define PARTNER(l) ((l) ^ 1)
#define TWO_BACK(l) (LANES - 2 + (l))
#define ALTERNATE(l) ((l) % 2 ? LANES + (l) : (l))

/* A node's new value is rest + to_left * left + to_right * right. */
typedef struct {
    lanes rest, to_left, to_right;
} row_equation;

/* `scaled` is the stencil times -relaxation / diagonal, with the multiples of u and b in the
 * slots that are left. */
INLINE row_equation constant_equation(int dim, const lanes *scaled, const lanes *u, lanes b)
{
    lanes sum[2] = {scaled[ROW_SUM] * u[0], scaled[DIAGONAL] * b};
    UNROLLED
    for (int d = 3; d < direction_count(dim); d += 2)
        sum[d / 2 % 2] += scaled[d] * (u[d] + u[d + 1]);
    return (row_equation){sum[0] + sum[1], scaled[1], scaled[1]};
}

INLINE row_equation varying_equation(int dim, const lanes *weight, double relaxation,
                                     const lanes *u, lanes b)
{
    const lanes step = -relaxation / diagonal_of(dim, weight);
    lanes sum[2] = {-b, splat(0)};
    UNROLLED
    for (int d = 3; d < direction_count(dim); d++)
        sum[d % 2] += weight[d] * u[d];
    return (row_equation){(1 - relaxation) * u[0] + step * (sum[0] + sum[1]), step * weight[2],
                          step * weight[1]};
}

/* The vector starts at an odd node. `even` carries the new even nodes on to the next vector. */
INLINE lanes relax_vector(row_equation equation, const lanes *u, bool symmetric, int count,
                          lanes *even)
{
    const lanes left = SHUFFLE(u[0], u[0], PARTNER);
    lanes first = symmetric ? equation.rest + equation.to_left * (left + u[1])
                            : equation.rest + equation.to_left * left + equation.to_right * u[1];
    if (count < LANES)
        first = choose(first_lanes(count), first, u[0]);
    const lanes earlier = SHUFFLE(*even, first, TWO_BACK), both = earlier + first;
    const lanes second = symmetric ? equation.rest + equation.to_left * SHUFFLE(both, both, PARTNER)
                                   : equation.rest +
                                         equation.to_left * SHUFFLE(earlier, earlier, PARTNER) +
                                         equation.to_right * SHUFFLE(first, first, PARTNER);
    *even = first;
    const lanes relaxed = SHUFFLE(second, first, ALTERNATE);
    return count < LANES ? choose(first_lanes(count), relaxed, u[0]) : relaxed;
}

INLINE lanes relax_nodes(int dim, bool varying, const stencil *form, const row_view *row,
                         const lanes *scaled, double relaxation, const double *b, int i, int count,
                         lanes *even)
{
    lanes u[DIRECTIONS], weight[WEIGHTS];
    if (varying)
        varying_weights(dim, form, row, i, 0, false, weight);
    load_around(dim, &row->u, i, u);
    return relax_vector(varying ? varying_equation(dim, weight, relaxation, u, load(b + i))
                                : constant_equation(dim, scaled, u, load(b + i)),
                        u, !varying, count, even);
}

INLINE void relax_rows(int dim, bool varying, const plane_view *shared_plane, double *values,
                       double relaxation, lookahead ahead)
{
    const plane_view plane = *shared_plane;
    const double *weight = plane.form->weight[0];
    const double step = varying ? 0 : relaxation / weight[DIAGONAL];
    lanes scaled[WEIGHTS];
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        scaled[d] = splat(-step * weight[d]);
    scaled[ROW_SUM] = splat(1 - relaxation);
    scaled[DIAGONAL] = splat(step);

    /* Rows go 2, 4, 1, 6, 3, ...: an odd row follows its even neighbours while they are in the
     * cache, but not so closely that its loads would wait for their stores. */
    for (int turn = 2; turn <= plane.side + 2; turn++) {
        const int j = turn % 2 ? turn - 4 : turn, end = plane.side - j;
        if (j < 1 || end < 2)
            continue;
        const row_view row = view_row(&plane, j, 0, varying);
        const int at = row_offset(plane.side, j);
        double *u = values + at;
        const double *b = plane.b + at;
        lanes even = splat(u[0]);
        int i = 1;
        for (; i + LANES <= end; i += LANES) {
            __builtin_prefetch(ahead.u + at + i, 0, 2);
            __builtin_prefetch(ahead.b + at + i, 0, 2);
            store(u + i, relax_nodes(dim, varying, plane.form, &row, scaled, relaxation, b, i,
                                     LANES, &even));
        }
        __builtin_prefetch(ahead.u + at + i, 0, 2);
        __builtin_prefetch(ahead.b + at + i, 0, 2);
        if (i < end)
            store(u + i, relax_nodes(dim, varying, plane.form, &row, scaled, relaxation, b, i,
                                     (end - i) % LANES, &even));
    }
}

void ON_PATH(relax_plane)(const plane_view *plane, double *u, double relaxation, lookahead ahead)
{
    SPECIALISED(relax_rows, plane, plane, u, relaxation, ahead);
}
