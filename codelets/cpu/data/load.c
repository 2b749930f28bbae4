#include "codelets/cpu/data/load.h"

#include "codelets/cpu/data/part_cells.h"

typedef struct {
    int n;
    double scale, *load, total;
} load_sum;

static status add_cell_load(const part_cell *cell, void *context)
{
    load_sum *sum = context;
    for (int c = 0; c <= cell->shape.dim; c++) {
        double own = 0;
        for (int q = 0; q <= cell->shape.dim; q++)
            own += cell->rule[q].barycentric[c] * cell->share[q];
        sum->total += own;
        if (sum->load)
            sum->load[lattice_index(sum->n, cell->node[c][0], cell->node[c][1],
                                    cell->node[c][2])] += sum->scale * own;
    }
    return OK;
}

static status add_part_load(const element_view *view, int part, const scalar_field *field,
                            load_sum *sum)
{
    const part_walk walk = {view->kernels, &view->fields->map, part, sum->n, field, view->scratch};
    return walk_part(&walk, add_cell_load, sum);
}

status add_facet_load(const element_view *view, int opposite_corner, const scalar_field *field,
                      double *load, double *total)
{
    load_sum sum = {view->shape->n, 1};
    sum.load = load;
    TRY(add_part_load(view, facet_part(view->shape->dim, opposite_corner), field, &sum));
    if (total)
        *total += sum.total;
    return OK;
}

/* Over the level's own cells, so that every level has all of it. */
static status add_skin_powers(const element_view *view, const double *power)
{
    static const scalar_field one = {.name = "--power", .constant = 1};
    for (int part = 1; part < whole_part(view->shape->dim); part++) {
        load_sum measure = {view->shape->n};
        if (power[part] == 0)
            continue;
        TRY(add_part_load(view, part, &one, &measure));
        TRY(add_part_load(view, part, &one,
                          &(load_sum){measure.n, power[part] / measure.total, view->data.out}));
    }
    return OK;
}

static double cells_volume(const element_view *view)
{
    return view->fields->map.bend ? integrate_over_cells(view).volume : view->fields->volume;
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
        const int served = dim == 3 && map_is_uniform(map)
                               ? add_inner_moments(view, &nodal, *node, half_cell, load)
                               : 0;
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
            half_cell * moment * (map_is_uniform(map) ? 1 : map_density(map, place));
    }
}

status build_load(const element_view *view, void *context)
{
    const load_plan *load = context;
    const element_load *own = &load->element[view->index];
    const element_fields *fields = view->fields;
    const pass_data *data = &view->data;
    const int size = view->shape->size;
    const pass_plan plan = {.shape = view->shape,
                            .basis = view->basis,
                            .stages = STAGE_STORE,
                            .form = FORM_LOAD,
                            .scale = -1};
    if (own->source->vector)
        COPY(data->u, data->b, size);
    else
        TRY(sample_lattice(view->kernels, own->source, &fields->map, view->shape, data->u,
                           view->scratch));
    const double power = own->power ? own->power[whole_part(view->shape->dim)] : 0,
                 added = (power != 0 ? power / cells_volume(view) : 0) -
                         (load->excess ? load->excess[view->index] : 0);
    for (int i = 0; i < size && added != 0; i++)
        data->u[i] += added;
    if (!map_is_uniform(&fields->map) && field_is_zero(own->source) && added == 0)
        CLEAR(data->out, size);
    else
        view->kernels->run_pass(&plan,
                                &(pass_data){.element = data->element,
                                             .u = data->u,
                                             .out = data->out,
                                             .geometry = data->geometry},
                                view->scratch);
    if (!field_is_constant(own->source))
        add_missing_moments(view, data->u, data->out);
    data->sums[SUM_SOURCE] =
        field_is_constant(own->source)
            ? own->source->constant * fields->volume
            : view->kernels->dot(size, data->out, NULL) - power +
                  (load->excess ? load->excess[view->index] * fields->volume : 0);
    for (int v = 0; v <= view->shape->dim; v++)
        if (own->facet[v] && !field_is_zero(own->facet[v]))
            TRY(add_facet_load(view, v, own->facet[v], data->out, NULL));
    if (own->power)
        TRY(add_skin_powers(view, own->power));
    for (int i = 0; i < size && load->wants_sums; i++) {
        data->sums[SUM_LOAD] += data->out[i];
        data->sums[SUM_LOAD_MAGNITUDE] += fabs(data->out[i]);
    }
    if (load->wants_sums)
        data->sums[SUM_VOLUME] = cells_volume(view);
    if (data->coarse_b)
        view->kernels->run_pass(
            &(pass_plan){.shape = view->shape, .stages = STAGE_RESTRICT},
            &(pass_data){.element = data->element, .b = data->out, .coarse_b = data->coarse_b},
            view->scratch);
    return OK;
}
