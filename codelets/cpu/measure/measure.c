#include "codelets/cpu/measure/measure.h"

#include "codelets/cpu/data/part_cells.h"

status summarise_solution(const element_view *view, void *context)
{
    const lattice *shape = view->shape;
    const double *u = view->data.u, (*lumped)[WEIGHTS] = view->basis->term[TERM_LUMPED];
    const lattice_survey found = view->kernels->survey(shape->size, u);
    double integral = lumped[0][ROW_SUM] * found.sum;
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++)
        integral += (lumped[node->walls][ROW_SUM] - lumped[0][ROW_SUM]) *
                    u[lattice_index(shape->n, node->i, node->j, node->k)];
    double *sums = view->data.sums;
    sums[SUM_HASH] = (double)(found.hash >> 12);
    sums[SUM_LEAST] = found.least;
    sums[SUM_GREATEST] = found.greatest;
    sums[SUM_INTEGRAL] = integral * view->data.element->volume / pow(shape->n, shape->dim);
    if (!map_is_uniform(&view->fields->map)) {
        const cell_integrals cells = integrate_over_cells(view);
        sums[SUM_INTEGRAL] = cells.of_u / cells.volume * view->fields->volume;
    }
    return OK;
}

status locate_roughness(const element_view *view, void *context)
{
    const int dim = view->shape->dim, n = view->shape->n;
    double *moment = view->data.sums;
    if (!((const bool *)context)[view->index])
        return OK;
    for (int k = 0; k <= last_plane(dim, n - 1); k++) {
        for (int j = 0; j < n - k; j++) {
            const double *row = view->data.u + lattice_index(n, 0, j, k),
                         *beside = view->data.u + lattice_index(n, 0, j + 1, k),
                         *above = dim == 3 ? view->data.u + lattice_index(n, 0, j, k + 1) : row;
            for (int i = 0; i < n - k - j; i++) {
                const double square = pow(row[i + 1] - row[i], 2) + pow(beside[i] - row[i], 2) +
                                      pow(above[i] - row[i], 2);
                const int weight[4] = {n - 1 - i - j - k, i, j, k};
                for (int v = 0; v < 4; v++)
                    moment[v] += square * weight[v];
            }
        }
    }
    return OK;
}

status evaluate_points(const element_view *view, void *context)
{
    const point_plan *plan = context;
    for (int i = plan->first_plus_one[view->index] - 1; i >= 0; i = plan->next_plus_one[i] - 1)
        plan->result[i].value = map_interpolate(&view->fields->map, view->shape->n, view->data.u,
                                                plan->at[i], &plan->result[i].gradient);
    return OK;
}

status evaluate_tiles(const element_view *view, void *context)
{
    const point_plan *plan = context;
    for (int i = plan->first_plus_one[view->index] - 1; i >= 0; i = plan->next_plus_one[i] - 1) {
        double barycentric[4];
        map_invert(&view->fields->map, plan->at[i], barycentric);
        plan->result[i].value = tile_interpolate(&view->fields->map, view->shape->n, view->data.u,
                                                 barycentric, &plan->result[i].gradient);
    }
    return OK;
}

status measure_around_points(const element_view *view, void *context)
{
    const point_plan *plan = context;
    const element_map *map = &view->fields->map;
    for (int i = plan->first_plus_one[view->index] - 1; i >= 0; i = plan->next_plus_one[i] - 1) {
        const double *less = view->data.b;
        double barycentric[4], squares = 0, sum = 0;
        map_invert(map, plan->at[i], barycentric);
        const tile own = tile_around(view->shape->dim, view->shape->n, barycentric);
        for (int t = 0; t < own.count; t++) {
            const double u = view->data.u[own.index[t]] - (less ? less[own.index[t]] : 0);
            squares += u * u;
            sum += u;
        }
        plan->result[i].gradient.x[0] = sum / own.count;
        plan->result[i].value =
            fmax(sqrt(squares / own.count),
                 fabs(tile_interpolate(map, view->shape->n, view->data.u, barycentric, NULL) -
                      (less ? tile_interpolate(map, view->shape->n, less, barycentric, NULL) : 0)));
    }
    return OK;
}

status compare_around_points(const element_view *view, void *context)
{
    const point_plan *plan = context;
    const int dim = view->shape->dim, n = view->shape->n;
    for (int i = plan->first_plus_one[view->index] - 1; i >= 0; i = plan->next_plus_one[i] - 1) {
        double barycentric[4];
        int corner[4][3];
        map_invert(&view->fields->map, plan->at[i], barycentric);
        lattice_cell(dim, n / 2, barycentric, corner);
        for (int v = 0; v <= dim; v++) {
            const int *node = corner[v];
            const double change =
                view->data.u[lattice_index(n, 2 * node[0], 2 * node[1], 2 * node[2])] -
                view->data.coarse_u[lattice_index(n / 2, node[0], node[1], node[2])];
            plan->result[i].value = fmax(plan->result[i].value, fabs(change));
            plan->result[i].gradient.x[0] += change / (dim + 1);
        }
    }
    return OK;
}

static void sample_between_nodes(const element_view *view, const thinning_plan *plan, double *out)
{
    const element_map *map = &view->fields->map;
    const int n = plan->n;
    point unused;
    for (int k = 0; k <= last_plane(map->shape.dim, n); k++) {
        for (int j = 0; j <= n - k; j++) {
            for (int i = 0; i <= n - k - j; i++) {
                const double at[4] = {(double)(n - i - j - k) / n, (double)i / n, (double)j / n,
                                      (double)k / n};
                *out++ = plan->by_tiles
                             ? tile_interpolate(map, view->shape->n, view->data.u, at, NULL)
                             : lattice_interpolate(&map->shape, view->shape->n, view->data.u, at,
                                                   &unused);
            }
        }
    }
}

status thin_solution(const element_view *view, void *context)
{
    const thinning_plan *plan = context;
    const int dim = view->shape->dim, n = view->shape->n, step = n / plan->n;
    double *out = plan->values + (int64_t)plan->place[view->index] * lattice_size(dim, plan->n);
    if (step == 0) {
        sample_between_nodes(view, plan, out);
        return OK;
    }
    for (int k = 0; k <= last_plane(dim, n); k += step)
        for (int j = 0; j <= n - k; j += step)
            for (int i = 0; i <= n - k - j; i += step)
                *out++ = view->data.u[lattice_index(n, i, j, k)];
    return OK;
}
