#include "tasks/polynomials.h"

#include "tasks/layout.h"

#include <math.h>

/* A task's argument is the address of its number, which is that of a block, a chunk or a load. */
typedef struct {
    const hybrid_grid *grid;
    polynomial_system system;
    int block_count;
    data_buffer *cells, *chunk;
    data_access *access; /* the blocks and the chunks, to be read; then room for a task's others */
} factored_degree;

struct polynomial_operator {
    coarse_problem problem;
    factored_degree degree[MOST_DEGREES];
};

enum { OTHER_BUFFERS = 5 };

static cell_store cells_in(const factored_degree *own, double *const *buffers)
{
    return (cell_store){buffers, cell_stride(&own->system)};
}

static status analyse(void *context, const void *argument, double *const *buffers)
{
    factored_degree *own = context;
    return analyse_system(&own->system, own->grid->plan.vertex_rank,
                          own->grid->runtime->worker_count);
}

static status build_block(void *context, const void *block, double *const *buffers)
{
    const factored_degree *own = context;
    return build_cells(&own->system, (int)((const data_buffer *)block - own->cells), buffers[0]);
}

static status assemble(void *context, const void *chunk, double *const *buffers)
{
    const factored_degree *own = context;
    return assemble_chunk(&own->system.factor, (int)((const data_buffer *)chunk - own->chunk),
                          cells_in(own, buffers), buffers[own->block_count]);
}

static status update(void *context, const void *pair, double *const *buffers)
{
    const factored_degree *own = context;
    const factor_plan *plan = &own->system.factor;
    const ptrdiff_t place = (const bool *)pair - plan->updates;
    const int source = (int)(place / plan->chunk_count), target = (int)(place % plan->chunk_count);
    return update_chunk(own->grid->runtime->kernels, plan, source, target,
                        buffers[source != target], buffers[0]);
}

static status begin_degree(hybrid_grid *grid, int degree, factored_degree *own)
{
    own->grid = grid;
    TRY(begin_system(&grid->polynomials->problem, degree, &own->system));
    NEW(&grid->of_operator.memory, own->cells, pieces(own->system.cell_count, CELLS_PER_BLOCK));
    insert_call(grid->runtime, DOES_SETUP, QUARTIC_LEVEL, (call){analyse, own}, NULL, 0);
    for (int first = 0; first < own->system.cell_count; first += CELLS_PER_BLOCK) {
        data_buffer *block = &own->cells[own->block_count++];
        TRY(buffer_create(&grid->of_operator.pages,
                          LESSER(own->system.cell_count - first, CELLS_PER_BLOCK) *
                              cell_stride(&own->system),
                          block));
        insert_call(grid->runtime, DOES_SETUP, QUARTIC_LEVEL, (call){build_block, own, block},
                    &(data_access){block->handle, STARPU_W}, 1);
    }
    return OK;
}

static void submit_chunk(hybrid_grid *grid, factored_degree *own, int target)
{
    const factor_plan *plan = &own->system.factor;
    const data_buffer *chunk = &own->chunk[target];
    own->access[own->block_count] = (data_access){chunk->handle, STARPU_W};
    insert_call(grid->runtime, DOES_SETUP, QUARTIC_LEVEL, (call){assemble, own, chunk}, own->access,
                own->block_count + 1);
    for (int source = 0; source <= target; source++) {
        const bool *pair = &plan->updates[(int64_t)source * plan->chunk_count + target];
        const data_access access[] = {{chunk->handle, STARPU_RW},
                                      {own->chunk[source].handle, STARPU_R}};
        if (*pair || source == target)
            insert_call(grid->runtime, DOES_COARSE, QUARTIC_LEVEL, (call){update, own, pair},
                        access, 1 + (source != target));
    }
}

static status submit_factor(hybrid_grid *grid, factored_degree *own)
{
    const factor_plan *plan = &own->system.factor;
    NEW(&grid->of_operator.memory, own->chunk, plan->chunk_count);
    NEW(&grid->of_operator.memory, own->access,
        own->block_count + plan->chunk_count + OTHER_BUFFERS);
    for (int b = 0; b < own->block_count; b++)
        own->access[b] = (data_access){own->cells[b].handle, STARPU_R};
    for (int c = 0; c < plan->chunk_count; c++) {
        TRY(buffer_create(&grid->of_operator.pages, plan->doubles[c], &own->chunk[c]));
        submit_chunk(grid, own, c);
    }
    return OK;
}

static status begin_degrees(hybrid_grid *grid)
{
    const grid_plan *plan = &grid->plan;
    NEW(&grid->of_operator.memory, grid->polynomials, 1);
    grid->polynomials->problem = coarse_problem_of(grid);
    for (int less = 0; less < plan->degrees.count; less++)
        TRY(begin_degree(grid, plan->degrees.highest - less, &grid->polynomials->degree[less]));
    return OK;
}

static status submit_factors(hybrid_grid *grid)
{
    for (int less = 0; less < grid->plan.degrees.count; less++)
        TRY(submit_factor(grid, &grid->polynomials->degree[less]));
    return OK;
}

/* The factors' tasks may still run afterwards, so that the first solves fill their gaps. */
status set_up_polynomials(hybrid_grid *grid)
{
    const communicator *ranks = grid->runtime->ranks;
    TRY(comm_agree(ranks, ranks->rank == 0 ? begin_degrees(grid) : OK));
    TRY(grid_wait(grid));
    return comm_agree(ranks, ranks->rank == 0 ? submit_factors(grid) : OK);
}

void destroy_polynomials(hybrid_grid *grid)
{
    for (int less = 0; less < MOST_DEGREES && grid->polynomials; less++) {
        factored_degree *own = &grid->polynomials->degree[less];
        for (int b = 0; b < own->block_count; b++)
            buffer_destroy(&own->cells[b]);
        for (int c = 0; own->chunk && c < own->system.factor.chunk_count; c++)
            buffer_destroy(&own->chunk[c]);
        pool_release(&own->system.memory);
    }
    grid->polynomials = NULL;
}

/* The buffers of one call of grid_solve_polynomials. */
typedef struct {
    pool memory;
    int load_count;
    data_buffer (*solution)[MOST_DEGREES], (*change)[MOST_DEGREES];
} solve_buffers;

static void release_buffers(solve_buffers *own)
{
    for (int l = 0; l < own->load_count; l++) {
        for (int less = 0; less < MOST_DEGREES; less++) {
            buffer_destroy(&own->solution[l][less]);
            buffer_destroy(&own->change[l][less]);
        }
    }
    pool_release(&own->memory);
}

static status solve(void *context, const void *load, double *const *buffers)
{
    const factored_degree *own = context;
    double *const *chunk = buffers + own->block_count;
    return solve_system(&own->system, cells_in(own, buffers), chunk, load,
                        chunk[own->system.factor.chunk_count]);
}

static status compare(void *context, const void *argument, double *const *buffers)
{
    const factored_degree *own = context;
    double *const *rest = buffers + own->block_count;
    return compare_degrees(&own->system, cells_in(own, buffers), &own[1].system,
                           (const double *[]){rest[0] + SOLVED_U, rest[1] + SOLVED_U},
                           (const double *[]){rest[2] + SOLVED_U, rest[3] + SOLVED_U},
                           (degree_change *)rest[4]);
}

static status submit_solve(hybrid_grid *grid, factored_degree *own, const polynomial_load *load,
                           pool *memory, data_buffer *solution)
{
    data_access *next = own->access + own->block_count;
    TRY(buffer_create_in(memory, solution_doubles(&own->system), solution));
    for (int c = 0; c < own->system.factor.chunk_count; c++)
        *next++ = (data_access){own->chunk[c].handle, STARPU_R};
    *next++ = (data_access){solution->handle, STARPU_W};
    insert_call(grid->runtime, DOES_COARSE, QUARTIC_LEVEL, (call){solve, own, load}, own->access,
                (int)(next - own->access));
    return OK;
}

static status submit_comparison(hybrid_grid *grid, factored_degree *own,
                                const solve_buffers *buffers, int load, int less, pool *memory)
{
    data_access *rest = own->access + own->block_count;
    data_buffer *change = &buffers->change[load][less];
    TRY(buffer_create_in(memory, grid->count * (int64_t)(sizeof(degree_change) / sizeof(double)),
                         change));
    for (int i = 0; i < OTHER_BUFFERS - 1; i++)
        rest[i] = (data_access){buffers->solution[i % 2 ? load : 0][less + i / 2].handle, STARPU_R};
    rest[OTHER_BUFFERS - 1] = (data_access){change->handle, STARPU_W};
    insert_call(grid->runtime, DOES_NORM, QUARTIC_LEVEL, (call){compare, own}, own->access,
                own->block_count + OTHER_BUFFERS);
    return OK;
}

static status solve_on_root(hybrid_grid *grid, degree_range wanted, int load_count,
                            const polynomial_load *loads, pool *memory, polynomial_results *results)
{
    SCOPED(release_buffers) solve_buffers buffers = {0};
    factored_degree *degree =
        &grid->polynomials->degree[grid->plan.degrees.highest - wanted.highest];
    const int degrees = wanted.count;
    NEW(&buffers.memory, buffers.solution, load_count);
    NEW(&buffers.memory, buffers.change, load_count);
    NEW(memory, results->change, load_count);
    buffers.load_count = load_count;
    for (int l = 0; l < load_count; l++) {
        for (int less = 0; less < degrees; less++)
            TRY(submit_solve(grid, &degree[less], &loads[l], l ? &buffers.memory : memory,
                             &buffers.solution[l][less]));
        for (int less = 0; less + 1 < degrees && (l > 0 || load_count == 1); less++) {
            TRY(submit_comparison(grid, &degree[less], &buffers, l, less, memory));
            results->change[GREATER(l - 1, 0)][less] =
                (degree_change *)buffers.change[l][less].values;
        }
    }
    for (int l = 0; l < load_count; l++) {
        for (int less = 0; less < degrees; less++) {
            buffer_fetch(grid->runtime, &buffers.solution[l][less]);
            buffer_fetch(grid->runtime, &buffers.change[l][less]);
            results->correction =
                fmax(results->correction, buffers.solution[0][less].values[SOLVED_CORRECTION]);
            results->of_degree[less] =
                (polynomial_solution){&degree[less].system, buffers.solution[0][less].values};
        }
    }
    results->flux_noise = results->of_degree[0].values[SOLVED_NOISE];
    return OK;
}

status grid_solve_polynomials(hybrid_grid *grid, degree_range degrees, int load_count,
                              const polynomial_load *loads, pool *memory,
                              polynomial_results *results)
{
    const communicator *ranks = grid->runtime->ranks;
    *results = (polynomial_results){0};
    TRY(comm_agree(ranks, ranks->rank
                              ? OK
                              : solve_on_root(grid, degrees, load_count, loads, memory, results)));
    FROM_ROOT(ranks, results->correction);
    FROM_ROOT(ranks, results->flux_noise);
    return grid_wait(grid);
}

/* A separator has degree^(dim - 1) nodes for each vertex, and the factor the square of that for
 * each of its entries. The nodes inside them add about a cell's matrix for each element. */
double polynomial_bytes(int dim, degree_range degrees, double elements, double linear_entries)
{
    double doubles = 0;
    for (int degree = degrees.highest; degree > degrees.highest - degrees.count; degree--)
        doubles += linear_entries * pow(degree, 2 * dim - 2) +
                   2 * elements * pow(map_terms(dim, degree) + 1, 2);
    return doubles * sizeof(double);
}
