#include "mesh/element/element_map.h"

#include "mesh/element/jacobian.h"
#include "mesh/element/quadrature.h"

int lattice_nodes(int dim, int n, barycentric_point *node)
{
    int count = 0;
    for (int k = 0; k <= last_plane(dim, n); k++)
        for (int j = 0; j <= n - k; j++)
            for (int i = 0; i <= n - k - j; i++)
                node[count++] = (barycentric_point){
                    {(double)(n - i - j - k) / n, (double)i / n, (double)j / n, (double)k / n}};
    return count;
}

/* Along one line of `last` + 1 nodes: to Newton's form, or from that to powers. */
static void convert_line(point *const *value, int last, int order, bool to_newton)
{
    for (int round = 1; round <= last && to_newton; round++)
        for (int i = last; i >= round; i--)
            *value[i] = point_scaled((double)order / round, point_minus(*value[i], *value[i - 1]));
    for (int round = last - 1; round > 0 && !to_newton; round--)
        for (int i = round; i < last; i++)
            *value[i] = point_step(*value[i], -(double)round / order, *value[i + 1]);
}

/* Newton's interpolation works axis by axis on a simplex's lattice, as it does on a box's. */
void interpolate_nodes(int dim, int order, point *values)
{
    for (int turn = 0; turn < 2 * dim; turn++) {
        const int axis = turn % dim;
        for (int b = 0; b <= last_plane(dim, order); b++) {
            for (int a = 0; a <= order - b; a++) {
                point *line[MODEL_ORDER + 1];
                for (int t = 0; t <= order - a - b; t++)
                    line[t] = values + (axis == 0   ? lattice_index(order, t, a, b)
                                        : axis == 1 ? lattice_index(order, a, t, b)
                                                    : lattice_index(order, a, b, t));
                convert_line(line, order - a - b, order, turn < dim);
            }
        }
    }
}

/* A polynomial's value, and its derivatives by the coordinates so far. */
typedef struct {
    point value, by[3];
} horner_sum;

/* sum = sum * x + term, where x is the coordinate after the term's last. */
INLINE void horner_step(horner_sum *sum, int axis, double x, const horner_sum *term, bool derives)
{
    for (int a = 0; a <= axis && derives; a++)
        sum->by[a] = point_step(a == axis ? sum->value : term->by[a], x, sum->by[a]);
    sum->value = point_step(term->value, x, sum->value);
}

INLINE horner_sum sum_of_order(int dim, int order, const point *term, const double *barycentric,
                               bool derives)
{
    horner_sum sum = {0};
    term += map_terms(dim, order);
#pragma GCC unroll 7
    for (int k = last_plane(dim, order); k >= 0; k--) {
        horner_sum plane = {0};
#pragma GCC unroll 7
        for (int j = order - k; j >= 0; j--) {
            horner_sum row = {.value = *--term};
            for (int i = order - k - j; i > 0; i--)
                horner_step(&row, 0, barycentric[1], &(horner_sum){.value = *--term}, derives);
            horner_step(&plane, 1, barycentric[2], &row, derives);
        }
        horner_step(&sum, 2, dim == 3 ? barycentric[3] : 0, &plane, derives);
    }
    return sum;
}

/* The loops are short and uneven, so the orders that a geometry gives are unrolled. */
INLINE horner_sum sum_terms(const element_map *map, const double *barycentric, bool derives)
{
    const int dim = map->shape.dim, order = map->order;
    if (!map->bend)
        return (horner_sum){0};
    if (order == CURVED_ORDER)
        return dim == 3 ? sum_of_order(3, CURVED_ORDER, map->bend, barycentric, derives)
                        : sum_of_order(2, CURVED_ORDER, map->bend, barycentric, derives);
    return dim == 2 && order == MODEL_ORDER
               ? sum_of_order(2, MODEL_ORDER, map->bend, barycentric, derives)
               : sum_of_order(dim, order, map->bend, barycentric, derives);
}

point map_bend(const element_map *map, const double *barycentric)
{
    return sum_terms(map, barycentric, false).value;
}

point map_point(const element_map *map, const double *barycentric)
{
    const point straight = simplex_point(&map->shape, barycentric);
    return map->bend ? point_step(straight, 1, map_bend(map, barycentric)) : straight;
}

point map_node(const element_map *map, int n, const int node[3])
{
    const double h = 1.0 / n;
    return map_point(map, (double[]){0, node[0] * h, node[1] * h, node[2] * h});
}

point map_centre(const element_map *map)
{
    const double share = 1.0 / (map->shape.dim + 1);
    return map_point(map, (double[]){share, share, share, share});
}

point map_moved(const element_map *map, point straight)
{
    double barycentric[4];
    if (!map->bend)
        return straight;
    simplex_barycentric(&map->shape, straight, barycentric);
    return point_step(straight, 1, map_bend(map, barycentric));
}

simplex map_cell(const element_map *map, int n, const cell_run *run, int i)
{
    simplex cell = {.dim = map->shape.dim};
    for (int v = 0; v <= cell.dim; v++)
        cell.corner[v] =
            map_node(map, n, (int[]){run->node[v][0] + i, run->node[v][1], run->node[v][2]});
    return cell;
}

simplex map_tangent(const element_map *map, const double *barycentric)
{
    const horner_sum bend = sum_terms(map, barycentric, true);
    simplex tangent = {.dim = map->shape.dim};
    for (int v = 1; v <= tangent.dim; v++)
        tangent.corner[v] =
            point_step(point_minus(map->shape.corner[v], map->shape.corner[0]), 1, bend.by[v - 1]);
    return tangent;
}

double map_jacobian(const element_map *map, const double *barycentric)
{
    if (!map->bend)
        return 1;
    const simplex tangent = map_tangent(map, barycentric);
    point edge[3];
    for (int v = 0; v < 3; v++)
        edge[v] = point_minus(map->shape.corner[v + 1], map->shape.corner[0]);
    const point straight = point_cross(edge[0], edge[1]),
                bent = point_cross(tangent.corner[1], tangent.corner[2]);
    return tangent.dim == 2 ? point_dot(bent, straight) / point_dot(straight, straight)
                            : point_dot(bent, tangent.corner[3]) / point_dot(straight, edge[2]);
}

double map_density(const element_map *map, const double *barycentric)
{
    const double jacobian = map_jacobian(map, barycentric);
    return map->revolved
               ? jacobian * map_point(map, barycentric).x[0] / simplex_centre(&map->shape).x[0]
               : jacobian;
}

bool map_is_on_axis(const element_map *map, int part)
{
    double middle[4] = {0};
    if (!map->revolved)
        return false;
    for (int v = 0; v < 3; v++) {
        if (part >> v & 1 && map->shape.corner[v].x[0] != 0)
            return false;
        middle[v] = (part >> v & 1) / (part_dim(part) + 1.0);
    }
    return map_bend(map, middle).x[0] <= 1e-8 * simplex_longest_edge(&map->shape);
}

double straight_measure(const element_map *map, int part)
{
    const simplex straight = simplex_part(&map->shape, part);
    return simplex_measure(&straight) *
           (map->revolved ? fmax(map_radial_weight(map, simplex_centre(&straight)), AXIS_WEIGHT)
                          : 1);
}

static element_map map_of_facet(const element_map *map, int part, point *terms)
{
    barycentric_point node[MAX_MAP_TERMS];
    for (int n = lattice_nodes(2, map->order, node); n-- > 0;) {
        double in_map[4] = {0};
        for (int v = 0, c = 0; v < 4; v++)
            in_map[v] = part >> v & 1 ? node[n].at[c++] : 0;
        terms[n] = map_bend(map, in_map);
    }
    interpolate_nodes(2, map->order, terms);
    return (element_map){simplex_part(&map->shape, part), map->order, terms};
}

double map_measure(const element_map *map, int part)
{
    const int dim = part_dim(part);
    if (!map->bend || dim == 0 || map_is_on_axis(map, part))
        return straight_measure(map, part);
    if (dim == map->shape.dim && !map->revolved)
        return straight_measure(map, part) * mean_jacobian(map);
    /* A face's own map has fewer terms. */
    point terms[MAX_MAP_TERMS];
    const element_map own = dim == 2 && map->shape.dim == 3 ? map_of_facet(map, part, terms) : *map;
    part = dim == 2 ? whole_part(2) : part;
    enum { POINTS = 8 };
    quadrature_point rule[POINTS * POINTS];
    double measure = 0;
    for (int q = 0, count = collapsed_gauss_rule(dim, POINTS, rule); q < count; q++) {
        double barycentric[4] = {0};
        for (int v = 0, c = 0; v < 4; v++)
            barycentric[v] = part >> v & 1 ? rule[q].barycentric[c++] : 0;
        const simplex tangent = map_tangent(&own, barycentric),
                      piece = dim == 2 ? tangent : simplex_part(&tangent, part);
        measure += rule[q].weight * simplex_measure(&piece) *
                   (map->revolved ? map_radial_weight(map, map_point(map, barycentric)) : 1);
    }
    return measure;
}

double map_reach(const element_map *map)
{
    /* Lebesgue's constant of these nodes is under their order squared. */
    barycentric_point node[MAX_MAP_TERMS];
    double most = 0;
    for (int i = map->bend ? lattice_nodes(map->shape.dim, map->order, node) : 0; i-- > 0;)
        most = fmax(most, point_length(map_bend(map, node[i].at)));
    return most * map->order * map->order;
}

bool map_invert(const element_map *map, point at, double barycentric[4])
{
    const int dim = map->shape.dim;
    const point offset = point_minus(at, map->shape.corner[0]);
    if (!map->bend) {
        simplex_barycentric(&map->shape, at, barycentric);
        return true;
    }
    for (int v = 0; v < 4; v++)
        barycentric[v] = v <= dim ? 1.0 / (dim + 1) : 0;
    /* Newton's method, in steps short enough to stay where the map is one to one. */
    for (int iteration = 0; iteration < 40; iteration++) {
        const simplex tangent = map_tangent(map, barycentric);
        point gradient[4], miss = point_minus(offset, map_bend(map, barycentric));
        double change[4], longest = 0;
        for (int v = 1; v <= dim; v++)
            miss = point_step(miss, -barycentric[v],
                              point_minus(map->shape.corner[v], map->shape.corner[0]));
        simplex_gradients(&tangent, gradient);
        for (int v = 0; v < 4; v++)
            longest = fmax(longest, fabs(change[v] = point_dot(gradient[v], miss)));
        for (int v = 0; v < 4; v++)
            barycentric[v] += change[v] * fmin(1, 0.25 / longest);
        if (longest < 1e-9)
            return !isnan(barycentric[0]);
    }
    return false;
}

double map_interpolate(const element_map *map, int n, const double *values, point at,
                       point *gradient)
{
    double barycentric[4];
    map_invert(map, at, barycentric);
    if (!map->bend)
        return lattice_interpolate(&map->shape, n, values, barycentric, gradient);
    int node[4][3];
    simplex cell = {.dim = map->shape.dim};
    point hat[4];
    lattice_cell(cell.dim, n, barycentric, node);
    for (int v = 0; v <= cell.dim; v++)
        cell.corner[v] = map_node(map, n, node[v]);
    simplex_gradients(&cell, hat);
    const double first = values[lattice_index(n, node[0][0], node[0][1], node[0][2])];
    *gradient = (point){{0}};
    for (int v = 1; v <= cell.dim; v++)
        *gradient = point_step(*gradient,
                               values[lattice_index(n, node[v][0], node[v][1], node[v][2])] - first,
                               hat[v]);
    return first + point_dot(*gradient, point_minus(at, cell.corner[0]));
}
