#include "codelets/cpu/measure.h"

#include "codelets/cpu/geometry.h"

#include <string.h>

status summarise_solution(const element_view *view, void *context)
{
    /* Independent chains keep the processor busy. */
    enum { CHAINS = 4 };
    const lattice *shape = view->shape;
    const double *u = view->data.u, (*lumped)[WEIGHTS] = view->basis->term[TERM_LUMPED];
    uint64_t hash[CHAINS] = {HASH_START, HASH_START, HASH_START, HASH_START};
    double least[CHAINS] = {u[0], u[0], u[0], u[0]}, greatest[CHAINS] = {u[0], u[0], u[0], u[0]};
    for (int i = 0; i < shape->size; i += CHAINS) {
        UNROLLED
        for (int c = 0; c < CHAINS; c++) {
            const double value = u[LESSER(i + c, shape->size - 1)];
            uint64_t bits;
            memcpy(&bits, &value, sizeof bits);
            hash[c] = hash_word(hash[c], bits);
            least[c] = LESSER(least[c], value);
            greatest[c] = GREATER(greatest[c], value);
        }
    }
    double integral = lumped[0][ROW_SUM] * view->kernels->dot(shape->size, u, NULL);
    for (const lattice_node *node = shape->skin_node; node < shape->skin_node + shape->skin_size;
         node++)
        integral += (lumped[node->walls][ROW_SUM] - lumped[0][ROW_SUM]) *
                    u[lattice_index(shape->n, node->i, node->j, node->k)];
    double *sums = view->data.sums;
    sums[SUM_HASH] = (double)(hash_bytes(HASH_START, hash, sizeof hash) >> 12);
    sums[SUM_LEAST] = fmin(fmin(least[0], least[1]), fmin(least[2], least[3]));
    sums[SUM_GREATEST] = fmax(fmax(greatest[0], greatest[1]), fmax(greatest[2], greatest[3]));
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
