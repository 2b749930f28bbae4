/* What a grid holds of its operator: coefficients, weights, exchanges and the coarse factor. */
#include "codelets/cpu/operator/coefficients.h"
#include "codelets/cpu/operator/facet_terms.h"
#include "codelets/cpu/operator/geometry.h"
#include "tasks/layout.h"

static status create_geometry(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    level->geometry_stride =
        geometry_size(level->shape.dim, level->shape.n, mesh_order(grid->plan.mesh));
    NEW(&grid->of_operator.memory, level->geometry, level->block_count);
    for (int b = 0; b < level->block_count; b++)
        if (curved_in_block(grid, l, b))
            TRY(buffer_create(&grid->of_operator.pages,
                              (int64_t)curved_in_block(grid, l, b) * level->geometry_stride,
                              &level->geometry[b]));
    if (level->shape.dim == 2 || stores_weights(3, level->shape.n))
        return OK;
    NEW(&grid->of_operator.memory, level->fit, 1);
    fit_basis_build(grid->runtime->kernels, level->shape.n, grid->plan.extrapolating, level->fit);
    return OK;
}

static status create_facets(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    NEW(&grid->of_operator.memory, level->facets, level->block_count);
    for (int b = 0; b < level->block_count; b++)
        if (facets_in_block(grid, l, b))
            TRY(buffer_create(&grid->of_operator.pages,
                              (int64_t)facets_in_block(grid, l, b) *
                                  facet_stride(level->shape.dim, level->shape.n),
                              &level->facets[b]));
    return OK;
}

static status plan_level(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    TRY(create_by_block(grid, l, level->shape.skin_size, &grid->of_operator, &level->skin));
    TRY(create_by_block(grid, l, SUMS, &grid->of_operator, &level->sums));
    if (grid->varies & CURVED)
        TRY(create_geometry(grid, l));
    TRY(create_facets(grid, l));
    touch_pages(grid, l, &grid->of_operator);
    TRY(plan_exchange(grid, l));
    return grid->runtime->opencl_workers ? plan_device_buffers(grid, l) : OK;
}

static status list_operators(hybrid_grid *grid)
{
    NEW(&grid->of_operator.memory, grid->operators, grid->count + 1);
    for (int e = 0, curved = 0, facets = 0; e < grid->count; e++) {
        grid->operators[e] = grid->plan.operators[grid->index[e]];
        grid->operators[e].curve = curved;
        grid->operators[e + 1].curve = curved += !!(grid->operators[e].varies & CURVED);
        grid->operators[e].first_facet = facets;
        grid->operators[e + 1].first_facet = facets +=
            __builtin_popcount((unsigned)grid->operators[e].stored);
    }
    if (grid->runtime->opencl_workers)
        buffer_wrap(grid->operators, (size_t)grid->count * sizeof *grid->operators,
                    &grid->operator_buffer);
    return OK;
}

static status plan_operator(hybrid_grid *grid)
{
    const lattice *finest = &grid->level[grid->plan.finest].shape;
    const bool curved = grid->varies & CURVED;
    TRY(list_operators(grid));
    TRY(find_bundles(grid));
    for (int l = grid->plan.finest; l >= 0; l--)
        TRY(plan_level(grid, l));
    const int64_t for_passes =
                      GREATER(batch_scratch_size(finest->dim), pass_scratch_size(finest, curved)),
                  for_lines =
                      has_exchange(grid, WITH_LINES) ? line_scratch_size(finest, curved) : 0;
    TRY(reserve_scratch(grid->runtime, GREATER(for_passes, for_lines)));
    return plan_coarse_solve(grid);
}

/* Functions on elements then see their operators, and leave sums. */
static status plan_for_polynomials(hybrid_grid *grid)
{
    grid_level *level = &grid->level[grid->plan.finest];
    TRY(list_operators(grid));
    for (int e = 0; e <= grid->count; e++)
        grid->operators[e].curve = grid->operators[e].first_facet = 0;
    NEW(&grid->of_operator.memory, level->awaited, level->block_count);
    NEW(&grid->of_operator.memory, level->points.slot, grid->count + 1);
    TRY(reserve_scratch(grid->runtime, pass_scratch_size(&level->shape, false)));
    return create_by_block(grid, grid->plan.finest, SUMS, &grid->of_operator, &level->sums);
}

static void submit_setup(hybrid_grid *grid, int l)
{
    const element_request steps[] = {
        {.function = grid->kappa ? sample_kappa : NULL, .b = grid->plan.kappa, .out = grid->kappa},
        {.function = grid->reaction ? sample_reaction : NULL,
         .b = grid->plan.reaction,
         .out = grid->reaction},
        {.function = grid->varies & CURVED ? build_geometry : NULL,
         .context = grid->level[l].fit,
         .access = ELEMENTS_BUILD_GEOMETRY},
        {.function = grid->operators[grid->count].first_facet ? build_facets : NULL,
         .access = ELEMENTS_BUILD_FACETS},
        {.function = measure_skin_diagonals, .access = ELEMENTS_GIVE_DIAGONALS}};
    for (int s = 0; s < LENGTH(steps); s++) {
        element_request request = steps[s];
        request.level = l;
        request.op = DOES_SETUP;
        if (request.function)
            submit_elements(grid, request);
    }
    submit_exchange(grid, l, GATHER_INVERT);
}

status set_up_operator(hybrid_grid *grid)
{
    task_runtime *runtime = grid->runtime;
    const grid_plan *plan = &grid->plan;
    if (plan->degrees.count) {
        TRY(comm_agree(runtime->ranks, plan_for_polynomials(grid)));
        return set_up_polynomials(grid);
    }
    struct {
        bool thin, jumps;
        int varies;
    } any = {has_thin_elements(plan), false, grid->varies};
    for (int e = 0; e < plan->mesh->element_count; e++)
        any.jumps |= plan->operators[e].jumps;
    FROM_ROOT(runtime->ranks, any);
    grid->any_thin = any.thin;
    grid->any_jumps = any.jumps;
    grid->first_tag = runtime->plan_count * TAGS_OF_A_GRID;
    runtime->plan_count = (runtime->plan_count + 1) % (MESSAGE_TAGS / TAGS_OF_A_GRID);
    if (any.varies & KAPPA_VARIES)
        TRY(vector_create(grid, 0, plan->finest, &grid->kappa));
    if (any.varies & REACTION_VARIES)
        TRY(vector_create(grid, 0, plan->finest, &grid->reaction));
    TRY(comm_agree(runtime->ranks, plan_operator(grid)));
    FROM_ROOT(runtime->ranks, grid->only_lines);
    submit_coarse_setup(grid);
    for (int l = 0; l <= plan->finest; l++)
        submit_setup(grid, l);
    return grid_wait(grid);
}

static void destroy_level(grid_level *level)
{
    destroy_exchange(level);
    buffer_destroy(&level->device_scratch);
    buffer_destroy(&level->tables);
    destroy_by_block(level, &level->skin);
    destroy_by_block(level, &level->sums);
    destroy_by_block(level, &level->geometry);
    destroy_by_block(level, &level->facets);
    level->relaxed_u = NULL;
}

void destroy_operator(hybrid_grid *grid)
{
    vector_destroy(&grid->kappa);
    vector_destroy(&grid->reaction);
    flush_pending(grid);
    runtime_drain();
    destroy_coarse_solve(grid);
    destroy_polynomials(grid);
    buffer_destroy(&grid->operator_buffer);
    for (int l = 0; l <= grid->plan.finest; l++)
        destroy_level(&grid->level[l]);
    CLEAR(grid->bundles, EXCHANGE_COUNT);
    pool_release(&grid->of_operator.memory);
}
