/* Level 0 is one block on each rank. Rank 0 collects them, solves in one task, and hands them back.
 */
#include "tasks/layout.h"

/* Operations of a factorisation: a fixed number, and so many for each unknown of the finest
 * level. */
static const double FREE_OPERATIONS = 3e7, OPERATIONS_PER_UNKNOWN = 3;

struct coarse_exchange {
    coarse_solver solver;
    data_buffer *residual,
        *correction; /* by rank; none for rank 0 and for ranks without elements */
    data_access *access;
    double **element_residual, **element_correction;
};

static int elements_on(const hybrid_grid *grid, int rank)
{
    return grid->plan.first[rank + 1] - grid->plan.first[rank];
}

status plan_coarse_solve(hybrid_grid *grid)
{
    const int ranks = grid->runtime->ranks->size;
    if (grid->runtime->ranks->rank != 0)
        return OK;
    NEW(&grid->memory, grid->coarse, 1);
    struct coarse_exchange *coarse = grid->coarse;
    NEW(&grid->memory, coarse->residual, ranks);
    NEW(&grid->memory, coarse->correction, ranks);
    NEW(&grid->memory, coarse->access, 2 * ranks);
    NEW(&grid->memory, coarse->element_residual, grid->plan.mesh->element_count);
    NEW(&grid->memory, coarse->element_correction, grid->plan.mesh->element_count);
    for (int r = 1; r < ranks; r++) {
        const int64_t size = (int64_t)elements_on(grid, r) * grid->level[0].shape.stride;
        if (size) {
            TRY(buffer_create(grid->runtime, size, &coarse->residual[r]));
            TRY(buffer_create(grid->runtime, size, &coarse->correction[r]));
        }
    }
    return OK;
}

static status prepare(void *context, double *const *buffers)
{
    (void)buffers;
    const hybrid_grid *grid = context;
    const grid_plan *plan = &grid->plan;
    const coarse_problem problem = {
        .mesh = plan->mesh,
        .kernels = grid->runtime->kernels,
        .operators = plan->operators,
        .fields = plan->fields,
        .topology = plan->topology,
        .leader = plan->leader,
        .affordable = FREE_OPERATIONS +
                      OPERATIONS_PER_UNKNOWN * topology_node_count(plan->topology, plan->finest),
        .tolerance = plan->finest == 0 ? 1e-10 : 1e-2};
    return coarse_prepare(&problem, &grid->coarse->solver);
}

void submit_coarse_setup(hybrid_grid *grid)
{
    if (grid->coarse)
        insert_call(grid->runtime, DOES_SETUP, 0, prepare, grid, NULL, 0);
}

static status solve(void *context, double *const *buffers)
{
    const hybrid_grid *grid = context;
    struct coarse_exchange *coarse = grid->coarse;
    for (int r = 0; r < grid->runtime->ranks->size; r++) {
        for (int64_t i = 0; i < elements_on(grid, r); i++) {
            const int element = grid->plan.order[grid->plan.first[r] + i];
            coarse->element_residual[element] = buffers[0] + i * grid->level[0].shape.stride;
            coarse->element_correction[element] = buffers[1] + i * grid->level[0].shape.stride;
        }
        buffers += elements_on(grid, r) ? 2 : 0;
    }
    coarse_solve(&coarse->solver, coarse->element_residual, coarse->element_correction);
    return OK;
}

void submit_coarse_solve(hybrid_grid *grid, vector_name u, vector_name b)
{
    flush_pending(grid);
    grid->level[0].relaxed_u = NO_VECTOR;
    const int64_t tag = next_message_tag(grid->runtime);
    const data_buffer *residual = grid->level[0].vector[b], *correction = grid->level[0].vector[u];
    struct coarse_exchange *coarse = grid->coarse;
    if (!coarse) {
        if (grid->count) {
            post_send(grid->runtime, residual, 0, tag);
            post_receive(grid->runtime, correction, 0, tag);
        }
        return;
    }
    int count = 0;
    for (int r = 0; r < grid->runtime->ranks->size; r++) {
        if (!elements_on(grid, r))
            continue;
        if (r > 0)
            post_receive(grid->runtime, &coarse->residual[r], r, tag);
        coarse->access[count++] =
            (data_access){(r ? &coarse->residual[r] : residual)->handle, STARPU_R};
        coarse->access[count++] =
            (data_access){(r ? &coarse->correction[r] : correction)->handle, STARPU_W};
    }
    insert_call(grid->runtime, DOES_COARSE, 0, solve, grid, coarse->access, count);
    for (int r = 1; r < grid->runtime->ranks->size; r++)
        if (elements_on(grid, r))
            post_send(grid->runtime, &coarse->correction[r], r, tag);
}

void destroy_coarse_solve(hybrid_grid *grid)
{
    if (!grid->coarse)
        return;
    for (int r = 0; grid->coarse->correction && r < grid->runtime->ranks->size; r++) {
        buffer_destroy(&grid->coarse->residual[r]);
        buffer_destroy(&grid->coarse->correction[r]);
    }
    pool_release(&grid->coarse->solver.memory);
}
