/* Makes and destroys a grid. */
#include "tasks/layout.h"

#include <string.h>

/* In nodes: a task that hides StarPU's cost, one that barely pays for it, and what starting on an
 * element costs. */
enum { GOOD_TASK = 300000, SMALL_TASK = 8000, ELEMENT_COST = 200 };
enum { BLOCKS_PER_PATCH = 8, PATCHES_PER_WORKER = 2 };
/* Offsets into a block have 32 bits. */
static const int64_t LARGEST_BLOCK = (int64_t)1 << 27;

static int pieces(int count, int size)
{
    return (count + size - 1) / size;
}

/* Every sweep waits for the slowest worker, so each should get the same number of blocks. */
static double even_block_size(const grid *g, const lattice *shape)
{
    const int workers = g->rt->worker_count;
    const double work = (double)g->count * (shape->size + ELEMENT_COST);
    const double each = fmax(floor(work / workers / GOOD_TASK), 1);
    return ceil(g->count / CLAMP(floor(work / SMALL_TASK), 1, each * workers));
}

/* A block holds whole blocks of the next finer level, so that a transfer needs only one. */
static int choose_block_size(const grid *g, int l)
{
    const lattice *shape = &g->level[l].shape;
    const int finer = l == g->plan.finest ? 1 : g->level[l + 1].block_size;
    const int all = GREATER(pieces(g->count, finer), 1);
    if (l == 0)
        return finer * all;
    const double even = even_block_size(g, shape);
    const double wanted = g->plan.grain >= 0 ? ceil((double)g->plan.grain / shape->size / finer)
                          : even < g->count  ? round(even / finer)
                                             : all;
    const int most = (int)LESSER(all, LARGEST_BLOCK / shape->stride / finer);
    return finer * (int)fmax(fmin(wanted, most), 1);
}

static void choose_blocks(grid *g, int l)
{
    grid_level *level = &g->level[l];
    level->block_size = choose_block_size(g, l);
    level->patch_size = level->block_size;
    while (level->patch_size < BLOCKS_PER_PATCH * level->block_size &&
           g->count >= 2 * level->patch_size * PATCHES_PER_WORKER * g->rt->worker_count)
        level->patch_size *= 2;
    level->block_count = pieces(g->count, level->block_size);
    level->patch_count = pieces(g->count, level->patch_size);
}

static status create_by_block(grid *g, int l, int per_element, buffer **buffers)
{
    NEW(&g->memory, *buffers, g->level[l].block_count);
    for (int b = 0; b < g->level[l].block_count; b++)
        TRY(buffer_create(g->rt, (int64_t)block_length(g, l, b) * per_element, &(*buffers)[b]));
    return OK;
}

static status create_vector(grid *g, int l, vector_name name)
{
    grid_level *level = &g->level[l];
    return level->vector[name] ? OK
                               : create_by_block(g, l, level->shape.stride, &level->vector[name]);
}

status grid_add_vector(grid *g, int level, vector_name name)
{
    return team_agree(g->rt->ranks, create_vector(g, level, name));
}

static status wrap_device_tables(grid *g, grid_level *level)
{
    const lattice *shape = &level->shape;
    const size_t bytes =
        sizeof(device_tables) + 6 * (size_t)shape->skin_size * sizeof(lattice_node);
    device_tables *tables = pool_take(&g->memory, 1, bytes);
    if (!tables)
        return OUT_OF_MEMORY;
    tables->basis = g->basis;
    COPY(tables->part_offset, shape->part_offset, PART_COUNT);
    for (int i = 0; i < 6 * shape->skin_size; i++)
        ((lattice_node *)(tables + 1))[i] = shape->skin_node[shape->to_lattice_order[0][i]];
    buffer_wrap(tables, bytes, &level->tables);
    buffer_wrap(level->slot, (size_t)g->count * sizeof *level->slot, &level->slots);
    return OK;
}

static status create_level(grid *g, int l)
{
    grid_level *level = &g->level[l];
    TRY(lattice_build(g->plan.mesh->dim, l, &g->memory, &level->shape));
    choose_blocks(g, l);
    TRY(create_vector(g, l, SOLUTION));
    TRY(create_vector(g, l, LOAD));
    if (l < g->plan.finest || l == 0)
        TRY(create_vector(g, l, CORRECTION));
    if (l == 0)
        TRY(create_vector(g, l, RESIDUAL));
    if (g->varies & KAPPA_VARIES)
        TRY(create_vector(g, l, KAPPA));
    if (g->varies & REACTION_VARIES)
        TRY(create_vector(g, l, REACTION));
    TRY(create_by_block(g, l, level->shape.skin_size, &level->skin));
    TRY(create_by_block(g, l, SUMS, &level->sums));
    TRY(plan_exchange(g, l));
    return g->rt->opencl_workers ? wrap_device_tables(g, level) : OK;
}

static status lay_out(grid *g)
{
    const grid_plan *plan = &g->plan;
    const int rank = g->rt->ranks->rank, elements = plan->mesh->element_count;
    g->count = plan->first[rank + 1] - plan->first[rank];
    g->index = plan->order + plan->first[rank];
    NEW(&g->memory, g->position, elements);
    NEW(&g->memory, g->operators, g->count + 1);
    NEW(&g->memory, g->listed_sums, elements);
    NEW(&g->memory, g->sums, elements);
    for (int i = 0; i < elements; i++) {
        g->position[plan->order[i]] = i - plan->first[plan->owner[plan->order[i]]];
        g->varies |= plan->operators[i].varies;
    }
    for (int e = 0; e < g->count; e++)
        g->operators[e] = plan->operators[g->index[e]];
    if (g->rt->opencl_workers)
        buffer_wrap(g->operators, (size_t)g->count * sizeof *g->operators, &g->operator_buffer);
    stencil_basis_build(plan->mesh->dim, &g->basis);
    arena_rewind(&g->rt->lattices);
    for (int l = plan->finest; l >= 0; l--)
        TRY(create_level(g, l));
    TRY(reserve_scratch(g->rt, pass_scratch_size(&g->level[plan->finest].shape)));
    return plan_coarse_solve(g);
}

static void submit_setup(grid *g, int l)
{
    if (g->varies & KAPPA_VARIES)
        submit_elements(g, (element_request){l, DOES_SETUP, sample_kappa, .out = KAPPA});
    if (g->varies & REACTION_VARIES)
        submit_elements(g, (element_request){l, DOES_SETUP, sample_reaction, .out = REACTION});
    submit_elements(g, (element_request){l, DOES_SETUP, measure_skin_diagonals, .fills_skin = true,
                                         .sees_coefficients = true});
    submit_exchange(g, l, GATHER_INVERT);
}

status grid_create(runtime *rt, const grid_plan *plan, grid **made)
{
    pool memory = {0};
    grid *g = *made = pool_take(&memory, 1, sizeof *g);
    if (g) {
        g->memory = memory;
        g->rt = rt;
        g->plan = *plan;
    }
    TRY(team_agree(rt->ranks, g ? lay_out(g) : OUT_OF_MEMORY));
    submit_coarse_setup(g);
    for (int l = 0; l <= plan->finest; l++)
        submit_setup(g, l);
    return grid_wait(g);
}

static void destroy_by_block(const grid_level *level, buffer *buffers)
{
    for (int b = 0; buffers && b < level->block_count; b++)
        buffer_destroy(&buffers[b]);
}

void grid_destroy(grid *g)
{
    if (!g)
        return;
    runtime_drain();
    destroy_coarse_solve(g);
    buffer_destroy(&g->operator_buffer);
    for (grid_level *level = g->level; level <= g->level + g->plan.finest; level++) {
        destroy_exchange(level);
        buffer_destroy(&level->slots);
        buffer_destroy(&level->tables);
        for (int name = 0; name < VECTOR_COUNT; name++)
            destroy_by_block(level, level->vector[name]);
        destroy_by_block(level, level->skin);
        destroy_by_block(level, level->sums);
    }
    pool_release(&g->memory);
}

double grid_bytes(const grid_demands *demands, int dim, int finest, double elements, bool krylov)
{
    /* A patch holds a shared node's sum and diagonal once, for about 1.4 elements. */
    const double patch_doubles_per_skin_node = 2 / 1.4, plan_bytes = dim == 2 ? 300 : 520;
    double bytes = 0;
    lattice shape;
    for (int l = 0; l <= finest; l++) {
        lattice_build(dim, l, NULL, &shape);
        const int vectors = 2 + (l < finest) + demands->varying_fields + (krylov ? 4 : 0);
        bytes +=
            elements *
            (plan_bytes + sizeof(double) * ((double)vectors * shape.stride +
                                            (1 + patch_doubles_per_skin_node) * shape.skin_size));
        bytes += shape.skin_size * (double)(sizeof(lattice_node) + 6 * sizeof(int));
    }
    lattice_build(dim, finest, NULL, &shape);
    /* The true L2 error works on a few planes of the next finer level. */
    const double planes = !demands->true_l2_error ? 0 : dim == 2 ? 2 : 4;
    const double scratch = (double)pass_scratch_size(&shape) + planes * plane_size(2 * shape.n);
    return bytes + fmin(demands->workers, elements) * scratch * sizeof(double);
}
