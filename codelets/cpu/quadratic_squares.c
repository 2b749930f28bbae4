/* The P2 mass matrices, factored, on a run of cells. */
#include "base/base.h"
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

/* Any order of the cells will do, and this one stays within pairs of lanes. */
#define EVEN_OF_BOTH(l) ((l) % 2 ? LANES + (l)-1 : (l))

INLINE lanes every_other(const double *values)
{
    return SHUFFLE(load(values), load(values + LANES), EVEN_OF_BOTH);
}

INLINE lanes squares_of_cells(int dim, const double *const *corner, const double *const *middle,
                              int i)
{
    lanes on_edge[6], at_corner[4], middle_squares = splat(0), corner_squares = splat(0);
    UNROLLED
    for (int e = 0; e < edge_count(dim); e++) {
        on_edge[e] = every_other(middle[e] + i);
        middle_squares += on_edge[e] * on_edge[e];
    }
    at_corner[0] = dim == 2 ? on_edge[0] + on_edge[1] : on_edge[0] + on_edge[1] + on_edge[3];
    at_corner[1] = dim == 2 ? on_edge[0] + on_edge[2] : on_edge[0] + on_edge[2] + on_edge[4];
    at_corner[2] = dim == 2 ? on_edge[1] + on_edge[2] : on_edge[1] + on_edge[2] + on_edge[5];
    at_corner[3] = dim == 2 ? splat(0) : on_edge[3] + on_edge[4] + on_edge[5];
    const lanes middles =
        dim == 2 ? at_corner[0] + on_edge[2] : at_corner[3] + on_edge[0] + on_edge[1] + on_edge[2];
    lanes corners = splat(0), mixed = splat(0), star_squares = middles * middles;
    UNROLLED
    for (int v = 0; v <= dim; v++) {
        const lanes value = every_other(corner[v] + i);
        corners = v ? corners + value : value;
        corner_squares += value * value;
        mixed += value * at_corner[v];
        if (dim == 3)
            star_squares += at_corner[v] * at_corner[v];
    }
    return dim == 2 ? 7 * corner_squares - corners * (corners + 8 * middles) + 8 * mixed +
                          16 * (star_squares + middle_squares)
                    : 5 * corner_squares + corners * (corners - 12 * middles) + 4 * mixed +
                          8 * (star_squares + middle_squares);
}

INLINE double squares_of_run(int dim, const double *const *corner, const double *const *middle,
                             int count)
{
    const lanes numbers = lane_numbers(), later = numbers + (double)LANES;
    const lanes place = SHUFFLE(numbers, later, EVEN_OF_BOTH);
    lanes total = splat(0);
    int i = 0;
    for (; i + 2 * LANES < 2 * count; i += 2 * LANES)
        total += squares_of_cells(dim, corner, middle, i);
    total +=
        choose(place < splat(2 * count - i), squares_of_cells(dim, corner, middle, i), splat(0));
    return lane_sum(total) * (dim == 2 ? 1.0 / 180 : 1.0 / 420);
}

INLINE const double *between(double *const plane[3], int n, const int *a, const int *b)
{
    const int k = a[2] + b[2];
    return plane[k % 3] + row_offset(2 * n - k, a[1] + b[1]) + a[0] + b[0];
}

INLINE double squares_of_layer(int dim, double *const plane[3], int n, int k)
{
    double total = 0;
    for (int j = 0; j < n - k; j++) {
        UNROLLED
        for (int kind = 0; kind < cell_kinds(dim); kind++) {
            const double *corner[4] = {0}, *middle[6] = {0};
            int node[4][3], count = n;
            UNROLLED
            for (int v = 0; v <= dim; v++) {
                cell_corner(dim, kind, v, j, k, node[v]);
                count = LESSER(count, n + 1 - node[v][0] - node[v][1] - node[v][2]);
            }
            if (count <= 0)
                continue;
            UNROLLED
            for (int v = 0; v <= dim; v++)
                corner[v] = between(plane, n, node[v], node[v]);
            UNROLLED
            for (int e = 0; e < edge_count(dim); e++)
                middle[e] = between(plane, n, node[EDGE_ENDS[e][0]], node[EDGE_ENDS[e][1]]);
            total += squares_of_run(dim, corner, middle, count);
        }
    }
    return total;
}

double ON_PATH(quadratic_squares)(int dim, double *const plane[3], int n, int k)
{
    return dim == 2 ? squares_of_layer(2, plane, n, k) : squares_of_layer(3, plane, n, k);
}
