#include "mesh/outline/arcs.h"

#include "mesh/element/quadrature.h"

/* Of an arc of the unit circle, with its interpolant through evenly spaced nodes. */
static double mean_gap(int order, double turn)
{
    quadrature_point rule[2 * MAX_ORDER];
    double mean = 0;
    for (int q = collapsed_gauss_rule(1, LENGTH(rule), rule); q-- > 0;) {
        double x = 0, y = 0;
        for (int n = 0; n <= order; n++) {
            double weight = 1;
            for (int other = 0; other <= order; other++)
                weight *= other == n ? 1 : (order * rule[q].barycentric[1] - other) / (n - other);
            x += weight * cos(turn * n / order);
            y += weight * sin(turn * n / order);
        }
        mean += rule[q].weight * (1 - hypot(x, y));
    }
    return mean;
}

point gap_to_circle(const element_map *map, int edge)
{
    const int *end = EDGE_ENDS[edge];
    const point chord = point_minus(map->shape.corner[end[1]], map->shape.corner[end[0]]);
    const double length = point_length(chord);
    double middle[4] = {0};
    middle[end[0]] = middle[end[1]] = 0.5;
    point bulge = map_bend(map, middle);
    bulge = point_step(bulge, -point_dot(bulge, chord) / (length * length), chord);
    const double turn = 4 * atan(2 * point_length(bulge) / length);
    /* The gap of a gentler one is round-off. */
    if (turn < 0.01)
        return (point){{0}};
    return point_scaled(mean_gap(map->order, turn) * length / (2 * sin(turn / 2)),
                        point_unit(bulge));
}

point swing_of_parabola(const element_map *map, int edge)
{
    const int *end = EDGE_ENDS[edge];
    const point chord = point_minus(map->shape.corner[end[1]], map->shape.corner[end[0]]);
    double middle[4] = {0};
    middle[end[0]] = middle[end[1]] = 0.5;
    const point bend = map_bend(map, middle);
    const double slid = point_dot(bend, chord) / point_dot(chord, chord);
    return point_scaled(fabs(slid), point_step(bend, -slid, chord));
}

double arc_around(const point *centre, int count, point from, point to)
{
    const double chord = point_length(point_minus(to, from));
    for (int c = 0; c < count; c++) {
        const double radius = point_length(point_minus(from, centre[c]));
        /* Gmsh gives a wider arc more than one edge. */
        if (fabs(point_length(point_minus(to, centre[c])) - radius) <= 1e-7 * chord &&
            chord <= 1.001 * radius)
            return 2 * asin(chord / (2 * radius));
    }
    return 0;
}
