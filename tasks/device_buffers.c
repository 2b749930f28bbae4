/* The handles that only devices read: a level's tables, and their scratch. */
#include "codelets/opencl/launch.h"
#include "codelets/opencl/tables.h"
#include "tasks/layout.h"

static status wrap_slots(hybrid_grid *grid, skin_exchange *exchange)
{
    int(*table)[TRACE_SLOTS];
    if (exchange->kind != WITH_TRACES) {
        buffer_wrap(exchange->slot, (size_t)grid->count * sizeof *exchange->slot, &exchange->slots);
        return OK;
    }
    NEW(&grid->of_operator.memory, table, grid->count + 1);
    for (int e = 0; e < grid->count; e++)
        tabulate_trace_slots(exchange->slot[e], &grid->plan.fields[grid->index[e]], table[e]);
    buffer_wrap(table, (size_t)grid->count * sizeof *table, &exchange->slots);
    return OK;
}

static status wrap_exchange(hybrid_grid *grid, skin_exchange *exchange, int patch_count)
{
    if (!exchange->patch)
        return OK;
    for (patch *own = exchange->patch; own < exchange->patch + patch_count; own++) {
        file_bytes table;
        if (!own->sums.plan.line_node_count)
            continue;
        TRY(tabulate_lines(&own->sums.plan, &grid->of_operator.memory, &table));
        buffer_wrap(table.data, table.size, &own->sums.line_tables);
    }
    return wrap_slots(grid, exchange);
}

status plan_device_buffers(hybrid_grid *grid, int l)
{
    grid_level *level = &grid->level[l];
    file_bytes table;
    TRY(tabulate_level(&level->shape, &grid->basis, &grid->of_operator.memory, &table));
    buffer_wrap(table.data, table.size, &level->tables);
    size_t scratch = 0;
    for (int b = 0; b < level->block_count; b++)
        scratch = GREATER(scratch, opencl_scratch_bytes(&level->shape, block_length(grid, l, b),
                                                        curved_in_block(grid, l, b)));
    buffer_create_scratch(scratch, &level->device_scratch);
    TRY(wrap_exchange(grid, &level->points, level->patch_count));
    for (int kind = 0; kind < EXCHANGE_COUNT; kind++)
        TRY(wrap_exchange(grid, &level->of_bundles[kind], level->patch_count));
    return OK;
}
