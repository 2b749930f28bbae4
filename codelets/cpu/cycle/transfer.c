/* Linear interpolation between two levels, and its transpose. Rows are written in order, each up
 * to a vector past its end. */
#include "codelets/cpu/cycle/rows.h"

#define HALF_UP(l) (((l) + 1) / 2)
#define HALF_DOWN(l) ((l) / 2)
#define EVEN_LANES(l) (2 * (l))
#define ODD_LANES(l) (2 * (l) + 1)

typedef enum { WRITE, ADD_TO_FINE, TAKE_FROM_FINE } prolongation;

INLINE void prolong_rows(prolongation use, const double *coarse, int n, int k, const double *fine,
                         double *out, lookahead ahead)
{
    const int side = n - k, low = k / 2;
    const double *plane[2] = {coarse + plane_offset(n / 2, low),
                              coarse + plane_offset(n / 2, (k + 1) / 2)};
    for (int j = 0; j <= side; j++) {
        int first[2], second[2];
        parent_rows(j, k, first, second);
        const double *a = plane[first[1] - low] + row_offset(n / 2 - first[1], first[0]);
        const double *b = plane[second[1] - low] + row_offset(n / 2 - second[1], second[0]);
        for (int i = 0; i <= side - j; i += LANES, a += LANES / 2, b += LANES / 2) {
            __builtin_prefetch(ahead.u + i, 0, 2);
            if (use == ADD_TO_FINE)
                __builtin_prefetch(ahead.b + i, 0, 2);
            const lanes from_a = load(a), from_b = load(b);
            const lanes value =
                0.5 * (SHUFFLE(from_a, from_a, HALF_UP) + SHUFFLE(from_b, from_b, HALF_DOWN));
            if (use == ADD_TO_FINE)
                store_first(side - j + 1 - i, out + i, load(out + i) + value);
            else
                store(out + i, use == WRITE ? value : load(fine + i) - value);
        }
        fine += side - j + 1;
        out += side - j + 1;
        ahead = ahead_by(ahead, side - j + 1);
    }
}

void ON_PATH(prolong_plane)(const double *coarse, int n, int k, double *out, const double *soon)
{
    prolong_rows(WRITE, coarse, n, k, out, out, (lookahead){soon, soon, soon});
}

void ON_PATH(correct_plane)(const double *coarse, int n, int k, double *out, lookahead ahead)
{
    prolong_rows(ADD_TO_FINE, coarse, n, k, out, out, ahead);
}

void ON_PATH(difference_plane)(const double *coarse, int n, int k, const double *fine, double *out,
                               lookahead ahead)
{
    prolong_rows(TAKE_FROM_FINE, coarse, n, k, fine, out, ahead);
}

void ON_PATH(subtract_coarse)(const double *coarse, int n, int k, const double *fine, double *out)
{
    ON_PATH(difference_plane)(coarse, n, k, fine, out, (lookahead){out, out, out});
}

INLINE double restrict_end(int dim, const star_rows *rows, int i, int walls)
{
    lanes around[DIRECTIONS];
    splat_around(dim, rows, i, walls, around);
    return restricted_value(dim, walls, around)[0];
}

/* A coarse node takes half of two adjacent nodes from each row around it, and of two such pairs
 * from its own. Each pair of lanes sums them for one coarse node. */
INLINE lanes sum_pairs(int dim, const star_rows *rows, int i, int walls)
{
    lanes sum = load(rows->row[0] + i - 1) + load(rows->row[0] + i);
    UNROLLED
    for (int d = 5; d < direction_count(dim); d++)
        if (STEP[d][0] && !(CROSSES[d] & walls))
            sum += load(rows->row[ROW_OF_STEP[d]] + i - (STEP[d][0] < 0));
    return sum;
}

INLINE void restrict_row(int dim, window fine, int side, int j, int walls, double *out)
{
    const star_rows rows = rows_around(fine, side, j, walls);
    const int last = side - j;
    for (int i = 2; i < last; i += 2 * LANES) {
        const lanes low = sum_pairs(dim, &rows, i, walls),
                    high = sum_pairs(dim, &rows, i + LANES, walls);
        store(out + i / 2, 0.5 * (SHUFFLE(low, high, EVEN_LANES) + SHUFFLE(low, high, ODD_LANES)));
    }
    if (last == 0) {
        out[0] = restrict_end(dim, &rows, 0, walls | 3);
    } else {
        out[0] = restrict_end(dim, &rows, 0, walls | 2);
        out[last / 2] = restrict_end(dim, &rows, last, walls | 1);
    }
}

INLINE void restrict_rows(int dim, window fine, int side, int plane_walls, double *out)
{
    for (int j = 0; j <= side; j += 2) {
        const int walls = plane_walls | (j == 0) << 2;
        if (walls)
            restrict_row(dim, fine, side, j, walls, out);
        else
            restrict_row(dim, fine, side, j, 0, out);
        out += (side - j) / 2 + 1;
    }
}

void ON_PATH(restrict_plane)(int dim, window fine, int side, int walls, double *out)
{
    dim == 2 ? restrict_rows(2, fine, side, walls, out) : restrict_rows(3, fine, side, walls, out);
}
