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

/* The values around the cells of all kinds, by their steps along k, j and i from the first. */
typedef lanes cell_values[3][3][3];

INLINE lanes between(cell_values value, int dim, int kind, int a, int b)
{
    int one[3], other[3];
    cell_corner(dim, kind, a, 0, 0, one);
    cell_corner(dim, kind, b, 0, 0, other);
    return value[one[2] + other[2]][one[1] + other[1]][one[0] + other[0]];
}

INLINE lanes squares_of_cells(int dim, int kind, cell_values value)
{
    lanes on_edge[6], at_corner[4], middle_squares = splat(0), corner_squares = splat(0);
    UNROLLED
    for (int e = 0; e < edge_count(dim); e++) {
        on_edge[e] = between(value, dim, kind, EDGE_ENDS[e][0], EDGE_ENDS[e][1]);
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
        const lanes own = between(value, dim, kind, v, v);
        corners = v ? corners + own : own;
        corner_squares += own * own;
        mixed += own * at_corner[v];
        if (dim == 3)
            star_squares += at_corner[v] * at_corner[v];
    }
    return dim == 2 ? 7 * corner_squares - corners * (corners + 8 * middles) + 8 * mixed +
                          16 * (star_squares + middle_squares)
                    : 5 * corner_squares + corners * (corners - 12 * middles) + 4 * mixed +
                          8 * (star_squares + middle_squares);
}

/* A kind has so many cells fewer in a row than the first. */
INLINE int fewer_cells(int dim, int kind)
{
    return kind == 0 ? 0 : dim == 2 || kind < 5 ? 1 : 2;
}

/* `left` is twice the number of cells of the first kind from this vector on. */
INLINE lanes squares_of_kinds(int dim, const double *row[3][3], int i, bool at_end, int left)
{
    const lanes numbers = lane_numbers(), later = numbers + (double)LANES;
    const lanes place = SHUFFLE(numbers, later, EVEN_OF_BOTH);
    const int rows = dim == 2 ? 3 : 9;
    cell_values value;
    lanes total = splat(0);
    UNROLLED
    for (int r = 0; r < rows; r++) {
        UNROLLED
        for (int step = 0; step < 3; step++)
            value[r / 3][r % 3][step] = every_other(row[r / 3][r % 3] + i + step);
    }
    UNROLLED
    for (int kind = 0; kind < cell_kinds(dim); kind++) {
        const lanes squares = squares_of_cells(dim, kind, value);
        total += at_end
                     ? choose(place < splat(left - 2 * fewer_cells(dim, kind)), squares, splat(0))
                     : squares;
    }
    return total;
}

INLINE double squares_of_layer(int dim, double *const plane[3], int n, int k)
{
    lanes total = splat(0);
    for (int j = 0; j < n - k; j++) {
        const double *row[3][3];
        for (int p = 0; p < (dim == 2 ? 1 : 3); p++)
            for (int r = 0; r < 3; r++)
                row[p][r] = plane[(2 * k + p) % 3] + row_offset(2 * (n - k) - p, 2 * j + r);
        int i = 0, left = 2 * (n - k - j);
        for (; left >= 2 * LANES + 4; i += 2 * LANES, left -= 2 * LANES)
            total += squares_of_kinds(dim, row, i, false, left);
        for (; left > 0; i += 2 * LANES, left -= 2 * LANES)
            total += squares_of_kinds(dim, row, i, true, left);
    }
    return lane_sum(total) / (dim == 2 ? 180 : 420);
}

double ON_PATH(quadratic_squares)(int dim, double *const plane[3], int n, int k)
{
    return dim == 2 ? squares_of_layer(2, plane, n, k) : squares_of_layer(3, plane, n, k);
}
