#include "codelets/cpu/data/part_cells.h"

typedef struct {
    const part_walk *walk;
    simplex shape;
    int corner[3]; /* of the macro element */
    double cell_measure;
    bool on_axis;
    cell_run run;
    simplex first; /* the run's first cell, straight */
    point step;
} part_lattice;

static bool next_run(part_lattice *own)
{
    if (own->shape.dim == 2)
        return next_cell_run(2, own->walk->n, &own->run);
    const bool first = own->run.count == 0;
    own->run = (cell_run){.count = own->shape.dim ? own->walk->n : 1, .node = {{0}, {1}}};
    return first;
}

static void place_cell(const part_lattice *own, int i, part_cell *cell)
{
    const int n = own->walk->n;
    for (int c = 0; c <= own->shape.dim; c++) {
        const int along = own->run.node[c][0] + i, across = own->run.node[c][1];
        int weight[4] = {0};
        weight[own->corner[0]] += n - along - across;
        weight[own->corner[1]] += along;
        weight[own->corner[2]] += across;
        COPY(cell->node[c], weight + 1, 3);
        if (!map_is_uniform(own->walk->map))
            cell->shape.corner[c] = map_node(own->walk->map, n, cell->node[c]);
    }
}

static status weigh_points(const part_lattice *own, int i, part_cell *cell)
{
    const part_walk *walk = own->walk;
    const double measure = walk->map->bend ? simplex_measure(&cell->shape) : own->cell_measure;
    for (int q = 0; q <= own->shape.dim; q++) {
        const double value = walk->scratch[q * own->run.count + i],
                     *place = cell->rule[q].barycentric;
        if (!isfinite(value) || (walk->is_coefficient && value < 0))
            return check_coefficient(
                walk->field, true, value,
                map_moved(walk->map, point_step(simplex_point(&own->first, place), i, own->step)));
        const double radial_weight =
            !walk->map->revolved ? 1
            : own->on_axis       ? AXIS_WEIGHT
                           : fmax(map_radial_weight(walk->map, simplex_point(&cell->shape, place)),
                                  AXIS_WEIGHT);
        cell->share[q] = cell->rule[q].weight * measure * radial_weight * value;
    }
    return OK;
}

status walk_part(const part_walk *walk, cell_visitor *visit, void *context)
{
    part_lattice own = {.walk = walk,
                        .shape = simplex_part(&walk->map->shape, walk->part),
                        .on_axis = map_is_on_axis(walk->map, walk->part)};
    const int dim = own.shape.dim;
    quadrature_point rule[3] = {{1, {1}}};
    field_sampler sampler = {.kernels = walk->kernels, .field = walk->field, .map = walk->map};
    oriented_corners(walk->part, 0, own.corner);
    own.cell_measure = simplex_measure(&own.shape) / pow(walk->n, dim);
    if (dim) {
        quadratic_rule(dim, rule);
        own.step =
            point_scaled(1.0 / walk->n, point_minus(own.shape.corner[1], own.shape.corner[0]));
    }
    while (next_run(&own)) {
        own.first = first_cell(&own.shape, walk->n, &own.run);
        part_cell cell = {.shape = own.first, .rule = rule};
        sampler.out = walk->scratch;
        for (int q = 0; q <= dim; q++)
            sample_line(&sampler, own.run.count, simplex_point(&own.first, rule[q].barycentric),
                        own.step);
        TRY(sample_finish(&sampler));
        for (int i = 0; i < own.run.count; i++) {
            place_cell(&own, i, &cell);
            TRY(weigh_points(&own, i, &cell));
            TRY(visit(&cell, context));
        }
    }
    return OK;
}

cell_integrals integrate_over_cells(const element_view *view)
{
    const weight_planes planes =
        weight_ring(view->shape, FORM_LUMPED, &view->data, 0, view->scratch);
    cell_integrals sum = {0};
    for (int k = 0; k <= last_plane(planes.dim, planes.n); k++) {
        const int size = plane_size(planes.n - k);
        view->kernels->exact_weights(&planes, k, false);
        sum.volume += view->kernels->dot(size, weight_plane(&planes, k), NULL);
        sum.of_u += view->kernels->dot(size, weight_plane(&planes, k),
                                       view->data.u + plane_offset(planes.n, k));
    }
    return sum;
}
