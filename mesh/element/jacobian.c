/* The Jacobian is a polynomial, and so a weighted mean of its Bernstein coefficients. The least of
 * them settles most elements; the rest are sampled. */
#include "mesh/element/jacobian.h"

enum { MOST_DEGREE = 3 * (MAX_ORDER - 1), SIDE = MOST_DEGREE + 1 };

/* The multiple of l1^i l2^j l3^k is at power_place(i, j, k), so places add as powers multiply. */
typedef struct {
    int dim, degree;
    double term[SIDE * SIDE * SIDE];
} polynomial;

static int power_place(int i, int j, int k)
{
    return i + SIDE * (j + SIDE * k);
}

#define EACH_POWER(dim, degree)                                                                    \
    for (int k = last_plane(dim, degree); k >= 0; k--)                                             \
        for (int j = (degree)-k; j >= 0; j--)                                                      \
            for (int i = (degree)-k - j; i >= 0; i--)

/* A column of the derivative, with the places of its terms. */
typedef struct {
    int count, place[MAX_MAP_TERMS];
    point term[MAX_MAP_TERMS];
} derivative;

static void differentiate_map(const element_map *map, int axis, derivative *made)
{
    made->count = 0;
    EACH_POWER (map->shape.dim, map->order - 1) {
        const int power[3] = {i + (axis == 0), j + (axis == 1), k + (axis == 2)};
        const point straight = i + j + k
                                   ? (point){{0}}
                                   : point_minus(map->shape.corner[axis + 1], map->shape.corner[0]);
        made->place[made->count] = power_place(i, j, k);
        made->term[made->count++] =
            point_step(straight, power[axis],
                       map->bend[lattice_index(map->order, power[0], power[1], power[2])]);
    }
}

static void expand_jacobian(const element_map *map, polynomial *made)
{
    const int dim = map->shape.dim, both = 2 * (map->order - 1);
    const point *corner = map->shape.corner;
    const point base =
        point_cross(point_minus(corner[1], corner[0]), point_minus(corner[2], corner[0]));
    const double straight = point_dot(base, dim == 2 ? base : point_minus(corner[3], corner[0]));
    derivative column[3] = {[2] = {.count = 1, .term = {base}}};
    point area[SIDE * SIDE * (2 * MAX_ORDER - 1)];
    made->dim = dim;
    made->degree = dim * (map->order - 1);
    for (int axis = 0; axis < dim; axis++)
        differentiate_map(map, axis, &column[axis]);
    EACH_POWER (dim, both)
        area[power_place(i, j, k)] = (point){{0}};
    EACH_POWER (dim, made->degree)
        made->term[power_place(i, j, k)] = 0;
    for (int a = 0; a < column[0].count; a++) {
        for (int b = 0; b < column[1].count; b++) {
            point *sum = &area[column[0].place[a] + column[1].place[b]];
            *sum =
                point_step(*sum, 1 / straight, point_cross(column[0].term[a], column[1].term[b]));
        }
    }
    EACH_POWER (dim, both)
        for (int c = 0, place = power_place(i, j, k); c < column[2].count; c++)
            made->term[place + column[2].place[c]] += point_dot(area[place], column[2].term[c]);
}

/* Horner's rule in the sum of all coordinates, which is one, raises each term to the full degree.
 * Those multiples are the Bernstein coefficients, up to a multinomial factor. */
static double lower_bound(const polynomial *own)
{
    double raised[LENGTH(own->term)], factorial[SIDE] = {1}, least = INFINITY;
    EACH_POWER (own->dim, own->degree)
        raised[power_place(i, j, k)] = own->term[power_place(i, j, k)];
    for (int reached = 1; reached <= own->degree; reached++) {
        factorial[reached] = reached * factorial[reached - 1];
        EACH_POWER (own->dim, reached)
            raised[power_place(i, j, k)] += (i ? raised[power_place(i - 1, j, k)] : 0) +
                                            (j ? raised[power_place(i, j - 1, k)] : 0) +
                                            (k ? raised[power_place(i, j, k - 1)] : 0);
    }
    EACH_POWER (own->dim, own->degree) {
        const double coefficient = raised[power_place(i, j, k)] * factorial[i] * factorial[j] *
                                   factorial[k] * factorial[own->degree - i - j - k];
        least = LESSER(coefficient, least);
    }
    return least / factorial[own->degree];
}

/* More than twice as many points on a line as there are terms. */
enum { MOST_POINTS = 2 * MOST_DEGREE + 3 };

/* At the first `count` of these places. Side by side, so that no step waits for the last. */
static void horner(const double *term, int stride, int degree, const double *x, int count,
                   double *restrict sum)
{
    for (int i = 0; i < count; i++)
        sum[i] = term[(ptrdiff_t)degree * stride];
    for (ptrdiff_t power = degree - 1; power >= 0; power--)
        for (int i = 0; i < count; i++)
            sum[i] = sum[i] * x[i] + term[power * stride];
}

static double least_on_lattice(const polynomial *own, barycentric_point *place)
{
    const int degree = own->degree, n = 2 * degree + 2, planes = last_plane(own->dim, n) + 1;
    double at[MOST_POINTS], value[MOST_POINTS], least = INFINITY;
    double plane[SIDE * SIDE][MOST_POINTS], row[SIDE][MOST_POINTS];
    for (int i = 0; i <= n; i++)
        at[i] = (double)i / n;
    EACH_POWER (2, degree)
        horner(&own->term[power_place(i, j, k)], SIDE * SIDE, last_plane(own->dim, degree - i - j),
               at, planes, plane[power_place(i, j, k)]);
    for (int z = 0; z < planes; z++) {
        for (int i = 0; i <= degree; i++)
            horner(&plane[i][z], SIDE * MOST_POINTS, degree - i, at, n - z + 1, row[i]);
        for (int y = 0; y <= n - z; y++) {
            horner(&row[0][y], MOST_POINTS, degree, at, n - z - y + 1, value);
            for (int x = 0; x <= n - z - y; x++) {
                if (value[x] >= least)
                    continue;
                least = value[x];
                *place = (barycentric_point){{at[n - x - y - z], at[x], at[y], at[z]}};
            }
        }
    }
    return least;
}

double least_jacobian(const element_map *map, double enough, barycentric_point *place)
{
    polynomial jacobian;
    if (!map->bend)
        return 1;
    expand_jacobian(map, &jacobian);
    const double bound = lower_bound(&jacobian);
    return bound > enough ? bound : least_on_lattice(&jacobian, place);
}

double mean_jacobian(const element_map *map)
{
    const int dim = map->shape.dim;
    polynomial jacobian;
    double factorial[SIDE + 3] = {1}, mean = 0;
    expand_jacobian(map, &jacobian);
    for (int n = 1; n < SIDE + 3; n++)
        factorial[n] = n * factorial[n - 1];
    EACH_POWER (dim, jacobian.degree)
        mean += jacobian.term[power_place(i, j, k)] *
                (factorial[i] * factorial[j] * factorial[k] / factorial[i + j + k + dim]);
    return factorial[dim] * mean;
}

/* Twice its area along `normal`, or six times its volume. */
static double signed_size(int dim, const point *at, const int *index, int shift, point normal)
{
    const point first = at[index[0] + shift];
    return point_dot(point_cross(point_minus(at[index[1] + shift], first),
                                 point_minus(at[index[2] + shift], first)),
                     dim == 2 ? normal : point_minus(at[index[3] + shift], first));
}

double least_cell(const element_map *map, int finest, barycentric_point corner[4])
{
    enum { MOST_NODES = 165 };
    const int dim = map->shape.dim;
    const point *own = map->shape.corner;
    const point normal = point_cross(point_minus(own[1], own[0]), point_minus(own[2], own[0]));
    barycentric_point node[MOST_NODES];
    point straight[MOST_NODES], bent[MOST_NODES];
    double least = INFINITY;
    for (int n = 2; n <= 1 << finest; n *= 2) {
        for (int i = lattice_nodes(dim, n, node); i-- > 0;) {
            straight[i] = simplex_point(&map->shape, node[i].at);
            bent[i] = point_step(straight[i], 1, map_bend(map, node[i].at));
        }
        for (cell_run run = {0}; next_cell_run(dim, n, &run);) {
            const double before = signed_size(dim, straight, run.index, 0, normal);
            for (int i = 0; i < run.count; i++) {
                const double ratio = signed_size(dim, bent, run.index, i, normal) / before;
                for (int v = 0; v <= dim && ratio < least; v++)
                    corner[v] = node[run.index[v] + i];
                least = LESSER(ratio, least);
            }
        }
    }
    return least;
}
