/* A curved tetrahedron's weights, from their polynomials and the stored faces. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

enum { VECTORS = WEIGHT_ARRAYS / LANES };

/* All arrays' multiples of one term. */
typedef union {
    lanes part[VECTORS];
    double of[WEIGHT_ARRAYS];
} multiples;

/* For `width` vectors of nodes, which share each multiple that is loaded. */
INLINE void evaluate_arrays(int degree, int width, const multiples *line, int first, int count,
                            const lanes *x, double *to, ptrdiff_t stride)
{
    lanes sum[4][2];
    UNROLLED
    for (int a = 0; a < count; a++)
        sum[a][0] = sum[a][1] = splat(line[degree].of[first + a]);
    UNROLLED
    for (int p = degree - 1; p >= 0; p--) {
        UNROLLED
        for (int a = 0; a < count; a++) {
            sum[a][0] = sum[a][0] * x[0] + line[p].of[first + a];
            sum[a][1] = sum[a][1] * x[1] + line[p].of[first + a];
        }
    }
    UNROLLED
    for (int a = 0; a < count; a++) {
        store(to + (first + a) * stride, sum[a][0]);
        if (width == 2)
            store(to + (first + a) * stride + LANES, sum[a][1]);
    }
}

INLINE void evaluate_nodes(int degree, int width, bool has_row_sums, const multiples *line, lanes x,
                           double h, double *to, ptrdiff_t stride)
{
    const lanes both[2] = {x, x + LANES * h};
    /* Else the compiler spreads every multiple over a vector in memory, once for each row. */
    __asm__("" : "+r"(line) : : "memory");
    if (has_row_sums)
        evaluate_arrays(degree, width, line, 0, 1, both, to, stride);
    evaluate_arrays(degree, width, line, 1, 3, both, to, stride);
    evaluate_arrays(degree, width, line, 4, 4, both, to, stride);
}

INLINE void evaluate_plane(int degree, const weight_planes *planes, int k, bool skin_only)
{
    const int n = planes->n, side = n - k;
    const ptrdiff_t stride = planes->stride;
    const double *term = planes->data->geometry + weights_offset(3, planes->data->element->order);
    multiples on_plane[MOST_DEGREE + 1][MOST_DEGREE + 1], line[MOST_DEGREE + 1];
    CLEAR(on_plane, degree + 1);
    double power = 1;
    for (int c = 0; c <= degree; c++, power *= fit_variable(n, k))
        for (int b = 0; b <= degree - c; b++)
            for (int a = 0; a <= degree - c - b; a++)
                for (int v = 0; v < VECTORS; v++, term += LANES)
                    on_plane[b][a].part[v] += power * load(term);
    const lanes first = lane_numbers() / (double)n + fit_variable(n, 0);
    const double h = 1.0 / n;
    double *row = weight_plane(planes, k);
    const bool has_row_sums =
        planes->data->element->reaction != 0 || planes->data->element->varies & REACTION_VARIES;
    /* Nothing overwrites the zeros, and the ring's first planes are its largest. */
    if (!has_row_sums && k < planes->ring)
        CLEAR(row, plane_size(side) + LANES);
    for (int j = 0, length = side + 1; length > 0; j++, row += length--) {
        const double y = fit_variable(n, j);
        UNROLLED
        for (int a = 0; a <= degree; a++) {
            UNROLLED
            for (int v = 0; v < VECTORS; v++) {
                lanes sum = on_plane[degree - a][a].part[v];
                UNROLLED
                for (int b = degree - a - 1; b >= 0; b--)
                    sum = sum * y + on_plane[b][a].part[v];
                line[a].part[v] = sum;
            }
        }
        if (skin_only && j > 1 && k > 0 && length > 2 * LANES) {
            for (int i = 0; i < length; i += length - LANES)
                evaluate_nodes(degree, 1, has_row_sums, line, first + i * h, h, row + i, stride);
            continue;
        }
        lanes x = first;
        for (int i = 0; i < length; i += 2 * LANES, x += 2 * LANES * h)
            evaluate_nodes(degree, 2, has_row_sums, line, x, h, row + i, stride);
    }
}

void ON_PATH(fitted_weights)(const weight_planes *planes, int k, bool skin_only)
{
    switch ((int)planes->data->geometry[GEOMETRY_DEGREE]) {
#define OF_DEGREE(degree)                                                                          \
    case degree:                                                                                   \
        evaluate_plane(degree, planes, k, skin_only);                                              \
        break
        OF_DEGREE(2);
        OF_DEGREE(3);
        OF_DEGREE(4);
        OF_DEGREE(5);
        OF_DEGREE(6);
        OF_DEGREE(7);
    default:
        evaluate_plane(MOST_DEGREE, planes, k, skin_only);
    }
    exchange_faces(planes, k, false);
}
