/* A grid's vectors. The memory of one that is destroyed stays with its level for the next, since
 * fresh pages cost more than a cycle. */
#include "tasks/layout.h"

#include <stdlib.h>

status create_by_block(hybrid_grid *grid, int l, int per_element, storage *owner,
                       data_buffer **buffers)
{
    NEW(&owner->memory, *buffers, grid->level[l].block_count);
    for (int b = 0; b < grid->level[l].block_count; b++)
        TRY(buffer_create(&owner->pages, (int64_t)block_length(grid, l, b) * per_element,
                          &(*buffers)[b]));
    return OK;
}

void destroy_by_block(const grid_level *level, data_buffer **buffers)
{
    for (int b = 0; *buffers && b < level->block_count; b++)
        buffer_destroy(&(*buffers)[b]);
    *buffers = NULL;
}

/* Workers would idle during the planning, and a page fault in a small task holds up all others.
 * But a large lattice is best filled while its fresh pages are in the cache. */
void touch_pages(hybrid_grid *grid, int l, storage *owner)
{
    if (!grid->runtime->opencl_workers)
        insert_page_faults(grid->runtime, &owner->pages,
                           l == grid->plan.finest && l > LAST_BATCHED_LEVEL);
}

status add_spare_lattices(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    GROW(&grid->of_vectors.memory, level->lattices, level->lattices_count);
    stored_lattices *made = &level->lattices[level->lattices_count];
    *made = (stored_lattices){.is_taken = true};
    level->lattices_count++;
    TRY(create_by_block(grid, l, level->shape.stride, &grid->of_vectors, &made->block));
    made->is_taken = false;
    return OK;
}

static status take_lattices(hybrid_grid *grid, int l, data_buffer **block)
{
    grid_level *level = &grid->level[l];
    int spare = 0;
    while (spare < level->lattices_count && level->lattices[spare].is_taken)
        spare++;
    if (spare == level->lattices_count)
        TRY(add_spare_lattices(grid, l));
    level->lattices[spare].is_taken = true;
    *block = level->lattices[spare].block;
    return OK;
}

static status take_levels(hybrid_grid *grid, int lowest, int highest, grid_vector **made)
{
    if (!(*made = calloc(1, sizeof **made)))
        return OUT_OF_MEMORY;
    (*made)->grid = grid;
    for (int l = lowest; l <= highest; l++)
        TRY(take_lattices(grid, l, &(*made)->block[l]));
    return OK;
}

status vector_create(hybrid_grid *grid, int lowest, int highest, grid_vector **made)
{
    return comm_agree(grid->runtime->ranks, take_levels(grid, lowest, highest, made));
}

void vector_destroy(grid_vector **vector)
{
    if (!*vector)
        return;
    hybrid_grid *grid = (*vector)->grid;
    flush_pending(grid);
    for (int l = 0; l <= grid->plan.finest; l++) {
        grid_level *level = &grid->level[l];
        for (int s = 0; s < level->lattices_count && (*vector)->block[l]; s++)
            if (level->lattices[s].block == (*vector)->block[l])
                level->lattices[s].is_taken = false;
        if (level->relaxed_u == *vector || level->relaxed_b == *vector)
            level->relaxed_u = NULL;
    }
    free(*vector);
    *vector = NULL;
}

bool vector_covers(const grid_vector *vector, const hybrid_grid *grid, int highest)
{
    return vector->grid == grid && vector->block[0] && vector->block[highest];
}
