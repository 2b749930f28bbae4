/* Cubic interpolation, for the first guess on a level. A new node halves a coarse edge, and takes
 * its value from the four coarse nodes on that edge's line; at a wall from three, or two. Rows are
 * written in order, each up to a vector past its end. */
#include "base/base.h"
#include "codelets/cpu/cycle/rows.h"

#define ONE_BACK(l) ((l) ? (l)-1 : 0)
#define LOW_PAIRS(l) ((l) / 2 + (l) % 2 * LANES)
#define HIGH_PAIRS(l) (LOW_PAIRS(l) + LANES / 2)

/* A coarse row's place in the lattice, and its last node: negative if it lies outside. */
typedef struct {
    ptrdiff_t at;
    int last;
} coarse_row;

/* `plane` is the offset of plane k. Rows outside get the place of one that can be read. */
INLINE coarse_row find_row(int n, int j, int k, ptrdiff_t plane, ptrdiff_t readable)
{
    return j < 0 || k < 0 || j + k > n ? (coarse_row){readable, -2}
                                       : (coarse_row){plane + row_offset(n - k, j), n - j - k};
}

INLINE lanes cubic_between(lanes a, lanes b, lanes beyond_a, lane_mask has_a, lanes beyond_b,
                           lane_mask has_b)
{
    const lanes at_a = bend_at(a, b, beyond_a), at_b = bend_at(b, a, beyond_b);
    const lanes first = choose(has_a, at_a, choose(has_b, at_b, splat(0)));
    return cubic_middle(a, b, first, choose(has_b, at_b, first));
}

/* The lines run through the rows in their order, with the edge between the middle two. Fine node
 * 2t lies on the nodes t of all four, and node 2t + 1 on t + 2, t + 1, t and t - 1. */
INLINE void cubic_row(const double *coarse, const coarse_row row[4], int length, double *out,
                      const double *soon)
{
    const lanes last_a = splat(row[0].last), last_b = splat(row[3].last);
    lanes t = lane_numbers();
    for (int i = 0; i < length; i += 2 * LANES, t += LANES) {
        __builtin_prefetch(soon + i, 0, 2);
        __builtin_prefetch(soon + i + LANES, 0, 2);
        const double *beyond_a = coarse + row[0].at + i / 2, *a = coarse + row[1].at + i / 2,
                     *beyond_b = coarse + row[3].at + i / 2;
        const lanes b = load(coarse + row[2].at + i / 2), straight = load(beyond_b);
        const lanes slanted =
            beyond_b > coarse ? load(beyond_b - 1) : SHUFFLE(straight, straight, ONE_BACK);
        const lanes even =
            cubic_between(load(a), b, load(beyond_a), t <= last_a, straight, t <= last_b);
        const lanes odd = cubic_between(load(a + 1), b, load(beyond_a + 2), t <= last_a - 2,
                                        slanted, (t > 0) & (t <= last_b + 1));
        store(out + i, SHUFFLE(even, odd, LOW_PAIRS));
        if (i + LANES < length)
            store(out + i + LANES, SHUFFLE(even, odd, HIGH_PAIRS));
    }
}

void ON_PATH(cubic_plane)(const double *coarse, int n, int k, double *out, const double *soon)
{
    const int side = n - k, lowest = k / 2 - 1;
    ptrdiff_t plane[4];
    for (int p = 0; p < 4; p++)
        plane[p] = plane_offset(n / 2, CLAMP(lowest + p, 0, n / 2));
    for (int j = 0; j <= side; j++) {
        int a[2], b[2];
        parent_rows(j, k, a, b);
        coarse_row row[4];
        UNROLLED
        for (int r = 0; r < 4; r++) {
            const int row_j = a[0] + (r - 1) * (b[0] - a[0]),
                      row_k = a[1] + (r - 1) * (b[1] - a[1]);
            row[r] = find_row(n / 2, row_j, row_k, plane[row_k - lowest], plane[1]);
        }
        cubic_row(coarse, row, side - j + 1, out, soon);
        out += side - j + 1;
        soon += side - j + 1;
    }
}
