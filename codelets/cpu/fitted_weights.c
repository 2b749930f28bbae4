/* A curved tetrahedron's weights, from their polynomials and the stored faces. */
#include "codelets/cpu/kernels.h"
#include "codelets/cpu/lanes.h"

enum { VECTORS = WEIGHT_ARRAYS / LANES };

/* All arrays' multiples of one term. */
typedef union {
    lanes part[VECTORS];
    double of[WEIGHT_ARRAYS];
} multiples;

INLINE void evaluate_nodes(int degree, const multiples *line, lanes x, double *to, ptrdiff_t stride)
{
    lanes sum[WEIGHT_ARRAYS];
    UNROLLED
    for (int a = 0; a < WEIGHT_ARRAYS; a++)
        sum[a] = splat(line[degree].of[a]);
    for (int p = degree - 1; p >= 0; p--) {
        UNROLLED
        for (int a = 0; a < WEIGHT_ARRAYS; a++)
            sum[a] = sum[a] * x + line[p].of[a];
    }
    UNROLLED
    for (int a = 0; a < WEIGHT_ARRAYS; a++)
        store(to + a * stride, sum[a]);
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
        const int step = skin_only && j > 1 && k > 0 ? GREATER(length - LANES, LANES) : LANES;
        for (int i = 0; i < length; i += step)
            evaluate_nodes(degree, line, first + i * h, row + i, stride);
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
