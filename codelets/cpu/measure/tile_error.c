/* The distance of a solution's tiles from a known solution, by Gauss points. */
#include "codelets/cpu/measure/true_error.h"

/* The error is mostly of one degree more than a tile, and fewer points would sit on its zeros. */
enum { LEAST_ORDER = MOST_TILE_DEGREE + 2, MOST_ORDER = 10 };
/* The Gauss points of a mesh up to which it gets a higher order, and above which its tiles share
 * them out. */
static const double POINT_BUDGET = 5e5, MOST_POINTS = 1e7;

/* Into Latin squares or rows, one after the other, so that each covers the tile evenly. */
static status shuffle_rule(int order, int count, quadrature_point *rule, pool *memory)
{
    quadrature_point *plain;
    NEW(memory, plain, count);
    COPY(plain, rule, count);
    for (int q = 0; q < count; q++) {
        const int i = q % order, j = (i + q / order) % order,
                  k = (q / order / order + i + j) % order;
        rule[q] = plain[i + order * j + (count > order * order ? order * order * k : 0)];
    }
    return OK;
}

status plan_tile_error(error_plan *plan, int dim, int n, double elements, pool *memory)
{
    const int degree = tile_degree(n), nodes = lattice_size(dim, degree), tiles = n / degree;
    const int order =
        (int)CLAMP(pow(POINT_BUDGET / elements, 1.0 / dim) / tiles, LEAST_ORDER, MOST_ORDER);
    const int count = plan->rule_size = collapsed_gauss_rule(dim, order, plan->rule);
    TRY(shuffle_rule(order, count, plan->rule, memory));
    for (plan->shares = 1; plan->shares * order < count &&
                           elements * pow(tiles, dim) * count > MOST_POINTS * plan->shares;)
        plan->shares *= order;
    NEW(memory, plan->basis, (dim + 2) * nodes * count + LATTICE_SLACK);
    for (int q = 0; q < count; q++) {
        double value[MOST_TILE_NODES], slope[MOST_TILE_NODES][4];
        tile_basis(dim, degree, plan->rule[q].barycentric, value, slope);
        for (int by = 0; by <= dim + 1; by++)
            for (int t = 0; t < nodes; t++)
                plan->basis[(by * nodes + t) * count + q] = by ? slope[t][by - 1] : value[t];
    }
    return OK;
}

/* One tile. The arrays are by Gauss point. */
typedef struct {
    const element_view *view;
    const error_plan *plan;
    cell_run run;
    int node_count, index[MOST_TILE_NODES]; /* in the run's first tile */
    int place;                              /* in the run */
    int first, end;                         /* of the points that it takes */
    point *at;                              /* in the first tile, and in the straight element */
    double *weight, *own[5], *exact, *coefficient;
    point *gradient;
} tile_integral;

static status sample_tile(const tile_integral *tile, const scalar_field *field, double *out)
{
    const element_map *map = &tile->view->fields->map;
    const int n = tile->view->shape->n;
    const point shift = point_scaled((double)tile->place * tile_degree(n) / n,
                                     point_minus(map->shape.corner[1], map->shape.corner[0]));
    field_sampler sampler = {
        .kernels = tile->view->kernels, .field = field, .out = out + tile->first, .map = map};
    for (int q = tile->first; q < tile->end; q++)
        sample_point(&sampler, point_step(tile->at[q], 1, shift));
    return sample_finish(&sampler);
}

/* own[0] gets the values, and the next the derivatives by each of the tile's coordinates. */
static void evaluate_tile(const tile_integral *tile, int arrays)
{
    const int count = tile->plan->rule_size;
    const double *u = tile->view->data.u +
                      (ptrdiff_t)tile->place * tile_degree(tile->view->shape->n),
                 *basis = tile->plan->basis;
    for (int by = 0; by < arrays; by++) {
        double *own = tile->own[by];
        for (int q = tile->first; q < tile->end; q++)
            own[q] = by ? 0 : u[tile->index[0]];
        for (int t = 0; t < tile->node_count; t++, basis += count)
            tile->view->kernels->combine(tile->end - tile->first, 1, own + tile->first,
                                         u[tile->index[t]] - u[tile->index[0]], basis + tile->first,
                                         own + tile->first);
    }
}

/* Sets the weights and, for the energy norm, the gradients. */
static void apply_map(const tile_integral *tile)
{
    const element_map *map = &tile->view->fields->map;
    const int dim = map->shape.dim, n = tile->view->shape->n, tiles = n / tile_degree(n);
    point hat[4];
    for (int q = tile->first; q < tile->end; q++) {
        const quadrature_point *own = &tile->plan->rule[q];
        double place[4] = {0, (double)tile->place / tiles};
        for (int v = 0; v <= dim && !map_is_uniform(map); v++)
            for (int axis = 0; axis < dim; axis++)
                place[axis + 1] += own->barycentric[v] * tile->run.node[v][axis] / tiles;
        tile->weight[q] = own->weight * (map_is_uniform(map) ? 1 : fabs(map_density(map, place)));
        if (!tile->plan->in_energy)
            continue;
        if (map->bend || q == tile->first) {
            const simplex tangent = map_tangent(map, place),
                          cell = first_cell(&tangent, tiles, &tile->run);
            simplex_gradients(&cell, hat);
            for (int v = 0; v <= dim; v++)
                hat[v] = energy_components(map->tensor, hat[v]);
        }
        tile->gradient[q] = (point){{0}};
        for (int v = 0; v <= dim; v++)
            tile->gradient[q] = point_step(tile->gradient[q], tile->own[v + 1][q], hat[v]);
    }
}

/* `axis` is that of the gradient, or negative for the values. */
static status add_squares(const tile_integral *tile, const scalar_field *exact, int axis,
                          const scalar_field *coefficient, double *sum)
{
    TRY(sample_tile(tile, exact, tile->exact));
    if (coefficient)
        TRY(sample_tile(tile, coefficient, tile->coefficient));
    double squares = 0;
    for (int q = tile->first; q < tile->end; q++) {
        const double error =
            tile->exact[q] - (axis < 0 ? tile->own[0][q] : tile->gradient[q].x[axis]);
        squares += tile->weight[q] * (coefficient ? tile->coefficient[q] : 1) * error * error;
    }
    *sum += squares * tile->plan->rule_size / (tile->end - tile->first);
    return isfinite(squares) ? OK : field_not_finite(exact, tile->at[0]);
}

static status add_tile(const tile_integral *tile, double *sum)
{
    const error_plan *plan = tile->plan;
    const element_fields *fields = tile->view->fields;
    evaluate_tile(tile, plan->in_energy ? fields->map.shape.dim + 2 : 1);
    apply_map(tile);
    if (!plan->in_energy)
        return add_squares(tile, plan->exact, -1, NULL, sum);
    for (int axis = 0; axis < 3; axis++)
        TRY(add_squares(tile, &plan->slope[tile->view->index][axis], axis, fields->kappa, sum));
    return field_is_zero(fields->reaction)
               ? OK
               : add_squares(tile, plan->exact, -1, fields->reaction, sum);
}

/* Spikes and singularities are there. */
static bool touches_an_edge(int dim, int tiles, const cell_run *run, int place)
{
    for (int v = 0; v <= dim; v++) {
        const int *node = run->node[v];
        if (__builtin_popcount(
                (unsigned)node_walls(dim, tiles, node[0] + place, node[1], node[2])) > 1)
            return true;
    }
    return false;
}

status integrate_tile_error(const element_view *view, void *context)
{
    SCOPED_POOL(scratch);
    tile_integral tile = {.view = view, .plan = context};
    const int dim = view->shape->dim, n = view->shape->n, degree = tile_degree(n),
              tiles = n / degree, count = tile.plan->rule_size;
    double **arrays[] = {&tile.weight, &tile.exact,  &tile.coefficient, &tile.own[0],
                         &tile.own[1], &tile.own[2], &tile.own[3],      &tile.own[4]};
    for (int a = 0; a < LENGTH(arrays); a++)
        NEW(&scratch, *arrays[a], count + LATTICE_SLACK);
    NEW(&scratch, tile.at, count);
    NEW(&scratch, tile.gradient, count);
    double sum = 0;
    uint64_t turn = (uint64_t)view->fields->number;
    while (next_cell_run(dim, tiles, &tile.run)) {
        int node[MOST_TILE_NODES][3];
        tile.node_count = tile_nodes(dim, degree, (const int(*)[3])tile.run.node, node);
        for (int t = 0; t < tile.node_count; t++)
            tile.index[t] = lattice_index(n, node[t][0], node[t][1], node[t][2]);
        const simplex cell = first_cell(&view->fields->map.shape, tiles, &tile.run);
        for (int q = 0; q < count; q++)
            tile.at[q] = simplex_point(&cell, tile.plan->rule[q].barycentric);
        for (tile.place = 0; tile.place < tile.run.count; tile.place++) {
            const int shares =
                touches_an_edge(dim, tiles, &tile.run, tile.place) ? 1 : tile.plan->shares;
            turn = hash_word(turn, 1);
            tile.first = (int)(turn >> 40) % shares * (count / shares);
            tile.end = tile.first + count / shares;
            TRY(add_tile(&tile, &sum));
        }
    }
    view->data.sums[0] = sum * view->data.element->volume / pow(tiles, dim);
    return OK;
}
