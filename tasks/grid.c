/* Makes and destroys a grid. */
#include "codelets/cpu/operator/coefficients.h"
#include "codelets/cpu/operator/facet_terms.h"
#include "codelets/cpu/operator/geometry.h"
#include "codelets/opencl/device.h"
#include "codelets/opencl/launch.h"
#include "tasks/layout.h"

#include <string.h>

/* In nodes: a task that hides StarPU's cost, one that barely pays for it, and what starting on an
 * element costs. */
enum { GOOD_TASK = 300000, SMALL_TASK = 8000, ELEMENT_COST = 200 };
/* A task that a device or a core may take; and about the most vectors that a pass reads. */
enum { SHARED_TASK = 4000000, PASS_VECTORS = 7 };
/* With this multiple the chain of a large solve is about a sixtieth of all tasks' time. Few workers
 * can hide its tasks if the finest level has so many nodes for each, by the measure below. */
static const double CHAIN_MULTIPLE = 11, HIDDEN_BY = 2700, FEW_WORKERS = 4;

enum { BLOCKS_PER_PATCH = 8, PATCHES_PER_WORKER = 2 };
/* Offsets into a block have 32 bits. */
static const int64_t LARGEST_BLOCK = (int64_t)1 << 27;

static double level_work(const hybrid_grid *grid, int level)
{
    return (double)grid->count * (lattice_size(grid->plan.mesh->dim, 1 << level) + ELEMENT_COST);
}

/* Every sweep waits for the slowest worker, so each should get the same number of blocks. */
static double even_block_size(const hybrid_grid *grid, const lattice *shape, int workers,
                              double good_task)
{
    const double work = level_work(grid, shape->level);
    const double each = fmax(floor(work / workers / good_task), 1);
    return ceil(grid->count / CLAMP(floor(work / SMALL_TASK), 1, each * workers));
}

/* Every pass of every level is a link in the solve's longest chain. For a given number of tasks,
 * that is shortest if their work goes with the root of their level's. */
static double chain_task(const hybrid_grid *grid, const lattice *shape)
{
    const int finest = grid->plan.finest;
    double tasks = 0;
    for (int l = 1; l <= finest; l++)
        tasks += (finest - l + 1) * sqrt(level_work(grid, l));
    const double burden = HIDDEN_BY * tasks / level_work(grid, finest) *
                          fmin(FEW_WORKERS / grid->runtime->worker_count, 1);
    return fmin(GOOD_TASK,
                CHAIN_MULTIPLE * fmax(1, pow(burden, 3)) * sqrt(level_work(grid, shape->level)));
}

/* Devices get a whole level each, as far as a pass over that fits them. Beside CPUs they get less,
 * so that a core can take a block too. */
static double ideal_block_size(const hybrid_grid *grid, const lattice *shape)
{
    const task_runtime *runtime = grid->runtime;
    if (!runtime->opencl_workers)
        return even_block_size(grid, shape, runtime->worker_count, chain_task(grid, shape));
    const double scratch = (double)opencl_scratch_bytes(shape, 1, !!(grid->varies & CURVED)),
                 fitting =
                     fmin(runtime->device_buffer_bytes / scratch,
                          runtime->device_bytes /
                              (scratch + 2.0 * PASS_VECTORS * shape->stride * sizeof(double)));
    return fmin(floor(0.9 * fitting),
                runtime->devices_only
                    ? even_block_size(grid, shape, runtime->opencl_workers, INFINITY)
                    : even_block_size(grid, shape, runtime->worker_count, SHARED_TASK));
}

/* A block holds whole blocks of the next finer level, so that a transfer needs only one. */
static int choose_block_size(const hybrid_grid *grid, int l)
{
    const lattice *shape = &grid->level[l].shape;
    const int finer = l == grid->plan.finest ? 1 : grid->level[l + 1].block_size;
    const int all = GREATER(pieces(grid->count, finer), 1);

    const double lanes = 2 << grid->runtime->path;
    double even = ideal_block_size(grid, shape);
    /* A batch takes as long with empty lanes. */
    if (l <= LAST_BATCHED_LEVEL && !grid->runtime->opencl_workers &&
        (even + 1) * grid->runtime->worker_count <= grid->count)
        even = lanes * fmax(floor(even / lanes), 1);
    const double wanted = grid->plan.grain >= 0
                              ? ceil((double)grid->plan.grain / shape->size / finer)
                          : even < grid->count ? round(even / finer)
                                               : all;
    const int most = (int)LESSER(all, LARGEST_BLOCK / shape->stride / finer);
    return finer * (int)fmax(fmin(wanted, most), 1);
}

static void choose_blocks(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    level->block_size = choose_block_size(grid, l);
    level->patch_size = level->block_size;
    /* Smaller patches shorten the chain too, but hold more copies of shared nodes. */
    const bool is_cut_fine = l < grid->plan.finest && grid->plan.grain < 0 &&
                             !grid->runtime->opencl_workers &&
                             4 * chain_task(grid, &level->shape) < GOOD_TASK;
    while (level->patch_size < (BLOCKS_PER_PATCH >> is_cut_fine) * level->block_size &&
           grid->count >= 2 * level->patch_size * PATCHES_PER_WORKER * grid->runtime->worker_count)
        level->patch_size *= 2;
    level->block_count = pieces(grid->count, level->block_size);
    level->patch_count = pieces(grid->count, level->patch_size);
}

static status create_by_block(hybrid_grid *grid, int l, int per_element, data_buffer **buffers)
{
    NEW(&grid->memory, *buffers, grid->level[l].block_count);
    for (int b = 0; b < grid->level[l].block_count; b++)
        TRY(buffer_create(grid->runtime, (int64_t)block_length(grid, l, b) * per_element,
                          &(*buffers)[b]));
    return OK;
}

static status create_vector(hybrid_grid *grid, int l, vector_name name)
{
    grid_level *level = &grid->level[l];
    return level->vector[name]
               ? OK
               : create_by_block(grid, l, level->shape.stride, &level->vector[name]);
}

status grid_add_vector(hybrid_grid *grid, int level, vector_name name)
{
    return comm_agree(grid->runtime->ranks, create_vector(grid, level, name));
}

static status create_geometry(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    level->geometry_stride =
        geometry_size(level->shape.dim, level->shape.n, mesh_order(grid->plan.mesh));
    NEW(&grid->memory, level->geometry, level->block_count);
    for (int b = 0; b < level->block_count; b++)
        if (curved_in_block(grid, l, b))
            TRY(buffer_create(grid->runtime,
                              (int64_t)curved_in_block(grid, l, b) * level->geometry_stride,
                              &level->geometry[b]));
    if (level->shape.dim == 2 || stores_weights(3, level->shape.n))
        return OK;
    NEW(&grid->memory, level->fit, 1);
    fit_basis_build(grid->runtime->kernels, level->shape.n, grid->plan.extrapolating, level->fit);
    return OK;
}

static status create_facets(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    NEW(&grid->memory, level->facets, level->block_count);
    for (int b = 0; b < level->block_count; b++)
        if (facets_in_block(grid, l, b))
            TRY(buffer_create(grid->runtime,
                              (int64_t)facets_in_block(grid, l, b) *
                                  facet_stride(level->shape.dim, level->shape.n),
                              &level->facets[b]));
    return OK;
}

static status wrap_device_tables(hybrid_grid *grid, grid_level *level)
{
    const lattice *shape = &level->shape;
    const size_t bytes =
        sizeof(device_tables) + 6 * (size_t)shape->skin_size * sizeof(lattice_node);
    device_tables *tables = pool_take(&grid->memory, 1, bytes);
    if (!tables)
        return OUT_OF_MEMORY;
    tables->basis = grid->basis;
    COPY(tables->part_offset, shape->part_offset, PART_COUNT);
    for (int i = 0; i < 6 * shape->skin_size; i++)
        ((lattice_node *)(tables + 1))[i] = shape->skin_node[shape->to_lattice_order[0][i]];
    buffer_wrap(tables, bytes, &level->tables);
    buffer_wrap(level->points.slot, (size_t)grid->count * sizeof *level->points.slot,
                &level->slots);
    return OK;
}

static status create_level(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    TRY(lattice_build(grid->plan.mesh->dim, l, &grid->memory, &level->shape));
    TRY(batch_layout_build(&level->shape, &grid->memory, &level->batch));
    choose_blocks(grid, l);
    TRY(create_vector(grid, l, SOLUTION));
    TRY(create_vector(grid, l, LOAD));
    if (l < grid->plan.finest || l == 0)
        TRY(create_vector(grid, l, CORRECTION));
    if (l == 0)
        TRY(create_vector(grid, l, RESIDUAL));
    if (grid->varies & KAPPA_VARIES)
        TRY(create_vector(grid, l, KAPPA));
    if (grid->varies & REACTION_VARIES)
        TRY(create_vector(grid, l, REACTION));
    TRY(create_by_block(grid, l, level->shape.skin_size, &level->skin));
    TRY(create_by_block(grid, l, SUMS, &level->sums));
    if (grid->varies & CURVED)
        TRY(create_geometry(grid, l));
    TRY(create_facets(grid, l));
    /* Workers would idle during the planning, and a page fault in a small task holds up all others.
     * But a large lattice is best filled while its fresh pages are in the cache. */
    if (!grid->runtime->opencl_workers)
        insert_page_faults(grid->runtime, l == grid->plan.finest && l > LAST_BATCHED_LEVEL);
    TRY(plan_exchange(grid, l));
    return grid->runtime->opencl_workers ? wrap_device_tables(grid, level) : OK;
}

static status lay_out(hybrid_grid *grid)
{
    const grid_plan *plan = &grid->plan;
    const int rank = grid->runtime->ranks->rank, elements = plan->mesh->element_count;
    grid->count = plan->first[rank + 1] - plan->first[rank];
    grid->index = plan->own;
    NEW(&grid->memory, grid->operators, grid->count + 1);
    NEW(&grid->memory, grid->sums, grid->count + 1);
    for (int i = 0; i < elements; i++)
        grid->varies |= plan->operators[i].varies;
    for (int e = 0, curved = 0, facets = 0; e < grid->count; e++) {
        grid->operators[e] = plan->operators[grid->index[e]];
        grid->operators[e].curve = curved;
        grid->operators[e + 1].curve = curved += !!(grid->operators[e].varies & CURVED);
        grid->operators[e].first_facet = facets;
        grid->operators[e + 1].first_facet = facets +=
            __builtin_popcount((unsigned)grid->operators[e].stored);
    }
    if (grid->runtime->opencl_workers)
        buffer_wrap(grid->operators, (size_t)grid->count * sizeof *grid->operators,
                    &grid->operator_buffer);
    stencil_basis_build(plan->mesh->dim, &grid->basis);
    TRY(find_bundles(grid));
    if (plan->extrapolating)
        TRY(plan_tile_transfers(grid));
    arena_rewind(&grid->runtime->lattices);
    for (int l = plan->finest; l >= 0; l--)
        TRY(create_level(grid, l));
    const lattice *finest = &grid->level[plan->finest].shape;
    const int64_t for_passes =
        GREATER(batch_scratch_size(finest->dim), pass_scratch_size(finest, grid->varies & CURVED));
    TRY(reserve_scratch(grid->runtime,
                        GREATER(for_passes, has_exchange(grid, WITH_LINES)
                                                ? line_scratch_size(finest, grid->varies & CURVED)
                                                : 0)));
    return plan_coarse_solve(grid);
}

static void submit_setup(hybrid_grid *grid, int l)
{
    if (grid->varies & KAPPA_VARIES)
        submit_elements(grid,
                        (element_request){
                            .level = l, .op = DOES_SETUP, .function = sample_kappa, .out = KAPPA});
    if (grid->varies & REACTION_VARIES)
        submit_elements(
            grid, (element_request){
                      .level = l, .op = DOES_SETUP, .function = sample_reaction, .out = REACTION});
    if (grid->varies & CURVED)
        submit_elements(grid, (element_request){.level = l,
                                                .op = DOES_SETUP,
                                                .function = build_geometry,
                                                .context = grid->level[l].fit,
                                                .sees_coefficients = true,
                                                .fills_geometry = true});
    if (grid->operators[grid->count].first_facet)
        submit_elements(grid, (element_request){.level = l,
                                                .op = DOES_SETUP,
                                                .function = build_facets,
                                                .changes_facets = true});
    submit_elements(grid, (element_request){.level = l,
                                            .op = DOES_SETUP,
                                            .function = measure_skin_diagonals,
                                            .fills_skin = true,
                                            .sees_coefficients = true});
    submit_exchange(grid, l, GATHER_INVERT);
}

status grid_create(task_runtime *runtime, const grid_plan *plan, hybrid_grid **made)
{
    pool memory = {0};
    hybrid_grid *grid = *made = pool_take(&memory, 1, sizeof *grid);
    bool any[2] = {has_thin_elements(plan), false};
    for (int e = 0; e < plan->mesh->element_count; e++)
        any[1] |= plan->operators[e].jumps;
    FROM_ROOT(runtime->ranks, any);
    if (grid) {
        grid->any_thin = any[0];
        grid->any_jumps = any[1];
        grid->memory = memory;
        grid->runtime = runtime;
        grid->plan = *plan;
        grid->first_tag = runtime->plan_count * TAGS_OF_A_GRID;
    }
    runtime->plan_count = (runtime->plan_count + 1) % (MESSAGE_TAGS / TAGS_OF_A_GRID);
    TRY(comm_agree(runtime->ranks, grid ? lay_out(grid) : OUT_OF_MEMORY));
    FROM_ROOT(runtime->ranks, grid->only_lines);
    submit_coarse_setup(grid);
    for (int l = 0; l <= plan->finest; l++)
        submit_setup(grid, l);
    return grid_wait(grid);
}

static void destroy_by_block(const grid_level *level, data_buffer *buffers)
{
    for (int b = 0; buffers && b < level->block_count; b++)
        buffer_destroy(&buffers[b]);
}

void grid_destroy(hybrid_grid *grid)
{
    if (!grid)
        return;
    runtime_drain();
    destroy_coarse_solve(grid);
    buffer_destroy(&grid->operator_buffer);
    for (grid_level *level = grid->level; level <= grid->level + grid->plan.finest; level++) {
        destroy_exchange(level);
        buffer_destroy(&level->slots);
        buffer_destroy(&level->tables);
        for (int name = 0; name < VECTOR_COUNT; name++)
            destroy_by_block(level, level->vector[name]);
        destroy_by_block(level, level->skin);
        destroy_by_block(level, level->sums);
        destroy_by_block(level, level->geometry);
        destroy_by_block(level, level->facets);
    }
    pool_release(&grid->memory);
}

double grid_bytes(const grid_demands *demands, int dim, int finest, double elements, bool krylov)
{
    /* A patch holds a shared node's sum and diagonal once, for about 1.4 elements. */
    const double patch_doubles_per_skin_node = 2 / 1.4, plan_bytes = dim == 2 ? 300 : 520;
    /* A patch holds whole bundles, which reach a little beyond it. */
    const double line_bytes_per_skin_node = (sizeof(line_node) + sizeof(double)) / 1.2;
    double bytes = 0;
    lattice shape;
    for (int l = 0; l <= finest; l++) {
        lattice_build(dim, l, NULL, &shape);
        const int vectors = 2 + (l < finest) + (2 + (l < finest)) * demands->extrapolating +
                            demands->varying_fields + (krylov ? 4 : 0);
        bytes +=
            elements *
            (plan_bytes + sizeof(double) * ((double)vectors * shape.stride +
                                            (1 + patch_doubles_per_skin_node) * shape.skin_size));
        bytes += elements * demands->curved_share * sizeof(double) *
                 geometry_size(dim, shape.n, demands->order);
        bytes += elements * demands->line_share *
                 (plan_bytes + line_bytes_per_skin_node * shape.skin_size);
        bytes += elements * demands->facet_share * sizeof(double) * facet_stride(dim, shape.n);
        bytes += shape.skin_size * (double)(sizeof(lattice_node) + 6 * sizeof(int));
    }
    lattice_build(dim, finest, NULL, &shape);
    /* The true L2 error works on a few planes of the next finer level. */
    const double planes = !demands->true_l2_error ? 0 : dim == 2 ? 2 : 4;
    const double scratch = (double)pass_scratch_size(&shape, demands->curved_share > 0) +
                           planes * plane_size(2 * shape.n) +
                           (demands->line_share > 0 ? shape.stride : 0);
    return bytes + fmin(demands->workers, elements) * scratch * sizeof(double);
}
