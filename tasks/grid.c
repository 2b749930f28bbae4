/* Makes and destroys a grid: its levels and their blocks. */
#include "codelets/cpu/operator/facet_terms.h"
#include "codelets/opencl/launch.h"
#include "tasks/layout.h"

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

static int what_varies(const grid_plan *plan)
{
    int varies = 0;
    for (int e = 0; e < plan->mesh->element_count; e++)
        varies |= plan->operators[e].varies;
    return varies;
}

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

/* With the vectors that every solve takes: u and b, and below the finest level the cycle's two. */
static status create_level(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    TRY(lattice_build(grid->plan.mesh->dim, l, &grid->of_vectors.memory, &level->shape));
    TRY(batch_layout_build(&level->shape, &grid->of_vectors.memory, &level->batch));
    choose_blocks(grid, l);
    for (int vectors = l < grid->plan.finest ? 4 : 2; vectors > 0; vectors--)
        TRY(add_spare_lattices(grid, l));
    touch_pages(grid, l, &grid->of_vectors);
    return OK;
}

static arena take_pages(arena *spare)
{
    arena taken = *spare;
    *spare = (arena){0};
    arena_rewind(&taken);
    return taken;
}

static status lay_out(task_runtime *runtime, const grid_plan *plan, hybrid_grid **made)
{
    const int rank = runtime->ranks->rank;
    pool memory = {0};
    NEW(&memory, *made, 1);
    hybrid_grid *grid = *made;
    grid->of_vectors = (storage){memory, take_pages(&runtime->spare_vectors)};
    grid->of_operator.pages = take_pages(&runtime->spare_terms);
    grid->runtime = runtime;
    grid->plan = *plan;
    grid->count = plan->first[rank + 1] - plan->first[rank];
    grid->index = plan->own;
    grid->varies = what_varies(plan);
    NEW(&grid->of_vectors.memory, grid->sums, grid->count + 1);
    stencil_basis_build(plan->mesh->dim, &grid->basis);
    if (plan->extrapolating)
        TRY(plan_tile_transfers(grid));
    for (int l = plan->finest; l >= (plan->degrees.count ? plan->finest : 0); l--)
        TRY(create_level(grid, l));
    return OK;
}

status grid_create(task_runtime *runtime, const grid_plan *plan, hybrid_grid **made)
{
    TRY(comm_agree(runtime->ranks, lay_out(runtime, plan, made)));
    return set_up_operator(*made);
}

status grid_update(hybrid_grid *grid, const grid_plan *plan)
{
    destroy_operator(grid);
    arena_rewind(&grid->of_operator.pages);
    grid->plan = *plan;
    grid->varies = what_varies(plan);
    return set_up_operator(grid);
}

static void leave_pages(arena pages, arena *spare)
{
    arena_release(spare);
    *spare = pages;
}

void grid_destroy(hybrid_grid *grid)
{
    if (!grid)
        return;
    destroy_operator(grid);
    for (grid_level *level = grid->level; level <= grid->level + grid->plan.finest; level++)
        for (int s = 0; s < level->lattices_count; s++)
            destroy_by_block(level, &level->lattices[s].block);
    leave_pages(grid->of_vectors.pages, &grid->runtime->spare_vectors);
    leave_pages(grid->of_operator.pages, &grid->runtime->spare_terms);
    pool_release(&grid->of_vectors.memory);
}

/* Extrapolation's two take the place of the four of conjugate gradients. */
static int vectors_of_a_solve(bool is_finest, bool extrapolating, bool krylov)
{
    return (is_finest ? 2 : 4) + (krylov ? 4 : 2 * extrapolating);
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
        const int vectors = vectors_of_a_solve(l == finest, demands->extrapolating, krylov) +
                            demands->varying_fields +
                            (l < demands->dual_levels
                                 ? vectors_of_a_solve(l + 1 == demands->dual_levels, true, krylov)
                                 : 0);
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
