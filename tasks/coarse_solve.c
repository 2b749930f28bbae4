/* Level 0 is one block on each rank. Rank 0 collects them, solves in one task, and hands them back.
 */
#include "tasks/layout.h"

/* Operations of a factorisation: a fixed allowance, and so many for each unknown of the finest
 * level. */
static const double FREE_OPERATIONS = 1e8, OPERATIONS_PER_UNKNOWN = 10;

struct coarse_exchange {
    coarse_solver solver;
    buffer *residual, *correction; /* by rank; none for rank 0 and for ranks without elements */
    data_access *access;
    double **element_residual, **element_correction;
};

static int elements_on(const grid *g, int rank)
{
    return g->plan.first[rank + 1] - g->plan.first[rank];
}

status plan_coarse_solve(grid *g)
{
    const int ranks = g->rt->ranks->size;
    if (g->rt->ranks->rank != 0)
        return OK;
    NEW(&g->memory, g->coarse, 1);
    struct coarse_exchange *coarse = g->coarse;
    NEW(&g->memory, coarse->residual, ranks);
    NEW(&g->memory, coarse->correction, ranks);
    NEW(&g->memory, coarse->access, 2 * ranks);
    NEW(&g->memory, coarse->element_residual, g->plan.mesh->element_count);
    NEW(&g->memory, coarse->element_correction, g->plan.mesh->element_count);
    for (int r = 1; r < ranks; r++) {
        const int64_t size = (int64_t)elements_on(g, r) * g->level[0].shape.stride;
        if (size) {
            TRY(buffer_create(g->rt, size, &coarse->residual[r]));
            TRY(buffer_create(g->rt, size, &coarse->correction[r]));
        }
    }
    return OK;
}

static status prepare(void *context, double *const *buffers)
{
    (void)buffers;
    const grid *g = context;
    const grid_plan *plan = &g->plan;
    const coarse_problem problem = {plan->mesh,
                                    g->rt->kernels,
                                    plan->operators,
                                    plan->fields,
                                    plan->pinned,
                                    FREE_OPERATIONS +
                                        OPERATIONS_PER_UNKNOWN *
                                            topology_node_count(plan->topology, plan->finest),
                                    plan->finest == 0 ? 1e-10 : 1e-3};
    return coarse_prepare(&problem, &g->coarse->solver);
}

void submit_coarse_setup(grid *g)
{
    if (g->coarse)
        insert_call(g->rt, DOES_SETUP, 0, prepare, g, NULL, 0);
}

static status solve(void *context, double *const *buffers)
{
    const grid *g = context;
    struct coarse_exchange *coarse = g->coarse;
    for (int r = 0; r < g->rt->ranks->size; r++) {
        for (int64_t i = 0; i < elements_on(g, r); i++) {
            const int element = g->plan.order[g->plan.first[r] + i];
            coarse->element_residual[element] = buffers[0] + i * g->level[0].shape.stride;
            coarse->element_correction[element] = buffers[1] + i * g->level[0].shape.stride;
        }
        buffers += elements_on(g, r) ? 2 : 0;
    }
    coarse_solve(&coarse->solver, coarse->element_residual, coarse->element_correction);
    return OK;
}

void submit_coarse_solve(grid *g, vector_name u, vector_name b)
{
    flush_pending(g);
    g->level[0].relaxed_u = NO_VECTOR;
    const int64_t tag = next_message_tag(g->rt);
    const buffer *residual = g->level[0].vector[b], *correction = g->level[0].vector[u];
    struct coarse_exchange *coarse = g->coarse;
    if (!coarse) {
        if (g->count) {
            post_send(g->rt, residual, 0, tag);
            post_receive(g->rt, correction, 0, tag);
        }
        return;
    }
    int count = 0;
    for (int r = 0; r < g->rt->ranks->size; r++) {
        if (!elements_on(g, r))
            continue;
        if (r > 0)
            post_receive(g->rt, &coarse->residual[r], r, tag);
        coarse->access[count++] =
            (data_access){(r ? &coarse->residual[r] : residual)->handle, STARPU_R};
        coarse->access[count++] =
            (data_access){(r ? &coarse->correction[r] : correction)->handle, STARPU_W};
    }
    insert_call(g->rt, DOES_COARSE, 0, solve, g, coarse->access, count);
    for (int r = 1; r < g->rt->ranks->size; r++)
        if (elements_on(g, r))
            post_send(g->rt, &coarse->correction[r], r, tag);
}

void destroy_coarse_solve(grid *g)
{
    if (!g->coarse)
        return;
    for (int r = 0; g->coarse->correction && r < g->rt->ranks->size; r++) {
        buffer_destroy(&g->coarse->residual[r]);
        buffer_destroy(&g->coarse->correction[r]);
    }
    pool_release(&g->coarse->solver.memory);
}
