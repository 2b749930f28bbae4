#include "mesh/element/simplex.h"

#include <stdio.h>

simplex simplex_part(const simplex *shape, int part)
{
    simplex result = {.dim = -1};
    for (int v = 0; v <= shape->dim; v++)
        if (part >> v & 1)
            result.corner[++result.dim] = shape->corner[v];
    return result;
}

static point edge_from_first(const simplex *shape, int corner)
{
    return point_minus(shape->corner[corner], shape->corner[0]);
}

static point base_normal(const simplex *shape)
{
    return point_cross(edge_from_first(shape, 1), edge_from_first(shape, 2));
}

double simplex_measure(const simplex *shape)
{
    switch (shape->dim) {
    case 1:
        return point_length(edge_from_first(shape, 1));
    case 2:
        return point_length(base_normal(shape)) / 2;
    case 3:
        return fabs(point_dot(base_normal(shape), edge_from_first(shape, 3))) / 6;
    default:
        return 1;
    }
}

double simplex_longest_edge(const simplex *shape)
{
    double longest = 0;
    for (int a = 0; a < shape->dim; a++)
        for (int b = a + 1; b <= shape->dim; b++)
            longest = fmax(longest, point_length(point_minus(shape->corner[a], shape->corner[b])));
    return longest;
}

double simplex_quality(const simplex *shape)
{
    const double regular = shape->dim == 2 ? sqrt(3) / 4 : sqrt(2) / 12;
    return simplex_measure(shape) / pow(simplex_longest_edge(shape), shape->dim) / regular;
}

point simplex_point(const simplex *shape, const double *barycentric)
{
    point at = shape->corner[0];
    for (int v = 1; v <= shape->dim; v++)
        at = point_step(at, barycentric[v], edge_from_first(shape, v));
    return at;
}

point simplex_centre(const simplex *shape)
{
    const double share = 1.0 / (shape->dim + 1);
    return simplex_point(shape, (double[]){share, share, share, share});
}

void simplex_gradients(const simplex *shape, point gradient[4])
{
    /* A triangle borrows its normal as a third edge. */
    const point edge[3] = {edge_from_first(shape, 1), edge_from_first(shape, 2),
                           shape->dim == 3 ? edge_from_first(shape, 3) : base_normal(shape)};
    const double determinant = point_dot(base_normal(shape), edge[2]);
    gradient[0] = gradient[3] = (point){{0}};
    for (int v = 1; v <= shape->dim; v++) {
        gradient[v] = point_scaled(1 / determinant, point_cross(edge[v % 3], edge[(v + 1) % 3]));
        gradient[0] = point_minus(gradient[0], gradient[v]);
    }
}

void simplex_barycentric(const simplex *shape, point at, double barycentric[4])
{
    point gradient[4];
    simplex_gradients(shape, gradient);
    for (int v = 0; v < 4; v++)
        barycentric[v] = (v == 0) + point_dot(gradient[v], point_minus(at, shape->corner[0]));
}

point simplex_outward_normal(const simplex *shape, int opposite_corner)
{
    point gradient[4];
    simplex_gradients(shape, gradient);
    return point_scaled(-1 / point_length(gradient[opposite_corner]), gradient[opposite_corner]);
}

bool simplex_is_positive(const simplex *shape)
{
    const point up = shape->dim == 3 ? edge_from_first(shape, 3) : (point){{0, 0, 1}};
    return point_dot(base_normal(shape), up) >= 0;
}

static double inner_diagonal(const point *at, const int v[4])
{
    return point_length(
        point_step(point_minus(at[v[0]], at[v[1]]), 1, point_minus(at[v[2]], at[v[3]])));
}

void simplex_lattice_order(const simplex *shape, int order[4])
{
    /* The diagonal joins the midpoints of the edges 02 and 13. A tie keeps the given order. */
    static const int choices[3][4] = {{0, 1, 2, 3}, {0, 2, 1, 3}, {0, 1, 3, 2}};
    int best = 0;
    double shortest = INFINITY;
    for (int c = 0; c < 3 && shape->dim == 3; c++) {
        const double length = inner_diagonal(shape->corner, choices[c]);
        if (length < shortest * (1 - 1e-6)) {
            shortest = length;
            best = c;
        }
    }
    for (int v = 0; v < 4; v++)
        order[v] = choices[best][v];
}

int simplex_short_edge(const simplex *shape)
{
    const double thinness = 3.2;
    double least = INFINITY, next = INFINITY;
    int shortest = 0;
    for (int e = 0; e < edge_count(shape->dim); e++) {
        const point edge =
            point_minus(shape->corner[EDGE_ENDS[e][0]], shape->corner[EDGE_ENDS[e][1]]);
        const double square = point_dot(edge, edge);
        shortest = square < least ? e : shortest;
        next = square < least ? least : square < next ? square : next;
        least = square < least ? square : least;
    }
    return thinness * thinness * least < next ? shortest : -1;
}

bool simplex_thin_order(const simplex *shape, int order[4])
{
    const int edge = simplex_short_edge(shape);
    if (edge < 0)
        return false;
    for (int v = 0, ends = 0, others = 2; v < 4; v++)
        order[edge_part(edge) >> v & 1 ? ends++ : others++] = v;
    const int swapped[4] = {order[0], order[1], order[3], order[2]};
    if (shape->dim == 3 && inner_diagonal(shape->corner, swapped) <
                               (1 - 1e-6) * inner_diagonal(shape->corner, order)) {
        order[2] = swapped[2];
        order[3] = swapped[3];
    }
    return true;
}

static double cosine_between(point a, point b)
{
    return point_dot(a, b) / point_length(a) / point_length(b);
}

double simplex_widest_angle(const simplex *shape)
{
    const point *corner = shape->corner;
    point gradient[4];
    simplex_gradients(shape, gradient);
    double cosine = 1;
    for (int e = 0; e < edge_count(shape->dim); e++) {
        const int a = EDGE_ENDS[e][0], b = EDGE_ENDS[e][1];
        cosine = fmin(cosine, -cosine_between(gradient[a], gradient[b]));
        for (int v = 0; v <= shape->dim; v++)
            if (v != a && v != b)
                cosine = fmin(cosine, cosine_between(point_minus(corner[a], corner[v]),
                                                     point_minus(corner[b], corner[v])));
    }
    return acos(fmax(cosine, -1)) * 180 / M_PI;
}
place_text format_place(point at)
{
    const double noise = 1e-14 * point_length(at);
    place_text made;
    for (int axis = 0; axis < 3; axis++)
        at.x[axis] = fabs(at.x[axis]) < noise && isfinite(noise) ? 0 : at.x[axis];
    snprintf(made.text, sizeof made.text, "(%.10g, %.10g, %.10g)", at.x[0], at.x[1], at.x[2]);
    return made;
}
