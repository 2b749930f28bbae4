/* Quadrature on a curved element: the lanes take points while the map is sampled, and nodes while
 * the matrix is summed. */
#include "codelets/cpu/direct/tile.h"
#include "codelets/cpu/kernels.h"
#include "codelets/curved.h"

#include <math.h>

/* The points whose rows stay in the first cache together. */
enum { POINTS_AT_ONCE = 25 };

typedef struct {
    lanes x[3];
} vector;

INLINE vector cross(vector a, vector b)
{
    return (vector){{a.x[1] * b.x[2] - a.x[2] * b.x[1], a.x[2] * b.x[0] - a.x[0] * b.x[2],
                     a.x[0] * b.x[1] - a.x[1] * b.x[0]}};
}

INLINE lanes inner(vector a, vector b)
{
    return a.x[0] * b.x[0] + a.x[1] * b.x[1] + a.x[2] * b.x[2];
}

INLINE lanes root_of(lanes value)
{
    for (int lane = 0; lane < LANES; lane++)
        value[lane] = sqrt(value[lane]);
    return value;
}

/* One coordinate of the bend, by Horner's rule; `by` gets its derivatives. */
INLINE lanes bend_of_order(int dim, int order, const point *term, int axis, const lanes at[4],
                           lanes by[4])
{
    lanes sum = {0};
    term += map_terms(dim, order);
#pragma GCC unroll 5
    for (int k = last_plane(dim, order); k >= 0; k--) {
        lanes plane = {0}, plane_by[2] = {{0}};
#pragma GCC unroll 5
        for (int j = order - k; j >= 0; j--) {
            lanes row = splat((--term)->x[axis]), row_by = {0};
            for (int i = order - k - j; i > 0; i--) {
                row_by = row_by * at[1] + row;
                row = row * at[1] + (--term)->x[axis];
            }
            plane_by[0] = plane_by[0] * at[2] + row_by;
            plane_by[1] = plane_by[1] * at[2] + plane;
            plane = plane * at[2] + row;
        }
        by[1] = by[1] * at[3] + plane_by[0];
        by[2] = by[2] * at[3] + plane_by[1];
        by[3] = by[3] * at[3] + sum;
        sum = sum * at[3] + plane;
    }
    return sum;
}

INLINE lanes bend_along(const element_map *map, int axis, const lanes at[4], lanes by[4])
{
    if (map->order != CURVED_ORDER)
        return bend_of_order(map->shape.dim, map->order, map->bend, axis, at, by);
    return map->shape.dim == 3 ? bend_of_order(3, CURVED_ORDER, map->bend, axis, at, by)
                               : bend_of_order(2, CURVED_ORDER, map->bend, axis, at, by);
}

/* The derivatives along the part's edges from its first corner. Returns the first coordinate. */
INLINE lanes find_tangents(const element_map *map, const int *corner, const lagrange_rule *rule,
                           int q, vector tangent[3])
{
    const point *place = map->shape.corner;
    lanes at[4] = {{0}}, first = {0};
    for (int c = 0; c <= rule->dim; c++) {
        at[corner[c]] = load(rule->barycentric[c] + q);
        first += at[corner[c]] * place[corner[c]].x[0];
    }
    for (int axis = 0; axis < 3; axis++) {
        lanes by[4] = {{0}};
        const lanes bend = map->bend ? bend_along(map, axis, at, by) : splat(0);
        first += axis ? splat(0) : bend;
        for (int c = 1; c <= rule->dim; c++)
            tangent[c - 1].x[axis] = (place[corner[c]].x[axis] - place[corner[0]].x[axis]) +
                                     (by[corner[c]] - by[corner[0]]);
    }
    return first;
}

/* The dual basis times the square of the measure of the tangents' box, which is returned. */
INLINE lanes find_normals(int dim, const vector *tangent, vector *normal)
{
    if (dim < 2) {
        normal[0] = tangent[0];
        return dim ? inner(tangent[0], tangent[0]) : splat(1);
    }
    const vector across = cross(tangent[0], tangent[1]), third = dim == 2 ? across : tangent[2];
    const lanes volume = inner(across, third);
    normal[0] = cross(tangent[1], third);
    normal[1] = cross(third, tangent[0]);
    normal[2] = across;
    for (int c = 0; c < 3 && dim == 3; c++)
        for (int axis = 0; axis < 3; axis++)
            normal[c].x[axis] *= volume;
    return dim == 2 ? volume : volume * volume;
}

void ON_PATH(sample_part)(const element_map *map, int part, const lagrange_rule *rule,
                          part_samples *samples)
{
    static const double OF_BOX[4] = {1, 1, 1.0 / 2, 1.0 / 6};
    const int dim = rule->dim;
    const simplex straight = simplex_part(&map->shape, part);
    const double least = pow(LEAST_CELL * simplex_measure(&straight) / OF_BOX[dim], 2);
    const anisotropy *tensor = part == whole_part(map->shape.dim) ? map->tensor : NULL;
    const double turn = map_is_on_axis(map, part) ? 0 : 2 * M_PI;
    int corner[4] = {0};
    for (int v = 0, c = 0; v < 4; v++)
        if (part >> v & 1)
            corner[c++] = v;
    for (int q = 0; q < rule->count; q += LANES) {
        vector tangent[3] = {0}, normal[3];
        const lanes radial = turn * find_tangents(map, corner, rule, q, tangent);
        lanes square = find_normals(dim, tangent, normal);
        square = choose(square > least, square, splat(least));
        const lanes inverse = 1 / square;
        store(samples->measure + q,
              OF_BOX[dim] * load(rule->weight + q) * root_of(square) *
                  (map->revolved ? choose(radial > AXIS_WEIGHT, radial, splat(AXIS_WEIGHT))
                                 : splat(1)));
        for (int c = 0; c < dim; c++) {
            for (int axis = 0; axis < 3; axis++) {
                const double *root = tensor ? tensor->root[axis].x : NULL;
                const lanes *own = normal[c].x;
                store(samples->gradient[c][axis] + q,
                      inverse * (root ? root[0] * own[0] + root[1] * own[1] + root[2] * own[2]
                                      : own[axis]));
            }
        }
    }
}

/* The matrix is the sum of these rows' products with themselves. Returns the next row. */
INLINE double *write_rows(const lagrange_rule *rule, const part_samples *samples, int q,
                          const double *stiffness, const double *mass, double *row)
{
    const int width = (rule->node_count + STRIP - 1) & -STRIP;
    const double factor = stiffness ? sqrt(stiffness[q] * samples->measure[q]) : 0;
    for (int axis = 0; axis < 3 && stiffness; axis++) {
        double along[3] = {0};
        for (int c = 0; c < rule->dim; c++)
            along[c] = factor * samples->gradient[c][axis][q];
        /* As is the third axis in most of 2D. */
        if (along[0] == 0 && along[1] == 0 && along[2] == 0)
            continue;
        for (int i = 0; i < width; i += LANES)
            store(row + i, along[0] * load(rule->slope[q][0] + i) +
                               along[1] * load(rule->slope[q][1] + i) +
                               along[2] * load(rule->slope[q][2] + i));
        row += NODE_ROOM;
    }
    if (!mass)
        return row;
    const double of_mass = sqrt(mass[q] * samples->measure[q]);
    for (int i = 0; i < width; i += LANES)
        store(row + i, of_mass * load(rule->value[q] + i));
    return row + NODE_ROOM;
}

void ON_PATH(add_forms)(const lagrange_rule *rule, const part_samples *samples,
                        const double *stiffness, const double *mass, double (*matrix)[NODE_ROOM])
{
    double rows[4 * POINTS_AT_ONCE * NODE_ROOM] __attribute__((aligned(64)));
    for (int first = 0; first < rule->count; first += POINTS_AT_ONCE) {
        double *end = rows;
        for (int q = first; q < LESSER(first + POINTS_AT_ONCE, rule->count); q++)
            end = write_rows(rule, samples, q, stiffness, mass, end);
        for (int j = 0; j < rule->node_count; j += LANES) {
            for (int i = j & -STRIP; i < rule->node_count; i += STRIP) {
                dense_tile tile;
                multiply_tile((int)((end - rows) / NODE_ROOM), NODE_ROOM, rows + i, rows + j,
                              &tile);
                for (int c = 0; c < LANES; c++) {
                    double *to = matrix[j + c] + i;
                    for (int v = 0; v < STRIP_VECTORS; v++, to += LANES)
                        store(to, load(to) + tile.vector[c][v]);
                }
            }
        }
    }
}

void ON_PATH(combine_rows)(int count, int width, ptrdiff_t stride, const double *rows,
                           const double *x, double *out)
{
    for (int i = 0; i < width; i += STRIP) {
        lanes sum[STRIP_VECTORS] = {{0}};
        for (int k = 0; k < count; k++) {
            UNROLLED
            for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++)
                sum[v] += x[k] * load(rows + k * stride + i + v * LANES);
        }
        UNROLLED
        for (ptrdiff_t v = 0; v < STRIP_VECTORS; v++)
            store(out + i + v * LANES, sum[v]);
    }
}
