#include "codelets/cpu/load.h"

#include "codelets/cpu/geometry.h"

#include <string.h>

/* A facet's own lattice, for integrals over it. */
typedef struct {
    simplex shape;
    int corner[3]; /* of the macro element */
} facet_view;

static facet_view view_facet(const simplex *macro, int opposite_corner)
{
    facet_view facet = {.shape = simplex_part(macro, facet_part(macro->dim, opposite_corner))};
    for (int c = 0; c < macro->dim; c++)
        facet.corner[c] = c + (c >= opposite_corner);
    return facet;
}

static bool next_facet_run(const facet_view *facet, int n, cell_run *run)
{
    if (facet->shape.dim == 2)
        return next_cell_run(2, n, run);
    const bool first = run->count == 0;
    *run = (cell_run){.count = n, .node = {{0}, {1}}};
    return first;
}

/* A corner of a run's i-th cell, in the macro element's lattice. */
static void facet_node(const facet_view *facet, int n, const cell_run *run, int i, int corner,
                       int node[3])
{
    const int along = run->node[corner][0] + i, across = run->node[corner][1];
    int weight[4] = {0};
    weight[facet->corner[0]] += n - along - across;
    weight[facet->corner[1]] += along;
    weight[facet->corner[2]] += across;
    COPY(node, weight + 1, 3);
}

static double curved_measure(const element_view *view, const facet_view *facet, const cell_run *run,
                             int i)
{
    simplex cell = {.dim = facet->shape.dim};
    for (int c = 0; c <= cell.dim; c++) {
        int node[3];
        facet_node(facet, view->shape->n, run, i, c, node);
        cell.corner[c] = map_node(&view->fields->map, view->shape->n, node);
    }
    return simplex_measure(&cell);
}

status add_facet_load(const element_view *view, int opposite_corner, const scalar_field *field,
                      double *load, double *total)
{
    const facet_view facet = view_facet(&view->fields->map.shape, opposite_corner);
    const int dim = facet.shape.dim, n = view->shape->n;
    const element_map *map = &view->fields->map;
    const double straight_measure = simplex_measure(&facet.shape) / pow(n, dim);
    const point step =
        point_scaled(1.0 / n, point_minus(facet.shape.corner[1], facet.shape.corner[0]));
    quadrature_point rule[3];
    const int points = quadratic_rule(dim, rule);
    field_sampler sampler = {.kernels = view->kernels, .field = field, .map = map};
    for (cell_run run = {0}; next_facet_run(&facet, n, &run);) {
        const simplex cell = first_cell(&facet.shape, n, &run);
        double *value = sampler.out = view->scratch;
        for (int q = 0; q < points; q++)
            sample_line(&sampler, run.count, simplex_point(&cell, rule[q].barycentric), step);
        TRY(sample_finish(&sampler));
        for (int i = 0; i < run.count; i++) {
            const double measure =
                map->bend ? curved_measure(view, &facet, &run, i) : straight_measure;
            for (int c = 0; c <= dim; c++) {
                double sum = 0;
                for (int q = 0; q < points; q++)
                    sum += rule[q].weight * rule[q].barycentric[c] * value[q * run.count + i];
                if (!isfinite(sum))
                    return field_not_finite(field,
                                            map_moved(map, point_step(cell.corner[0], i, step)));
                int node[3];
                facet_node(&facet, n, &run, i, c, node);
                *(load ? &load[lattice_index(n, node[0], node[1], node[2])] : total) +=
                    measure * sum;
            }
        }
    }
    return OK;
}

status subtract_constant(const element_view *view, void *context)
{
    const double constant = ((const double *)context)[view->index];
    for (int i = 0; i < view->shape->size; i++)
        view->data.u[i] -= constant;
    return OK;
}

/* Nodal values with the offset of each plane. */
typedef struct {
    const double *value;
    int n, plane[MAX_PLANES];
} nodal_view;

INLINE int index_along(const nodal_view *nodal, lattice_node node, int direction, int steps)
{
    const int *step = STEP[direction], k = node.k + steps * step[2];
    return nodal->plane[k] + row_offset(nodal->n - k, node.j + steps * step[1]) + node.i +
           steps * step[0];
}

/* The slope of f along a direction that leads into the element, to second order if there is room.
 */
INLINE double inward_slope(const nodal_view *nodal, int dim, lattice_node node, int direction)
{
    const int *step = STEP[direction];
    const double own = nodal->value[index_along(nodal, node, 0, 0)],
                 rise = nodal->value[index_along(nodal, node, direction, 1)] - own;
    if (CROSSES[direction] &
        node_walls(dim, nodal->n, node.i + step[0], node.j + step[1], node.k + step[2]))
        return rise;
    return 2 * rise - (nodal->value[index_along(nodal, node, direction, 2)] - own) / 2;
}

/* Over the directions whose opposite leaves the element. */
INLINE double one_sided_moment(const element_view *view, const nodal_view *nodal, int dim,
                               lattice_node node, int walls)
{
    double moment = 0;
    UNROLLED
    for (int d = 1; d < direction_count(dim); d++)
        if (!(CROSSES[d] & walls) && CROSSES[d % 2 ? d + 1 : d - 1] & walls)
            moment += view->basis->term[TERM_MASS][walls][d] * inward_slope(nodal, dim, node, d);
    return moment;
}

/* The same inside a face, two steps or more from its edges, where every slope has room. The nodes
 * follow each other in a row if `count` is more than one. */
INLINE void add_face_moments(const element_view *view, const nodal_view *nodal, lattice_node node,
                             int walls, int count, double scale, double *restrict load)
{
    const double *own = nodal->value + index_along(nodal, node, 0, 0), *near[DIRECTIONS],
                 *far[DIRECTIONS];
    double weight[DIRECTIONS];
    UNROLLED
    for (int d = 1; d < DIRECTIONS; d++) {
        if (CROSSES[d % 2 ? d + 1 : d - 1] & walls) {
            near[d] = nodal->value + index_along(nodal, node, d, 1);
            far[d] = nodal->value + index_along(nodal, node, d, 2);
            weight[d] = scale * view->basis->term[TERM_MASS][walls][d];
        }
    }
    load += own - nodal->value;
    for (int i = 0; i < count; i++) {
        double moment = 0;
        UNROLLED
        for (int d = 1; d < DIRECTIONS; d++)
            if (CROSSES[d % 2 ? d + 1 : d - 1] & walls)
                moment += weight[d] * (2 * (near[d][i] - own[i]) - (far[d][i] - own[i]) / 2);
        load[i] += moment;
    }
}

/* Returns how many nodes of the skin's list it has served. */
static int add_inner_moments(const element_view *view, const nodal_view *nodal, lattice_node node,
                             double scale, double *load)
{
    const int rest = nodal->n - node.i - node.j - node.k;
    if ((rest < 2) + (node.i < 2) + (node.j < 2) + (node.k < 2) > 1 ||
        !(node.walls && part_dim(node.walls) == 0))
        return 0;
    if (node.walls == 1)
        add_face_moments(view, nodal, node, 1, 1, scale, load);
    else if (node.walls == 2)
        add_face_moments(view, nodal, node, 2, 1, scale, load);
    else if (node.walls == 4)
        add_face_moments(view, nodal, node, 4, rest - 1, scale, load);
    else
        add_face_moments(view, nodal, node, 8, rest - 1, scale, load);
    return node.walls < 4 ? 1 : rest - 1;
}

/* A hat function that the element cuts off is lopsided, and FORM_LOAD gives it only half its first
 * moment. Between elements of different sizes the missing halves do not cancel: they act as a false
 * source of order h^2, which comparing levels cannot see. */
static void add_missing_moments(const element_view *view, const double *source, double *load)
{
    const lattice *shape = view->shape;
    const int dim = shape->dim;
    const double half_cell = view->data.element->volume / pow(shape->n, dim) / 2;
    const element_map *map = &view->fields->map;
    nodal_view nodal;
    nodal.value = source;
    nodal.n = shape->n;
    for (int k = 0; k <= last_plane(dim, nodal.n); k++)
        nodal.plane[k] = plane_offset(nodal.n, k);
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++) {
        const int served =
            dim == 3 && !map->bend ? add_inner_moments(view, &nodal, *node, half_cell, load) : 0;
        if (served) {
            node += served - 1;
            continue;
        }
        /* Faces hold most of the nodes, and get their directions at compile time. */
        const int walls = dim == 3 ? node->walls : 0;
        const double moment = walls == 1   ? one_sided_moment(view, &nodal, 3, *node, 1)
                              : walls == 2 ? one_sided_moment(view, &nodal, 3, *node, 2)
                              : walls == 4 ? one_sided_moment(view, &nodal, 3, *node, 4)
                              : walls == 8
                                  ? one_sided_moment(view, &nodal, 3, *node, 8)
                                  : one_sided_moment(view, &nodal, dim, *node, node->walls);
        const double h = 1.0 / shape->n, place[4] = {0, node->i * h, node->j * h, node->k * h};
        load[index_along(&nodal, *node, 0, 0)] +=
            half_cell * moment * (map->bend ? map_jacobian(map, place) : 1);
    }
}

static void restrict_load(const element_view *view)
{
    const pass_data *data = &view->data;
    const pass_plan plan = {.shape = view->shape, .stages = STAGE_RESTRICT};
    if (data->coarse_b)
        view->kernels->run_pass(
            &plan,
            &(pass_data){.element = data->element, .b = data->out, .coarse_b = data->coarse_b},
            view->scratch);
}

status build_load(const element_view *view, void *context)
{
    const load_plan *load = context;
    const element_fields *fields = view->fields;
    const pass_data *data = &view->data;
    const int size = view->shape->size;
    const pass_plan plan = {.shape = view->shape,
                            .basis = view->basis,
                            .stages = STAGE_STORE,
                            .form = FORM_LOAD,
                            .scale = -1};
    if (load->only && !load->only[view->index]) {
        restrict_load(view);
        return OK;
    }
    TRY(sample_lattice(view->kernels, fields->source, &fields->map, view->shape, data->u,
                       view->scratch));
    if (load->excess)
        TRY(subtract_constant(view, (void *)load->excess));
    if (fields->map.bend && field_is_zero(fields->source) && !load->excess)
        CLEAR(data->out, size);
    else
        view->kernels->run_pass(&plan,
                                &(pass_data){.element = data->element,
                                             .u = data->u,
                                             .out = data->out,
                                             .geometry = data->geometry},
                                view->scratch);
    if (!field_is_constant(fields->source))
        add_missing_moments(view, data->u, data->out);
    data->sums[SUM_SOURCE] =
        field_is_constant(fields->source)
            ? fields->source->constant * fields->volume
            : view->kernels->dot(size, data->out, NULL) +
                  (load->excess ? load->excess[view->index] * fields->volume : 0);
    for (int v = 0; v <= view->shape->dim; v++)
        if (fields->facet_load[v] && !field_is_zero(fields->facet_load[v]))
            TRY(add_facet_load(view, v, fields->facet_load[v], data->out, NULL));
    for (int i = 0; i < size && load->wants_sums; i++) {
        data->sums[SUM_LOAD] += data->out[i];
        data->sums[SUM_LOAD_MAGNITUDE] += fabs(data->out[i]);
    }
    if (load->wants_sums)
        data->sums[SUM_VOLUME] =
            fields->map.bend ? integrate_over_cells(view).volume : fields->volume;
    restrict_load(view);
    return OK;
}
