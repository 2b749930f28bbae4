#include "codelets/cpu/measure.h"

#include "codelets/cpu/geometry.h"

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
    if (view->fields->map.bend) {
        const cell_integrals cells = integrate_over_cells(view);
        sums[SUM_INTEGRAL] = cells.of_u / cells.volume * view->fields->volume;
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

status thin_solution(const element_view *view, void *context)
{
    const thinning_plan *plan = context;
    const int dim = view->shape->dim, n = view->shape->n, step = n / plan->n;
    double *out = plan->values + (int64_t)plan->place[view->index] * lattice_size(dim, plan->n);
    for (int k = 0; k <= last_plane(dim, n); k += step)
        for (int j = 0; j <= n - k; j += step)
            for (int i = 0; i <= n - k - j; i += step)
                *out++ = view->data.u[lattice_index(n, i, j, k)];
    return OK;
}
